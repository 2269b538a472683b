"""The literature's models: what each does to theory and to the samples."""

import argparse

import numpy as np
import pytest
from scipy import optimize, special

import twrc
from optimisers import best_by_slsqp, network_rates
from support import assert_near, gaussian
from twrc.cli.simulate import add_arguments
from twrc.experiments.simulation import theory_of
from twrc.scenario.setups import setups_of


def simulate(**settings):
    return twrc.simulate(timeout=200, **settings)


def theory(**settings):
    return theory_of(twrc.Scenario(**settings))


def test_distortion_and_self_interference_at_one_antenna_by_hand():
    p, e, t, leak = 100, 0.01, 0.04, 0.01
    arriving = 2 * p * (1 + t)
    gain = p / (arriving * (1 + e) + 1 + leak * p)
    rest = p * (1 + e) * (1 + t) - 2 * gain * p + 1 + leak * p
    link = {"channel": twrc.Channel([1], [1j]), "snr_db": 20, "evm": 0.1, "terminal_evm": 0.2}
    report = simulate(duplex="full", self_interference_db=-20, symbols=3e5, **link)
    assert report.theory["r21"] == pytest.approx(np.log2(1 + gain * p / rest))
    assert_near(report.measured, "r21", report.theory["r21"])
    assert report.measured["mean_power_relay"] == pytest.approx(p, rel=0.01)


def test_the_optimum_allows_for_distortion():
    link = {"snr_db": 40, "evm": 0.1, "terminal_evm": 0.1}
    channel = twrc.Channel.correlated()
    blind = twrc.beamform(channel, twrc.Powers(1e4, 1e4, 1e4)).matrix
    ours, theirs = theory(**link), theory(scheme=lambda c, p: blind[None], **link)
    assert ours["gap"] < 1e-4 and ours["min_rate"] > 1.02 * theirs["min_rate"]


def test_a_fixed_gain_keeps_the_norm_and_meets_the_power_on_average():
    link = {"relay_gain": "fixed", "fading": "nakagami", "frame_length": 64, "symbols": 1e6}
    for scheme in ("direct", "optimal", "plain-mr"):
        (setup,) = setups_of(scenario := twrc.Scenario(scheme=scheme, gain1_db=3, **link))
        matrices = setup.evaluate(setup.channels(range(9))).matrices[1, ("R",)][:, 0]
        assert np.ptp(np.linalg.norm(matrices, axis=(1, 2))) < 1e-12
        assert theory_of(scenario)["relay_power"] == pytest.approx(10, rel=0.02)
        if scheme == "direct":
            assert matrices[0] == pytest.approx(np.eye(4) * (10 / 4 / (10**1.3 + 11)) ** 0.5)


def test_an_estimate_misses_its_share_and_the_echo_that_it_leaves_stays_in():
    scenario = twrc.Scenario(csi_error=0.2, fading="iid", antennas=1, snr_db=30, symbols=2e5)
    channels = setups_of(scenario)[0].channels(range(40_000))
    h, known = (each.response("S1", "R", 0).ravel() for each in (channels, channels.known))
    moments = np.mean([abs(known) ** 2, abs(h - known) ** 2, (h - known) * known.conj()], axis=1)
    assert moments == pytest.approx([0.8, 0.2, 0], abs=4 / 200)
    h, known, other = (
        x[: scenario.frames] for x in (h, known, channels.response("S2", "R", 0).ravel())
    )
    gain = 1e3 / (1e3 * (abs(h) ** 2 + abs(other) ** 2) + 1)
    rest = gain * (1e3 * abs(h**2 - known**2) ** 2 + abs(h) ** 2) + 1
    report = twrc.simulate(scenario, timeout=100)
    expected = np.mean(np.log2(1 + gain * 1e3 * abs(h * other) ** 2 / rest)) / 2
    assert report.theory["r21"] == pytest.approx(expected)
    assert report.measured["r21"] == pytest.approx(expected, abs=0.01)
    assert report.measured["relay_power"] == pytest.approx(1e3, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "rel"),
    [
        ({}, 1e-5),
        ({"objective": "sum"}, 1e-5),
        ({"relays": 3, "evm": 0.1}, 2e-3),
        ({"scheme": "direct"}, 1e-5),
    ],
    ids=str,
)
def test_no_other_split_of_the_budget_does_better(settings, rel):
    link = {"channel": twrc.Channel([1, 0.5j, -0.8], [0.1, 0.3, 0.2j]), **settings}

    def worth(found):
        return found["r21"] + found["r12"] if "objective" in settings else found["min_rate"]

    def loss(point):
        p1, p2, relay = 10 * np.log10(100 * special.softmax(np.r_[point, 0]))
        return -worth(theory(p1_db=p1, p2_db=p2, relay_db=relay, **link))

    theirs = -optimize.minimize(loss, [-1, -0.5], method="Nelder-Mead", options={"fatol": 1e-7}).fun
    report = simulate(power_budget_db=20, symbols=1e5, **link)
    assert worth(report.theory) >= theirs * (1 - rel)
    for part, room in ((report.theory, 1e-9), (report.measured, 0.02)):
        assert part["power1"] + part["power2"] + part["relay_power"] == pytest.approx(100, rel=room)
    assert_near(report.measured, "r12", report.theory["r12"])


def test_with_a_limit_for_each_relay_a_general_optimiser_hardly_ever_wins():
    rng, wins = np.random.default_rng(0), 0
    for h in gaussian(rng, 12, 2, 2, 1, 4):
        channel = twrc.Channel(*h[0, :, 0], tuple(h[1, :, 0]))
        ours = theory(channel=channel, relays=4, per_relay=True)

        def judge(values, h=h):
            rates, loads = network_rates(
                *h, np.diag(values.copy().view(complex)), np.full((2, 1, 1), 10**0.5)
            )
            return rates, loads / 2.5

        theirs = best_by_slsqp(judge, rng.standard_normal((2, 8)) / 4, False)
        assert theirs <= ours["upper_bound"] / 2 + 1e-4
        wins += theirs > 1.01 * ours["min_rate"]
    assert wins == 0


def test_a_function_may_not_join_two_relays():
    with pytest.raises(twrc.InputError, match="2 blocks of 4"):
        theory(relays=2, scheme=lambda channel, powers: np.ones((1, 8, 8)))


def test_ideal_codes_behind_relays_that_decode_by_hand():
    link = {"channel": twrc.Channel([2], [1j])}
    first, second = np.log2(41), np.log2(11)
    for protocol, expected in {
        "routing": [second / 4] * 2,
        "xor": [second / 3] * 2,
        "df": [np.log2(51) / 4] * 2,
        "pnc": [np.log2(10.2) / 2, second / 2],
    }.items():
        assert theory(protocol=protocol, **link)["rates"][0] == pytest.approx(expected), protocol
    assert theory(protocol="df", relay_db=0, **link)["rates"][0] == pytest.approx(
        [np.log2(5) / 2, 0.5]
    )
    assert theory(protocol="routing", duplex="full", relay_db=30, **link)["r12"] == pytest.approx(
        first / 2
    )


@pytest.mark.parametrize("relays", [1, 2])
def test_routings_outage_has_its_closed_form_and_its_frames_fail_a_little_more(relays):
    link = {"protocol": "routing", "fading": "iid", "antennas": 1, "relays": relays, "snr_db": 12}
    link |= {"outage_rate": 0.25, "frame_length": 256}
    expected = (1 - np.exp(-2 / 10**1.2)) ** relays
    assert_near(theory(symbols=1e8, **link), "outage21", expected)
    report = simulate(modulation="qpsk", code="ldpc", symbols=1e6, **link)
    # The code needs up to 3 dB more than an ideal one.
    assert 1 < report.measured["fer21"] / report.theory["outage21"] < 2**relays


def test_the_help_groups_flags_by_subject():
    add_arguments(parser := argparse.ArgumentParser())
    groups = parser.format_help().split("\n\n")
    (hardware,) = (each for each in groups if each.startswith("hardware impairments"))
    assert "--evm" in hardware and "--duplex" in hardware and "--fading" not in hardware
    text = " ".join(parser.format_help().split()).lower()
    for word in ("path loss", "nakagami", "imperfect csi", "power allocation", "distributed"):
        assert word in text

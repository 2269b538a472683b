"""Results in which theory and measurement once shared an error, against models of their own."""

import math
import warnings

import numpy as np
import pytest
from scipy import optimize

import twrc
from support import assert_near, gaussian
from twrc.errors import Notice
from twrc.experiments.simulation import theory_of
from twrc.scenario.idle import cautions
from twrc.scenario.setups import setups_of
from twrc.scenario.solution import solution_of

BAND = {"fading": "tdl-c", "delay_spread_ns": 1000, "subcarriers": 16, "spacing_hz": 120e3}


def theory(**settings):
    return theory_of(twrc.Scenario(**settings))


def uplinks(channels):
    """(2, frames, subcarriers, antennas): h1 and h2."""
    return np.array([channels.response(name, "R", 0)[..., 0] for name in ("S1", "S2")])


def draws(count):
    return {"frame_length": 16, "symbols": 16 * count}


def test_the_bound_in_full_duplex_counts_one_slot():
    half, full = theory(), theory(duplex="full")
    assert full["upper_bound"] == pytest.approx(2 * half["upper_bound"])
    assert full["upper_bound"] == pytest.approx(full["r21"] + full["r12"], abs=1e-5)
    half, full = (theory(pairs=2, objective="sum", duplex=x) for x in ("half", "full"))
    assert full["gap"] == pytest.approx(2 * half["gap"]) and half["gap"] > 0.01


def test_no_bound_is_given_that_the_mean_rates_pass(tmp_path, cli):
    # With one antenna the weaker direction changes from frame to frame.
    found = theory(fading="iid", antennas=1, **draws(200))
    assert found["upper_bound"] is None and found["gap"] < 1e-6
    found = theory(fading="iid", antennas=1, objective="sum", **draws(200))
    assert found["upper_bound"] == pytest.approx(found["r21"] + found["r12"])

    np.savez(tmp_path / "h.npz", h1=[[1.0 + 0j], [3.0]], h2=[[3.0 + 0j], [1.0]])
    status, out, _ = cli("solve", "--channel", tmp_path / "h.npz", "--axes", "draw,antenna")
    (line,) = [each for each in out.splitlines() if "exceeds" in each]
    assert status == 0 and line.split("exceeds")[1].split()[0] == "-"


def test_a_report_leaves_out_a_bound_that_a_solver_got_wrong(monkeypatch):
    monkeypatch.setattr("twrc.theory.networks.optimum.one_way_bound", lambda task: task.relay * 0)
    found = theory(pairs=2, objective="sum")
    assert found["r21"] > 0 and found["upper_bound"] is None and found["gap"] is None


def test_the_objective_mean_reports_the_weights_of_its_bound():
    link = {"fading": "iid", "antennas": 2, "p1_db": 16, "alpha": 0.45, **draws(300)}
    found, rival = theory(objective="mean", **link), theory(objective="profile", **link)
    (weights,) = found["weights"]
    assert np.dot(weights, [0.45, 0.55]) == pytest.approx(1) and weights[0] != weights[1]
    assert np.dot(weights, found["rates"][0]) == pytest.approx(found["upper_bound"], abs=1e-5)
    for each in (found, rival):
        assert min(each["r21"] / 0.45, each["r12"] / 0.55) <= found["upper_bound"]


def test_solve_reports_those_weights_too():
    channel = twrc.Channel(*gaussian(np.random.default_rng(1), 2, 20, 2))
    found = solution_of(twrc.Scenario(channel=channel, objective="mean", p1_db=13))
    weighted = np.sum(found["weights"] * found["rates"])
    assert weighted == pytest.approx(found["upper_bound"], abs=1e-5)


def test_the_wideband_cut_set_bound_lets_a_codeword_span_the_band():
    scenario = twrc.Scenario(
        **BAND, antennas=1, snr_db=0, protocol="df", strategies=True, symbols=8192
    )
    found, rows = theory_of(scenario), setups_of(scenario)[0].channels(range(scenario.frames))
    hops = [np.log2(1 + abs(h.reshape(-1, 16)) ** 2).mean(axis=1) for h in uplinks(rows)]
    # Both slots have the weaker link's capacity each way, for half of the time.
    assert found["cut_set"] == pytest.approx(np.minimum(*hops).mean(), rel=1e-6)
    assert found["cut_set"] > found["decode_forward"] >= found["r21"] + found["r12"]


def test_the_wideband_broadcast_meets_a_general_optimiser():
    rng, alpha = np.random.default_rng(2), 0.3
    h1, h2 = gaussian(rng, 2, 1, 3, 2) * [[[[1.0]]], [[[0.5]]]]
    loud = {"p1_db": 60, "p2_db": 60, "relay_db": 10, "alpha": alpha}
    found = theory(channel=twrc.Channel(h1, h2), subcarriers=3, strategies=True, **loud)

    def margins(point):
        beams = point[1:].copy().view(complex).reshape(3, 2)
        beams = beams / np.linalg.norm(beams, axis=1, keepdims=True)
        rates = [np.log2(1 + 10 * abs((h[0] * beams).sum(axis=1)) ** 2).mean() for h in (h1, h2)]
        return np.array(rates) - point[0] * np.array([alpha, 1 - alpha])

    limits = {"type": "ineq", "fun": margins}
    starts = np.c_[np.zeros(4), rng.standard_normal((4, 12))]
    down = max(-optimize.minimize(lambda x: -x[0], x, constraints=limits).fun for x in starts)
    ups = [np.log2(1 + 1e6 * (abs(h) ** 2).sum(axis=-1)).mean() for h in (h2, h1)]
    up = min(ups[0] / alpha, ups[1] / (1 - alpha))
    assert found["cut_set"] == pytest.approx(up * down / (up + down), rel=1e-4)


def test_a_cut_set_bound_that_the_runs_mean_rates_pass_is_left_out():
    channel = twrc.Channel([[1.0], [0.01]], [[0.01], [1.0]], ([[1.0], [1.0]], [[1.0], [1.0]]))
    report = twrc.simulate(
        channel=channel,
        protocol="xor",
        modulation="qpsk",
        strategies=True,
        symbols=2048,
        timeout=60,
    )
    assert report.theory.cut_set is None and "cut-set bound is left out" in str(report)


@pytest.mark.filterwarnings("ignore:objective has no effect")
def test_common_is_never_beside_optimal_without_a_word_on_their_power():
    link = {**BAND, "antennas": 1, "snr_db": 0, "objective": "sum", "symbols": 2048}
    with pytest.warns(Notice, match="equal power on each subcarrier"):
        rows = twrc.sweep(scheme=["optimal", "common"], theory=True, workers=1, **link)
    assert rows[1].theory_sum_rate > rows[0].theory_upper_bound
    assert [row.theory_power_over_band for row in rows] == ["equal", "free"]
    texts = [text.get_text() for text in rows.plot().texts]
    report = twrc.simulate(timeout=60, **link)
    for shown in (str(rows), " ".join(texts), str(report)):
        assert "equal power on each subcarrier" in " ".join(shown.split())


@pytest.mark.parametrize("protocol", ["xor", "df", "pnc", "routing"])
@pytest.mark.parametrize("antennas", [1, 3])
def test_csi_error_never_lifts_a_decoding_relay_above_its_uplink(protocol, antennas):
    link = {"snr_db": 0, "relay_db": 40, "antennas": antennas, "fading": "iid"}
    (setup,) = setups_of(twrc.Scenario(protocol=protocol, csi_error=0.1, **link))
    channels = setup.channels(range(300))
    capacities = np.log2(1 + (abs(uplinks(channels)) ** 2).sum(axis=(2, 3)))
    rates = setup.routes.duration * np.array(list(setup.evaluate(channels).rates.values()))
    assert np.all(rates <= capacities + 1e-9) and rates.mean() > 0.3 * capacities.mean()


@pytest.mark.parametrize("protocol", ["xor", "df"])
def test_a_relay_with_a_wrong_channel_reaches_the_information_of_its_metric(protocol):
    """The GMI from its definition, on samples. The uplink from S2 is the weakest hop."""
    rng, count = np.random.default_rng(3), 200_000
    link = {"p1_db": 10, "p2_db": 3, "relay_db": 40, "antennas": 2, "seed": 2, "rho": 0.1}
    scenario = twrc.Scenario(protocol=protocol, csi_error=0.1, **link)
    channels, amplitudes = setups_of(scenario)[0].channels(range(1)), [[10**0.5], [10**0.15]]
    true, known = (uplinks(each)[:, 0, 0] * amplitudes for each in (channels, channels.known))
    symbols = gaussian(rng, 2, count)
    received = np.outer(symbols[1], true[1]) + gaussian(rng, count, 2)
    if protocol == "df":  # S1's symbols are known, but its channel is not
        received += np.outer(symbols[0], true[0] - known[0])
    distance = (abs(received - np.outer(symbols[1], known[1])) ** 2).sum(axis=1)

    def information(scale):
        spread = np.eye(2) + scale * np.outer(known[1], known[1].conj())
        to_any = np.einsum("ni,ij,nj->n", received.conj(), np.linalg.inv(spread), received).real
        return (scale * (to_any - distance) + math.log(np.linalg.det(spread).real)) / math.log(2)

    best = information(
        optimize.minimize_scalar(
            lambda s: -information(s).mean(), bounds=(0, 5), method="bounded"
        ).x
    )
    slots = 3 if protocol == "xor" else 2
    room = 4.5 * best.std() / math.sqrt(count)
    assert slots * theory_of(scenario)["r21"] == pytest.approx(best.mean(), abs=room)


def test_pnc_listens_to_the_one_source_that_sends():
    assert theory(protocol="pnc", p1_db=-np.inf, relay_db=40)["r21"] == pytest.approx(
        math.log2(1 + 10) / 2
    )


def test_routing_splits_a_budget_for_each_direction():
    link = {"power_budget_db": 20, "relay_position": 0.1, "rho": 0.5}
    near, far = 0.1**-3, 0.9**-3
    # Both hops are equally strong, at the SNR of the budget times the gains' harmonic sum.
    fair = math.log2(1 + 100 * near * far / (near + far)) / 4
    routing, oneway = (theory(protocol=name, **link) for name in ("routing", "oneway"))
    assert [routing["r21"], routing["r12"]] == pytest.approx([fair, fair], abs=1e-5)
    assert routing["r21"] > oneway["r21"]

    run = {"modulation": "16qam", "code": "ldpc", "code_rate": 0.9, "symbols": 20_000}
    measured = twrc.simulate(protocol="routing", timeout=60, **link, **run).measured
    assert measured.fer21 == measured.fer12 == 0
    for key in ("power1", "power2", "relay_power"):
        assert measured[key] == pytest.approx(routing[key], rel=4.5 / math.sqrt(20_000))
    assert routing["power1"] + routing["power2"] + 2 * routing["relay_power"] == pytest.approx(200)


@pytest.mark.parametrize("profile", ["tdl-d", "tdl-e"])
@pytest.mark.parametrize("doppler", [None, 0.5])
def test_rho_correlates_a_line_of_sight_and_does_not_fade_it(profile, doppler):
    series = twrc.Multipath(profile, antennas=4, rho=0.5, doppler=doppler)
    paths = series.frames(0, 3000)
    first, second = (h[:, 0] / math.sqrt(series.shares[0]) for h in (paths.h1, paths.h2))
    assert np.allclose(abs(first), 1) and np.allclose(abs(second), 1)
    room = 4.5 / math.sqrt(first.size / series.coherence_frames)
    assert np.mean(first.conj() * second) == pytest.approx(math.sqrt(0.5), abs=room)


def test_a_line_of_sight_turns_at_the_standards_share_of_the_doppler_shift():
    paths = twrc.Multipath("tdl-d", doppler=0.05, relay_delay=1.5).frames(0, 100)
    turned = paths.downlink[1][:, 0] / paths.h2[:, 0]
    assert np.allclose(turned, np.exp(2j * np.pi * 0.7 * 0.05 * 1.5))


@pytest.mark.parametrize(
    "link",
    [
        {"fading": "tdl-d", "doppler": 0.2, "scheme": "zf", "antennas": 2, "subcarriers": 2},
        {"fading": "rician", "k_factor_db": 15, "scheme": "direct", "antennas": 2},
        {"fading": "rician", "k_factor_db": 15, "scheme": "plain-zf", "pairs": 2, "doppler": 0.2},
    ],
    ids=lambda link: " ".join(map(str, link.values())),
)
def test_an_interval_covers_all_that_the_seed_changes(link):
    truth = theory(**link | {"doppler": None}, seed=99, frame_length=32, symbols=32 * 20_000)["r21"]
    for seed in range(1, 5):
        assert_near(theory(**link, seed=seed, frame_length=32, symbols=32 * 1500), "r21", truth)


@pytest.mark.parametrize(
    "plan",
    [
        {"objective": "mean", "p1_db": 14, "scheme": "mr", "pairs": 1},
        {"protocol": "df", "power_budget_db": 15},
        {"pairs": 2, "scheme": "turns", "equal_energy": True},
    ],
    ids=str,
)
def test_no_plan_follows_the_seed(plan):
    first, second = (
        setups_of(twrc.Scenario(fading="iid", antennas=2, seed=seed, **plan))[0].system
        for seed in (1, 2)
    )
    assert first.nodes == second.nodes
    assert [str(x.policy.weighting) for x in first._designers] == [
        str(x.policy.weighting) for x in second._designers
    ]


def test_turning_a_rician_channel_keeps_its_inner_products():
    plain = twrc.Fading(3, 0.3, 4.0, 0.1, seed=5, relay_delay=2).frames(7, 50)
    link = {"antennas": 3, "rho": 0.3, "k_factor_db": 10 * math.log10(4), "doppler": 0.1}
    turned = twrc.Scenario(fading="rician", seed=5, relay_delay=2, **link).series.frames(7, 50)
    before, after = (np.stack([x.h1, x.h2, *x.downlink], axis=1) for x in (plain, turned))
    assert np.allclose(before.conj() @ before.swapaxes(1, 2), after.conj() @ after.swapaxes(1, 2))
    assert not np.allclose(before, after)


@pytest.mark.parametrize(
    "link",
    [
        {"pairs": 2, "scheme": "plain-zf", "seed": 1},
        pytest.param(
            {"pairs": 2, "scheme": "plain-zf", "seed": 3, "per_antenna": "0.4,0.3,0.2,0.1"},
            marks=pytest.mark.long,
        ),
        {"scheme": "zf", "antennas": 2, "doppler": 0.4, "gain1_db": 10, "seed": 2},
        {"scheme": "plain-zf", "terminal_antennas": 2, "protocol": "oneway", "seed": 2},
    ],
    ids=str,
)
def test_a_fixed_gain_meets_its_limits_on_average(link):
    (setup,) = setups_of(twrc.Scenario(fading="iid", relay_gain="fixed", **link))
    (relays,), evaluation = setup.routes.groups[1], setup.evaluate(setup.channels(range(40_000)))
    powers = np.concatenate([evaluation.antenna_powers(1, name).mean(axis=0) for name in relays])
    shares = setup.system._limits[0].shares
    limits = np.array([10]) if shares is None else 10 * shares
    loads = powers.reshape(len(limits), -1).sum(axis=1)
    assert np.max(loads / limits) == pytest.approx(1, abs=0.02)


def test_the_fixed_gain_of_one_antenna_is_exact_and_that_of_select_is_the_selected_relays():
    link = {"fading": "iid", "antennas": 1, "relay_gain": "fixed", **draws(16)}
    assert theory(**link)["fixed_gain_db"] == pytest.approx(10 * math.log10(10 / 21))

    a, b = np.random.default_rng(4).exponential(size=(2, 10**6, 3))
    weaker_sinr = 100 * a * b / (10 * np.maximum(a, b) + 10 * (a + b) + 1)
    received = np.take_along_axis(10 * (a + b) + 1, weaker_sinr.argmax(axis=1)[:, None], 1)
    gain = 10 ** (theory(scheme="select", relays=3, **link)["fixed_gain_db"] / 10)
    assert gain == pytest.approx(10 / received.mean(), rel=0.01)


def test_a_fixed_gain_from_few_draws_says_so():
    link = {
        "fading": "iid",
        "relay_gain": "fixed",
        "pairs": 2,
        "scheme": "plain-zf",
        "symbols": 2048,
    }
    with pytest.warns(Notice, match="the fixed gain comes from 64 draws"):
        setups_of(twrc.Scenario(power_budget_db=15, **link))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        setups_of(twrc.Scenario(**link))


@pytest.mark.parametrize("more", [{"antennas": 1}, {"terminal_antennas": 2, "scheme": "plain-mr"}])
def test_a_fixed_gain_allows_for_the_listeners_pilots(more):
    link = {"protocol": "oneway", "csi": "pilots", "relay_gain": "fixed", "p1_db": 30}
    report = twrc.simulate(symbols=10**5, timeout=60, **link, **more)
    assert report.theory.relay_power == pytest.approx(10)
    assert report.measured.relay_power == pytest.approx(10, rel=0.02)


def test_a_terminals_mean_power_counts_the_pilots_of_both_slots():
    link = {"protocol": "oneway", "csi": "pilots", "power_budget_db": 30, "relay_position": 0.1}
    report = twrc.simulate(symbols=10**5, timeout=60, **link)
    assert report.measured.mean_power1 == pytest.approx(report.theory.mean_power1, rel=0.02)


def test_the_objective_mean_spans_the_band_of_a_single_channel():
    h1, h2 = gaussian(np.random.default_rng(3), 2, 1, 16, 2)
    link = {"snr_db": 20, "relay_db": 0, "objective": "mean"}
    band = theory(channel=twrc.Channel(h1, h2), subcarriers=16, cyclic_prefix=16, **link)
    frames = theory(channel=twrc.Channel(h1, h2), **link)
    assert band["min_rate"] == pytest.approx(frames["min_rate"], rel=2e-3)
    assert band["upper_bound"] >= 2 * frames["min_rate"]


def test_a_response_keeps_its_length_beside_a_short_prefix():
    rng, places = np.random.default_rng(0), np.arange(-32, 32)
    delays = rng.uniform(0, 2.9, (200, 6)) + rng.uniform(0, 9.6, (200, 1))  # in samples
    turns = np.exp(-2j * np.pi * delays[..., None] * places / 64)
    h1, h2 = np.einsum("udpm,dpk->udkm", gaussian(rng, 2, 200, 6, 2), turns)
    for prefix in (5, 8):
        scenario = twrc.Scenario(channel=twrc.Channel(h1, h2), subcarriers=64, cyclic_prefix=prefix)
        assert cautions(scenario)["cyclic_prefix"].split()[-1] in ("12", "13")


def test_a_turned_constellation_is_not_taken_for_a_lag(capfd):
    link = {"protocol": "routing", "antennas": 1, "csi_error": 0.3, "snr_db": 25, "seed": 2}
    report = twrc.simulate(modulation="qpsk", symbols=10**5, timeout=60, **link)
    assert "out of step" not in capfd.readouterr().err and "Gaussian. A const" in str(report)


def test_a_range_needs_its_unit_on_each_number():
    with pytest.raises(twrc.InputError, match="give it on each"):
        twrc.sweep(fading="tdl-a", delay_spread_ns="0.1:0.3:0.1us", theory=True)


def test_paths_that_were_given_in_another_unit_get_a_note():
    paths = twrc.Channel(*gaussian(np.random.default_rng(0), 2, 3, 2, 4))
    assert "path_delays" in cautions(twrc.Scenario(channel=paths, path_delays="0,1e-7ns"))


def test_an_idle_objective_leaves_a_fixed_gain_alone():
    link = {"fading": "iid", "protocol": "oneway", "relays": 2, "antennas": 2, "symbols": 2048}
    gains = [theory(relay_gain="fixed", objective=x, **link) for x in ("profile", "sum")]
    assert gains[0]["fixed_gain_db"] == pytest.approx(gains[1]["fixed_gain_db"], abs=1e-4)

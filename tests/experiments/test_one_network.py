"""Every setting combines with every other. validation/run.py runs the whole array."""

import itertools
import json
import random

import crossings
import numpy as np
import pytest
from scipy.io import loadmat

import twrc
from optimisers import network_rates
from support import assert_near, gaussian
from twrc.experiments.simulation import theory_of
from twrc.scenario import SETTINGS


def simulate(**settings):
    return twrc.simulate(timeout=200, **settings)


@pytest.mark.timeout(900)  # one test, or each worker would build the array again
def test_the_array_covers_every_two_values_and_a_share_of_it_agrees_with_theory():
    cases, refused = crossings.covering_array()
    assert crossings.unlisted(refused) == {}
    assert crossings.unlisted({0: "nobody wired this"})
    whole = [{name: each.default for name, each in SETTINGS.items()} | case for case in cases]
    for a, b in itertools.combinations(SETTINGS, 2):
        wanted = set(itertools.product(crossings.values_of(a), crossings.values_of(b)))
        wanted -= {(x[1], y[1]) for x, y in refused if (x[0], y[0]) == (a, b)}
        assert wanted <= {(case[a], case[b]) for case in whole}, (a, b)
    lone = [name for name in SETTINGS if not crossings.values_of(name)[1:]]
    tested_elsewhere = ["antenna_axis", "symbols", "axes", "system"]
    assert lone == tested_elsewhere, "give a new setting values to be `tried`"

    for case in random.Random(0).sample([x for x in cases if not crossings.takes_minutes(x)], 5):
        assert crossings.faults(case) == [], case


def lopsided(channel, powers):
    assert channel.h1.shape[1:] == (3, 6)
    h1, h2 = channel.h1.conj(), channel.h2.conj()
    return 7 * (h1.swapaxes(1, 2) @ h2 + 0.5j * h2.swapaxes(1, 2) @ h1)


@pytest.mark.parametrize("scheme", ["plain-mr", "plain-zf", lopsided])
def test_three_pairs_from_a_file_match_a_few_lines_of_numpy(tmp_path, scheme):
    stored, users = gaussian(np.random.default_rng(0), 20, 6, 7), [5, 0, 1, 3, 6, 2]
    np.save(tmp_path / "six.npy", stored)
    swap, rates = np.eye(6)[[1, 0, 3, 2, 5, 4]], []
    for h in stored[:, :, users].swapaxes(1, 2):
        a = {
            "plain-mr": h.conj().T @ swap @ h.conj(),
            "plain-zf": np.linalg.pinv(h) @ swap @ np.linalg.pinv(h).T,
            lopsided: h.conj().T @ (swap * np.tile([0.5j, 1], 3)) @ h.conj(),
        }[scheme]
        a = a * np.sqrt(10 / (10 * np.sum(abs(a @ h.T) ** 2) + np.sum(abs(a) ** 2)))
        heard = 10 * abs(h @ a @ h.T) ** 2
        rest = (heard * (1 - swap - np.eye(6))).sum(1) + np.sum(abs(h @ a) ** 2, 1) + 1
        rates.append(np.log2(1 + (heard * swap).sum(1) / rest) / 2)
    file = {"channel": tmp_path / "six.npy", "axes": "draw,antenna,user", "users": users}
    report = simulate(pairs=3, scheme=scheme, symbols=2e5, **file)
    assert np.ravel(report.theory["rates"]) == pytest.approx(np.mean(rates, axis=0), rel=1e-9)
    for pair, expected in zip(report.measured["each_pair"], report.theory["rates"], strict=True):
        assert_near(pair, "r21", expected[0])
        assert_near(pair, "r12", expected[1])
    assert report.theory["outage_any"] == np.mean(np.min(rates, axis=1) < 0.5)


def test_a_function_may_return_precoders():
    def best(channel, powers):
        found = twrc.beamform_mimo(channel.h1.swapaxes(1, 2), channel.h2.swapaxes(1, 2), powers)
        return found.matrix, 3 * found.precoder1, found.precoder2

    link = {"terminal_antennas": 2, "snr_db": 0, "symbols": 1e5}
    ours, own = simulate(**link), simulate(scheme=best, **link)
    assert own.theory["r21"] == pytest.approx(ours.theory["r21"], abs=1e-3)
    assert_near(own.measured, "r21", own.theory["r21"])
    assert (
        simulate(scheme=lambda c, p: best(c, p)[0], **link).theory["r21"] < 0.9 * own.theory["r21"]
    )
    with pytest.raises(twrc.InputError, match=r"return \(1, 1, 2, 1\), a precoder"):
        simulate(scheme=best, streams=1, **link)


@pytest.mark.parametrize("shape", [(2, 1), (1, 2), (2, 2)])
def test_with_ever_more_pilots_the_rates_reach_theorys(shape):
    link = {"pairs": shape[0], "terminal_antennas": shape[1], "csi": "pilots", "snr_db": 20}
    few, many = (
        simulate(pilots=n, scheme="plain-zf", antennas=8, symbols=3e4, **link) for n in (16, 4096)
    )
    few, many = (np.sum(x.measured["rates"]) / np.sum(x.theory["rates"]) for x in (few, many))
    assert few < 0.97 < 0.99 < many < 1.01


@pytest.mark.parametrize("csi", ["perfect", "pilots"])
def test_adaptive_streams_deliver_most_of_the_log_determinant(csi):
    link = {"modulation": "auto", "code": "ldpc", "snr_db": 25, "symbols": 6e4}
    measured = simulate(terminal_antennas=2, csi=csi, **link).measured
    assert (0.75 if csi == "perfect" else 0.55) < measured["goodput_share21"] < 1


def test_an_outage_anywhere_is_counted_frame_by_frame():
    report = simulate(pairs=2, scheme="plain-zf", fading="iid", frame_length=256, symbols=5e5)
    each = [pair[f"outage{way}"] for pair in report.theory["each_pair"] for way in (21, 12)]
    assert 1.05 * max(each) < report.theory["outage_any"] < sum(each)
    assert_near(report.measured, "outage_any", report.theory["outage_any"])
    assert simulate(symbols=100).measured["outage_any"] is None


def test_fair_means_beat_the_textbook_relay_where_fair_frames_do_not():
    link = {"pairs": 2, "antennas": 2, "fading": "iid", "snr_db": 0, "frame_length": 64}
    frames, plain, means = (
        theory_of(twrc.Scenario(symbols=3e4, **link, **more))
        for more in ({}, {"scheme": "plain-mr"}, {"objective": "mean"})
    )
    assert frames["min_rate"] < plain["min_rate"] < means["min_rate"]
    assert [x["maximised"] for x in (plain, means)] == [
        None,
        "the smallest pair's mean rate along alpha",
    ]


def test_fair_means_follow_alpha_between_unequal_terminals():
    link = {"fading": "rayleigh", "p1_db": 20, "alpha": 0.45, "frame_length": 64, "symbols": 3e5}
    frames, means = simulate(**link).theory, simulate(objective="mean", **link).theory
    assert means["r21"] / (means["r21"] + means["r12"]) == pytest.approx(0.45, abs=0.01)
    assert means["r21"] / 0.45 > min(frames["r21"] / 0.45, frames["r12"] / 0.55)


def test_turns_of_equal_energy_spend_what_anc_does():
    channel = twrc.Channel.correlated(draws=2).map(lambda h: h * np.c_[[1, 0.3]])
    report = simulate(pairs=2, scheme="turns", equal_energy=True, channel=channel, symbols=2e5)
    shares = [pair["time_share"] for pair in report.theory["each_pair"]]
    assert shares[1] > 0.7
    for key in ("mean_power1", "mean_power2", "mean_power_relay"):
        assert report.theory[key] == pytest.approx(5, rel=1e-3)
        assert report.measured[key] == pytest.approx(5, rel=0.02)


def test_the_strategies_under_fading_are_means_of_each_frames():
    link, names = (
        {"strategies": True, "alpha": 0.4, "symbols": 3072},
        ("cut_set", "lattice", "compress_forward", "decode_forward", "anc"),
    )
    whole = simulate(fading="iid", **link)
    frames = [simulate(channel=whole.scenario.series.frames(n, 1), **link).theory for n in range(3)]
    limited = simulate(fading="iid", per_antenna=True, **link).theory
    for name in names:
        assert whole.theory[name] == pytest.approx(np.mean([x[name] for x in frames]), rel=2e-3)
        assert 0.85 * whole.theory[name] < limited[name] < whole.theory[name]
        assert limited[name] <= limited["cut_set"]


def test_under_the_antennas_limits_the_broadcast_meets_its_closed_form():
    h = np.array([1, 0.5j, -0.2])  # for both, so that the best beam is at every antenna's limit
    theory = simulate(
        channel=twrc.Channel(h, h), per_antenna=True, strategies=True, symbols=100
    ).theory
    up, down = 2 * np.log2(1 + 12.9), 2 * np.log2(1 + 10 / 3 * 1.7**2)
    assert theory["cut_set"] == pytest.approx(up * down / (up + down), rel=1e-3)
    both = np.log2(1 + 2 * 12.9)
    assert theory["decode_forward"] == pytest.approx(both * down / (both + down), rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": 2, "scheme": "zf"},
        {"pairs": 2, "scheme": "turns", "protocol": "oneway"},
        {"pairs": 2, "terminal_antennas": 2, "antennas": 8, "scheme": "mr", "csi": "perfect"},
        {"terminal_antennas": 2, "modulation": "auto", "scheme": "zf"},
    ],
    ids=str,
)
def test_files_cross_any_network(settings):
    files = [np.random.default_rng(n).bytes(n) for n in (3000, 500)]
    done = twrc.exchange(*files, snr_db=25, **settings)
    assert [done.at_s2, done.at_s1] == files


def test_solve_gives_precoders_and_the_gap_for_a_file_of_mimo_pairs(cli, tmp_path):
    stored = gaussian(np.random.default_rng(0), 2, 4, 4, 2)
    np.save(tmp_path / "h.npy", stored)
    words = "solve --pairs 2 --terminal-antennas 2 --axes draw,antenna,user,terminal_antenna"
    status, out, _ = cli(
        *words.split(), "--channel", tmp_path / "h.npy", "--json", "--out", tmp_path / "a.mat"
    )
    solution, saved = json.loads(out), loadmat(tmp_path / "a.mat")
    assert (status, saved["A"].shape, saved["F1"].shape) == (0, (2, 4, 4), (2, 2, 2, 2))

    h, precoders = stored[1].transpose(1, 2, 0), np.stack([saved["F1"][1], saved["F2"][1]], 1)
    rates, _ = network_rates(h, h, saved["A"][1], precoders.reshape(4, 2, 2))
    assert np.ravel(solution["per_channel"]["rates"][1]) == pytest.approx(rates)
    assert solution["per_channel"]["gap"][1] == pytest.approx(
        solution["per_channel"]["upper_bound"][1] - 2 * rates.min()
    )
    assert "pair 2, S1 -> S2" in cli("solve", "--pairs", 2, "--scheme", "turns")[1]


@pytest.mark.parametrize(
    "settings",
    [
        {
            "pairs": 2,
            "terminal_antennas": 2,
            "fading": "iid",
            "scheme": "plain-mr",
            "modulation": "qpsk",
        },
        {"pairs": 2, "scheme": "turns", "protocol": "oneway"},
        {"protocol": "hybrid", "modulation": "qpsk", "snr_db": 5},
    ],
    ids=str,
)
def test_the_network_block_reports_what_simulate_does(tmp_path, settings):
    from gnuradio import blocks, gr

    scenario, top = twrc.Scenario(symbols=20 * 1024, **settings), gr.top_block()
    network, log = twrc.Network(scenario, 20, taps=True), twrc.Log(tmp_path / "log", quiet=True)
    for port in ("s1", "relay", "s2"):
        top.msg_connect(network, port, log, port)
    for port in range(2):
        top.connect((network, port), sink := blocks.vector_sink_c())
    twrc.run(top, timeout=100)
    said = {x["from"]: x for x in map(json.loads, (tmp_path / "log").read_text().splitlines())}
    report = twrc.simulate(scenario, timeout=100)
    assert len(sink.data()) == 20 * 1024
    assert said["s2"].get("rate") == pytest.approx(report.measured["r12"], abs=0.02)
    assert said["s1"].get("ber") == pytest.approx(report.measured.get("ber21"))
    assert said["relay"].get("r21") == pytest.approx(report.theory["r21"])

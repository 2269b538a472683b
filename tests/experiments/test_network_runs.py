"""Several pairs, terminals with several antennas, and hybrid relaying, through flowgraphs."""

import binascii
import json

import numpy as np
import pytest

import twrc
from support import Bench, assert_near, gaussian, ports
from twrc.phy.checksum import is_intact_xor, with_checksum
from twrc.phy.measurement.stream_rates import StreamRate

CODED = {"modulation": "qpsk", "code": "ldpc", "fading": "iid"}


def simulate(scenario=None, **settings):
    return twrc.simulate(scenario, timeout=200, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": 2},
        {"pairs": 8, "antennas": 16, "snr_db": 20},
        {"pairs": 3, "fading": "rayleigh", "alpha": 0.3, "p2_db": 15},
        {"pairs": 2, "scheme": "zf", "fading": "rician"},
        {"pairs": 3, "scheme": "turns", "fading": "iid"},
        {"terminal_antennas": 2, "snr_db": 20},
        {"terminal_antennas": 8, "antennas": 8, "snr_db": 25},
        {"terminal_antennas": 3, "scheme": "eigen", "fading": "iid"},
        {"terminal_antennas": 2, "fading": "rayleigh", "streams": 1, "frame_length": 4096},
    ],
    ids=str,
)
def test_at_a_million_symbols_the_flowgraph_meets_theory(settings):
    report = simulate(**settings)
    assert np.shape(report.measured["rates"]) == (settings.get("pairs", 1), 2)
    assert np.array(report.measured["rates"]) == pytest.approx(
        np.array(report.theory["rates"]), abs=0.01
    )
    for key in ("relay_power", "mean_power1", "mean_power2", "mean_power_relay"):
        assert report.measured[key] == pytest.approx(report.theory[key], rel=0.01)
    assert report.theory["relay_power"] == pytest.approx(report.scenario.powers.relay)


def test_theory_is_the_solvers_on_the_scenarios_channels():
    scenario = twrc.Scenario(pairs=2, symbols=100)
    h = np.array([[each.frames(0, 1).h1[0], each.frames(0, 1).h2[0]] for each in scenario.bundle])
    assert h[0, 0] == pytest.approx(twrc.Channel.correlated().h1)
    best = twrc.beamform_pairs(h, scenario.powers)
    assert simulate(scenario=scenario).theory["min_rate"] == pytest.approx(
        best.rates.min(), abs=1e-4
    )


def test_measured_turns_take_their_time_from_measured_rates():
    report = simulate(pairs=2, scheme="turns", fading="iid", symbols=2e4)
    first, second = np.min(report.measured["rates"], axis=1)
    assert first == pytest.approx(second, rel=1e-12)
    shares = [part["each_pair"][0]["time_share"] for part in (report.theory, report.measured)]
    assert 0 < abs(shares[0] - shares[1]) < 0.01


def test_bits_cross_in_every_pair():
    report = simulate(pairs=2, scheme="zf", antennas=6, modulation="qpsk", snr_db=14, symbols=2e5)
    for measured, theory in zip(
        report.measured["each_pair"], report.theory["each_pair"], strict=True
    ):
        assert_near(measured, "ber12", theory["ber12"])
    coded = simulate(pairs=3, antennas=6, symbols=3e4, **CODED).measured
    assert (coded["goodput21"], coded["frames"]) == (1.5, 90)


def test_the_covariance_meter_has_no_bias_in_short_frames():
    rng, frames = np.random.default_rng(0), 20_000
    h, sent = gaussian(rng, 3, 2), gaussian(rng, frames, 2, 20)
    count = StreamRate((3, 2), twrc.Frame(20), 2, 1, 0.5)
    count.add(*(h @ sent + gaussian(rng, frames, 3, 20)).swapaxes(0, 1), *sent.swapaxes(0, 1))
    truth, reading = np.linalg.slogdet(np.eye(3) + h @ h.conj().T)[1] / np.log(4), count.reading()
    assert_near({"r": reading.rate, "r_ci95": reading.ci95}, "r", truth)
    assert np.ptp(reading.noise_ci95) == pytest.approx(np.ptp(reading.ci95), rel=0.3)


def test_miswired_mimo_blocks_say_what_is_wrong(capfd):
    bench, channels = Bench(), [twrc.Channel.correlated(seed=n) for n in (1, 2)]
    sources = [bench.add(twrc.Source(1, 10, seed=1, count=9000)) for _ in range(4)]
    precoder = bench.add(twrc.MimoPrecoder(channels, twrc.Powers(1, 1, 1)), *sources)
    meter = bench.add(twrc.MimoRateMeter(), *ports(precoder, 2), *sources[:2])
    uplink = bench.add(twrc.NetworkUplink(channels), *ports(precoder, 4))
    bench.tap(*ports(bench.add(twrc.MimoRelay(), *ports(uplink, 4)), 4))
    bench.run()
    assert "takes inputs of power 1" in capfd.readouterr().err
    with pytest.raises(twrc.InputError, match="own seed"):
        meter.reading()


def test_the_network_uplink_takes_new_channels_as_a_list_of_the_same_length():
    old, new = ([twrc.Channel.correlated(3, seed=n) for n in seeds] for seeds in ((1, 2), (3, 4)))
    bench, uplink, sent = Bench(), twrc.NetworkUplink(old), 1e4 * np.eye(4)
    for wrong, cause in (
        (new[0], "a list"),
        (new[:1], "ports for 2"),
        ([twrc.Channel.correlated(2)] * 2, "3 antenna ports"),
    ):
        with pytest.raises(twrc.InputError, match=cause):
            uplink.set_channel(wrong)
    uplink.set_channel(new)
    heard = bench.tap(*ports(bench.add(uplink, *map(bench.feed, sent)), 3))
    bench.run()
    columns = [new[0].h1, new[1].h1, new[0].h2, new[1].h2]
    assert heard() / 1e4 == pytest.approx(np.column_stack(columns), abs=1e-3)


def test_the_crc_is_the_standard_one_and_only_an_xor_passes():
    frame = twrc.Frame(modulation="qpsk", code="ldpc")
    payloads = np.random.default_rng(0).integers(0, 2, (2, 300, 1008), np.uint8)
    first, second = (with_checksum(frame, payloads[i], i + 1) for i in range(2))
    sent = int.from_bytes(np.packbits(first[0, -16:]).tobytes(), "big")
    assert sent ^ 0xAAAA == binascii.crc_hqx(np.packbits(payloads[0, 0]).tobytes(), 0)
    assert is_intact_xor(frame, first ^ second).all()
    damaged = first ^ second ^ np.eye(300, 1024, dtype=np.uint8)
    assert not is_intact_xor(frame, np.vstack([first, second, 0 * first, damaged])).any()


@pytest.mark.parametrize(
    "settings",
    [
        {"antennas": 1, "snr_db": 4},
        {"antennas": 2, "csi": "pilots", "snr_db": 3},
        {"antennas": 2, "scheme": "zf", "code": "none", "snr_db": 12},
    ],
    ids=str,
)
def test_hybrid_keeps_up_with_the_best_and_terminals_know_what_it_did(settings):
    runs = {
        name: simulate(protocol=name, symbols=2e5, **CODED | settings).measured
        for name in ("hybrid", "anc", "df", "pnc")
    }
    ours, *others = (run["goodput21"] + run["goodput12"] for run in runs.values())
    assert ours >= (1.05 if settings["antennas"] == 1 else 0.97) * max(others)
    hybrid = simulate(protocol="hybrid", symbols=1e6, **CODED | settings).measured
    assert 0.1 < hybrid["decoded_share"] < 0.95
    for terminal in ("s1", "s2"):  # one in a deep fade cannot tell, and loses the frame anyway
        assert hybrid[f"decoded_share_at_{terminal}"] == pytest.approx(
            hybrid["decoded_share"], abs=0.03
        )
    assert hybrid["relay_power"] == pytest.approx(runs["df"]["relay_power"], rel=0.01)


def test_the_checksums_bits_are_counted_and_files_cross():
    measured = simulate(protocol="hybrid", snr_db=30, symbols=1e4, **CODED).measured
    assert measured["goodput21"] == (1024 - 16) / 1024 / 2
    done = twrc.exchange(b"a" * 3000, b"b" * 500, protocol="hybrid", snr_db=15)
    assert (done.at_s2, done.at_s1) == (b"a" * 3000, b"b" * 500)


def test_the_flags_sweep(cli, tmp_path):
    for name, words in (
        ("min_rate", "--pairs 1,2 --scheme optimal,turns --symbols 2000"),
        ("sum_rate", "--terminal-antennas 1,2 --scheme eigen --theory"),
        ("strategies", "--strategies --snr-db 0,10 --symbols 2000"),
    ):
        status, out, _ = cli(
            "sweep", *words.split(), "--workers", 1, "--out", tmp_path / name, "--json"
        )
        assert (status, json.loads(out)["failed"]) == (0, 0)
        assert (tmp_path / name / f"{name}.png").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--pairs 9", "1 to 8"),
        ("--pairs 2 --protocol df --modulation qpsk", "one pair"),
        ("--pairs 3 --scheme zf", "5 antennas"),
        ("--pairs 4 --csi pilots --pilots 8", "10 pilots"),
        ("--terminal-antennas 8 --fading iid --frame-length 16", "lengthen"),
        ("--protocol hybrid", "fixed modulation"),
    ],
)
def test_what_does_not_combine_is_refused(cli, words, cause):
    status, _, error = cli("simulate", *words.split())
    assert (status, cause in error, error.count("\n")) == (2, True, 1)

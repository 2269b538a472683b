import functools

import numpy as np
import pytest
from scipy import stats

import twrc
from support import assert_near, gaussian, judge

simulate = functools.partial(twrc.simulate, timeout=120)
WAYS = ("21", "12")


def assert_on_theory(report):
    for way in WAYS:
        assert report.measured[f"r{way}"] == pytest.approx(report.theory[f"r{way}"], abs=0.01)
    assert report.measured["relay_power"] == pytest.approx(report.theory["relay_power"], rel=0.01)


@pytest.mark.parametrize("scheme", ["optimal", "mr", "zf", "direct"])
def test_measured_rates_with_and_without_cancellation(scheme):
    cancelled, raw = (simulate(scheme=scheme, cancel=cancel) for cancel in (True, False))
    assert_on_theory(cancelled)
    assert_on_theory(raw)
    channel, powers = twrc.Channel.correlated(), twrc.Powers(10, 10, 10)
    matrix = twrc.beamform(channel, powers, scheme).matrix
    assert cancelled.theory["r21"] == pytest.approx(judge(channel, powers, matrix)[0])
    heard = channel.h1 @ matrix
    impairment = 10 * abs(heard @ channel.h1) ** 2 + np.sum(abs(heard) ** 2) + 1
    assert raw.theory["r21"] == pytest.approx(
        np.log2(1 + 10 * abs(heard @ channel.h2) ** 2 / impairment) / 2
    )
    fall = cancelled.measured["r21"] - raw.measured["r21"]
    assert abs(fall) < 1e-6 if scheme == "zf" else fall > 0.02


@pytest.mark.parametrize(
    "settings",
    [
        {"antennas": 1},
        {"antennas": 64, "symbols": 200_000},
        {"rho": 0, "alpha": 1},
        {"rho": 1, "alpha": 0.2, "p1_db": 3, "relay_db": 25},
        {"p1_db": -np.inf},
        {"snr_db": 100},
        {"snr_db": -30},
        {"channel": twrc.Channel([1e-6, 2e-6j], [1e-6, 0]), "snr_db": 130},
        {"channel": twrc.Channel([1, 2j], [1, 0], downlink=([0.3, 1], [1j, 0.5]))},
        {"protocol": "oneway", "p2_db": 3},
    ],
)
def test_edge_cases_land_on_theory(settings):
    assert_on_theory(simulate(**settings))


@pytest.mark.parametrize(
    "settings", [{}, {"snr_db": -13}, {"fading": "rayleigh", "frame_length": 128}]
)
@pytest.mark.long
def test_intervals_cover_theory_95_times_in_100(settings):
    runs = [simulate(symbols=4096, seed=seed, **settings) for seed in range(150)]
    truth = runs[0].theory["r21"]
    if "fading" in settings:
        channels = twrc.Fading(seed=999).frames(0, 200_000)
        truth = twrc.beamform(channels, twrc.Powers(10, 10, 10)).r21.mean()
    # Under fading the two directions share their draws, so only one counts.
    intervals = [
        run.measured[f"r{way}_ci95"] for run in runs for way in WAYS[: 2 - len(settings) // 2]
    ]
    covered = sum(low <= truth <= high for low, high in intervals)
    assert stats.binomtest(covered, len(intervals), 0.95).pvalue > 1e-3


@pytest.mark.parametrize(
    ("modulation", "snr_db", "symbols"),
    [
        ("bpsk", 10, 1e6),
        ("qpsk", 10, 1e6),
        ("qpsk", 17.5, 1e7),
        ("8psk", 5, 5e5),
        ("8psk", 20, 5e5),
        ("16qam", 22, 5e5),
        ("64qam", 12, 2e5),
        ("64qam", 29, 5e5),
    ],
)
def test_uncoded_errors_and_information_match_exact_theory(modulation, snr_db, symbols):
    report = simulate(modulation=modulation, snr_db=snr_db, symbols=symbols)
    for name in ("ber", "fer", "mi", "goodput"):
        for way in WAYS:
            assert_near(report.measured, name + way, report.theory[name + way])
    if symbols == 1e7:
        assert report.theory["ber21"] < 1e-5
        assert report.measured["bit_errors21"] > 100


def test_three_slot_xor_matches_its_exact_error_rate():
    report = simulate(protocol="xor", modulation="qpsk", p1_db=8, fading="rician", symbols=5e5)
    errors = report.theory["ber21"] * report.measured["bits"]
    assert report.measured["bit_errors21"] == pytest.approx(errors, abs=4 * np.sqrt(errors))
    assert report.measured["relay_power"] == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"fading": "rayleigh", "frame_length": 256},
        {"fading": "rayleigh", "frame_length": 64, "snr_db": 0, "antennas": 2},
        {"fading": "rician", "doppler": 0.02, "scheme": "mr", "modulation": "qpsk", "snr_db": 25},
    ],
)
def test_the_ergodic_rate_is_the_solvers_mean_over_the_same_draws(settings):
    report = simulate(**settings)
    scenario = report.scenario
    draws = scenario.series.frames(0, scenario.frames)
    rates = twrc.beamform(draws, scenario.powers, scenario.scheme).r21
    assert report.theory["r21"] == pytest.approx(rates.mean())
    low, high = report.measured["r21_noise_ci95"]
    assert abs(report.measured["r21"] - rates.mean()) < high - low < 0.005


def test_outage_counts_frames_below_the_rate():
    report = simulate(fading="rayleigh", outage_rate=0.9)
    assert 0.2 < report.theory["outage21"] < 0.6
    assert_near(report.measured, "outage21", report.theory["outage21"])


@pytest.mark.parametrize("snr_db", [10, 25, 60])
@pytest.mark.parametrize("fading", ["none", "rayleigh"])
def test_estimated_channels_cost_under_half_a_decibel(snr_db, fading):
    report = simulate(csi="pilots", snr_db=snr_db, fading=fading)
    assert report.scenario.frame.pilots <= 0.1 * report.scenario.frame_length
    for way in WAYS:
        assert 0 < report.theory[f"sinr{way}_db"] - report.measured[f"sinr{way}_db"] < 0.5


def test_estimates_of_noise_are_not_taken_for_signal():
    measured = simulate(csi="pilots", snr_db=-30).measured
    assert measured["r21"] < 1e-4
    assert_near(measured, "r21", 1e-7)


@pytest.mark.parametrize("code", ["conv", "polar", "ldpc"])
def test_each_code_beats_uncoded_at_the_same_data_rate(code):
    uncoded = simulate(modulation="bpsk", snr_db=9, symbols=2e6).measured
    coded = simulate(modulation="qpsk", code=code, snr_db=9, symbols=2e6).measured
    assert coded["bits"] == uncoded["bits"]
    assert coded["ber21_ci95"][1] < uncoded["ber21_ci95"][0]
    assert coded["ber21"] < uncoded["ber21"] / 30


@pytest.mark.parametrize("csi", ["perfect", "pilots"])
def test_goodput_counts_slots_and_pilots(csi):
    share = 1024 / 1120 if csi == "pilots" else 1
    for protocol, slots in {"anc": 2, "oneway": 4, "xor": 3, "df": 2, "pnc": 2}.items():
        settings = {"protocol": protocol, "csi": csi, "modulation": "16qam", "code": "conv"}
        strong = simulate(snr_db=30, symbols=5e4, **settings).measured
        assert strong["goodput21"] == strong["goodput12"] == pytest.approx(2 * share / slots)
        assert strong["relay_power"] == pytest.approx(1000, rel=0.02)
        assert strong["ber21"] == 0 < strong["ber21_ci95"][1]
        assert simulate(snr_db=0, symbols=2e4, **settings).measured["goodput21"] == 0


def test_on_equal_channels_the_xor_needs_direct_decoding_or_a_linear_code():
    settings = {"channel": twrc.Channel([1], [1]), "modulation": "bpsk", "symbols": 5e4}
    assert simulate(protocol="pnc", **settings).measured["ber21"] < 1e-3
    assert simulate(protocol="df", **settings).measured["ber21"] > 0.1
    # Whichever codeword is cancelled first, the one that is left differs from it by the XOR.
    assert simulate(protocol="pnc", code="conv", **settings).measured["fer21"] == 0
    # It loses about 3 of these 489 frames.
    longer = settings | {"symbols": 5e5}
    assert simulate(protocol="df", code="conv", **longer).measured["fer21"] < 0.02


def test_a_batch_of_channels_is_played_in_whole_passes():
    channels = twrc.Channel(*gaussian(np.random.default_rng(0), 2, 7, 30, 2))
    report = simulate(channel=channels, symbols=1000)
    assert report.measured["symbols"] == 210 * 1024
    assert_near(report.measured, "r21", twrc.beamform(channels, twrc.Powers(10, 10, 10)).r21.mean())

"""How often each 95% interval holds the true value, over many seeds."""

from typing import Any, NamedTuple

import numpy as np

import twrc
from twrc.experiments.campaign.stopping import Rules, run_until_stopped
from twrc.experiments.simulation import theory_of

SEEDS, LEAST_COVERAGE = 200, 0.9
_QUANTITIES = ("r", "outage", "ber", "fer", "bler", "mi", "goodput")
_TRUE_DRAWS, _TRUE_SEED = 1_000_000, 10**6


class Case(NamedTuple):
    """Where theory is not exact, a run of `true_symbols` with another seed stands for the truth."""

    what: str
    settings: dict[str, Any]
    rules: Rules = Rules()
    true_symbols: float = 0


_QPSK, _FADED = {"modulation": "qpsk"}, {"modulation": "qpsk", "fading": "rayleigh"}
_ADAPTIVE = {"modulation": "auto", "code": "ldpc", "frame_length": 256}
_PLAYED = twrc.Fading(2, seed=5).frames(0, 10)
CASES = (
    Case("Gaussian symbols", {"symbols": 1e4}),
    Case("Gaussian symbols at -15 dB", {"symbols": 1e4, "snr_db": -15}),
    Case("QPSK, frames of 16, 5 dB", _QPSK | {"frame_length": 16, "snr_db": 5, "symbols": 2e5}),
    Case("QPSK, few errors", _QPSK | {"snr_db": 17, "symbols": 5e4}),
    Case(
        "64-QAM, frames of 16",
        {"modulation": "64qam", "frame_length": 16, "snr_db": 28, "symbols": 1e5},
    ),
    Case("i.i.d. fading, frames of 64", {"fading": "iid", "outage_rate": 1.2, "frame_length": 64}),
    Case("fading, QPSK, frames of 16", _FADED | {"frame_length": 16, "symbols": 3e5}),
    Case(
        "fading, QPSK, rare deep fades",
        _FADED | {"frame_length": 128, "snr_db": 20, "symbols": 1e5},
    ),
    Case(
        "Rician, K 13 dB, frames of 32",
        {
            "fading": "rician",
            "k_factor_db": 13,
            "frame_length": 32,
            "outage_rate": 0.9,
            "symbols": 2e5,
        },
    ),
    Case(
        "Doppler 0.05, a frame's delay",
        _FADED | {"doppler": 0.05, "relay_delay": 1, "frame_length": 64, "symbols": 2e5},
    ),
    Case(
        "ten channels played, frames of 32",
        _QPSK | {"channel": _PLAYED, "frame_length": 32, "outage_rate": 0.8, "symbols": 1e5},
    ),
    Case(
        "pilots, frames of 64",
        _FADED | {"csi": "pilots", "frame_length": 64, "symbols": 5e4},
        true_symbols=2e7,
    ),
    Case(
        "convolutional code",
        _QPSK | {"code": "conv", "snr_db": 8.3, "symbols": 1e5},
        true_symbols=4e7,
    ),
    Case(
        "polar code, fading",
        _FADED | {"code": "polar", "frame_length": 128, "symbols": 3e4},
        true_symbols=1e7,
    ),
    Case(
        "decode-and-forward, fading",
        _FADED
        | {"protocol": "df", "code": "conv", "antennas": 2, "frame_length": 128, "symbols": 3e4},
        true_symbols=1e7,
    ),
    Case("adaptive LDPC", _ADAPTIVE | {"symbols": 3e4}, true_symbols=1e7),
    Case(
        "adaptive LDPC, fading",
        _ADAPTIVE | {"fading": "rayleigh", "symbols": 3e4},
        true_symbols=1e7,
    ),
    Case("stop at 10 bit errors", _QPSK | {"snr_db": 17, "symbols": 1e7}, Rules(min_errors=10)),
    Case(
        "stop at 100 bit errors, fading",
        _FADED | {"snr_db": 17, "frame_length": 256, "symbols": 1e7},
        Rules(min_errors=100),
    ),
    Case(
        "stop at 10 frame errors, coded",
        _QPSK | {"code": "conv", "snr_db": 7.5, "symbols": 1e7},
        Rules(min_frame_errors=10),
        1e7,
    ),
    Case(
        "stop at a width, fading", {"fading": "rayleigh", "frame_length": 64}, Rules(ci_width=0.1)
    ),
)


class Coverage(NamedTuple):
    """By quantity, the share of intervals that held the truth, and the mean over the truth."""

    what: str
    shares: dict[str, float]
    means: dict[str, float]


def _truth(case: Case) -> dict[str, Any]:
    settings = case.settings | {"seed": _TRUE_SEED}
    if case.true_symbols:
        return twrc.simulate(**settings | {"symbols": case.true_symbols}).measured
    draws = _TRUE_DRAWS // (5 if "doppler" in settings else 1)
    return theory_of(
        twrc.Scenario(**settings | {"symbols": draws * settings.get("frame_length", 1024)})
    )


def _holds(interval: list[float | None], value: float) -> bool:
    return interval[0] - 1e-12 <= value <= (np.inf if interval[1] is None else interval[1] + 1e-12)


def cover(case: Case, seeds: int = SEEDS) -> Coverage:
    truth = _truth(case)
    held: dict[str, list[bool]] = {}
    values: dict[str, list[float]] = {}
    for seed in range(seeds):
        report, _ = run_until_stopped(twrc.Scenario(**case.settings, seed=seed), case.rules)
        run = report.measured
        for name, way in ((name, way) for name in _QUANTITIES for way in ("21", "12")):
            if run.get(name + way) is not None:
                held.setdefault(name, []).append(
                    _holds(run[f"{name}{way}_ci95"], truth[name + way])
                )
                values.setdefault(name, []).append(run[name + way] / (truth[name + way] or np.nan))
        for way in ("21", "12") * (not case.true_symbols):
            if noise_only := run.get(f"r{way}_noise_ci95"):
                held.setdefault("r_noise", []).append(_holds(noise_only, report.theory[f"r{way}"]))
            if drawn := report.theory.get(f"r{way}_ci95"):
                held.setdefault("theory_r", []).append(_holds(drawn, truth[f"r{way}"]))
    shares, means = (
        {name: float(np.mean(each)) for name, each in part.items()} for part in (held, values)
    )
    return Coverage(case.what, shares, means)

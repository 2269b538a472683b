"""Whether theory's intervals cover all that the seed changes: a plan, or a line of sight."""

from typing import Any, NamedTuple

import numpy as np
from tables import head, row

import twrc
from twrc.experiments.simulation import theory_of

SEEDS, LEAST_COVERAGE, POWER_TOLERANCE = range(1, 41), 0.88, 0.02
_TRUE_SEED = 10**6


class Case(NamedTuple):
    """The truth is the mean over so many independent frames, of another seed."""

    what: str
    settings: dict[str, Any]
    true_frames: int


_FIXED = {"fading": "iid", "relay_gain": "fixed"}
_SIGHT = {"doppler": 0.05, "scheme": "zf", "antennas": 2}
_RICIAN = {"fading": "rician", "k_factor_db": 13}
CASES = (
    Case("fixed gain, two pairs, `plain-zf`", _FIXED | {"pairs": 2, "scheme": "plain-zf"}, 400_000),
    Case("fixed gain, `optimal`, `per_antenna`", _FIXED | {"per_antenna": True}, 200_000),
    Case(
        "fixed gain, `select` of three",
        _FIXED | {"relays": 3, "antennas": 1, "scheme": "select"},
        200_000,
    ),
    Case("fixed gain, `zf`, Doppler 0.05", _FIXED | _SIGHT, 400_000),
    Case("TDL-D, `zf`, Doppler 0.05", _SIGHT | {"fading": "tdl-d"}, 100_000),
    Case("TDL-E, `zf`, Doppler 0.05, `rho` 0.5", _SIGHT | {"fading": "tdl-e", "rho": 0.5}, 100_000),
    Case("Rician, K 13 dB, `direct`", _RICIAN | {"scheme": "direct"}, 200_000),
    Case(
        "Rician, K 13 dB, two pairs, `plain-zf`, Doppler 0.05",
        _RICIAN | {"pairs": 2, "scheme": "plain-zf", "doppler": 0.05},
        200_000,
    ),
)


def _coverage(case: Case) -> tuple[float, float]:
    """The share of the rates' intervals that hold the truth, and the relay's true mean power."""
    long_run = {"doppler": None, "seed": _TRUE_SEED, "symbols": 1024 * case.true_frames}
    truth, held = theory_of(twrc.Scenario(**case.settings | long_run)), []
    for seed in SEEDS:
        found = theory_of(twrc.Scenario(**case.settings, seed=seed))
        for key in ("r21", "r12"):
            low, high = found[f"{key}_ci95"]
            held.append(low <= truth[key] <= high)
    return float(np.mean(held)), truth["relay_power"]


def seeds(pool: Any, only: str) -> bool:
    cases = [case for case in CASES if only in case.what]
    head("case", "intervals that cover", "the relay's mean power, of its limit")
    held = []
    for case, (share, power) in zip(cases, pool.map(_coverage, cases), strict=True):
        holds = share >= LEAST_COVERAGE and abs(power / 10 - 1) <= POWER_TOLERANCE
        held.append(row(case.what, f"{share:.0%}", f"{power / 10:.1%}", holds=holds))
    return all(held)

"""Systems of one's own: random ones against an oracle, and six against their closed forms."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import own_systems
from random_systems import Comparison, compare_a_run, random_plan, theory_gap
from references import Check
from tables import head, row

from twrc.errors import Notice

NAMES = ["random systems", *(case.what for case in own_systems.CASES)]
_SYSTEMS, _SYMBOLS = 200, 5e4
_FRAMES, _CODED_FRAMES = 40_000, 1000


def _run(seed: int) -> list[Comparison]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # of links that a random system does not use
        return list(compare_a_run(seed, _SYMBOLS))


def _random_systems(pool: Any) -> Iterator[Check]:
    runs = [each for run in pool.map(_run, range(_SYSTEMS)) for each in run]
    gaps = [theory_gap(random_plan(seed)) for seed in range(_SYSTEMS)] + [x.gap for x in runs]
    yield Check(f"{_SYSTEMS} random systems, theory's worst gap", "oracle", 0, max(gaps), 0, 1e-9)
    distances = np.array([each.distance for each in runs])
    what = f"their {len(runs)} measured rates, in standard errors"
    yield Check(f"{what}: the worst", "oracle", 0, abs(distances).max(), 0, 4.5)
    # Intervals that are too wide would pass that. A system's rates share their noise.
    rms, margin = np.sqrt(np.mean(distances**2)), 3.3 / np.sqrt(2 * _SYSTEMS)
    yield Check(f"{what}: the RMS", "oracle", 1, rms, 1 - margin, 1 + margin)


def _of_a_case(case: own_systems.Case) -> list[Check]:
    checks = list(own_systems.against_the_closed_form(case, _FRAMES))
    if case.function is own_systems.decoding_tdbc:
        checks.append(own_systems.the_direct_links_gain(4 * _CODED_FRAMES))
    return [*checks, own_systems.coded_over_tdl(case, _CODED_FRAMES)]


def systems(pool: Any, only: str) -> bool:
    if not any(only in name for name in NAMES):
        return True
    checks = list(_random_systems(pool)) if only in NAMES[0] else []
    for own in pool.map(_of_a_case, [case for case in own_systems.CASES if only in case.what]):
        checks += own
    head("what", "against", "reference", "gr-twrc", "allowed")
    for each in checks:
        values = f"{each.reference:.4g}", f"{each.ours:.4g}", f"{each.low:.4g} to {each.high:.4g}"
        row(each.what, each.source, *values, holds=each.holds)
    return all(each.holds for each in checks)

"""The tables of docs/validation.md.

./run python validation/run.py [TABLE ...]

The exit status is 1 if a value misses its reference or its floor, intervals cover too seldom, an
invariant is broken, a crossing of settings disagrees with theory, or a test marked `long` fails.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import seeds
import systems
from crossings import crossings
from floors import floors
from intervals import CASES, LEAST_COVERAGE, cover
from invariants import invariants
from references import GROUPS, Check
from tables import head, main, row

_COLUMNS = ("r", "r_noise", "theory_r", "outage", "ber", "fer", "bler", "mi", "goodput")


def _checks(group: Callable[[], Iterator[Check]]) -> list[Check]:
    return list(group())


def references(pool: Any, only: str) -> bool:
    head("what", "against", "reference", "gr-twrc", "allowed")
    passed = True
    for checks in pool.map(_checks, [group for group in GROUPS if only in group.__name__]):
        for each in checks:
            allowed = f"{each.low:.4g} to {each.high:.4g}" + " MISSED" * (not each.holds)
            row(each.what, each.source, f"{each.reference:.4g}", f"{each.ours:.4g}", allowed)
            passed &= each.holds
    return passed


def intervals(pool: Any, only: str) -> bool:
    head("case", *(f"`{name}`" for name in _COLUMNS), "mean BER over the true one")
    passed = True
    for what, shares, means in pool.map(cover, [case for case in CASES if only in case.what]):
        cells = {n: f"{100 * s:.0f}" + " MISSED" * (s < LEAST_COVERAGE) for n, s in shares.items()}
        bias = f"{means['ber']:.2f}" if "ber" in means else ""
        row(what, *(cells.get(name, "") for name in _COLUMNS), bias)
        passed &= min(shares.values()) >= LEAST_COVERAGE
    return passed


def long_tests(_: Any, only: str) -> bool:
    command = [sys.executable, "-m", "pytest", "-q", "-m", "long"]
    return only not in "long_tests" or not subprocess.call(command, cwd=Path(__file__).parents[1])


if __name__ == "__main__":
    names = {
        "references": [group.__name__ for group in GROUPS],
        "intervals": [case.what for case in CASES],
        "floors": ["floors, adaptation"],
        "seeds": [case.what for case in seeds.CASES],
        "invariants": ["invariants"],
        "systems": systems.NAMES,
        "crossings": ["crossings"],
        "long_tests": ["long_tests"],
    }
    tables = [references, floors, intervals, seeds.seeds, invariants, systems.systems]
    tables += [crossings, long_tests]
    sys.exit(main(__doc__, tables, names))

"""The tables of docs/validation.md: ./run python validation/run.py [references] [intervals]

The exit status is 1 if a value misses its reference, or an interval covers under 90%.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from intervals import CASES, LEAST_COVERAGE, cover
from loky import get_reusable_executor
from references import GROUPS, Check

_COLUMNS = ("r", "r_noise", "theory_r", "outage", "ber", "fer", "bler", "mi", "goodput")


warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")


def _row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _checks(group: Callable[[], Iterator[Check]]) -> list[Check]:
    return list(group())


def references(pool: Any, only: str) -> bool:
    _head("what", "against", "reference", "gr-twrc", "allowed")
    passed = True
    for checks in pool.map(_checks, [group for group in GROUPS if only in group.__name__]):
        for each in checks:
            allowed = f"{each.low:.4g} to {each.high:.4g}" + " MISSED" * (not each.holds)
            _row(each.what, each.source, f"{each.reference:.4g}", f"{each.ours:.4g}", allowed)
            passed &= each.holds
    return passed


def intervals(pool: Any, only: str) -> bool:
    _head("case", *(f"`{name}`" for name in _COLUMNS), "mean BER over the true one")
    passed = True
    for what, shares, means in pool.map(cover, [case for case in CASES if only in case.what]):
        cells = {n: f"{100 * s:.0f}" + " MISSED" * (s < LEAST_COVERAGE) for n, s in shares.items()}
        bias = f"{means['ber']:.2f}" if "ber" in means else ""
        _row(what, *(cells.get(name, "") for name in _COLUMNS), bias)
        passed &= min(shares.values()) >= LEAST_COVERAGE
    return passed


def main() -> int:
    tables = {table.__name__: table for table in (references, intervals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--only", default="", metavar="TEXT", help="in a case's or a group's name")
    arguments = parser.parse_args()
    if not set(arguments.tables) <= set(tables):
        parser.error(f"choose tables from {', '.join(tables)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with get_reusable_executor() as pool:
        passed = [tables[name](pool, arguments.only) for name in arguments.tables or tables]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())

"""What every command shares: the flags --json and --force, typed numbers, and tables."""

import argparse
from collections.abc import Sequence

from twrc.arguments import spellings

ARROWS = {"21": "S2 -> S1", "12": "S1 -> S2"}


def real_number(text: str) -> float:
    return float(spellings.number(text))


def whole_number(text: str) -> int:
    if (value := spellings.number(text)) % 1:
        raise ValueError(text)
    return int(value)


def decibels(text: str) -> float:
    return float(spellings.number(text, "db"))


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no more")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
        for first, *others in rows
    ]


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print("\n".join(table_lines(rows)))

"""Numbers that only label a table's columns or rows, as pandas, R and MATLAB write them."""

import re
import warnings

from twrc.errors import InputError, Notice
from twrc.files.channels.formats.rows import Row

_NUMBERED = re.compile(r"(?i)(v|var|x|col|column|user|ue|s|tx|stream|terminal)[ _]?(\d+)")
_MACHINE_MADE = re.compile(
    r"\(.*j\)|-?[\d.]+(e[+-]\d+)?j|-?\d+\.\d{3,}(e[+-]\d+)?|-?[\d.]+e[+-]\d+"
)
_FLOAT = re.compile(r"-?\d+\.\d+(e[+-]\d+)?")


def counts(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2... or 1, 2, 3..."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def are_headings(cells: list[str]) -> bool:
    """Such as `V1,V2` or `user1,user2`."""
    found = [_NUMBERED.fullmatch(cell) for cell in cells]
    return len(cells) > 1 and all(found) and counts([each[2] for each in found if each])


def are_labels(cells: list[str], others: list[str]) -> bool:
    """Whether they count, while all `others` are written as no whole number among them would be."""
    others = [cell.replace(",", ".") for cell in others]
    is_written = [bool(_MACHINE_MADE.fullmatch(cell)) for cell in others]
    all_alike = all(made or _FLOAT.fullmatch(c) for made, c in zip(is_written, others, strict=True))
    is_clear = 2 * sum(is_written) >= len(others) > 0 and any(
        made and (cell[0] == "(" or cell[-1] != "j")
        for made, cell in zip(is_written, others, strict=True)
    )
    return counts(cells) and all_alike and is_clear


def first_row_is_labels(rows: list[Row], is_header: bool) -> bool:
    first, others = rows[0], [cell.replace(",", ".") for row in rows[1:] for cell in row.cells]
    if others and (are_headings(first.cells) or are_labels(first.cells, others)):
        return True
    if is_header and counts(first.cells):
        return True
    if others and counts(first.cells) and first.cells[0] == "0":
        what = f"line {first.number} may be pandas' column numbers"
        if all(_FLOAT.fullmatch(cell) or _MACHINE_MADE.fullmatch(cell) for cell in others):
            raise InputError(f"{what} or values: replace it by h1,h2, or put that header above it")
        warnings.warn(f"{what}, and is read as values: a header h1,h2 settles it", Notice, 2)
    return False

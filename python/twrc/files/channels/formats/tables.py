"""Channels in CSV or plain text, as spreadsheets, MATLAB, NumPy, pandas and people write them."""

import re
from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import PART, VECTORS, Contents, Stored, meaning, vectors
from twrc.files.channels.formats.row_labels import (
    are_headings,
    are_labels,
    counts,
    first_row_is_labels,
)
from twrc.files.channels.formats.row_order import COUNTERS, order_of, tells_time
from twrc.files.channels.formats.rows import (
    DELIMITERS,
    Line,
    Row,
    columns_of,
    lines_of,
    number_in,
    split,
)
from twrc.spellings import bare

_HEADER = "start it with the header h1,h2 or h1_re,h1_im,h2_re,h2_im, or pick --variable A,B"
_WITH_ANTENNA = re.compile(r"(?i)(.*?[hd]_?[12][a-z_]*?)[_\[(. ]+(?:antenna|ant|rx)?_?(\d+)(\D*)")


def _antenna_in(heading: str) -> tuple[str, int | None]:
    """`h1_0_re` is `h1_re` of antenna 0."""
    found = _WITH_ANTENNA.fullmatch(heading)
    if found and not meaning(heading) and meaning(found[1] + found[3]):
        return found[1] + found[3], int(found[2])
    return heading, None


def _renamed(heading: str, variable: Sequence[str]) -> str:
    """The columns that the user picked get the names h1 and h2, and others lose them."""
    for name, vector in zip(variable, VECTORS, strict=False):
        if found := re.fullmatch(f"({PART})?{re.escape(bare(name))}({PART})?", bare(heading)):
            return f"{vector}_{found[1] or found[2] or ''}"
    return f"unused {heading}" if variable and meaning(heading) else heading


def _headings(line: Line, delimiter: str, variable: Sequence[str]) -> list[str]:
    return [_renamed(cell, variable) for cell in split(line, delimiter).cells]


def _is_header(cells: Sequence[str], delimiter: str) -> bool:
    cells = [_antenna_in(cell)[0] for cell in cells]
    if delimiter == " " and not all(meaning(cell) or bare(cell) in COUNTERS for cell in cells):
        return False  # a sentence about h1 and h2
    return {"h1", "h2"} <= {found[0] for found in map(meaning, cells) if found}


def _find_header(lines: list[Line], variable: Sequence[str]) -> tuple[int, str] | None:
    """The place and the delimiter of the last line above the numbers that names h1 and h2."""
    found = None
    for place, line in enumerate(lines[:1000]):
        for delimiter in DELIMITERS if variable or re.search("[hH]", line.text) else "":
            if _is_header(_headings(line, delimiter, variable), delimiter):
                found = place, delimiter
                break
        else:
            if found and not line.is_comment:
                break
        if found and variable:  # a column's name may be a number
            break
    return found


def _wide(names: list[str], rows: list[Row], delimiter: str) -> dict[str, Stored]:
    """A column for each antenna, and a row for each draw."""
    groups: dict[str, list[tuple[int, int]]] = {}
    for column, (name, antenna) in enumerate(map(_antenna_in, names)):
        if antenna is not None:
            groups.setdefault(bare(name), []).append((antenna, column))
    numbers = {tuple(antenna for antenna, _ in sorted(group)) for group in groups.values()}
    if len(numbers) > 1 or any(len(set(each)) < len(each) for each in numbers):
        raise InputError("its columns differ in their antennas: give h1 and h2 each antenna once")
    tables = {
        name: np.transpose(columns_of(rows, [column for _, column in sorted(group)], delimiter))
        for name, group in groups.items()
    }
    return {name: vectors(table[0] if len(rows) == 1 else table) for name, table in tables.items()}


def _with_header(
    lines: list[Line], place: int, delimiter: str, variable: Sequence[str]
) -> Contents:
    names = _headings(lines[place], delimiter, variable)
    columns = [index for index, name in enumerate(names) if meaning(_antenna_in(name)[0])]
    above, rows = (
        [split(line, delimiter) for line in part if not line.is_comment]
        for part in (lines[:place], lines[place + 1 :])
    )
    if not rows:
        raise InputError("there is a header but no numbers: add a row for each antenna")
    for row in above:
        if len(row.cells) == len(names) and all(
            number_in(row.cells[c]) is not None for c in columns
        ):
            raise InputError(f"line {row.number} has numbers above the header: move the header up")
    for row in rows:
        if len(row.cells) > len(names):
            raise InputError(
                f"line {row.number} has {len(row.cells)} values under {len(names)} headings: "
                "with decimal commas, separate the values by semicolons"
            )
    if not (columns := [column for column in columns if meaning(names[column])]):
        return Contents(_wide(names, rows, delimiter))
    values, (order, doubt) = columns_of(rows, columns, delimiter), order_of(names, rows)
    stored = [Stored(each, doubt=doubt) if doubt else vectors(each[order]) for each in values]
    # A slash keeps equal headings apart, so that they are noticed.
    arrays = {f"{c}/{bare(names[c])}": each for c, each in zip(columns, stored, strict=True)}
    return Contents(arrays, has_used="variable" if variable else "")


def _rows_of_numbers(lines: list[Line]) -> tuple[list[Row], str]:
    """Rows of one width without any title above them, and their delimiter."""
    splits = {delimiter: split(lines[-1], delimiter).cells for delimiter in DELIMITERS}
    fitting = [
        d
        for d, cells in splits.items()
        if len(cells) > 1 and all(number_in(c) is not None for c in cells[1:])
    ]
    if not fitting:
        raise InputError(
            f"line {lines[-1].number} is not a row of numbers for h1 and h2: {_HEADER}"
        )
    rows, width = [split(line, fitting[0]) for line in lines], len(splits[fitting[0]])
    while len(rows) > 1 and number_in(rows[0].cells[0]) is None and not meaning(rows[0].cells[0]):
        if len(rows[0].cells) == width:
            break
        rows.pop(0)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.number} has {len(row.cells)} values, but the last has {width}"
            )
    return rows, fitting[0]


def _without_header(lines: list[Line], has_header: bool) -> Contents:
    """A table of numbers, whose columns and rows may be numbered, or rows named h1 and h2."""
    lines = [line for line in lines if not line.is_comment]
    if not lines:
        raise InputError(f"it holds no numbers: {_HEADER}")
    rows, delimiter = _rows_of_numbers(lines)
    corner, *headings = rows[0].cells
    has_corner = number_in(corner) is None and not meaning(corner) and len(rows) > 1
    if (
        has_index := has_corner
        and (are_headings(headings) or (counts(headings) and len(headings) > 1))
    ) or first_row_is_labels(rows, has_header):
        rows.pop(0)
    elif has_corner:  # headings that may mean something else, or a typo
        raise InputError(f"line {rows[0].number} is neither numbers nor a known header: {_HEADER}")
    index, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if all(map(meaning, index)):
        table = np.transpose(columns_of(rows, list(range(1, width)), delimiter))
        return Contents({f"{n}/{bare(name)}": vectors(table[n]) for n, name in enumerate(index)})
    others = [cell for row in rows for cell in row.cells[1:]]
    has_index = has_index or (width > 2 and len(rows) > 1 and are_labels(index, others))
    is_series = has_index and tells_time(corner if has_corner else "", index)
    table = np.transpose(columns_of(rows, list(range(has_index, width)), delimiter))
    return Contents({"": Stored(table, ("draw", "user") if is_series else None)})


def read_table(text: str, variable: Sequence[str] = (), has_header: bool = False) -> Contents:
    """`variable` names the columns of h1 and h2; `has_header` says that line 1 holds no values."""
    lines = lines_of(text)
    if header := _find_header(lines, variable):
        return _with_header(lines, *header, variable)
    if variable:
        raise InputError(
            f"no heading line has {', '.join(variable)}: give --variable the columns of h1 and h2"
        )
    return _without_header(lines, has_header)

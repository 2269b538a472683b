"""Tables with no header of h1 and h2. Their columns and rows may be numbered, or the rows named."""

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError
from twrc.files.channels.contents import Contents, Stored, meaning, vectors
from twrc.files.channels.formats.label_columns import Labels
from twrc.files.channels.formats.lines import DELIMITERS, Line, Lines
from twrc.files.channels.formats.numbers import Numbers, is_gap, number_in
from twrc.files.channels.formats.row_labels import (
    are_headings,
    are_labels,
    counts,
    first_row_is_labels,
)
from twrc.files.channels.formats.rows import Row, cells_of, split

_LAST_LINES = 20
_HEADER = "start it with the header h1,h2 or h1_re,h1_im,h2_re,h2_im, or pick --variable A,B"


def _is_value(cell: str) -> bool:
    return number_in(cell) is not None or (cell != "" and is_gap(cell))


def _is_word(cell: str) -> bool:
    return not (_is_value(cell) or meaning(cell))


def _delimiter_and_width(lines: list[Line]) -> tuple[str, int]:
    """Of the last line, since titles come first. If it ends in empty cells, of one before it."""
    for line in reversed(lines):
        for delimiter in DELIMITERS:
            cells = split(line, delimiter).cells
            if len(cells) > 1 and all(map(_is_value, cells[1:])):
                before = (split(each, delimiter).cells for each in lines[-_LAST_LINES:])
                full = (len(row) for row in before if all(map(_is_value, row)))
                return delimiter, max([len(cells), *full])
        if not line.text.endswith(tuple(DELIMITERS)):
            break
    raise InputError(f"line {lines[-1].number} is not a row of numbers for h1 and h2: {_HEADER}")


def _without_title(rows: list[Row], width: int) -> list[Row]:
    while len(rows) > 1 and len(rows[0].cells) != width and _is_word((rows[0].cells or [""])[0]):
        rows = rows[1:]
    return rows


def read_bare_table(lines: Lines, has_header: bool, may_have_gaps: bool) -> Contents:
    """`has_header` says that the first line holds no values."""
    head = [line for line in lines.head if not line.is_comment]
    if not head:
        raise InputError(f"it holds no numbers: {_HEADER}")
    delimiter, width = _delimiter_and_width(head)
    rows = _without_title([split(line, delimiter) for line in head], width)
    if len(rows[0].cells) != width:
        raise InputError(
            f"line {rows[0].number} has {len(rows[0].cells)} values, but others have {width}"
        )
    corner, *headings = rows[0].cells
    has_corner = _is_word(corner) and len(rows) > 1
    has_index = has_corner and (are_headings(headings) or (counts(headings) and len(headings) > 1))
    if has_index or first_row_is_labels(rows, has_header):
        rows.pop(0)
    elif has_corner:  # headings that may mean something else, or a typo
        raise InputError(f"line {rows[0].number} is neither numbers nor a known header: {_HEADER}")
    if not rows:
        raise InputError(f"it holds no numbers: {_HEADER}")

    def table(has_labels: bool) -> np.ndarray:
        """(rows, columns), without a first column of labels."""
        numbers = Numbers(delimiter, may_have_gaps)
        lines.check_cells(rows[0].number, width - has_labels)
        for block in lines.starting_at(rows[0].number):
            cells = cells_of(block, delimiter, width, f", but others have {width}")
            if has_labels:
                del cells[::width]
            numbers.add([cells], block.numbers)
        return numbers.arrays()[0].reshape(-1, width - has_labels)

    index = [(row.cells or [""])[0] for row in rows]
    if all(map(meaning, index)):
        named = enumerate(zip(index, table(has_labels=True), strict=False))
        return Contents({f"{n}/{bare(name)}": vectors(row) for n, (name, row) in named})
    others = [cell for row in rows for cell in row.cells[1:]]
    has_index = has_index or (width > 2 and len(rows) > 1 and are_labels(index, others))
    is_series = has_index and Labels(corner if has_corner else "").add(index).tells_time()
    return Contents({"": Stored(table(has_index), ("draw", "user") if is_series else None)})

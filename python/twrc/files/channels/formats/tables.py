"""Channels in CSV or plain text, as spreadsheets, MATLAB, NumPy, pandas and people write them."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TextIO

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError
from twrc.files.channels.contents import (
    PART,
    VECTORS,
    Contents,
    Stored,
    check_size,
    meaning,
)
from twrc.files.channels.delays import parsed_delays
from twrc.files.channels.formats.bare_tables import read_bare_table
from twrc.files.channels.formats.label_columns import (
    ANTENNA_NAMES,
    CHANNEL_NAMES,
    INDEX_NAMES,
    Labels,
    counted_by,
)
from twrc.files.channels.formats.lines import DELIMITERS, Line, Lines
from twrc.files.channels.formats.numbers import Numbers, number_in
from twrc.files.channels.formats.row_band import band_order, check_named_axes
from twrc.files.channels.formats.row_labels import counts
from twrc.files.channels.formats.row_order import Order, Rows, order_of
from twrc.files.channels.formats.rows import cells_of, split
from twrc.files.channels.options import Options, role_and_length
from twrc.files.channels.terminals import Wanted

_COUNTERS = (
    ANTENNA_NAMES
    | CHANNEL_NAMES
    | INDEX_NAMES
    | {"delayns", "delayus", "tau", "tone"}
    | {"pair", "terminalantenna", "path", "tap", "delay", "time", "freq", "frequency", *"fiknt"}
)
_WITH_ANTENNA = re.compile(r"(?i)(.*?[hd]_?[12][a-z_]*?)[_\[(. ]+(?:antenna|ant|rx)?_?(\d+)(\D*)")


class Table(NamedTuple):
    values: dict[int, np.ndarray]  # by column
    labels: dict[int, Labels]
    lines: np.ndarray  # the number of each row's line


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
    if delimiter == " " and not all(
        meaning(cell) or counted_by(cell) in _COUNTERS for cell in cells
    ):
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


def _read_rows(
    lines: Lines,
    first: int,
    delimiter: str,
    width: int,
    columns: list[int],
    labels: dict[int, Labels],
    numbers: Numbers,
) -> Table:
    """From the line `first` on, with `columns` as the values. It fills the `labels`."""
    places, count = [], 0
    if_wider = f" under {width} headings: with decimal commas, separate the values by semicolons"
    lines.check_cells(first, width)
    for block in lines.starting_at(first):
        check_size(count := count + width * len(block.texts))
        cells = cells_of(block, delimiter, width, if_wider)
        numbers.add([cells[c::width] for c in columns], block.numbers)
        for c, column in labels.items():
            column.add(cells[c::width])
        places.append(block.numbers)
    if not places:
        raise InputError("there is a header but no numbers: add a row for each antenna")
    values = dict(zip(columns, numbers.arrays(), strict=True))
    return Table(values, labels, np.concatenate(places))


def _wide(names: list[str], table: Table, order: Order) -> dict[str, Stored]:
    """A column for each antenna, and a row for each draw."""
    groups: dict[str, list[tuple[int, int]]] = {}
    for column, (name, antenna) in enumerate(map(_antenna_in, names)):
        if antenna is not None:
            groups.setdefault(bare(name), []).append((antenna, column))
    numbers = {tuple(antenna for antenna, _ in sorted(group)) for group in groups.values()}
    if len(numbers) > 1 or any(len(set(each)) < len(each) for each in numbers):
        raise InputError("its columns differ in their antennas: give h1 and h2 each antenna once")
    arrays = {
        name: np.transpose([table.values[column] for _, column in sorted(group)])
        for name, group in groups.items()
    }
    return {name: order.of(each) for name, each in arrays.items()}


def _long(names: list[str], table: Table, order: Order) -> dict[str, Stored]:
    """A row for each antenna of each draw."""
    # A slash keeps equal headings apart, so that they are noticed.
    return {f"{c}/{bare(names[c])}": order.of(each) for c, each in table.values.items()}


def _lacks_the_index(names: list[str], below: list[Line], delimiter: str) -> bool:
    """R's `write.table` and a printed data frame give the rows' numbers no heading."""
    index, has_points = [], False
    for cells in (split(line, delimiter).cells for line in below if not line.is_comment):
        if len(cells) != len(names) + 1:
            return False
        index.append(cells[0])
        has_points |= "." in "".join(cells)
    # With decimal commas, 0,5 and 1,5 would look the same.
    return len(index) > 1 and counts(index) and (has_points or delimiter != ",")


def _delay_columns(names: list[str], wanted: Wanted) -> dict[str, int]:
    """Those that `path_delays` names."""
    asked = parsed_delays(wanted.band).names if isinstance(wanted.band, str) else ()
    others = {bare(x): c for c, x in enumerate(names) if not meaning(_antenna_in(x)[0])}
    if lacking := [name for name in asked if bare(name) not in others]:
        raise InputError(
            f"it has no column {lacking[0]!r}: give path_delays one of those beside h1 and h2 "
            f"({', '.join(names[c] for c in others.values()) or 'none'}), or list the delays"
        )
    return {name: others[bare(name)] for name in asked}


def _ordered(
    table: Table, delays: dict[str, int], is_wide: bool, options: Options, wanted: Wanted
) -> tuple[Order, dict[str, Stored] | None]:
    """The rows' order; and if a column places them in the band, the `delays` in that order."""
    rows = Rows(list(table.labels.values()), table.lines, is_wide)
    delay_labels = [table.labels[c] for c in delays.values()]
    order = band_order(rows, wanted.band is not True, delay_labels) if wanted.band else None
    if order is None:
        return order_of(rows, has_links=wanted.links > 1), None
    check_named_axes(order, options.axes, is_wide)
    across = (..., None) if is_wide else ...
    return order, {name: order.of(table.values[c][across]) for name, c in delays.items()}


def _with_header(
    lines: Lines, place: int, delimiter: str, options: Options, wanted: Wanted
) -> Contents:
    names = _headings(lines.head[place], delimiter, options.variable)
    if _lacks_the_index(names, lines.head[place + 1 :], delimiter):
        names = ["", *names]
    columns = [index for index, name in enumerate(names) if meaning(_antenna_in(name)[0])]
    for row in (split(line, delimiter) for line in lines.head[:place] if not line.is_comment):
        if len(row.cells) == len(names) and all(
            number_in(row.cells[c]) is not None for c in columns
        ):
            raise InputError(f"line {row.number} has numbers above the header: move the header up")
    whole = [column for column in columns if meaning(names[column])]
    roles = [role_and_length(axis)[0] for axis in options.axes]
    if not wanted.band and "subcarrier" in roles:  # it is that of the column, if there is one
        wanted = wanted._replace(band=True)
    gains, delays = whole or columns, _delay_columns(names, wanted)
    labels = {c: Labels(x, bool(wanted.band)) for c, x in enumerate(names) if c not in gains}
    first, numbers = lines.head[place].number + 1, Numbers(delimiter, options.skip_empty)
    table = _read_rows(
        lines, first, delimiter, len(names), [*gains, *delays.values()], labels, numbers
    )
    order, in_order = _ordered(table, delays, not whole, options, wanted)
    table = table._replace(values={c: table.values[c] for c in gains})
    if not whole:
        return Contents(_wide(names, table, order), columns=in_order)
    has_used = "variable" if options.variable else ""
    return Contents(_long(names, table, order), has_used=has_used, columns=in_order)


def read_table(
    file: TextIO, options: Options, wanted: Wanted, has_header: bool = False
) -> Contents:
    """`variable` names the columns of h1 and h2; `has_header` says that line 1 holds no values."""
    lines = Lines(file)
    if header := _find_header(lines.head, options.variable):
        return _with_header(lines, *header, options, wanted)
    if options.variable:
        raise InputError(
            f"no heading line has {', '.join(options.variable)}: "
            "give --variable the columns of h1 and h2"
        )
    return read_bare_table(lines, has_header, options.skip_empty)

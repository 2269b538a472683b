"""Channels in CSV or plain text, as spreadsheets, MATLAB, NumPy and people write them."""

import collections
import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.files.channel_layout import Contents, bare, meaning

_DELIMITERS = "\t;,| "
# A "#" may also head a column of row numbers, or start a spreadsheet's error value.
_COMMENT = re.compile(r'[\t"]*(%|//|#(?![,;\t]|N/A|[A-Z/0]+[!?]))')
_DECORATION = re.compile(r'"?sep=."?|[-=|+: ]{3,}|```\w*')
_INVISIBLE = re.compile("[\u200b-\u200f\ufeff]")
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"[+-]?{_REAL}(?:[+-](?:{_REAL})?j)?|[+-]?(?:{_REAL})?j", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_ANTENNA_NAMES = {"antenna", "ant", "m", "rx", "element"}
_CHANNEL_NAMES = {"channel", "draw", "frame", "packet", "subcarrier", "snapshot", "trial"}
_CHANNEL_NAMES |= {"realisation", "realization"}
_HEADER = "start it with the header h1,h2 or h1_re,h1_im,h2_re,h2_im"


class Line(NamedTuple):
    number: int
    text: str  # without a comment sign in front
    is_comment: bool


class Row(NamedTuple):
    number: int
    cells: list[str]


def parse_complex(text: str) -> complex | float | None:
    """The value of 1.5, 1+2i, 1 + 2j, (1+2j), 1+j2 and the like, or None."""
    text = text.strip().lower().replace("\u2212", "-").replace("i", "j")
    if text[:1] == "(" and text[-1:] == ")" and "j" in text:  # to an accountant, (1) is -1
        text = text[1:-1].strip()
    if not _COMPLEX.fullmatch(text):
        text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
        text = re.sub(rf"j\s*\*?\s*({_REAL})$", r"\1j", re.sub(r"\s*\*?\s*j$", "j", text))
        if not _COMPLEX.fullmatch(text):
            return None
    return complex(text) if text[-1] == "j" else float(text)


def _number(cell: str) -> complex | float | None:
    return parse_complex(cell.replace(",", "."))


def _split(line: Line, delimiter: str) -> Row:
    text = re.sub(r"\s+(#|//).*", "", line.text)
    if delimiter == " ":
        text = " ".join(re.sub(r"\s+([+\u2212-])\s+", r"\1", text).split())
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line.number, cells)


def _lines(text: str) -> list[Line]:
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = _INVISIBLE.sub("", raw).replace("\u00a0", " ").strip(" ")
        if line.strip(_DELIMITERS + "\"'") and not _DECORATION.fullmatch(line):
            is_comment = bool(_COMMENT.match(line))
            lines.append(Line(number, line.lstrip("#%/ ") if is_comment else line, is_comment))
    return lines


def _is_header(cells: Sequence[str], delimiter: str) -> bool:
    counters = _ANTENNA_NAMES | _CHANNEL_NAMES | {"index"}
    if delimiter == " " and not all(meaning(cell) or bare(cell) in counters for cell in cells):
        return False  # a sentence about h1 and h2
    return {"h1", "h2"} <= {found[0] for found in map(meaning, cells) if found}


def _find_header(lines: list[Line]) -> tuple[int, str] | None:
    """The place and the delimiter of the last line above the numbers that names h1 and h2."""
    found = None
    for place, line in enumerate(lines[:1000]):
        for delimiter in _DELIMITERS if re.search("[hH]", line.text) else "":
            if _is_header(_split(line, delimiter).cells, delimiter):
                found = place, delimiter
                break
        else:
            if found and not line.is_comment:
                break
    return found


def _values(rows: list[Row], columns: list[int], delimiter: str) -> list[np.ndarray]:
    """An array for each of `columns`."""
    cells = [
        (row.number, row.cells[c] if c < len(row.cells) else "") for c in columns for row in rows
    ]
    commas = [(number, cell) for number, cell in cells if "," in cell]
    grouped = all(
        _GROUPED.fullmatch(part) for _, cell in commas for part in re.findall(r"\d*,\d*", cell)
    )
    if commas and (any("." in cell for _, cell in cells) or (grouped and delimiter != ";")):
        raise InputError(
            f"line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or thousands. "
            "Write all numbers with a decimal point, and no separators."
        )
    values = [_number(cell) for _, cell in cells]
    if None in values:
        number, cell = min(
            place for place, value in zip(cells, values, strict=True) if value is None
        )
        what = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
        raise InputError(f"line {number}: {what}. Write one such as 0.5 or 1+2j.")
    return [np.array(values[n : n + len(rows)]) for n in range(0, len(values), len(rows))]


def _order(names: list[str], rows: list[Row]) -> np.ndarray:
    """Row numbers, as (antennas,) or (channels, antennas), from the columns that count them."""

    def column(index: int) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in rows]

    labels = [re.sub("(index|idx|number|no|id)$", "", bare(name)) for name in names]
    antenna = next((column(i) for i, name in enumerate(labels) if name in _ANTENNA_NAMES), None)
    keys = list(
        zip(*(column(i) for i, name in enumerate(labels) if name in _CHANNEL_NAMES), strict=True)
    )
    if not keys and antenna:  # each antenna's n-th row belongs to channel n
        seen: collections.Counter[str] = collections.Counter()
        for label in antenna:
            keys.append((str(seen[label]),))
            seen[label] += 1
    if not keys:
        for index, name in enumerate(names):
            counts = list(collections.Counter(column(index)).values())
            if not meaning(name) and len(counts) > 1 and min(counts) == max(counts) > 1:
                raise InputError(
                    f"the column {name!r} repeats in groups, so there may be several channels: "
                    "rename it to channel or antenna, or remove it"
                )
        return np.arange(len(rows))

    channels: dict[tuple[str, ...], dict[str, int]] = {}
    for n, key in enumerate(keys):
        members = channels.setdefault(key, {})
        if members.setdefault(antenna[n] if antenna else str(len(members)), n) != n:
            raise InputError(f"line {rows[n].number} repeats an antenna of its channel: remove it")
    antennas = list(next(iter(channels.values())))
    if all(label.isdecimal() for label in antennas):
        antennas.sort(key=int)
    for members in channels.values():
        if set(members) != set(antennas):
            line = rows[max(members.values())].number
            raise InputError(f"the channel at line {line} has other antennas than the first one")
    order = np.array([[members[label] for label in antennas] for members in channels.values()])
    return order[0] if len(order) == 1 else order


def _with_header(lines: list[Line], place: int, delimiter: str) -> Contents:
    names = _split(lines[place], delimiter).cells
    columns = [index for index, name in enumerate(names) if meaning(name)]
    above, rows = (
        [_split(line, delimiter) for line in part if not line.is_comment]
        for part in (lines[:place], lines[place + 1 :])
    )
    if not rows:
        raise InputError("there is a header but no numbers: add a row for each antenna")
    for row in above:
        if len(row.cells) == len(names) and all(_number(row.cells[c]) is not None for c in columns):
            raise InputError(f"line {row.number} has numbers above the header: move the header up")
    for row in rows:
        if len(row.cells) > len(names):
            raise InputError(
                f"line {row.number} has {len(row.cells)} values under {len(names)} headings: "
                "with decimal commas, separate the values by semicolons"
            )
    values, order = _values(rows, columns, delimiter), _order(names, rows)
    # A slash keeps equal headings apart, so that they are noticed.
    arrays = {f"{c}/{bare(names[c])}": each[order] for c, each in zip(columns, values, strict=True)}
    return Contents(arrays, settled=True)


def _without_header(lines: list[Line]) -> Contents:
    """A bare table of numbers, or rows that begin with their vector's name."""
    lines = [line for line in lines if not line.is_comment]
    if not lines:
        raise InputError(f"it holds no numbers: {_HEADER}")
    splits = {delimiter: _split(lines[-1], delimiter).cells for delimiter in _DELIMITERS}
    fitting = [
        d
        for d, cells in splits.items()
        if len(cells) > 1 and all(_number(c) is not None for c in cells[1:])
    ]
    if not fitting:
        raise InputError(
            f"line {lines[-1].number} is not a row of numbers for h1 and h2: {_HEADER}"
        )
    rows, width = [_split(line, fitting[0]) for line in lines], len(splits[fitting[0]])
    while len(rows) > 1 and _number(rows[0].cells[0]) is None and not meaning(rows[0].cells[0]):
        if len(rows[0].cells) == width:  # headings that may mean something else, or a typo
            raise InputError(
                f"line {rows[0].number} is neither numbers nor a known header: {_HEADER}"
            )
        rows.pop(0)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.number} has {len(row.cells)} values, but the last has {width}"
            )
    if all(meaning(row.cells[0]) for row in rows):
        table = np.transpose(_values(rows, list(range(1, width)), fitting[0]))
        arrays = {f"{n}/{bare(row.cells[0])}": table[n] for n, row in enumerate(rows)}
        return Contents(arrays, settled=True)
    return Contents({"": np.transpose(_values(rows, list(range(width)), fitting[0]))})


def read_table(text: str) -> Contents:
    lines = _lines(text)
    header = _find_header(lines)
    return _without_header(lines) if header is None else _with_header(lines, *header)

"""Text as rows of cells, and cells as numbers."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError

DELIMITERS = "\t;,| "
# A "#" may also head a column of row numbers, or start a spreadsheet's error value.
_COMMENT = re.compile(r'[\t"]*(%|//|#(?![,;\t]|N/A|[A-Z/0]+[!?]))')
_DECORATION = re.compile(r'"?sep=."?|[-=|+: ]{3,}|```\w*')
_INVISIBLE = re.compile("[\u200b-\u200f\ufeff]")
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"[+-]?{_REAL}(?:[+-](?:{_REAL})?j)?|[+-]?(?:{_REAL})?j", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")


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


def number_in(cell: str) -> complex | float | None:
    return parse_complex(cell.replace(",", "."))


def split(line: Line, delimiter: str) -> Row:
    text = re.sub(r"\s+(#|//).*", "", line.text)
    if delimiter == " ":
        text = " ".join(re.sub(r"\s+([+\u2212-])\s+", r"\1", text).split())
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line.number, cells)


def lines_of(text: str) -> list[Line]:
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = _INVISIBLE.sub("", raw).replace("\u00a0", " ").strip(" ")
        if line.strip(DELIMITERS + "\"'") and not _DECORATION.fullmatch(line):
            is_comment = bool(_COMMENT.match(line))
            lines.append(Line(number, line.lstrip("#%/ ") if is_comment else line, is_comment))
    return lines


def columns_of(rows: list[Row], columns: list[int], delimiter: str) -> list[np.ndarray]:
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
    values = [number_in(cell) for _, cell in cells]
    if None in values:
        number, cell = min(
            place for place, value in zip(cells, values, strict=True) if value is None
        )
        what = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
        raise InputError(f"line {number}: {what}. Write one such as 0.5 or 1+2j.")
    return [np.array(values[n : n + len(rows)]) for n in range(0, len(values), len(rows))]


def to_text(rows: Iterable[Sequence[Any]]) -> str:
    """Cells from another kind of table, as lines with tabs between."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        ["" if cell is None else " ".join(str(cell).split()) for cell in row] for row in rows
    )
    return text.getvalue()

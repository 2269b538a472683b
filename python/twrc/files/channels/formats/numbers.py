"""Cells as numbers."""

import contextlib
import itertools
import re
from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import check_size
from twrc.files.channels.formats.rows import tidy

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"[+-]?{_REAL}(?:[+-](?:{_REAL})?j)?|[+-]?(?:{_REAL})?j", re.ASCII)
_J_FIRST = re.compile(rf"(?m)j(?<![\d.]j) *\*? *({_REAL})$")
_COMMA = re.compile(r"\d*,\d*")
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
# Of text in only these, Python reads nothing that `parse_complex` would not, but for (1).
_PLAIN = b"0123456789e.+-j() \n"
_RESPELLINGS = (
    ("i", "j"),
    (",", "."),
    ("\u2212", "-"),
    ("*j", "j"),
    (" + ", "+"),
    (" - ", "-"),
    ("+-", "-"),
)
_GAP = re.compile(r"(?i)|#?n/?a|<na>|null|none|-?inf(inity)?|#num!|#div/0!")
_NOT_FINITE = re.compile(r"(?i)nan|inf")
_FEW = 16


def parse_complex(text: str) -> complex | float | None:
    """The value of 1.5, 1+2i, 1 + 2j, (1+2j), 1+j2 and the like, or None."""
    text = text.strip().lower().replace("\u2212", "-").replace("i", "j")
    if text[:1] == "(" and text[-1:] == ")" and "j" in text:  # to an accountant, (1) is -1
        text = text[1:-1].strip()
    if not _COMPLEX.fullmatch(text):
        text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
        text = _J_FIRST.sub(r"\1j", re.sub(r"\s*\*?\s*j$", "j", text))
        if not _COMPLEX.fullmatch(text):
            return None
    return complex(text) if text[-1] == "j" else float(text)


def number_in(cell: str) -> complex | float | None:
    return parse_complex(cell.replace(",", "."))


def is_gap(cell: str) -> bool:
    """Whether it is empty, or says NaN in some program's way."""
    with_zeros, count = _NOT_FINITE.subn("0", cell)
    return bool(_GAP.fullmatch(cell) or (count and number_in(with_zeros) is not None))


def _all_at_once(cells: list[str]) -> np.ndarray | None:
    """Their values, if all are written in the usual ways: ten times faster than one by one."""
    text = written = "\n".join(cells)
    if written.encode(errors="replace").translate(None, _PLAIN) or "+-" in text or " " in text:
        text = text.lower()
        for old, new in _RESPELLINGS:
            text = text.replace(old, new)
        if text.encode(errors="replace").translate(None, _PLAIN):
            return None
    if "(" in text and text.count("(") != text.count("j)"):
        return None
    kind = complex if "j" in text else float
    with contextlib.suppress(ValueError):
        return np.fromiter(map(kind, cells if text == written else text.split("\n")), kind)
    with contextlib.suppress(ValueError):
        respelt = _J_FIRST.sub(lambda found: found[1] + "j", text)
        return np.fromiter(map(kind, respelt.split("\n")), kind)
    return None


def _values(cells: list[str]) -> np.ndarray:
    """With NaN for what is no number."""
    if (values := _all_at_once(cells)) is not None:
        return values
    if "" in cells or "nan" in cells:  # the usual gaps need not slow the others down
        is_filled = [cell not in ("", "nan") for cell in cells]
        filled = _values(list(itertools.compress(cells, is_filled)))
        values = np.full(len(cells), np.nan, filled.dtype)
        values[is_filled] = filled
        return values
    if len(cells) <= _FEW:
        return np.array([np.nan if (x := number_in(tidy(c))) is None else x for c in cells])
    step = -(-len(cells) // _FEW)
    return np.concatenate([_values(cells[n : n + step]) for n in range(0, len(cells), step)])


def label_values(cells: list[str]) -> np.ndarray:
    """As real numbers, or NaN. Labels repeat, so each is parsed once."""
    different = list(dict.fromkeys(cells))
    values = _values(different)
    known = dict(zip(different, np.where(values.imag, np.nan, values.real).tolist(), strict=True))
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


class Numbers:
    """Gathers a table's values, block by block. What a comma means is judged over them all."""

    def __init__(self, delimiter: str, may_have_gaps: bool) -> None:
        self._may_have_gaps = may_have_gaps
        self._parts: list[list[np.ndarray]] = []
        self._count, self._first_comma = 0, ""
        self._has_point, self._may_be_grouped = False, delimiter != ";"

    def _note_marks(self, cells: list[str], lines: np.ndarray) -> None:
        text = "\n".join(cells)
        self._has_point |= "." in text
        if "," in text:
            n = text.count("\n", 0, text.index(","))
            first = f"line {lines[n * len(lines) // len(cells)]}: the comma in {tidy(cells[n])!r}"
            self._first_comma = self._first_comma or first
            self._may_be_grouped = self._may_be_grouped and all(
                _GROUPED.fullmatch(part[0]) for part in _COMMA.finditer(text)
            )

    def _refuse_commas(self, are_unclear: bool) -> None:
        if self._first_comma and are_unclear:
            raise InputError(
                f"{self._first_comma} may mark decimals or thousands. "
                "Write all numbers with a decimal point, and no separators."
            )

    def add(self, groups: Sequence[list[str]], lines: np.ndarray) -> None:
        """Each group has the cells of one column, or of several row by row, on these `lines`."""
        self._count += sum(map(len, groups))
        check_size(self._count)
        for cells in groups:
            self._note_marks(cells, lines)
        self._refuse_commas(self._has_point)
        self._parts.append(list(map(_values, groups)))
        faults = [
            (lines[n * len(lines) // len(cells)], tidy(cells[n]))
            for cells, values in zip(groups, self._parts[-1], strict=True)
            for n in np.flatnonzero(~np.isfinite(values)).tolist()
        ]
        if faults := [each for each in faults if not (self._may_have_gaps and is_gap(each[1]))]:
            line, cell = min(faults)
            what = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
            cure = ", or leave out such channels with --skip-empty" * is_gap(cell)
            raise InputError(f"line {line}: {what}. Write one such as 0.5 or 1+2j{cure}.")

    def arrays(self) -> list[np.ndarray]:
        """One for each group: real, unless a cell was written as complex."""
        self._refuse_commas(self._may_be_grouped)
        parts, self._parts = self._parts, []
        return [np.concatenate(group) for group in zip(*parts, strict=True)]

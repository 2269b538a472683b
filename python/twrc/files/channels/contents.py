"""What a file holds, before anything is decided: numeric arrays by name."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.spellings import bare

VECTORS = ("h1", "h2", "d1", "d2")
MAX_ENTRIES = 2**25
PLAUSIBLE_ANTENNAS = 16  # a longer axis may as well count draws
PART = "real|imaginary|imag|re|im|r|i|q"
_NAME = re.compile(rf"({PART})?(?:part)?(?:of)?([hd][12])({PART})?(?:part)?")


class Stored(NamedTuple):
    values: np.ndarray
    axes: tuple[str, ...] | None = None  # where the format itself says what they are
    doubt: str = ""  # why only the user can say it


class Contents(NamedTuple):
    arrays: dict[str, Stored]
    # MATLAB's users often keep a channel in each column, so its last axis is in doubt sooner.
    from_matlab: bool = False
    # The reader has already used these of the user's options: "variable" or "users".
    has_used: str = ""


Named = Iterator[tuple[str, Stored]]


def vectors(values: np.ndarray) -> Stored:
    """(..., antennas) values whose layout is certain."""
    return Stored(values, ("draw",) * (values.ndim - 1) + ("antenna",))


def from_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    return np.asarray(real + 1j * imag.astype(float))


def last_name(path: str) -> str:
    return path.rpartition("/")[2]


def meaning(name: str) -> tuple[str, str] | None:
    """The vector that a name such as `H1`, `h1_re` or `Im(h1)` stands for, and its part."""
    found = _NAME.fullmatch(bare(name))
    return (found[2], (found[1] or found[3] or "")[:1]) if found else None


def check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"it holds {entries:,} numbers, and the limit is {MAX_ENTRIES:,}: split it"
        )


def _cell_axes(name: str, outer: tuple[int, ...], inner: tuple[int, ...]) -> tuple[str, ...] | None:
    """A cell holds whole vectors or matrices, so its own axes are never the antennas'."""
    is_one_user = bool(meaning(last_name(name)))
    if len(inner) == 1 and (is_one_user or (len(outer) == 1 or outer[0] != 2 == outer[-1])):
        return ("draw",) * (len(outer) - 1) + ("draw" if is_one_user else "user", "antenna")
    if len(inner) == 2 and inner[1] == 2 and outer != (2,) and not is_one_user:
        return ("draw",) * len(outer) + ("antenna", "user")
    return None


def _from_cells(name: str, cells: np.ndarray) -> Named:
    """MATLAB's cell and struct arrays: what all elements have alike, stacked on first axes."""
    if cells.size == 1:
        yield from numeric(name, cells.flat[0])
        return
    elements = [dict(numeric(name, cell)) for cell in cells.flat]
    outer = cells.squeeze().shape
    for key in elements[0] if elements else ():
        alike = [np.squeeze(each[key].values) for each in elements if key in each]
        if len(alike) == cells.size and len({each.shape for each in alike}) == 1:
            stacked = np.reshape(alike, outer + alike[0].shape)
            axes = _cell_axes(key, outer, alike[0].shape) if np.iscomplexobj(stacked) else None
            is_plain = axes or not alike[0].ndim
            yield key, Stored(stacked, axes, "" if is_plain else "what do its cells hold?")
        else:  # MATLAB's own way to name each, for --variable
            yield from ((f"{key}{{{n}}}", e[key]) for n, e in enumerate(elements, 1) if key in e)


def numeric(name: str, value: Any) -> Named:
    """The numeric arrays in a value, however it nests them."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from numeric(f"{name}/{key}" if name else key, item)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        if sorted(value.dtype.names) == ["imag", "real"] and not value.dtype.hasobject:
            yield name, Stored(from_parts(value["real"], value["imag"]))
        else:
            yield from numeric(name, {key: value[key] for key in value.dtype.names})
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        yield name, Stored(value)
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        yield from _from_cells(name, value)
    elif meaning(last_name(name)):
        raise InputError(f"{name} is not a plain numeric array: save it as one")

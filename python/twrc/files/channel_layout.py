"""Which of a file's arrays are the channels, and which of their axes is the antennas."""

import re
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel

VECTORS = ("h1", "h2", "d1", "d2")
_PART = "real|imaginary|imag|re|im|r|i|q"
_NAME = re.compile(rf"({_PART})?(?:part)?(?:of)?([hd][12])({_PART})?(?:part)?")
_PLAUSIBLE_ANTENNAS = 16
_FLAG = "--antenna-axis"


class Contents(NamedTuple):
    """A file's numeric arrays, by name."""

    arrays: dict[str, np.ndarray]
    # MATLAB's users often keep a channel in each column, so its last axis is in doubt sooner.
    from_matlab: bool = False
    # A table's rows or JSON's pairs have already settled the layout.
    settled: bool = False


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def meaning(name: str) -> tuple[str, str] | None:
    """The vector that a name such as `H1`, `h1_re` or `Im(h1)` stands for, and its part."""
    found = _NAME.fullmatch(bare(name))
    return (found[2], (found[1] or found[3] or "")[:1]) if found else None


def _joined(vector: str, parts: dict[str, np.ndarray]) -> np.ndarray:
    if set(parts) == {""}:
        return parts[""]
    order = {frozenset("ri"): "ri", frozenset("iq"): "iq"}.get(frozenset(parts))
    if order is None or any(np.iscomplexobj(part) for part in parts.values()):
        raise InputError(f"give {vector} once: whole, or as real {vector}_re and {vector}_im")
    real, imag = (parts[key] for key in order)
    if real.shape != imag.shape:
        raise InputError(f"the real and imaginary parts of {vector} differ in shape")
    return np.asarray(real + 1j * imag.astype(float))


def _named(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    parts: dict[str, dict[str, np.ndarray]] = {}
    for name, values in arrays.items():
        if found := meaning(name.rpartition("/")[2]) or meaning(name):
            vector, part = found
            if part in parts.setdefault(vector, {}):
                raise InputError(f"it holds {vector} twice: keep one")
            parts[vector][part] = values
    if parts and set(parts) not in (set(VECTORS[:2]), set(VECTORS)):
        raise InputError(
            f"it holds {', '.join(sorted(parts))}: it needs h1 and h2, and d1 and d2 or neither"
        )
    return {vector: _joined(vector, parts[vector]) for vector in VECTORS if vector in parts}


def _ambiguous(shape: tuple[int, ...], why: str = "which axis is the antennas?") -> InputError:
    return InputError(
        f"the shape {shape} is ambiguous: {why} Say it with {_FLAG} N, counting from 0."
    )


def _checked_axis(shape: tuple[int, ...], axis: int) -> int:
    if not -len(shape) <= axis < len(shape):
        raise InputError(f"the shape {shape} has no axis {axis}: change {_FLAG}")
    return axis % len(shape)


def _doubtful(shape: tuple[int, ...], from_matlab: bool) -> bool:
    """Whether an earlier axis looks more like antennas than the last one does."""
    shorter = any(1 < size <= shape[-1] for size in shape[:-1])
    return shorter and (from_matlab or shape[-1] > _PLAUSIBLE_ANTENNAS)


def _antennas_last(values: np.ndarray, axis: int | None, contents: Contents) -> np.ndarray:
    if contents.settled and axis is None:
        return values
    if axis is not None:
        return np.moveaxis(values, _checked_axis(values.shape, axis), -1)
    if values.ndim <= 2 and values.size == max(values.shape, default=1):  # a row or a column
        return values.ravel()
    if values.shape[-1] == 1 or _doubtful(values.shape, contents.from_matlab):
        raise _ambiguous(values.shape)
    return values


def _split_array(values: np.ndarray, axis: int | None, settled: bool) -> list[np.ndarray]:
    """h1 and h2 from one array."""
    shape, real = values.shape, not (np.iscomplexobj(values) or settled)
    if axis is None:
        if real and shape[-1:] == (4,) and len(shape) == 2:
            raise InputError(
                "four real columns are ambiguous: name them, as in h1_re,h1_im,h2_re,h2_im"
                + f", or pass {_FLAG} 1 if the two rows are h1 and h2" * (shape[0] == 2)
            )
        if real and len(shape) > 2 and shape[-2:] == (2, 2):
            raise _ambiguous(shape, "real channels, or [re, im] pairs, to be saved as complex?")
        if len(shape) > 2 and 2 in shape and (shape[-1] != 2 or _doubtful(shape[:-1], False)):
            raise _ambiguous(shape)
        axis = -2 if shape[-1:] == (2,) and len(shape) > 1 else -1
    axis = _checked_axis(shape or (1,), axis)
    users = [n for n, size in enumerate(shape) if size == 2 and n != axis]
    if not users or (len(users) > 1 and users[-1] != len(shape) - 1):
        raise InputError(
            f"the shape {shape} has no one axis of length 2 for S1 and S2: "
            "store [..., antennas, 2], or h1 and h2 by name"
        )
    return list(np.moveaxis(values, (users[-1], axis), (0, -1)))


def to_channel(contents: Contents, antenna_axis: int | None) -> Channel:
    vectors: list[Any]
    if named := _named(contents.arrays):
        vectors = [_antennas_last(values, antenna_axis, contents) for values in named.values()]
    else:
        candidates = [values for values in contents.arrays.values() if values.size > 1]
        if len(candidates) != 1:
            found = ", ".join(map(repr, list(contents.arrays)[:8])) or "no numbers"
            raise InputError(f"it holds {found}: name the two channels h1 and h2")
        vectors = _split_array(candidates[0], antenna_axis, contents.settled)
    return Channel(vectors[0], vectors[1], (vectors[2], vectors[3]) if vectors[2:] else None)

"""Checks on arguments, shared by every layer. Each returns the value in its working type."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from twrc.arguments.spellings import canonical, suggestion
from twrc.errors import InputError


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"unknown {name} {reprlib.repr(value)}: choose from {', '.join(choices)}."
            + suggestion(value, choices)
        )
    return value


def word(name: str, value: Any, choices: Collection[str]) -> str:
    """A choice, under any of the field's names for it."""
    return choice(name, canonical(value, choices), choices)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def integer(name: str, value: Any, low: int, high: int) -> int:
    """A whole number in [low, high]; 1e6 counts as one."""
    if not (is_number(value) and low <= value <= high and value == int(value)):
        raise InputError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {reprlib.repr(value)}"
        )
    return int(value)


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**63 - 1)


def _range_in_words(low: float, high: float) -> str:
    return f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """One finite real number in [low, high]."""
    if not (is_number(value) and low <= value <= high and abs(value) < 1e308):
        shown = f"{value:g}" if isinstance(value, float) else reprlib.repr(value)
        raise InputError(
            f"{name} must be a finite number {_range_in_words(low, high)}, not {shown}"
        )
    return float(value)


def _array(name: str, value: Any, kinds: str, what: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be {what} in rows of equal length") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must be {what}, not {reprlib.repr(value)}")
    return array


def reals(name: str, value: Any, low: float, high: float = math.inf) -> Any:
    """A float, or a read-only array of floats, all finite and in [low, high]."""
    if is_number(value):
        return number(name, value, low, high)
    array = _array(name, value, "iuf", "real numbers").astype(float)
    wrong = ~((array >= low) & (array <= high) & np.isfinite(array))
    if wrong.any():
        number(name, float(array[wrong][0]), low, high)
    array.flags.writeable = False
    return array if array.ndim else float(array)


def complexes(name: str, value: Any) -> np.ndarray:
    """A finite complex128 array of its own, in C order."""
    array = np.array(_array(name, value, "iufc", "numbers"), dtype=np.complex128, order="C")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity: remove or replace those entries")
    return array

"""How a setting is declared. Flags, TOML keys, notices and the covering test all read this."""

import math
from collections.abc import Callable, Iterator
from dataclasses import Field, field
from typing import Any

import numpy as np

from twrc.arguments import checks, spellings
from twrc.errors import InputError
from twrc.scenario.units import UNITS
from twrc.user_code.loading import names_code

Idle = Callable[
    [Any], str | bool | None
]  # of a scenario: why a setting has no effect, if it has none
Refusals = Iterator[tuple[bool, str]]  # for each rule, whether it is broken and what to say then
_SILENCE_DB = -300


def setting(
    default: Any,
    kind: Any,
    text: str,
    low: float = 0,
    high: float = 0,
    *,
    tried: tuple[Any, ...] = (),
    check: Callable[[Any], Any] | None = None,
    idle: Idle | None = None,
    idle_in_theory: Idle | None = None,
) -> Any:
    """`kind` is int, float, bool, a tuple of choices, str for a list in one text, None, or list for
    a flag that may instead be numbers.

    A kind that needs more than its range has a `check`, which gives the working value. The covering
    test takes the default, every choice, and the values in `tried`.
    """
    told = {"kind": kind, "help": text, "range": (low, high), "tried": tried, "check": check}
    return field(default=default, metadata=told | {"idle": idle, "idle_in_theory": idle_in_theory})


def decibels(default: float | None, text: str, **more: Any) -> Any:
    return setting(default, float, text, _SILENCE_DB, -_SILENCE_DB, **more)


def checked(declared: "Field[Any]", value: Any) -> Any:
    """The value in its working type, whatever the other settings are. Text is read as a flag's."""
    name, kind = declared.name, declared.metadata["kind"]
    if value is None and declared.default is None:
        return None
    if isinstance(value, np.ndarray) and value.ndim <= 1:
        value = value.tolist()
    if isinstance(value, str):
        value = parsed(declared, str(value))
    if check := declared.metadata["check"]:
        return check(value)
    if isinstance(kind, tuple):
        return checks.word(name, value, kind)
    if kind is bool:
        return checks.flag(name, value)
    if kind in (int, float):
        return _checked_number(declared, value)
    return value


def _checked_number(declared: "Field[Any]", value: Any) -> Any:
    name, (low, high) = declared.name, declared.metadata["range"]
    if low == _SILENCE_DB and checks.is_number(value) and value == -math.inf:
        return -math.inf
    check = checks.integer if declared.metadata["kind"] is int else checks.number
    try:
        return check(name, value, low, high)
    except InputError as error:
        if name not in UNITS:
            raise
        raise InputError(f"{error}. {UNITS[name]}.") from None


def parsed(declared: "Field[Any]", text: str) -> Any:
    """A value from what a person typed, not yet checked."""
    kind = declared.metadata["kind"]
    if kind in (None, str, list) or names_code(text):
        return text
    word = text.strip().lower()
    if kind is bool:
        return {"true": True, "false": False}.get(word, text)
    if isinstance(kind, tuple):
        return word
    return spellings.as_number(declared.name, text)

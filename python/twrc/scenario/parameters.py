"""The parameters of a user's system function: which names are free, and what text means."""

import contextlib
import functools
import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from twrc.arguments import checks, spellings
from twrc.errors import InputError
from twrc.files.sweep_columns import COLUMNS, node_column
from twrc.files.sweep_file import as_key
from twrc.user_code.loading import plain_name

# What `simulate`, `exchange`, `sweep` and a sweep's files take beside the settings.
_OTHER_KEYS = """self scenario progress timeout from_s1 from_s2 file out workers scheduler
allow_code theory min_errors min_frame_errors ci_width no_cancel format_version channel_sha256"""
_WORDS = {"true": True, "false": False, "none": None}
_LONGEST_LABEL = 60
Label = bool | int | float | str | None


@functools.lru_cache(4096)
def is_reserved(name: str) -> bool:
    """Whether a setting, a column or an argument has that name. Every setting is a column."""
    key = as_key(name)
    return key in COLUMNS or key in _OTHER_KEYS.split() or node_column(key) is not None


def parameters_among(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those in `Scenario.to_dict`, or in a sweep's row."""
    return {name: value for name, value in values.items() if not is_reserved(name)}


def by_key(names: Iterable[str]) -> dict[str, str]:
    """Each name under its key in a sweep file, which ignores case."""
    found: dict[str, str] = {}
    for name in names:
        other = found.setdefault(as_key(name), name)
        if other != name:
            raise InputError(
                f"the parameters {other} and {name} are one key in a sweep file: rename one"
            )
    return found


def _from_text(name: str, text: str, default: Any) -> Any:
    word = text.strip().lower()
    if word in _WORDS:
        return _WORDS[word]
    with contextlib.suppress(ValueError):
        return spellings.number(text, spellings.unit_of(name.lower()))
    if checks.is_number(default):
        raise InputError(f"{name} must be a number, as its default is, not {reprlib.repr(text)}")
    return text


def checked_parameter(name: str, value: Any, default: Any) -> Any:
    """The value that the function gets. Text is read as a flag's, unless the default is text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and not isinstance(default, str):
        value = _from_text(name, value, default)
    if isinstance(default, bool) and value is not None:
        return checks.flag(name, value)
    if isinstance(value, float) and math.isnan(value):
        raise InputError(f"{name} is NaN: give a number")
    if isinstance(default, int) and isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(default, float) and checks.is_number(value) and abs(value) < 1e308:
        return float(value)
    return value


def is_plain(value: Any) -> bool:
    """Whether it is a number, a flag, text or None."""
    return value is None or type(value) in (bool, int, float, str)


def _described(value: Any) -> str:
    """The same text in every process, so without addresses, and with sets in order."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        value = sorted(value, key=_described)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_described, value[:_LONGEST_LABEL]))}]"
    if callable(value):
        return plain_name(value)
    return type(value).__name__ if " at 0x" in str(value) else str(value)


def label_of(value: Any) -> Label:
    """A parameter's value for JSON and CSV: itself where they can hold it, or else short text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if is_plain(value):
        return value  # type: ignore[no-any-return]
    text = _described(value)
    return text if len(text) <= _LONGEST_LABEL else text[:_LONGEST_LABEL] + "..."

"""The values that a sweep gives one setting, or one parameter of a user's system."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.experiments.campaign.own_functions import packed
from twrc.experiments.campaign.ranges import parse_range
from twrc.model.channel import Channel
from twrc.scenario import SETTINGS, checked_setting, parse_setting
from twrc.scenario.parameters import checked_parameter, is_plain, label_of

MAX_POINTS = 100_000
_LIKE_A_RANGE = re.compile(r"\s*[-+\u2212]?\.?\d[^:]*:")


def too_many(count: float) -> InputError:
    return InputError(f"the grid has {count:,.0f} points, and the limit is {MAX_POINTS:,}: thin it")


def _range(name: str, text: str) -> list[str]:
    """Each value as exact text."""
    start, step, count = parse_range(name, text)
    if count > MAX_POINTS:
        raise too_many(count)
    return [str(start + n * step) for n in range(int(count))]


def _is_one_file(name: str, text: str) -> bool:
    """Then its commas part no list."""
    if name in ("scheme", "system"):
        path, _, function = text.rpartition(":")
        return "," not in function and os.path.exists(os.path.expanduser(path))
    return name == "channel" and os.path.exists(text)


def plain(given: Any) -> Any:
    """Python's own lists and numbers, for arrays, pandas columns, iterators and their items."""
    if isinstance(given, str | bytes | Mapping | Channel) or callable(given):
        return given
    if isinstance(given, np.ndarray | np.generic) and given.ndim == 0:
        # A float32 of 0.1 is meant as 0.1, and not as 0.10000000149.
        return float(str(given)) if given.dtype.kind == "f" else given.item()
    if isinstance(given, set | frozenset):
        given = sorted(given, key=None if all(map(checks.is_number, given)) else str)
    elif hasattr(given, "__array__"):
        given = np.asarray(given)
        if given.ndim == 0:
            return plain(given)
    if not isinstance(given, Iterable):
        return given
    items = list(itertools.islice(given, MAX_POINTS + 1))
    if len(items) > MAX_POINTS:
        raise too_many(len(given) if isinstance(given, Sized) else math.inf)
    return [plain(item) for item in items]


def _flags_or_numbers(given: Any) -> Any:
    """Numbers side by side are one value, and `false,true` are two."""
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, list):
        return given
    if all(str(item).strip().lower() in ("true", "false") for item in items):
        return items
    return [given] if isinstance(given, str) or all(map(checks.is_number, items)) else given


def _require_each_once(name: str, values: list[Any]) -> None:
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} has {'a value twice' if values else 'no value'}: list each once")


def setting_values(name: str, given: Any) -> list[Any]:
    """The checked values of one setting, from a value, a list, or text as on a command line."""
    is_text = SETTINGS[name].metadata["kind"] is str  # its own commas part no list
    if is_text and isinstance(given, list) and not any("," in str(x) for x in given):
        given = [given]
    if SETTINGS[name].metadata["kind"] is list:
        given, is_text = _flags_or_numbers(given), True
    values = []
    for item in given if isinstance(given, list) else [given]:
        if is_text or not isinstance(item, str) or _is_one_file(name, item):
            values.append(item)
            continue
        for part in item.split(","):
            is_range = ":" in part and SETTINGS[name].metadata["kind"] in (int, float)
            texts = _range(name, part) if is_range else [part.strip()]
            values += [parse_setting(name, text) for text in texts]
            if len(values) > MAX_POINTS:
                raise too_many(len(values))
    values = [checked_setting(name, value) for value in values]
    if name == "channel" and not all(isinstance(v, str | Path | Channel | None) for v in values):
        raise InputError("channel must be a file's path, a twrc.Channel, or a list of them")
    _require_each_once(name, values)
    return values


def _depth(value: Any) -> int:
    """0 for a number, 1 for a list of them, 2 for a matrix."""
    if isinstance(value, np.ndarray):
        return value.ndim
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value), default=0)
    return 0


def _listed(given: Any, default: Any) -> list[Any]:
    """The values to sweep. One that is itself a list or an array stays what it is."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    if 0 < _depth(given) <= _depth(default):
        return [given]
    if _depth(given) > 1:
        return list(given)
    values = plain(given)
    return values if isinstance(values, list) else [values]


def parameter_values(name: str, given: Any, default: Any) -> list[Any]:
    """The checked values of a system's parameter, with each packed that is no plain data."""
    values: list[Any] = []
    for item in _listed(given, default):
        is_range = isinstance(item, str) and _LIKE_A_RANGE.match(item)
        values += _range(name, item) if is_range and not isinstance(default, str) else [item]
        if len(values) > MAX_POINTS:
            raise too_many(len(values))
    values = [checked_parameter(name, value, default) for value in values]
    labels = list(map(label_of, values))
    for n, value in enumerate(values):
        if not is_plain(value):
            label = f"{labels[n]} ({n + 1})" if labels.count(labels[n]) > 1 else str(labels[n])
            values[n] = packed(value, label, f"the value {label} of {name}", value)
    _require_each_once(name, values)
    return values

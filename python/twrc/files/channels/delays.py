"""`path_delays`: a list, or a file's arrays of delays, with their unit."""

import contextlib
import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from twrc.arguments import checks, spellings
from twrc.errors import InputError
from twrc.files.channels.options import Axes, listed

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "\u00b5s": 1e6, "\u03bcs": 1e6, "ns": 1e9, "ps": 1e12}
_UNIT = "|".join(_PER_SECOND)
_AFTER_ALL = re.compile(rf"(?i)(.+?)\s*:\s*({_UNIT})")
_AFTER_A_NUMBER = re.compile(rf"(?i)(.*\d\.?)\s*({_UNIT})")
_IN_A_NAME = re.compile(r"(?i).*(?:delays?|taus?|toas?|[\W_])([mu\u00b5\u03bcnp]s)\W*")
_DELAY_NAME = re.compile(rf"(.*delay|(path|tap)?tau|toa)s?({_UNIT}|sec)?")
_OF_ANTENNAS = {"antenna", "terminal_antenna"}


class Given(NamedTuple):
    """What `path_delays` says: the delays themselves, or where the file has them."""

    seconds: np.ndarray | None
    names: tuple[str, ...] = ()
    unit: str = ""  # of the arrays with those names

    def in_seconds(self, name: str, values: np.ndarray) -> np.ndarray:
        """A name such as `delay_ns` tells its own unit."""
        in_name = _IN_A_NAME.fullmatch(name)
        unit = self.unit or (in_name[1].lower() if in_name else "s")
        return values.astype(float) / _PER_SECOND[unit]


def is_delay_name(name: str) -> bool:
    return bool(_DELAY_NAME.fullmatch(spellings.bare(name)))


def _with_unit(pattern: re.Pattern[str], text: str) -> tuple[str, str]:
    found = pattern.fullmatch(text)
    return (found[1], found[2].lower()) if found else (text, "")


def _number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return spellings.number(text)
    return None


def parsed_delays(text: str) -> Given:
    """Of `0,5e-8`, `0,50ns`, `0,50:ns`, `tau`, `tau:ns` or `tau1,tau2`."""
    body, unit = _with_unit(_AFTER_ALL, text)
    items = listed("path_delays", body)
    written = [_with_unit(_AFTER_A_NUMBER, item) for item in items]
    numbers = [_number(digits) for digits, _ in written]
    if numbers.count(None) == len(items) and len(items) in (1, 2, 4):
        return Given(None, tuple(items), unit)
    if None in numbers:
        raise InputError(
            "path_delays is seconds, such as 0,50e-9,120e-9, or 0,50ns,120ns, or the name of the "
            f"file's array of them, not {text!r}"
        )
    units = [own or unit for _, own in written]
    if any(units) and not all(own for number, own in zip(numbers, units, strict=True) if number):
        raise InputError(
            f"in path_delays {text}, only some have a unit: give each its own, as in 0,50ns,120ns, "
            "or all one, as in 0,50,120:ns"
        )
    values = np.atleast_1d(checks.reals("a delay in path_delays", numbers, 0))
    return Given(values / [_PER_SECOND[own or "s"] for own in units])


def checked_delays(value: Any) -> str:
    if checks.is_number(value) or hasattr(value, "__array__"):
        value = np.ravel(value).tolist()
    text = ",".join(listed("path_delays", value))
    parsed_delays(text)
    return text


def about_units(text: str, longest: float, limit: float) -> str:
    """How to say the units in which a `longest` delay, taken for seconds, is within the `limit`."""
    given = parsed_delays(text)
    if given.unit or any(
        _AFTER_A_NUMBER.fullmatch(item) or _IN_A_NAME.fullmatch(item) for item in text.split(",")
    ):
        return ""
    cures = [
        f"if they are {word}, say --path-delays {text}:{unit}"
        for word, unit in (("nanoseconds", "ns"), ("microseconds", "us"))
        if longest / _PER_SECOND[unit] <= limit
    ]
    return f". The delays are taken for seconds: {'; '.join(cures)}" if cures else ""


def shared_by_all(delays: np.ndarray, paths: int) -> np.ndarray | None:
    """(P,), if the array only repeats one row of delays."""
    along = (np.moveaxis(delays, n, -1) for n, size in enumerate(delays.shape) if size == paths)
    for rows in (each.reshape(-1, paths) for each in along):
        if np.array_equal(rows, np.broadcast_to(rows[0], rows.shape), equal_nan=True):
            return np.asarray(rows[0])
    return None


def _placements(own: tuple[int, ...], shape: tuple[int, ...], path: int) -> set[tuple[int, ...]]:
    """The axes of `shape` that the `own` ones longer than 1 may be, if they keep their order."""
    found = set()
    for places in itertools.combinations(range(len(shape)), len(own)):
        long = [(place, size) for place, size in zip(places, own, strict=True) if size > 1]
        if all(shape[place] == size for place, size in long):
            found.add(tuple(place for place, _ in long))
    return {places for places in found if path in places or shape[path] == 1}


def beside_gains(name: str, delays: np.ndarray, shape: tuple[int, ...], axes: Axes) -> np.ndarray:
    """The delays with every axis of gains of this `shape`, and length 1 where they are the same.

    An array may leave out any axis but the paths'. Ray tracers leave out the antennas first.
    """
    path, lengths = axes.index("path"), [1] * len(shape)
    if (row := shared_by_all(delays, shape[path])) is not None:
        lengths[path] = -1
        return row.reshape(lengths)
    fitting = _placements(delays.shape, shape, path)
    fitting = fitting or _placements(delays.squeeze().shape, shape, path)
    fitting = {x for x in fitting if not _OF_ANTENNAS & {axes[n] for n in x}} or fitting
    if len(fitting) != 1:
        raise InputError(
            f"{name} {delays.shape} fits the gains {shape} in "
            f"{'several ways' if fitting else 'no way'}: save it with their axes, "
            f"{','.join(axes)}, and with length 1 where the delays are the same"
        )
    for place in fitting.pop():
        lengths[place] = shape[place]
    return delays.reshape(lengths)

"""Which of an array's axes are antennas, users, draws, and real and imaginary parts."""

import itertools

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import PLAUSIBLE_ANTENNAS, Stored, from_parts
from twrc.files.channels.options import Options
from twrc.files.channels.selection import WHOLE, Arrays
from twrc.model.channel import MAX_ANTENNAS

Axes = tuple[str, ...]
_MOST_READINGS_SHOWN, _MOST_AXES_TRIED = 4, 8
_PAIRS = "real channels, or [re, im] pairs?"
_ANTENNAS = "which axis is the antennas?"


def _placed(count: int, **places: int | None) -> Axes:
    """Draws, but for the roles at their `places`."""
    roles = {place % count: role for role, place in places.items() if place is not None}
    return tuple(roles.get(n, "draw") for n in range(count))


def _readings(values: np.ndarray, has_users: bool) -> list[str]:
    """The flags for the likeliest ways to read it."""
    shape, found = values.shape, []
    places = range(len(shape) * (len(shape) <= _MOST_AXES_TRIED))
    twos = [n for n in reversed(places) if shape[n] == 2]
    users = (twos or [n for n in reversed(places) if shape[n] > 2]) if has_users else [None]
    for parts, user, antenna in itertools.product(
        [*twos * np.isrealobj(values), None], users, places
    ):
        taken = [n for n in (parts, user, antenna) if n is not None]
        if len(set(taken)) == len(taken) and shape[antenna] <= MAX_ANTENNAS:
            axes = ",".join(_placed(len(shape), reim=parts, user=user, antenna=antenna))
            found.append(f"--axes {axes}" + " --users 0,1" * (has_users and not twos))
    return found[:_MOST_READINGS_SHOWN] + ["--axes draw"] * (len(shape) == 1 and not has_users)


def _ambiguous(values: np.ndarray, has_users: bool, why: str) -> InputError:
    readings = " or ".join(_readings(values, has_users)) or "--axes"
    shortcut = " --antenna-axis N names the antennas' alone." * (why == _ANTENNAS)
    return InputError(
        f"the shape {values.shape} is ambiguous: {why} Name every axis, as in {readings}.{shortcut}"
    )


def _doubtful(shape: tuple[int, ...], from_matlab: bool) -> bool:
    """Whether an earlier axis looks more like antennas than the last one does."""
    shorter = any(1 < size <= shape[-1] for size in shape[:-1])
    return shorter and (from_matlab or shape[-1] > PLAUSIBLE_ANTENNAS)


def _axes_of_a_vector(values: np.ndarray, axis: int | None, from_matlab: bool) -> Axes:
    shape = values.shape
    if axis is None and len(shape) <= 2 and values.size == max(shape):  # a row or a column
        return ("antenna",)
    named = None if axis is None else axis % len(shape)
    if np.isrealobj(values) and any(size == 2 and n != named for n, size in enumerate(shape)):
        raise _ambiguous(values, False, _PAIRS)
    if axis is None and (shape[-1] == 1 or _doubtful(shape, from_matlab)):
        raise _ambiguous(values, False, _ANTENNAS)
    return _placed(len(shape), antenna=-1 if axis is None else axis)


def _axes_of_both(values: np.ndarray, options: Options, from_matlab: bool) -> Axes:
    shape, axis, last = values.shape, options.antenna_axis, values.ndim - 1
    if axis is None and np.isrealobj(values):
        if shape[1:] == (4,) and not options.users:
            raise InputError(
                "four real columns are ambiguous: name them, as in h1_re,h1_im,h2_re,h2_im"
                + (", or pass --axes user,antenna" if shape[0] == 2 else ", or pick --users I,J")
            )
        if last > 1 and shape[-2:] == (2, 2):
            raise _ambiguous(values, True, _PAIRS)
    if axis is None:
        ends_in_users = last > 0 and (shape[-1] == 2 or bool(options.users and 2 not in shape))
        if last > 1 and ends_in_users and _doubtful(shape[:-1], from_matlab):
            raise _ambiguous(values, True, _ANTENNAS)
        if 2 in shape and not ends_in_users and (last > 1 or options.users):
            raise _ambiguous(values, True, _ANTENNAS)
        axis = -2 if ends_in_users else -1
    axis %= len(shape)
    users = [n for n, size in enumerate(shape) if size == 2 and n != axis]
    if np.isrealobj(values) and (len(users) > 1 or (options.users and users and shape[-1] != 2)):
        raise _ambiguous(values, True, _PAIRS)
    if options.users and not users and axis != last:
        users = [last]
    if not users or (len(users) > 1 and users[-1] != last):
        readings = " or ".join(_readings(values, True))
        raise InputError(
            f"the shape {shape} has no one axis of length 2 for S1 and S2: "
            "store [..., antennas, 2], or h1 and h2 by name"
            + f", or name the axes, as in {readings}"
            * bool(readings)
        )
    return _placed(len(shape), antenna=axis, user=users[-1])


def _axes_of(stored: Stored, has_users: bool, options: Options, from_matlab: bool) -> Axes:
    values, axis = np.atleast_1d(stored.values), options.antenna_axis
    if axis is not None and not -values.ndim <= axis < values.ndim:
        raise InputError(f"the shape {values.shape} has no axis {axis}: change --antenna-axis")
    if options.axes:
        return options.axes
    if stored.axes and ("user" in stored.axes) == has_users:
        if axis is None or stored.axes[axis] == "antenna":
            return stored.axes
        if not has_users:
            return _placed(values.ndim, antenna=axis)
    if stored.doubt and axis is None:
        raise _ambiguous(values, has_users, stored.doubt)
    if has_users:
        return _axes_of_both(values, options, from_matlab)
    return _axes_of_a_vector(values, axis, from_matlab)


def _arranged(values: np.ndarray, axes: Axes) -> np.ndarray:
    """(..., antennas), or (users, ..., antennas), with real and imaginary parts joined."""
    stored_shape = values.shape
    if values.ndim != len(axes):  # MATLAB adds axes of length 1, and drops them at the end
        values = np.atleast_1d(values.squeeze())
    if values.ndim != len(axes):
        raise InputError(
            f"--axes has {len(axes)} names, and the shape is {stored_shape}: name each axis once"
        )
    if "antenna" not in axes:
        values, axes = values[..., None], (*axes, "antenna")
    order = ("reim", "user", "draw", "subcarrier", "antenna")
    values = values.transpose(sorted(range(len(axes)), key=lambda n: order.index(axes[n])))
    if "reim" not in axes:
        return values
    if len(values) != 2 or np.iscomplexobj(values):
        raise InputError("an axis reim must have length 2, in an array of real numbers: rename it")
    return from_parts(values[0], values[1])


def _two_of(count: int, users: tuple[int, ...]) -> list[int]:
    if count < 2:
        raise InputError("it holds one user or stream, and two are needed: check the file's axes")
    if (max(users) >= count) if users else (count > 2):
        raise InputError(
            f"it holds {count} users: pick two from 0 to {count - 1}, as in --users 0,{count - 1}. "
            "If they are no users, name the axes with --axes."
        )
    return list(users or (0, 1))


def to_vectors(
    chosen: Arrays, options: Options, from_matlab: bool
) -> tuple[list[np.ndarray], Axes]:
    """h1 and h2, and d1 and d2 if there are any, as (..., antennas); and the stored axes."""
    arrays = list(chosen.values())
    stacks = len(arrays) == 2 and len(options.axes) == arrays[0].values.ndim + 1
    if stacks and "user" in options.axes and arrays[0].values.shape == arrays[1].values.shape:
        chosen = {WHOLE: Stored(np.array([stored.values for stored in arrays]))}
    if WHOLE in chosen:
        axes = _axes_of(chosen[WHOLE], True, options, from_matlab)
        if "user" not in axes:
            raise InputError("one array must hold S1 and S2: call that axis user in --axes")
        each = _arranged(chosen[WHOLE].values, axes)
        return [each[n] for n in _two_of(len(each), options.users)], axes
    if "user" in options.axes:
        raise InputError("h1 and h2 are arrays of their own here: leave user out of --axes")
    layouts = [_axes_of(stored, False, options, from_matlab) for stored in arrays]
    found = [_arranged(stored.values, axes) for stored, axes in zip(arrays, layouts, strict=True)]
    picked = _two_of(2, options.users)
    return [found[first + n] for first in range(0, len(found), 2) for n in picked], layouts[0]

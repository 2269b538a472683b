"""What an array's axes are where its user has not named them: the usual reading, or a refusal."""

import re
import warnings

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError, Notice
from twrc.files.channels.contents import PLAUSIBLE_ANTENNAS, Contents, Stored, last_name
from twrc.files.channels.delays import is_delay_name
from twrc.files.channels.options import Axes, Options
from twrc.files.channels.readings import PATHS, ambiguous, offer, placed
from twrc.model.channel import MAX_ANTENNAS

_PAIRS = "real channels, or [re, im] pairs?"
_ANTENNAS = "which axis is the antennas? --antenna-axis N names that one alone."
_BY_PATH = re.compile("(path|tap)(s|gains?|coeffs?)|cir")


def _doubtful(shape: tuple[int, ...], from_matlab: bool) -> bool:
    """Whether an earlier axis looks more like antennas than the last one does."""
    shorter = any(1 < size <= shape[-1] for size in shape[:-1])
    return shorter and (from_matlab or shape[-1] > PLAUSIBLE_ANTENNAS)


def _axes_of_a_vector(stored: Stored, axis: int | None, from_matlab: bool) -> Axes:
    values = stored.values
    shape = values.shape
    if axis is None and len(shape) <= 2 and values.size == max(shape):  # a row or a column
        return ("antenna",)
    named = None if axis is None else axis % len(shape)
    if np.isrealobj(values) and any(size == 2 and n != named for n, size in enumerate(shape)):
        raise ambiguous(stored, 0, _PAIRS)
    if axis is None and (shape[-1] == 1 or _doubtful(shape, from_matlab)):
        raise ambiguous(stored, 0, _ANTENNAS)
    return placed(len(shape), antenna=-1 if axis is None else axis)


def _axes_of_both(stored: Stored, users: int, options: Options, from_matlab: bool) -> Axes:
    values = stored.values
    shape, axis, last = values.shape, options.antenna_axis, values.ndim - 1
    if axis is None and np.isrealobj(values):
        if shape[1:] == (4,) and not options.users:
            raise InputError(
                "four real columns are ambiguous: name them, as in h1_re,h1_im,h2_re,h2_im, or "
                "give their order, as in --axes antenna,user=2,reim"
                + (", or pass --axes user,antenna" if shape[0] == 2 else ", or pick --users I,J")
            )
        if last > 1 and shape[-2:] == (2, 2):
            raise ambiguous(stored, users, _PAIRS)
    if axis is None:
        ends_in_users = last > 0 and (shape[-1] == 2 or bool(options.users and 2 not in shape))
        if last > 1 and ends_in_users and _doubtful(shape[:-1], from_matlab):
            raise ambiguous(stored, users, _ANTENNAS)
        if 2 in shape and not ends_in_users and (last > 1 or options.users):
            raise ambiguous(stored, users, _ANTENNAS)
        axis = -2 if ends_in_users else -1
    axis %= len(shape)
    places = [n for n, size in enumerate(shape) if size == 2 and n != axis]
    if np.isrealobj(values) and (len(places) > 1 or (options.users and places and shape[-1] != 2)):
        raise ambiguous(stored, users, _PAIRS)
    if options.users and not places and axis != last:
        places = [last]
    if not places or (len(places) > 1 and places[-1] != last):
        raise InputError(
            f"the shape {shape} has no one axis of length 2 for S1 and S2: store "
            "[..., antennas, 2], or h1 and h2 by name." + f" {offer(stored, users)}" * (last > 0)
        )
    is_like_deepmimo = last == 3 and shape[1] == 1 and shape[0] >= users and shape[places[-1]] != 2
    if is_like_deepmimo:
        raise ambiguous(stored, users, "which axis is the users?")
    if (count := shape[places[-1]]) < users <= max(shape):
        why = f"axis {places[-1]} has users from 0 to {count - 1} only, so are they on another?"
        raise ambiguous(stored, users, why)
    return placed(len(shape), antenna=axis, user=places[-1])


def _signs_of_paths(contents: Contents, lengths: set[int]) -> list[str]:
    """The names of delays or path gains in the file that have an axis of one of these lengths."""
    return [
        name
        for name, stored in contents.arrays.items()
        if is_delay_name(last_name(name)) or _BY_PATH.fullmatch(bare(last_name(name)))
        if (lengths - {1}) & set(stored.values.shape)
    ]


def with_delays(stored: Stored, contents: Contents) -> Stored:
    """With the file's array of delays, so that the readings offered for it name its paths."""
    for name, other in contents.arrays.items():
        if is_delay_name(last_name(name)) and other.values.size > 1:
            return stored._replace(delays=(name.replace("/", "."), other.values.shape))
    return stored


def _weigh_other_readings(stored: Stored, axes: Axes, users: int, contents: Contents) -> None:
    """Refuses the usual reading if the file speaks against it, and states it if others fit too."""
    values = stored.values
    shape = values.shape if len(axes) == values.ndim else (values.size,)
    draws = [size for size, role in zip(shape, axes, strict=True) if role == "draw"]
    lengths, doubts = dict(zip(axes, shape, strict=True)), []
    if signs := _signs_of_paths(contents, set(draws)):
        raise ambiguous(stored, users, f"given {signs[0]}, does it hold draws or paths?")
    if axes == stored.axes:
        return
    if (len(draws) > 1 and max(draws) > 1) or _signs_of_paths(contents, {lengths["antenna"]}):
        doubts.append(PATHS)
    if lengths.get("user", 2) != 2 and max([*draws, lengths["antenna"]]) >= users:
        doubts.append("The users may be on another axis.")
    if lengths.get("user") == 2 and draws and np.isrealobj(values):
        doubts.append("An axis of [re, im] pairs is called reim.")
    if doubts:
        told = f"the shape {shape} is read as --axes {','.join(axes)}: confirm or change that."
        warnings.warn(" ".join([told, *doubts]), Notice, 2)


def _unnamed_axes(stored: Stored, users: int, options: Options, from_matlab: bool) -> Axes:
    values, axis = stored.values, options.antenna_axis
    if stored.axes and ("user" in stored.axes) == bool(users):
        if axis is None or stored.axes[axis] == "antenna":
            return stored.axes
        if not (users or "pair" in stored.axes or "terminal_antenna" in stored.axes):
            return placed(values.ndim, antenna=axis)
        if not users:
            raise InputError("the file says which axis is the antennas: drop --antenna-axis")
    if stored.doubt and axis is None:
        raise ambiguous(stored, users, stored.doubt)
    if users:
        return _axes_of_both(stored, users, options, from_matlab)
    return _axes_of_a_vector(stored, axis, from_matlab)


def axes_of(stored: Stored, users: int, options: Options, contents: Contents) -> Axes:
    """Of an array that must have `users` users, or 0 if it is one user's."""
    values, axis = np.atleast_1d(stored.values), options.antenna_axis
    stored = with_delays(stored._replace(values=values), contents)
    if axis is not None and not -values.ndim <= axis < values.ndim:
        raise InputError(f"the shape {values.shape} has no axis {axis}: change --antenna-axis")
    if options.axes:
        return options.axes
    axes = _unnamed_axes(stored, users, options, contents.from_matlab)
    lengths = dict(zip(axes, values.shape if len(axes) > 1 else [values.size], strict=True))
    if lengths.get("antenna", 1) > MAX_ANTENNAS:
        raise ambiguous(stored, users, f"a relay has at most {MAX_ANTENNAS} antennas.")
    if axes != stored.axes or not contents.is_plain:
        _weigh_other_readings(stored, axes, users, contents)
    return axes

"""The ways in which an array might be read, as flags to offer where it is in doubt."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import Stored
from twrc.files.channels.options import Axes
from twrc.model.channel import MAX_ANTENNAS

PATHS = "An axis of paths, which add up, is called path."
_MOST_READINGS_SHOWN, _MOST_AXES_TRIED, _MOST_AT_A_TERMINAL = 4, 8, 8
# The relay receives, except in DeepMIMO, where it is the base station.
_OF_PROGRAMS = {
    "user,terminal_antenna,antenna,subcarrier": "DeepMIMO",
    "draw,path,user,antenna": "MATLAB's path gains",
    "antenna,user,path,draw": "QuaDRiGa",
    "draw,antenna,user,terminal_antenna,path,draw": "Sionna RT's cir",
    "draw,draw,antenna,user,terminal_antenna,path,draw": "Sionna's cir",
    "draw,antenna,user,terminal_antenna,draw,subcarrier": "Sionna RT's frequency response",
    "draw,draw,antenna,user,terminal_antenna,draw,subcarrier": "Sionna's frequency response",
}


def placed(count: int, **places: int | None) -> Axes:
    """Draws, but for the roles at their `places`."""
    roles = {place % count: role for role, place in places.items() if place is not None}
    return tuple(roles.get(n, "draw") for n in range(count))


def _likely(values: np.ndarray, users: int) -> Iterator[Axes]:
    """Each choice of the users' axis comes once before any comes twice."""
    shape = values.shape
    places = range(len(shape) * (len(shape) <= _MOST_AXES_TRIED))
    twos = [n for n in reversed(places) if shape[n] == 2]
    ends_first = sorted(places, key=lambda n: (shape[n] != users, n != places[-1], n))
    of_users = [n for n in ends_first if shape[n] >= users] if users else [None]
    # Real channels come last, but are always among the first few.
    choices: list[tuple[int | None, int | None]]
    choices = [(p, u) for p in twos * np.isrealobj(values) for u in of_users if p != u]
    choices[_MOST_READINGS_SHOWN - 1 : 0] = [(None, user) for user in of_users]

    def with_antennas(parts: int | None, user: int | None) -> Iterator[Axes]:
        usual = None if user is None else user - 1
        for antenna in sorted(places, key=lambda n: (shape[n] == 1, n != usual, shape[n])):
            if antenna not in (parts, user) and shape[antenna] <= MAX_ANTENNAS:
                yield placed(len(shape), reim=parts, user=user, antenna=antenna)
        yield placed(len(shape), reim=parts, user=user)

    by_choice = itertools.starmap(with_antennas, choices * bool(places))
    return filter(None, itertools.chain(*itertools.zip_longest(*by_choice)))


def _lengths_of_paths(stored: Stored) -> list[int]:
    """Those that the file's delays and this array share. Most programs have the paths last."""
    lengths = stored.delays[1][::-1] if stored.delays else ()
    return [size for size in dict.fromkeys(lengths) if size > 1 and size in stored.values.shape]


def _fitting_programs(stored: Stored, users: int) -> Iterator[tuple[Axes, str]]:
    shape, paths = stored.values.shape, _lengths_of_paths(stored)
    for names, program in _OF_PROGRAMS.items():
        if len(axes := names.split(",")) != len(shape):
            continue
        if not users:  # one terminal's array
            names = names.replace("user", "draw" if "terminal" in names else "terminal_antenna")
        elif "Sionna" in program and shape[axes.index("user")] == 1:
            names = names.replace("user,terminal_antenna", "draw,user")
            program += ", with one transmitter's antennas as the users"
        lengths = dict(zip(names.split(","), shape, strict=True))
        if (
            lengths.get("user", 0) >= users
            and lengths["antenna"] <= MAX_ANTENNAS
            and lengths.get("terminal_antenna", 1) <= _MOST_AT_A_TERMINAL
            and (not stored.delays or lengths.get("path", 0) in (paths or [0]))
        ):
            yield tuple(names.split(",")), program


def _with_paths(stored: Stored, users: int) -> Iterator[Axes]:
    """The likely readings in which an axis as long as the file's delays is the paths."""
    values = stored.values
    for size in _lengths_of_paths(stored)[: values.ndim > 1]:
        for place in (n for n, length in enumerate(values.shape) if length == size):
            one_path = values[(slice(None),) * place + (0,)]
            for axes in itertools.islice(_likely(one_path, users), 2):
                yield (*axes[:place], "path", *axes[place:])


def _with_parts_in_a_row(values: np.ndarray, users: int) -> list[str]:
    """Flags for real numbers whose last axis may have both parts of all antennas and users."""
    *draws, last = values.shape
    if np.iscomplexobj(values) or 2 in values.shape or users not in (0, 2):
        return []
    if last % (2 * (users or 1)) or last // (2 * (users or 1)) > MAX_ANTENNAS:
        return []
    orders = ["reim=2,antenna", "antenna,reim=2"]
    if users:
        orders = ["reim,antenna,user=2", "reim,user=2,antenna", "antenna,user=2,reim"]
    meanings = ["real and imaginary halves"] * (len(orders) - 1) + ["re and im in turn"]
    front = "draw," * len(draws)
    return [f"--axes {front}{x} ({told})" for x, told in zip(orders, meanings, strict=True)]


def _flags(axes: Axes, shape: tuple[int, ...], users: int) -> str:
    has_more = users == 2 and shape[axes.index("user")] > users
    return f"--axes {','.join(axes)}" + " --users 0,1" * has_more


def of_programs(stored: Stored, users: int) -> dict[Axes, str]:
    """The layouts of known programs that fit, each with its flags and the program's name."""
    fitting = _fitting_programs(stored, users) if np.iscomplexobj(stored.values) else ()
    return {axes: f"{_flags(axes, stored.values.shape, users)} ({name})" for axes, name in fitting}


def offer(stored: Stored, users: int) -> str:
    """Sentences with flags. The array must have `users` users, or 0 if it is one user's."""
    values, programs = stored.values, of_programs(stored, users)
    flags = functools.partial(_flags, shape=values.shape, users=users)
    shown = list(programs.values())
    shown += _with_parts_in_a_row(values, users) if values.ndim else []
    with_paths = [axes for axes in _with_paths(stored, users) if axes not in programs]
    shown += map(flags, with_paths[: max(_MOST_READINGS_SHOWN - len(shown), 1)])
    most = 6 if values.ndim == 3 else _MOST_READINGS_SHOWN  # 6 is every order of three
    shown += map(flags, itertools.islice(_likely(values, users), max(most - len(shown), 2)))
    told = f"Name every axis, as in {' or '.join(shown) or '--axes'}."
    if stored.delays and any("path" in each for each in shown):
        return (
            f"{told} An axis called path is added up, unless a simulation has "
            f"--path-delays {stored.delays[0]}."
        )
    return f"{told} {PATHS}" if values.ndim > 1 + bool(users) else told


def ambiguous(stored: Stored, users: int, why: str) -> InputError:
    shape = stored.values.shape
    return InputError(f"the shape {shape} is ambiguous: {why} {offer(stored, users)}")

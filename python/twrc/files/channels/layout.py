"""From stored arrays, whose axes are known or named, to each terminal's vectors."""

import warnings

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import Contents, Stored, from_parts, last_name, meaning
from twrc.files.channels.conventions import axes_of, with_delays
from twrc.files.channels.index_column import without_index
from twrc.files.channels.options import Axes, Options, role_and_length
from twrc.files.channels.readings import ambiguous
from twrc.files.channels.selection import WHOLE, Arrays
from twrc.files.channels.splitting import USUAL_LENGTHS, split_axes
from twrc.files.channels.terminals import Wanted, as_links, picked_users

_ORDER = ("path", "reim", "pair", "user", "terminal_antenna", "draw", "subcarrier", "antenna")


def _arranged(values: np.ndarray, axes: Axes) -> np.ndarray:
    """(pairs, users, terminal antennas, ..., antennas), with paths summed and parts joined."""
    stored_shape = values.shape
    if values.ndim != len(axes):  # MATLAB adds axes of length 1, and drops them at the end
        values = np.atleast_1d(values.squeeze())
    if values.ndim != len(axes):
        raise InputError(
            f"--axes has {len(axes)} names, and the shape is {stored_shape}: name each axis once"
            + ", or give lengths that split one, as in antenna=4" * (len(axes) > len(stored_shape))
        )
    for role in ("pair", "user", "terminal_antenna", "antenna"):
        if role not in axes:
            values, axes = values[..., None], (*axes, role)
    values = values.transpose(sorted(range(len(axes)), key=lambda n: _ORDER.index(axes[n])))
    if "path" in axes:
        values = values.sum(tuple(range(axes.count("path"))), np.result_type(values, float))
    if "reim" in axes:
        if len(values) != 2 or np.iscomplexobj(values):
            raise InputError(
                "an axis reim must have length 2, in an array of real numbers: rename it"
            )
        values = from_parts(values[0], values[1])
    return values


def _check_stacking(options: Options, contents: Contents) -> None:
    """Two arrays have one name too many, which is the axis from one to the other, or a slip."""
    first, *others = options.axes
    if role_and_length(first)[0] == "user":
        return
    apart = "--axes " + ",".join(x for x in options.axes if role_and_length(x)[0] != "user")
    names = [last_name(name) for name in options.variable or contents.arrays]
    if {("h1", ""), ("h2", "")} <= set(map(meaning, names)) or (
        not options.variable and any(map(meaning, names))
    ):
        raise InputError(f"h1 and h2 are arrays of their own here: leave user out, as in {apart}")
    if role_and_length(first)[0] != "reim":
        warnings.warn(
            f"the two arrays are read as the axis {first}, each with the axes {','.join(others)}. "
            f"If they are S1 and S2, give {apart}",
            Notice,
            2,
        )


def as_named(chosen: Arrays, options: Options, contents: Contents) -> tuple[Arrays, Options]:
    """With the axes that the user has named: two arrays stacked, or long axes split."""
    roles = tuple(role_and_length(axis)[0] for axis in options.axes)
    first, *others = (stored.values for stored in chosen.values())
    are_alike = [each.shape for each in others] == [first.shape]
    if are_alike and "user" in roles and (len(roles) == first.ndim + 1 or options.has_lengths):
        _check_stacking(options, contents)
        chosen = {WHOLE: Stored(np.array([first, *others]))}
    if options.has_lengths:
        chosen = {
            name: Stored(split_axes(stored.values, options.axes, USUAL_LENGTHS))
            for name, stored in chosen.items()
        }
    return chosen, options._replace(axes=roles)


def _check_roles(stored: Stored, has_users: bool, options: Options, wanted: Wanted) -> None:
    """No convention tells pairs or a terminal's antennas from draws, so they must be named."""
    of_pairs = ["pair"] * (wanted.pairs > 1 and not has_users)
    needed = of_pairs + ["terminal_antenna"] * (wanted.antennas > 1)
    if lacking := [role for role in needed if role not in (options.axes or stored.axes or ())]:
        roles = [*needed, "antenna", *["user"] * has_users]
        axes = ",".join(["draw"] * (stored.values.ndim - len(roles)) + roles)
        raise InputError(
            f"no axis of the shape {stored.values.shape} is known as {' or '.join(lacking)}: "
            f"name each in the stored order, as in --axes {axes}"
        )


def _axes_of_all(stored: Stored, options: Options, wanted: Wanted, contents: Contents) -> Axes:
    """Of an array with every user. Unless they are picked, [..., antennas, 2 K] has them last."""
    count = max((wanted.users - 1, *options.users)) + 1
    if wanted.pairs > 1 and not (options.users or options.axes or stored.axes):
        *others, last = np.atleast_1d(stored.values).shape
        if last != count or count in others:
            raise ambiguous(
                with_delays(stored, contents), count, f"which axis has the {count} users?"
            )
        options = options._replace(users=tuple(range(count)))
    return axes_of(stored, count, options, contents)


def _from_one_array(
    stored: Stored, options: Options, wanted: Wanted, contents: Contents
) -> tuple[list[list[np.ndarray]], Axes]:
    _check_roles(stored, True, options, wanted)
    stored = without_index(stored, wanted.users, options)
    axes = _axes_of_all(stored, options, wanted, contents)
    if "user" not in axes:
        raise InputError("one array must hold S1 and S2: call that axis user in --axes")
    values = _arranged(stored.values, axes)
    if "pair" in axes and values.shape[1] != 2:
        raise InputError("beside an axis pair, user is S1 and S2, of length 2: change --axes")
    return [[user for pair in values for user in pair]], axes


def _from_an_array_each(
    arrays: list[Stored], options: Options, wanted: Wanted, contents: Contents
) -> tuple[list[list[np.ndarray]], Axes]:
    if "user" in options.axes:
        raise InputError(
            "h1 and h2 are arrays of their own here: leave user out of --axes, "
            "or write pair for an axis of several pairs"
        )
    _check_roles(arrays[0], False, options, wanted)
    layouts = [axes_of(without_index(each, 0, options), 0, options, contents) for each in arrays]
    found = [_arranged(x.values, axes)[:, 0] for x, axes in zip(arrays, layouts, strict=True)]
    if len({each.shape[:2] for each in found}) > 1:
        raise InputError("its arrays differ in their pairs or terminal antennas: make them alike")
    directions = (zip(*found[first : first + 2], strict=True) for first in range(0, len(found), 2))
    return [[user for pair in pairs for user in pair] for pairs in directions], layouts[0]


def to_vectors(
    chosen: Arrays, options: Options, wanted: Wanted, contents: Contents
) -> tuple[list[np.ndarray], Axes]:
    """h1 and h2, and d1 and d2 if there are any; and the stored axes.

    Each is (..., antennas), or (..., links, antennas) if several links are `wanted`.
    """
    chosen, options = as_named(chosen, options, contents)
    if WHOLE in chosen:
        directions, axes = _from_one_array(chosen[WHOLE], options, wanted, contents)
    else:
        directions, axes = _from_an_array_each(list(chosen.values()), options, wanted, contents)
    picked = picked_users(len(directions[0]), options.users, wanted, "pair" in axes)
    sides = [[users[n] for n in picked[side::2]] for users in directions for side in (0, 1)]
    return as_links(sides, wanted), axes

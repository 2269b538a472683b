"""Axes that a file has run together, parted by the lengths in `--axes draw,antenna=4,user`."""

import contextlib
import itertools
import math
import operator

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.options import Axes, role_and_length

USUAL_LENGTHS = {"reim": 2, "user": 2}


def _boundaries(shape: tuple[int, ...]) -> set[int]:
    return set(itertools.accumulate(shape, operator.mul, initial=1))


def split_axes(values: np.ndarray, axes: Axes, usual: dict[str, int]) -> np.ndarray:
    """The last name varies fastest. While two lengths are open, a role has its `usual` one."""
    roles, given = zip(*map(role_and_length, axes), strict=True)
    if values.ndim == len(axes) and all(
        n in (0, m) for n, m in zip(given, values.shape, strict=True)
    ):
        return values
    lengths = list(given)
    for n, role in enumerate(roles):
        if role in usual and not lengths[n] and (lengths.count(0) > 1 or role == "reim"):
            lengths[n] = usual[role]
    for n, stored in enumerate(values.squeeze().shape[:-1][: len(axes)]):
        if not lengths[n] and lengths.count(0) > 1:
            lengths[n] = stored
    told = f"--axes {','.join(axes)}"
    if lengths.count(0) > 1:
        raise InputError(f"{told} leaves several lengths open: give all but one, as in antenna=4")
    known = math.prod(filter(None, lengths))
    shape = tuple(length or values.size // known for length in lengths)
    if math.prod(shape) != values.size or not _boundaries(values.shape) <= _boundaries(shape):
        raise InputError(
            f"the shape {values.shape} does not part into blocks of {known:,} values by {told}: "
            "check the lengths and their order, and that the last channel is whole"
        )
    return values.reshape(shape)


def named_lengths(values: np.ndarray, axes: Axes) -> list[tuple[str, int]]:
    """Each role with its length, as far as the shape alone tells them."""
    roles = [role_and_length(axis)[0] for axis in axes]
    if any("=" in axis for axis in axes):
        with contextlib.suppress(InputError):
            values = split_axes(np.broadcast_to(False, values.shape), axes, USUAL_LENGTHS)
    shape = values.shape if values.ndim == len(axes) else values.squeeze().shape
    return list(zip(roles, shape, strict=True)) if len(shape) == len(axes) else []

"""Channels and per-channel numbers, broadcast together and flattened for the kernels."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import MAX_COEFFICIENTS, Channel, as_channel


class Batch(NamedTuple):
    """N links: vectors are (N, M), and `shape` is what the caller's batch looked like."""

    shape: tuple[int, ...]
    h1: np.ndarray
    h2: np.ndarray
    d1: np.ndarray
    d2: np.ndarray

    def part(self, links: slice) -> Batch:
        h1 = self.h1[links]
        return Batch((len(h1),), h1, self.h2[links], self.d1[links], self.d2[links])

    def restore(self, flat: np.ndarray) -> Any:
        """(N, ...) back to (*shape, ...); a lone number becomes a Python one."""
        if not self.shape and flat.ndim == 1:
            return flat.item()
        return flat.reshape(self.shape + flat.shape[1:])


def flatten(channel: Channel, *numbers: Any) -> tuple[Batch, np.ndarray]:
    """The batch, and `numbers` as the rows of a (len(numbers), N) array."""
    shape = as_channel(channel).shape
    shapes = [number.shape for number in numbers if isinstance(number, np.ndarray)]
    if shapes:
        try:
            shape = np.broadcast_shapes(shape, *shapes)
        except ValueError:
            raise InputError(
                f"a batch of channels {shape} does not broadcast with settings of shapes {shapes}: "
                "give one value, or one for each channel"
            ) from None
    count, antennas = math.prod(shape), channel.antennas
    limit = MAX_COEFFICIENTS // max(antennas**2, 16)
    if not 0 < count <= limit:
        raise InputError(
            f"a batch holds 1 to {limit:,} channels of {antennas} antennas, not {count:,}: split it"
        )
    vectors: Any = (channel.h1, channel.h2, *channel.downlink)
    if shape != channel.shape:
        vectors = [np.broadcast_to(each, (*shape, antennas)).copy() for each in vectors]
        for each in vectors:
            each.flags.writeable = False  # Numba would compile again for writeable arrays
    rows = np.empty((len(numbers), *shape))
    for index, number in enumerate(numbers):
        rows[index] = number
    batch = Batch(shape, *(each.reshape(count, antennas) for each in vectors))
    return batch, rows.reshape(len(numbers), count)

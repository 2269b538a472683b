"""Channels and per-channel numbers, broadcast together and flattened for the kernels."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import MAX_COEFFICIENTS, Channel, as_channel

_CHUNK = 2048  # links at a time, so that working arrays stay in the cache


class Batch(NamedTuple):
    """N links: vectors are (N, M), and `shape` is what the caller's batch looked like."""

    shape: tuple[int, ...]
    h1: np.ndarray
    h2: np.ndarray
    d1: np.ndarray
    d2: np.ndarray

    def chunks(self, rows: np.ndarray) -> Iterator[tuple[slice, Batch, np.ndarray]]:
        """Each chunk's place, its links, and its columns of (K, N) `rows`."""
        for first in range(0, len(self.h1), _CHUNK):
            part = slice(first, first + _CHUNK)
            h1, h2, d1, d2 = (vectors[part] for vectors in self[1:])
            yield part, Batch((len(h1),), h1, h2, d1, d2), np.ascontiguousarray(rows[:, part])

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

"""The geometry of a line of sight, which a run averages over as it does over the scatter.

Were it drawn once, a result would hold for that draw alone, and its interval could not show it.
"""

import math

import numpy as np

from twrc.model.channel import Channel
from twrc.phy.channels.fading import FAINTEST_DRAW, Fading, Following, directions_of
from twrc.phy.channels.noise import gaussian, stream_keys


class DriftingDraws:
    """Two vectors of CN(0, 1) entries. They are new in each frame, or with `doppler` after one
    period of that shift, and move smoothly between.

    In every frame they have that very law, since the squares of the two weights add up to 1.
    """

    def __init__(self, antennas: int, doppler: float | None, seed: int) -> None:
        self._antennas, self._key = antennas, stream_keys(seed, "geometry")[0]
        self._span = 1 if doppler is None else math.ceil(1 / doppler)

    def frames(self, start: int, count: int) -> np.ndarray:
        """(2, count, M)."""
        first, offset = divmod(start, self._span)
        knots, rest = np.divmod(offset + np.arange(count), self._span)
        size, drawn = 2 * self._antennas, (offset + count) // self._span + 2
        draws = gaussian(self._key, first * size, drawn * size).astype(complex)
        draws[draws == 0] = FAINTEST_DRAW
        draws = draws.reshape(drawn, 2, self._antennas).swapaxes(0, 1)
        angle = (np.pi / 2 * rest / self._span)[:, None]
        return np.asarray(np.cos(angle) * draws[:, knots] + np.sin(angle) * draws[:, knots + 1])


def _along(axes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum(axes.conj() * vectors, axis=-1, keepdims=True))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _turned(vectors: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(..., M) vectors, by the unitary map that takes the unit vector `source` to `target`, and
    leaves alone what is orthogonal to both."""
    step = source - target
    return np.asarray(vectors - step * _along(step, vectors) / _along(step, source))


class FromAllDirections(Following):
    """Rician fading whose line of sight arrives from a new, uniform direction in each frame, or
    under Doppler from one that drifts.

    A frame's uplink and downlink turn as a whole, so all their norms and inner products stay.
    """

    def __init__(self, fading: Fading, doppler: float | None, seed: int) -> None:
        super().__init__(fading)
        self._draws = DriftingDraws(self.antennas, doppler, seed)
        self._axes = np.linalg.qr(directions_of(fading).T)[0].T  # of the plane that holds it
        self.mean_powers = np.repeat(fading.mean_powers.mean(axis=2)[..., None], self.antennas, 2)

    def frames(self, start: int, count: int) -> Channel:
        first, second = self._draws.frames(start, count)
        first = _unit(first)
        channel = self._series.frames(start, count).map(lambda h: _turned(h, self._axes[0], first))
        if self.antennas == 1:
            return channel
        source = _turned(self._axes[1], self._axes[0], first)
        target = _unit(second - first * _along(first, second))
        return channel.map(lambda h: _turned(h, source, target))

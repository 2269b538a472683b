"""A signal on some antennas, as a linear mix of independent sources of unit power.

Arrays have the axes (frame, subcarrier, antenna, ...), and broadcast along the first two.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.small_algebra import gram, product, solved
from twrc.system.sources import Source


def band_mean(values: np.ndarray) -> np.ndarray:
    """(F, N, ...) to (F, 1, ...)."""
    return values if values.shape[1] == 1 else np.asarray(values.mean(axis=1, keepdims=True))


def joined(arrays: Sequence[np.ndarray], axis: int) -> np.ndarray:
    """Along an axis after the first two, which broadcast."""
    if len(arrays) == 1:
        return arrays[0]
    rows = np.broadcast_shapes(*(each.shape[:2] for each in arrays))
    return np.concatenate([np.broadcast_to(each, rows + each.shape[2:]) for each in arrays], axis)


def _row_powers(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[-1] == 1:
        return np.asarray(matrices[..., 0].real ** 2 + matrices[..., 0].imag ** 2)
    return np.asarray(squared_norm(matrices))


@dataclass
class Signal:
    """`y = sum_k G_k s_k + sum_j diag(w_j) z_j`, on so many `antennas`.

    `gains` has the (F, N, antennas, entries) matrix G of each source s. `white` has the
    (F, N, antennas) amplitudes w of each source z that is independent from antenna to antenna.
    """

    antennas: int
    gains: dict[Source, np.ndarray] = field(default_factory=dict)
    white: dict[Source, np.ndarray] = field(default_factory=dict)

    def through(self, matrix: np.ndarray) -> Signal:
        """Of (F, N, outputs, antennas)."""
        gains = {source: product(matrix, gain) for source, gain in self.gains.items()}
        for source, amplitudes in self.white.items():
            gains[source] = matrix * amplitudes[..., None, :]
        return Signal(matrix.shape[-2], gains)

    def scaled(self, factor: np.ndarray) -> Signal:
        """By (F, N) amplitudes."""
        return Signal(
            self.antennas,
            {source: factor[..., None, None] * gain for source, gain in self.gains.items()},
            {source: factor[..., None] * each for source, each in self.white.items()},
        )

    def without(self, sources: Collection[Source]) -> Signal:
        return Signal(
            self.antennas,
            {source: gain for source, gain in self.gains.items() if source not in sources},
            {source: each for source, each in self.white.items() if source not in sources},
        )

    def gain_of(self, sources: Sequence[Source]) -> np.ndarray:
        """(F, N, antennas, all their entries)."""
        if not sources:
            return np.zeros((1, 1, self.antennas, 0), complex)
        return joined([self.gains[source] for source in sources], axis=3)

    def powers(self) -> np.ndarray:
        """(F, N, antennas)."""
        parts = [_row_powers(gain) for gain in self.gains.values()]
        parts += [abs(amplitudes) ** 2 for amplitudes in self.white.values()]
        return sum(parts[1:], parts[0]) if parts else np.zeros((1, 1, self.antennas))

    def covariance(self) -> np.ndarray:
        """(F, N, antennas, antennas)."""
        if self.antennas == 1 or not self.gains:
            return np.asarray(self.powers()[..., None] * np.eye(self.antennas))
        white = Signal(self.antennas, {}, self.white).covariance()
        return np.asarray(gram(self.gain_of(list(self.gains))) + white)

    def solve(self, columns: np.ndarray) -> np.ndarray:
        """The inverse of its covariance, times (F, N, antennas, C) columns."""
        if self.antennas == 1 or not self.gains:
            return np.asarray(columns / self.powers()[..., None])
        return solved(self.covariance(), columns)


def _as_gain(amplitudes: np.ndarray) -> np.ndarray:
    return np.asarray(amplitudes[..., None] * np.eye(amplitudes.shape[-1]))


def _with_gains_for_the_shared(signals: Sequence[Signal]) -> list[Signal]:
    """A node's noise may come back to it, and is then no longer white in all that it received."""
    if not any(signal.white for signal in signals):
        return list(signals)
    mixed = {source for signal in signals for source in signal.gains}
    return [
        Signal(
            signal.antennas,
            signal.gains | {x: _as_gain(each) for x, each in signal.white.items() if x in mixed},
            {source: each for source, each in signal.white.items() if source not in mixed},
        )
        for signal in signals
    ]


def added(signals: Sequence[Signal], antennas: int) -> Signal:
    """What arrives on several ways adds coherently."""
    total = Signal(antennas)
    for signal in _with_gains_for_the_shared(signals):
        total.white |= signal.white
        for source, gain in signal.gains.items():
            total.gains[source] = total.gains[source] + gain if source in total.gains else gain
    return total


def stacked(signals: Sequence[Signal]) -> Signal:
    """Several slots' receptions, as if on so many more antennas."""
    if len(signals) == 1:
        return signals[0]
    antennas, first, parts = sum(signal.antennas for signal in signals), 0, []
    for signal in _with_gains_for_the_shared(signals):
        padding = [(0, 0), (0, 0), (first, antennas - first - signal.antennas)]
        gains = {x: np.pad(gain, [*padding, (0, 0)]) for x, gain in signal.gains.items()}
        white = {x: np.pad(amplitudes, padding) for x, amplitudes in signal.white.items()}
        parts.append(Signal(antennas, gains, white))
        first += signal.antennas
    return added(parts, antennas)

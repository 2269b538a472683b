"""The powers of sources that declared none, or a wrong one, from their samples."""

import numpy as np

_FIRST_WINDOWS, _WINDOW = (1, 4096), 32768  # samples
_STEADY_WITHIN = 0.025  # of the power


def source_evidence(received: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """(5, n) terms for `fitted_source_powers`, from (M, n) samples and the (n or 1, U, S, M)
    channels of each terminal's streams. The S1s count as one source, and the S2s as another."""
    h1, h2 = (channels[:, side::2].reshape(len(channels), -1, len(received)) for side in range(2))

    def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(abs(first.conj() @ second.swapaxes(1, 2)) ** 2, axis=(1, 2)))

    along = (overlap(h, received.T[:, None]) - np.sum(abs(h) ** 2, axis=(1, 2)) for h in (h1, h2))
    terms = *along, overlap(h1, h1), overlap(h2, h2), overlap(h1, h2)
    return np.array(np.broadcast_arrays(*terms))


def fitted_source_powers(evidence: np.ndarray) -> np.ndarray | None:
    """The (2,) powers that best explain the antennas' covariance beside noise of unit variance.

    Parallel channels cannot tell the two apart, and give None.
    """
    *along, first, second, overlap = evidence.mean(axis=1)
    if overlap**2 > 0.95 * first * second:
        return None
    return np.maximum(np.linalg.solve([[first, overlap], [overlap, second]], along), 0)  # type: ignore[no-any-return]


class PowerTracker:
    """A measured `power` that holds still until it is clearly off, since each change is costly."""

    def __init__(self) -> None:
        self.power, self._energy, self._count = 0.0, 0.0, 0
        self._windows = iter(_FIRST_WINDOWS)
        self._window = next(self._windows)

    def add(self, mean: float, count: int) -> bool:
        """The mean power of so many more samples. Returns whether `power` has changed."""
        self._energy, self._count = self._energy + mean * count, self._count + count
        if self._count < self._window:
            return False
        found, settled = self._energy / self._count, self._window == _WINDOW
        self._energy, self._count, self._window = 0.0, 0, next(self._windows, _WINDOW)
        if settled and abs(found - self.power) <= _STEADY_WITHIN * self.power:
            return False
        self.power = found
        return True

"""The outage probability, from frames whose rates are each measured with some noise.

That noise carries frames across the outage rate, and more from the side where there are more. So
the count is repeated as if the noise had two and three times its variance, and extrapolated to
none: Cook and Stefanski's SIMEX. The interval is widened by what the extrapolation may have missed.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from twrc.phy.measurement.batch_means import Interval, Tally

Share = Callable[[np.ndarray, np.ndarray], None]  # takes what `OutageCount.add` does
_COUNTED, _EXTRAPOLATED, _SLOPE, _CURVATURE = range(4)  # columns of the tally


class Outage(NamedTuple):
    """`near` is the share of frames that lie within their own noise of the outage rate."""

    share: float
    ci95: Interval
    near: float


class OutageCount:
    def __init__(
        self, outage_rate: float, coherence_frames: int, share: Share | None = None
    ) -> None:
        self._share = share
        self._outage_rate, self._coherence = outage_rate, max(coherence_frames, 1)
        self._tally = Tally(8, coherence_frames)

    def add(self, rates: np.ndarray, variances: np.ndarray) -> None:
        """Each frame's (F,) measured rate, and its variance, in bits. Of (F, U), any one counts."""
        if self._share is not None:
            self._share(rates, variances)
        rates, variances = rates.reshape(len(rates), -1), variances.reshape(len(rates), -1)
        below = (self._outage_rate - rates) / np.sqrt(np.maximum(variances, 1e-30))
        if self._outage_rate == 0:  # noise can take a measured rate below 0, but no true one
            below[:] = -40
        twice, thrice = (-np.expm1(special.log_ndtr(-below / x).sum(axis=1)) for x in (1, 2**0.5))
        worst = np.arange(len(rates)), below.argmax(axis=1)
        below, rates, variances = below[worst], rates[worst], variances[worst]
        once = below > 0
        slope, curvature = once - twice, once - 2 * twice + thrice
        near = np.exp(-np.minimum(below**2, 80) / 2)
        columns = once, once + slope + curvature, slope, curvature, near, variances, rates, rates**2
        self._tally.add(np.stack(columns, axis=1))

    @property
    def frames(self) -> int:
        return self._tally.count

    def _shrunk(self, column: int) -> float:
        """A correction's mean, shrunk to 0 where it would add more noise than it takes out bias."""
        mean, half = self._tally.mean(column), self._tally.half_width(column)
        return mean**3 / (mean**2 + half**2) if mean**2 else 0.0

    def reading(self) -> Outage:
        tally = self._tally
        counted, extrapolated, _, _, near, noise, mean, square = tally.totals / tally.count
        curvature = self._shrunk(_CURVATURE)
        share = counted + (self._shrunk(_SLOPE) + curvature) * (0 < counted < 1)
        # Where the noise rivals the fading's own spread, no extrapolation is reliable.
        blur = noise / max(square - mean**2 - noise, 1e-30)
        missed = 3 * abs(curvature) + near * min(0.1 * blur**2, 1)
        low, high = tally.proportion_interval(_COUNTED, 1, self._coherence)
        half = tally.half_width(_EXTRAPOLATED)
        low, high = (
            min(share - counted + low, extrapolated - half),
            max(share - counted + high, extrapolated + half),
        )
        ends = low - missed, high + missed
        share, low, high = map(float, np.clip([share, *ends], 0, 1))
        return Outage(share, (low, high), float(near))


class JointOutage:
    """The share of frames in which any flow is out, from meters in threads of their own."""

    def __init__(self, flows: int, outage_rate: float, coherence_frames: int) -> None:
        self._count, self._lock = OutageCount(outage_rate, coherence_frames), threading.Lock()
        self._waiting = [np.empty((2, 0))] * flows

    def part(self, flow: int) -> Share:
        def add(rates: np.ndarray, variances: np.ndarray) -> None:
            with self._lock:
                self._waiting[flow] = np.c_[self._waiting[flow], np.array([rates, variances])]
                if ready := min(each.shape[1] for each in self._waiting):
                    self._count.add(*np.stack([each[:, :ready] for each in self._waiting], axis=2))
                    self._waiting = [each[:, ready:] for each in self._waiting]

        return add

    def reading(self) -> Outage | None:
        return self._count.reading() if self._count.frames else None

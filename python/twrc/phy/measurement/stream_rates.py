"""The rate of several Gaussian streams, from the covariance of what was received and sent."""

import math

import numpy as np
from scipy import special

from twrc.errors import InputError
from twrc.model.signal import sinr_for
from twrc.phy.measurement.batch_means import Z95, Tally
from twrc.phy.measurement.outage import OutageCount
from twrc.phy.measurement.rates import RateReading

_BITS_PER_NAT = 1 / math.log(4)  # with the half-duplex 1/2


def _rates(sums: np.ndarray, antennas: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """(F,) rates and their variances, from (F, C, C) sums over the antennas and then the streams.

    The information is that of their canonical correlations. Both covariances in it are Wishart
    matrices, so its bias is known exactly.
    """
    heard, sent = slice(antennas), slice(antennas, None)
    if np.any(np.linalg.cond(sums[:, sent, sent]) > 1e9):
        raise InputError("the streams sent are not independent: give each source its own seed")
    first, second = (np.linalg.cholesky(sums[:, part, part]) for part in (heard, sent))
    whitened = np.linalg.solve(first, sums[:, heard, sent]).conj().swapaxes(1, 2)
    shares = np.minimum(
        np.linalg.svd(np.linalg.solve(second, whitened), compute_uv=False) ** 2, 1 - 1e-15
    )
    streams, freedom = sums.shape[1] - antennas, samples - np.arange(antennas)
    bias = np.sum(special.digamma(freedom) - special.digamma(freedom - streams))
    variance = 2 * shares.sum(axis=1) / samples + antennas * streams / samples**2
    return (-np.log1p(-shares).sum(axis=1) - bias) * _BITS_PER_NAT, variance * _BITS_PER_NAT**2


class StreamRate:
    """With `coherence_frames` 0, one covariance for the whole run, and otherwise one a frame."""

    def __init__(
        self, antennas: int, streams: int, period: int, coherence_frames: int, outage_rate: float
    ) -> None:
        self._antennas, self._period, self._fades = antennas, period, coherence_frames > 0
        if self._fades and period < (least := 4 * (antennas + streams)):
            raise InputError(
                f"these covariances need frames of {least} symbols or more: lengthen them"
            )
        self._sums, self._symbols = np.zeros((antennas + streams,) * 2, complex), 0
        self._tally, self._outage = (
            Tally(2, coherence_frames),
            OutageCount(outage_rate, coherence_frames),
        )

    def add(self, *ports: np.ndarray) -> None:
        """Each is (F, n). Under fading a last, partial frame is left out."""
        if self._fades and ports[0].shape[1] < self._period:
            return
        samples = np.stack(ports, axis=1).astype(complex)
        sums, self._symbols = samples @ samples.conj().swapaxes(1, 2), self._symbols + ports[0].size
        if self._fades:
            rates, variances = _rates(sums, self._antennas, self._period)
            self._tally.add(np.stack([rates, variances], axis=1))
            self._outage.add(rates, variances)
        else:  # frame after frame, so that the sum does not depend on how they arrived
            self._sums = np.concatenate([self._sums[None], sums]).cumsum(axis=0)[-1]

    def reading(self) -> RateReading | None:
        if self._symbols < 2 * len(self._sums):
            return None
        tally = self._tally
        if self._fades:
            mean, half = tally.mean(0), Z95 * math.sqrt(tally.totals[1]) / tally.count
        else:
            (mean,), (variance,) = _rates(self._sums[None], self._antennas, self._symbols)
            half = Z95 * math.sqrt(variance)
        rate, noise = (
            max(float(mean), 0.0),
            (max(float(mean - half), 0.0), max(float(mean + half), 0.0)),
        )
        more = (
            (tally.interval(0), noise, *self._outage.reading()) if self._fades else (noise, noise)
        )
        return RateReading(self._symbols, float(sinr_for(rate)), rate, *more)  # type: ignore[arg-type]

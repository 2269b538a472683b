"""The rate of several streams, from the covariance of what was received and sent."""

import math

import numpy as np
from scipy import special

from twrc.errors import InputError
from twrc.model.rates import BITS_PER_NAT, sinr_for
from twrc.model.small_algebra import solved
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.band_rates import BandRate, without_fitting
from twrc.phy.measurement.batch_means import Z95, Tally
from twrc.phy.measurement.outage import OutageCount, Share
from twrc.phy.measurement.rates import FrameRate, RateReading, SteadyRate
from twrc.phy.receivers.estimation import ratio


def _rates(sums: np.ndarray, antennas: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """(F,) bits a symbol and their variances, from (F, C, C) sums over antennas, then streams.

    The information is that of their canonical correlations. Both covariances in it are Wishart
    matrices, so its bias is known exactly.
    """
    received, sent = slice(antennas), slice(antennas, None)
    sums = sums + 1e-100 * np.eye(sums.shape[1])  # for a silent source
    if np.any(np.linalg.cond(sums[:, sent, sent]) > 1e9):
        raise InputError("the streams sent are not independent: give each source its own seed")
    first, second = (np.linalg.cholesky(sums[:, part, part]) for part in (received, sent))
    whitened = solved(first, sums[:, received, sent]).conj().swapaxes(1, 2)
    shares = np.minimum(np.linalg.svd(solved(second, whitened), compute_uv=False) ** 2, 1 - 1e-15)
    streams, freedom = sums.shape[1] - antennas, samples - np.arange(antennas)
    bias = np.sum(special.digamma(freedom) - special.digamma(freedom - streams))
    variance = 2 * shares.sum(axis=1) / samples + antennas * streams / samples**2
    return (-np.log1p(-shares).sum(axis=1) - bias) * BITS_PER_NAT, variance * BITS_PER_NAT**2


class StreamRate:
    """One covariance for the whole run, or under fading or with pilots, one for each frame."""

    def __init__(
        self,
        shape: tuple[int, int],
        frame: Frame,
        slots: float,
        coherence_frames: int,
        outage_rate: float,
        share: Share | None = None,
    ) -> None:
        self._antennas, self._frame, self._fades = (
            shape[0],
            frame,
            coherence_frames + frame.pilots > 0,
        )
        if self._fades and frame.length < (least := 4 * sum(shape)):
            raise InputError(
                f"these covariances need frames of {least} symbols or more: lengthen them"
            )
        self._sums, self._symbols = np.zeros((sum(shape),) * 2, complex), 0
        self._tally, self._slots = Tally(2, coherence_frames), slots
        self._outage = OutageCount(outage_rate, coherence_frames, share)

    def add(self, *ports: np.ndarray) -> None:
        """Each is (F, n). Where frames count, a last, partial one is left out."""
        frame = self._frame
        if self._fades and ports[0].shape[1] < frame.period:
            return
        sums = frame_sums.products(ports, frame.pilots)
        if frame.pilots:  # they have unit energy, and so give the sent symbols' scale
            sizes = abs(np.column_stack([each[:, 0] for each in ports]).astype(complex))
            sizes[:, : self._antennas] = 1
            sums = ratio(sums, sizes[:, :, None] * sizes[:, None])
        self._symbols += ports[0][:, frame.pilots :].size
        if self._fades:
            bits, variances = _rates(sums, self._antennas, frame.length)
            if frame.pilots:
                bits = without_fitting(sums, self._antennas) * BITS_PER_NAT
            rates, variances = bits / self._slots, variances / self._slots**2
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
            (bits,), (variance,) = _rates(self._sums[None], self._antennas, self._symbols)
            mean, half = bits / self._slots, Z95 * math.sqrt(variance) / self._slots
        rate, noise = (
            max(float(mean), 0.0),
            (max(float(mean - half), 0.0), max(float(mean + half), 0.0)),
        )
        more = (
            (tally.interval(0), noise, *self._outage.reading()) if self._fades else (noise, noise)
        )
        return RateReading(self._symbols, float(sinr_for(rate, self._slots)), rate, *more)  # type: ignore[arg-type]


def rate_count(
    shape: tuple[int, int],
    frame: Frame,
    slots: float,
    coherence_frames: int,
    outage_rate: float,
    share: Share | None,
) -> StreamRate | FrameRate | SteadyRate:
    """The fastest that fits so many streams received and sent. A symbol takes so many `slots`."""
    if frame.subcarriers > 1:
        return BandRate(shape[0], frame, slots, coherence_frames, outage_rate, share)
    if shape != (1, 1):
        return StreamRate(shape, frame, slots, coherence_frames, outage_rate, share)
    if coherence_frames or frame.pilots:
        return FrameRate(frame, slots, coherence_frames, outage_rate, share)
    return SteadyRate(slots)

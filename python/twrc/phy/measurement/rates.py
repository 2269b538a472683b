"""SINR and rate from received samples and the samples that were sent, and nothing else."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from twrc.model.rates import BITS_PER_NAT, rate, sinr_for
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.batch_means import Z95, Interval, Tally
from twrc.phy.measurement.outage import OutageCount, Share
from twrc.phy.receivers.estimation import ratio

_ROUNDING = 1e-15  # the least share of the received energy that counts as noise


@dataclass(frozen=True)
class RateReading:
    """A rate in bits per complex dimension, and its 95% interval. The released meters count the
    two slots of an exchange.

    Where the link changes between frames, `rate` is their mean and `sinr` (linear) is the steady
    one of that rate. `ci95` then covers the choice of frames too, `noise_ci95` covers only the
    noise in these frames, `outage` is the chance of a frame below the outage rate, and
    `near_outage` is the share of frames too near that rate to tell. `mean_sinr` is the frames' own
    mean.
    """

    symbols: int
    sinr: float
    rate: float
    ci95: Interval
    noise_ci95: Interval
    outage: float | None = None
    outage_ci95: Interval | None = None
    near_outage: float | None = None
    mean_sinr: float | None = None


def _fitted_sinr(xx: np.ndarray, yy: np.ndarray, real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    explained = ratio(real**2 + imag**2, xx)
    return ratio(explained, np.maximum(yy - explained, _ROUNDING * yy))


def _steady_interval(sinr: float, kurtosis: float, symbols: int, slots: float) -> Interval:
    """From Fisher's z, the `atanh` of the correlation, whose spread hardly depends on the SINR."""
    spread = math.sqrt((2 + kurtosis * sinr) / (1 + sinr) / (4 * symbols))
    z = math.asinh(math.sqrt(sinr)) / spread
    ends = np.array([z - Z95, z + Z95])
    if z < 30:  # the size of a weak complex correlation is Rician, not normal
        chances = np.array([0.975, 0.025])
        ends = np.sqrt(special.chndtrinc(z**2, 2, chances))
        ends[special.chdtr(2, z**2) <= chances] = 0
        ends[1] = max(ends[1], Z95)
    low, high = rate(np.sinh(ends * spread) ** 2, slots)
    return float(low), float(high)


class SteadyRate:
    """One least-squares gain over the whole run; all that it leaves unexplained is noise."""

    def __init__(self, slots: float) -> None:
        self._tally, self._symbols, self._slots = Tally(5), 0, slots

    def add(self, received: np.ndarray, sent: np.ndarray) -> None:
        """Both are (F, n) complex64."""
        self._tally.add(frame_sums.moments(received, sent, 0))
        self._symbols += sent.size

    def reading(self) -> RateReading | None:
        if self._symbols < 2:
            return None
        xx, yy, real, imag, fourth = self._tally.totals
        sinr = float(_fitted_sinr(xx, yy, real, imag))
        interval = (0.0, 0.0)
        if xx > 0:
            kurtosis = self._symbols * fourth / xx**2
            interval = _steady_interval(sinr, kurtosis, self._symbols, self._slots)
        return RateReading(
            self._symbols, sinr, float(rate(sinr, self._slots)), interval, interval, mean_sinr=sinr
        )


def frame_rates(
    moments: np.ndarray, length: int, scale: np.ndarray | float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each frame's bits a symbol, their variance, and its SINR, less the bias of its `length`.

    Without a `scale` the gain is fitted. That would hide a receiver's own error in estimating it,
    so with one, noise is the distance from `scale` times the sent symbols.
    """
    xx, yy, real, imag, fourth = moments.T
    if scale is None:
        sinr, fit_bias = _fitted_sinr(xx, yy, real, imag), np.array(1 / (length - 1))
        fair_sinr = ((length - 2) * sinr - (xx > 0)) / length
    else:
        error = np.maximum(yy - 2 * scale * real + scale**2 * xx, _ROUNDING * yy)
        sinr = ratio(ratio(real**2, xx), error)
        fit_bias = ratio(yy - ratio(real**2 + imag**2, xx), error) / (1 + sinr) / (2 * length)
        fair_sinr = sinr * (length - 1) / length
    explained, kurtosis = sinr / (1 + sinr), ratio(length * fourth, xx**2)
    bias = fit_bias + explained**2 * (2 - kurtosis) / (2 * length)
    variance = explained * (2 + (kurtosis - 2) * explained) / length + (xx > 0) / length**2
    return (rate(sinr) - bias * BITS_PER_NAT) * (xx > 0), variance * BITS_PER_NAT**2, fair_sinr


class FrameRate:
    """The mean of each frame's own rate."""

    def __init__(
        self,
        frame: Frame,
        slots: float,
        coherence_frames: int,
        outage_rate: float,
        share: Share | None = None,
    ) -> None:
        self._slots = slots
        self._frame, self._outage = frame, OutageCount(outage_rate, coherence_frames, share)
        self._tally = Tally(3, coherence_frames)

    def _of_frames(self, *ports: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `frame_rates`."""
        (received, sent), frame, scale = ports, self._frame, None
        if frame.pilots:  # they have unit energy, and so give the sent symbols' scale
            scale = ratio(np.ones(len(sent)), abs(sent[:, 0]).astype(float))
        return frame_rates(frame_sums.moments(received, sent, frame.pilots), frame.length, scale)

    def add(self, *ports: np.ndarray) -> None:
        """(F, period) complex64, received and then sent. A last, partial frame is left out."""
        if ports[0].shape[1] < self._frame.period:
            return
        bits, variance, sinr = self._of_frames(*ports)
        rates, variance = bits / self._slots, variance / self._slots**2
        self._tally.add(np.stack([rates, variance, sinr], axis=1))
        self._outage.add(rates, variance)

    def reading(self) -> RateReading | None:
        tally = self._tally
        if not tally.count:
            return None
        mean = tally.mean(0)
        half = Z95 * math.sqrt(tally.totals[1]) / tally.count
        return RateReading(
            tally.count * self._frame.length,
            float(sinr_for(max(mean, 0.0), self._slots)),
            max(mean, 0.0),
            tally.interval(0),
            (max(mean - half, 0.0), max(mean + half, 0.0)),
            *self._outage.reading(),
            max(tally.mean(2), 0.0),
        )

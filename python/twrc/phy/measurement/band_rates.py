"""The mean rate over a band, from the few symbols that each subcarrier has in a frame.

So few would flatter it. For Gaussian symbols and noise that bias is known exactly. What others add
to it is found by measuring each half of the frame alone, which doubles it: Quenouille's jackknife.
"""

import numpy as np
from scipy import special

from twrc.jit import summing_kernel
from twrc.model.band import frame_means
from twrc.model.rates import BITS_PER_NAT
from twrc.model.small_algebra import log_det, product, solved
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.outage import Share
from twrc.phy.measurement.rates import FrameRate, frame_rates
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.receivers.estimation import ratio


@summing_kernel
def _half_sums(cells: np.ndarray, skip: int, size: int) -> np.ndarray:
    """(2, C, C, F, N) sums of products of the (C, F, period) cells, after the first `skip`."""
    ports, frames, period = cells.shape
    out, symbols = np.zeros((2, ports, ports, frames, size), np.complex128), (period - skip) // size
    for f in range(frames):
        for t in range(symbols):
            first = skip + t * size
            for i in range(ports):
                for j in range(ports):
                    x, y = cells[i, f, first : first + size], cells[j, f, first : first + size]
                    total = out[int(t >= symbols // 2), i, j, f]
                    for n in range(size):
                        total[n] += np.complex128(x[n]) * np.complex128(y[n]).conjugate()
    return out


def _ridged(sums: np.ndarray, like: np.ndarray) -> np.ndarray:
    """A source may be silent, and a few symbols of two streams may happen to be the same."""
    return np.asarray(sums + (1e-13 * like.real + 1e-100) * np.eye(sums.shape[1]))


@summing_kernel
def _fitted_alone(sums: np.ndarray, bias: float) -> np.ndarray:
    """`_fitted`, much faster, for one antenna and one stream."""
    nats = np.zeros(len(sums))
    for r in range(len(sums)):
        whole, both, own = sums[r, 0, 0].real, sums[r, 0, 1], sums[r, 1, 1].real
        if own > 0:
            ridge = 1e-13 * whole + 1e-100
            rest = abs(whole - (both.real**2 + both.imag**2) / own) + ridge
            nats[r] = np.log((whole + ridge) / rest) - bias
    return nats


def _fitted(sums: np.ndarray, antennas: int, samples: int) -> np.ndarray:
    """Nats, from (R, C, C) sums over the antennas and then the streams sent."""
    if sums.shape[1] == 2:
        return _fitted_alone(sums, special.digamma(samples) - special.digamma(samples - 1))
    received, sent = slice(antennas), slice(antennas, None)
    whole, own = sums[:, received, received], sums[:, sent, sent]
    explained = product(sums[:, received, sent], solved(_ridged(own, own), sums[:, sent, received]))
    freedom = samples - np.arange(antennas)
    bias = np.sum(special.digamma(freedom) - special.digamma(freedom - own.shape[1]))
    nats = log_det(_ridged(whole, whole)) - log_det(_ridged(whole - explained, whole))
    return np.asarray((nats - bias) * own.any(axis=(1, 2)))


def without_fitting(sums: np.ndarray, streams: int) -> np.ndarray:
    """The nats of a decoder that takes the streams it gets for those sent, beside noise.

    Fitted gains would hide a receiver's own error in estimating them.
    """
    got, sent = slice(streams), slice(streams, None)
    error = sums[:, got, got] - sums[:, got, sent] - sums[:, sent, got] + sums[:, sent, sent]
    whole = error + sums[:, sent, sent]
    misfit = np.trace(solved(whole, sums[:, got, got]), axis1=1, axis2=2).real - streams
    return np.asarray(log_det(whole) - log_det(error) + misfit)


def subcarrier_sinrs(frame: Frame, received: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """(F N,) linear SINRs without bias, from (F, period) cells of one stream."""
    size = frame.subcarriers
    got, meant = (
        np.ascontiguousarray(by_subcarrier(cells[:, frame.pilots :], size))
        for cells in (received, sent)
    )
    return frame_rates(frame_sums.moments(got, meant, 0), frame.length // size, None)[2]


class BandRate(FrameRate):
    """For so many `antennas` or streams received."""

    def __init__(
        self,
        antennas: int,
        frame: Frame,
        slots: float,
        coherence_frames: int,
        outage_rate: float,
        share: Share | None = None,
    ) -> None:
        super().__init__(frame, slots, coherence_frames, outage_rate, share)
        self._antennas = antennas

    def _nats(self, sums: np.ndarray, samples: int) -> np.ndarray:
        if self._frame.pilots:
            return without_fitting(_ridged(sums, 0 * sums), self._antennas)
        return _fitted(sums, self._antennas, samples)

    def _of_frames(self, *ports: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        frame, size, cells = self._frame, self._frame.subcarriers, np.array(ports)
        if frame.pilots:  # they have unit energy, and so give the sent symbols' scale
            cells[self._antennas :] = ratio(cells, abs(cells[..., :1]))[self._antennas :]
        halves = _half_sums(cells, frame.pilots, size).reshape(2, len(ports), len(ports), -1)
        first, second = halves.transpose(0, 3, 1, 2)
        sums, count = first + second, frame.length // size
        early, late = self._nats(first, count // 2), self._nats(second, count - count // 2)
        rates = (2 * self._nats(sums, count) - (early + late) / 2) * BITS_PER_NAT
        variances = ((early - late) * BITS_PER_NAT) ** 2 / 4 / size
        explained = ratio(abs(sums[:, 0, -1]) ** 2, sums[:, -1, -1].real)
        sinr = ratio(explained, np.maximum(sums[:, 0, 0].real - explained, 0))
        fair_sinr = ((count - 2) * sinr - (sinr > 0)) / count
        return frame_means(rates, size), frame_means(variances, size), frame_means(fair_sinr, size)

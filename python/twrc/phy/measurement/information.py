"""Mutual information between the symbols sent and those received, from the samples.

A symbol's loss is `-ln P(sent | received)` under Gaussian noise, and the information is the
constellation's bits less the mean loss. A receiver with any other noise reaches at least that.
"""

import math

import numpy as np
from numpy import float32

from twrc.jit import kernel, summing_kernel
from twrc.phy.constellation import POINTS, axes_of, bits_per_symbol, pam
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.batch_means import Interval, Tally
from twrc.phy.single_precision import decay32, log32

_NEGLIGIBLE = 30.0  # nats, beyond which a point has no chance
_BIAS_LEFT = 0.4  # bits, times the square of a frame's length: the most found in any constellation
_UNMET_BITS = 8.0  # what a few wrongly decided symbols cost
_RELAY_ERROR_RATES = np.r_[1e-12, np.geomspace(1e-5, 0.5, 11), 0.8, 1].astype(float32)


@summing_kernel
def _losses(
    received: np.ndarray, sent: np.ndarray, points: np.ndarray, precision: float32, out: np.ndarray
) -> float:
    """Fills (n,) `out` from (2, n) and (2, K) coordinates, and gives the Fisher information that
    the labels hold on the logarithm of the noise's variance."""
    count = len(out)
    work = np.zeros((4, count), float32)
    least, odds, first, second = work[0], work[1], work[2], work[3]
    x, y, sent_x, sent_y = received[0], received[1], sent[0], sent[1]
    least[:] = np.inf
    for k in range(points.shape[1]):
        point_x, point_y = points[0, k], points[1, k]
        for n in range(count):
            dx, dy = x[n] - point_x, y[n] - point_y
            least[n] = min(least[n], dx * dx + dy * dy)
    for k in range(points.shape[1]):
        point_x, point_y = points[0, k], points[1, k]
        for n in range(count):
            dx, dy = x[n] - point_x, y[n] - point_y
            excess = max(dx * dx + dy * dy - least[n], float32(0))
            cost = min(excess * precision, float32(_NEGLIGIBLE))
            chance = decay32(cost)
            odds[n] += chance
            first[n] += chance * cost
            second[n] += chance * cost * cost
    fisher = float32(0)
    for n in range(count):
        dx, dy, share = x[n] - sent_x[n], y[n] - sent_y[n], float32(1) / odds[n]
        out[n] = max(dx * dx + dy * dy - least[n], float32(0)) * precision + log32(odds[n])
        fisher += (second[n] - first[n] * first[n] * share) * share
    return fisher  # type: ignore[return-value]


@kernel
def _frame_losses(
    received: np.ndarray, sent: np.ndarray, points: np.ndarray, axes: int, precisions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    frames, length = received.shape
    losses, fisher = np.empty((frames, axes * length), float32), np.empty(frames)
    heard, meant = np.zeros((2, axes * length), float32), np.zeros((2, axes * length), float32)
    for f in range(frames):
        # With two axes the imaginary parts follow the real ones, as further real symbols.
        for source, target in ((received[f], heard.ravel()), (sent[f], meant.ravel())):
            real, imag = target[:length], target[length : 2 * length]
            for n in range(length):
                real[n], imag[n] = source[n].real, source[n].imag
        fisher[f] = _losses(heard, meant, points, float32(precisions[f]), losses[f])
    return losses, fisher


def _symbol_losses(
    received: np.ndarray, sent: np.ndarray, variance: np.ndarray, modulation: str
) -> tuple[np.ndarray, np.ndarray]:
    """(F, n) losses in nats, and each frame's (F,) Fisher information."""
    points, axes = POINTS[modulation], 1
    if len(points) > 8:  # a square grid is two short sums in place of one long one
        axes, levels = axes_of(modulation)
        points = pam(levels) / math.sqrt(axes)
    losses, fisher = _frame_losses(
        np.ascontiguousarray(received),
        np.ascontiguousarray(sent),
        np.array([points.real, points.imag], float32),
        axes,
        1 / np.maximum(variance, 1e-12),
    )
    return losses.reshape(len(sent), axes, -1).sum(axis=1) if axes > 1 else losses, fisher


class _Information:
    """Each column of its tally is the share of a frame's bits that some receiver loses."""

    def __init__(self, frame: Frame, columns: int, coherence_frames: int) -> None:
        self._modulation, self._bits = frame.modulation, bits_per_symbol(frame.modulation)
        self._length, self._coherence = frame.length, coherence_frames
        self._tally = Tally(columns, coherence_frames)

    def reading(self) -> tuple[float, Interval] | None:
        """Bits a symbol for the best receiver, and their 95% interval."""
        tally, best = self._tally, int(np.argmin(self._tally.totals))
        if not tally.count:
            return None
        least, most = tally.interval(best, 1)
        # At high SNR the loss comes from rare symbols or frames, which a run may not have met.
        rare = tally.proportion_interval(best, self._length, self._coherence)[1]
        unmet = max(
            tally.largest_excess(best), _UNMET_BITS / (tally.count * self._length * self._bits)
        )
        lost = np.array([tally.mean(best), max(most, rare) + unmet, least])
        left = _BIAS_LEFT / self._length**2 * np.array([0, -1, 1])
        mean, low, high = np.clip(self._bits * (1 - lost) + left, 0, self._bits).tolist()
        return mean, (low, high)


class MeasuredInformation(_Information):
    """Takes each frame's noise variance from that frame's own errors."""

    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        super().__init__(frame, 1, coherence_frames)

    def add(self, received: np.ndarray, sent: np.ndarray) -> None:
        """Both are (F, length) symbols at unit energy."""
        variance = frame_sums.energies(received - sent, 0) / self._length
        losses, fisher = _symbol_losses(received, sent, variance, self._modulation)
        # A variance fitted to the same symbols flatters them, as any fitted parameter does.
        flattery = fisher / self._length / (2 * self._length)
        self._tally.add((losses.mean(axis=1) + flattery)[:, None] / math.log(2**self._bits))


class RelayedInformation(_Information):
    """Behind a relay that decodes, which now and then sends another symbol than it should.

    The receiver knows its own noise, and allows for the rate of such symbols that serves it best.
    """

    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        super().__init__(frame, len(_RELAY_ERROR_RATES), coherence_frames)

    def add(self, received: np.ndarray, meant: np.ndarray, variance: np.ndarray) -> None:
        """(F, length) symbols at unit energy, and the (F,) variance of the receiver's noise."""
        losses, _ = _symbol_losses(received, meant, variance, self._modulation)
        right, any_point = np.exp(-np.minimum(losses, _NEGLIGIBLE)), float32(2**-self._bits)
        chances = ((1 - rate) * right + rate * any_point for rate in _RELAY_ERROR_RATES)
        self._tally.add(np.stack([-np.log2(each).mean(axis=1) / self._bits for each in chances], 1))

"""Mutual information between the symbols sent and those received, from the samples.

A symbol's loss is `-ln P(sent | received)` under Gaussian noise, and the information is the
constellation's bits less the mean loss. A receiver with any other noise reaches at least that.
"""

import math
from typing import Any

import numpy as np
from numpy import float32

from twrc.jit import summing_kernel
from twrc.model.band import frame_means
from twrc.phy.constellation import POINTS, axes_of, bits_per_symbol, pam
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.batch_means import Interval, Tally
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.single_precision import decay32, log32

_NEGLIGIBLE = 30.0  # nats, beyond which a point has no chance
_BIAS_LEFT = 0.4  # bits, times the square of a frame's length: the most found in any constellation
_UNMET_BITS = 8.0  # what a few wrongly decided symbols cost
_RELAY_ERROR_RATES = np.r_[1e-12, np.geomspace(1e-5, 0.5, 11), 0.8, 1].astype(float32)


@summing_kernel
def _squared(value: Any) -> float32:
    return float32(value.real * value.real + value.imag * value.imag)


@summing_kernel
def _binary_losses(
    received: np.ndarray, sent: np.ndarray, precision: float32, out: np.ndarray
) -> Any:
    """`_losses` where each coordinate is a bit of its own, at plus or minus one level."""
    fisher = float32(0)
    for n in range(len(out)):
        margin = float32(4) * precision * received[n] * sent[n]
        cost = min(abs(margin), float32(_NEGLIGIBLE))
        chance = decay32(cost)
        odds = float32(1) + chance
        out[n] = max(-margin, float32(0)) + log32(odds)
        fisher += cost * cost * chance / (odds * odds)
    return fisher


@summing_kernel
def _losses(
    received: np.ndarray, sent: np.ndarray, points: np.ndarray, precision: float32, out: np.ndarray
) -> Any:
    """Fills (n,) `out` from (n,) samples and (K,) points, all real or all complex. Gives the Fisher
    information that the labels hold on the logarithm of the noise's variance."""
    work = np.zeros((4, len(out)), float32)
    least, odds, first, second = work[0], work[1], work[2], work[3]
    least[:] = np.inf
    for point in points:
        for n in range(len(out)):
            least[n] = min(least[n], _squared(received[n] - point))
    for point in points:
        for n in range(len(out)):
            excess = max(_squared(received[n] - point) - least[n], float32(0))
            cost = min(excess * precision, float32(_NEGLIGIBLE))
            chance = decay32(cost)
            odds[n] += chance
            first[n] += chance * cost
            second[n] += chance * cost * cost
    fisher = float32(0)
    for n in range(len(out)):
        excess, share = (
            max(_squared(received[n] - sent[n]) - least[n], float32(0)),
            float32(1) / odds[n],
        )
        out[n] = excess * precision + log32(odds[n])
        fisher += (second[n] - first[n] * first[n] * share) * share
    return fisher


@summing_kernel
def _frame_losses(
    received: np.ndarray,
    sent: np.ndarray,
    points: np.ndarray,
    precisions: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """(2, F) sums of losses and Fisher information. `out` has a row for each frame, or only one."""
    sums = np.empty((2, len(received)))
    for f in range(len(received)):
        losses, precision, total = out[f % len(out)], float32(precisions[f]), float32(0)
        if len(points) == 2:
            sums[1, f] = _binary_losses(
                received[f].view(float32), sent[f].view(float32), precision, losses
            )
        else:
            sums[1, f] = _losses(received[f], sent[f], points, precision, losses)
        for n in range(len(losses)):
            total += losses[n]
        sums[0, f] = total
    return sums


def _symbol_losses(
    received: np.ndarray, sent: np.ndarray, variance: np.ndarray, modulation: str, kept: int
) -> tuple[np.ndarray, np.ndarray]:
    """(2, F) sums as above, and the (kept, n, axes) losses in nats of the last or all frames."""
    y, x = np.ascontiguousarray(received), np.ascontiguousarray(sent)
    points = POINTS[modulation].astype(np.complex64)
    if modulation != "8psk":  # a square grid is a short sum on each axis, not one long one
        axes, levels = axes_of(modulation)
        points = (pam(levels) / math.sqrt(axes)).astype(float32)
        y, x = (each.view(float32) if axes == 2 else each.real.copy() for each in (y, x))
    losses = np.empty((kept, y.shape[1]), float32)
    sums = _frame_losses(y, x, points, 1 / np.maximum(variance, 1e-12), losses)
    return sums, losses.reshape(kept, sent.shape[1], -1)


class _Information:
    """Each column of its tally is the share of a frame's bits that some receiver loses."""

    def __init__(self, frame: Frame, columns: int, coherence_frames: int) -> None:
        self._modulation, self._bits = frame.modulation, bits_per_symbol(frame.modulation)
        self._length, self._coherence = frame.length, coherence_frames
        self._tally, self._size = Tally(columns, coherence_frames), frame.subcarriers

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
        left = _BIAS_LEFT / (self._length / self._size) ** 2 * np.array([0, -1, 1])
        mean, low, high = np.clip(self._bits * (1 - lost) + left, 0, self._bits).tolist()
        return mean, (low, high)


class MeasuredInformation(_Information):
    """Takes the noise variance of each frame and subcarrier from its own errors."""

    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        super().__init__(frame, 1, coherence_frames)

    def add(self, received: np.ndarray, sent: np.ndarray) -> None:
        """Both are (F, length) symbols at unit energy."""
        received, sent = (
            np.ascontiguousarray(by_subcarrier(x, self._size)) for x in (received, sent)
        )
        variance = frame_sums.error_energies(received, sent) / (count := sent.shape[1])
        sums, _ = _symbol_losses(received, sent, variance, self._modulation, 1)
        losses, fisher = sums / count
        # A variance fitted to the same symbols flatters them, as any fitted parameter does.
        flattery = fisher / (2 * count)
        self._tally.add(
            frame_means(losses + flattery, self._size)[:, None] / math.log(2**self._bits)
        )


class RelayedInformation(_Information):
    """Behind a relay that decodes, which now and then sends another symbol than it should.

    The receiver knows its own noise, and allows for the rate of such symbols that serves it best.
    """

    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        super().__init__(frame, len(_RELAY_ERROR_RATES), coherence_frames)

    def add(self, received: np.ndarray, sent: np.ndarray, variance: np.ndarray) -> None:
        """(F, length) symbols at unit energy, and the (F N,) variance of the receiver's noise."""
        received, sent = by_subcarrier(received, self._size), by_subcarrier(sent, self._size)
        _, by_axis = _symbol_losses(received, sent, variance, self._modulation, len(sent))
        losses = by_axis[..., 0] + by_axis[..., 1] if by_axis.shape[2] == 2 else by_axis[..., 0]
        right, any_point = np.exp(-np.minimum(losses, _NEGLIGIBLE)), float32(2**-self._bits)
        chances = ((1 - rate) * right + rate * any_point for rate in _RELAY_ERROR_RATES)
        lost = np.stack([-np.log2(each).mean(axis=1) / self._bits for each in chances], 1)
        self._tally.add(frame_means(lost, self._size))

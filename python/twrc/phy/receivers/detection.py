"""What a decoding relay makes of its antennas: LLRs under noise of unit variance."""

from typing import NamedTuple

import numpy as np
from scipy import special

from twrc.jit import kernel
from twrc.model.band import frame_means, rows_of
from twrc.phy import constellation
from twrc.phy.frames import Frame
from twrc.phy.ofdm import by_subcarrier, by_symbol
from twrc.phy.receivers.cancellation import ScalarView
from twrc.phy.single_precision import decay32, log32

MOST_JOINT_POINTS = 64  # of each sender; the next size would take minutes for a million symbols
_JUDGED_POINTS = 8192  # symbols times points; a large constellation has the SNR to need few
_MOST_NATS = 70.0  # a pair of points is never less likely than this, beside the best


def detect_alone(matched: np.ndarray, snr: np.ndarray, modulation: str, size: int) -> np.ndarray:
    """(F, n b) LLRs of one sender, from its matched filter's (F N, n) outputs and (F N,) SNRs."""
    snr = np.maximum(snr, 1e-30)[:, None]
    llrs = constellation.demodulate(matched / snr, 1 / snr, modulation)
    return by_symbol(llrs, size, constellation.bits_per_symbol(modulation))


@kernel
def _detect_pair(
    matched: np.ndarray, snrs: np.ndarray, overlap: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    size, bits = len(points), out.shape[-1]
    alone, costs, coupling = np.empty((2, size)), np.empty((size, size)), np.empty((size, size))
    weights, chances = np.empty((size, size), np.float32), np.empty((3, size), np.float32)
    for f in range(matched.shape[1]):
        for j in range(size):
            for k in range(size):
                coupling[j, k] = 2 * (points[j].conjugate() * overlap[f] * points[k]).real
        for n in range(matched.shape[2]):
            for source in range(2):
                for k in range(size):
                    pull = 2 * matched[source, f, n] - snrs[source, f] * points[k]
                    alone[source, k] = -(points[k].conjugate() * pull).real
            least = np.inf
            for j in range(size):
                for k in range(size):
                    costs[j, k] = alone[0, j] + alone[1, k] + coupling[j, k]
                    least = min(least, costs[j, k])
            for j in range(size):
                for k in range(size):
                    weights[j, k] = decay32(np.float32(min(costs[j, k] - least, _MOST_NATS)))
            chances[:] = 0
            for j in range(size):
                for k in range(size):
                    chances[0, j] += weights[j, k]
                    chances[1, k] += weights[j, k]
                    chances[2, j ^ k] += weights[j, k]
            for kind in range(3):
                for position in range(bits):
                    zero = one = np.float32(0)
                    for label in range(size):
                        if label >> (bits - 1 - position) & 1:
                            one += chances[kind, label]
                        else:
                            zero += chances[kind, label]
                    out[kind, f, n, position] = log32(one / zero)


class Collision(NamedTuple):
    """All that the antennas tell of two senders at once: each one's (2, F, n) `matched` filter,
    their (2, F) `snrs`, and the (F,) `overlap` of their signatures. It keeps a row for each of a
    frame's `subcarriers`, but takes and gives whole frames."""

    matched: np.ndarray
    snrs: np.ndarray
    overlap: np.ndarray
    modulation: str
    subcarriers: int

    def of_frames(self, which: np.ndarray) -> "Collision":
        """Those with these numbers."""
        rows = rows_of(which, self.subcarriers)
        parts = self.matched[:, rows], self.snrs[:, rows], self.overlap[rows]
        return Collision(*parts, self.modulation, self.subcarriers)

    def detect_jointly(self) -> np.ndarray:
        """(3, F, n b) exact LLRs of each sender's bits and of their XOR, over all joint symbols."""
        frames, length = self.matched.shape[1:]
        out = np.empty(
            (3, frames, length, constellation.bits_per_symbol(self.modulation)), np.float32
        )
        _detect_pair(
            self.matched, self.snrs, self.overlap, constellation.POINTS[self.modulation], out
        )
        return by_symbol(out.reshape(3, frames, -1), self.subcarriers, out.shape[3])

    def detect_beside(self, known: int, symbols: np.ndarray) -> np.ndarray:
        """(F, n b) LLRs of the other sender, once sender `known`'s (F, n) symbols are taken out."""
        leak = self.overlap if known else self.overlap.conj()
        matched = self.matched[1 - known] - leak[:, None] * by_subcarrier(symbols, self.subcarriers)
        return detect_alone(matched, self.snrs[1 - known], self.modulation, self.subcarriers)

    def distance(self, symbols: np.ndarray) -> np.ndarray:
        """(F,) squared distances of (2, F, n) symbols from what was received, less a constant."""
        symbols = by_subcarrier(symbols, self.subcarriers)
        alone = self.snrs[..., None] * abs(symbols) ** 2 - 2 * (symbols.conj() * self.matched).real
        coupled = 2 * (self.overlap[:, None] * symbols[0].conj() * symbols[1]).real
        return frame_means((alone[0] + alone[1] + coupled).sum(axis=1), self.subcarriers)


def likelihood_of_frames(
    frame: Frame, view: ScalarView, received: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """(F,) mean log-likelihoods of one antenna's (F, period) frames, beside the node's own."""
    points, size = constellation.POINTS[frame.modulation], frame.subcarriers
    received, own = by_subcarrier(received, size), by_subcarrier(own, size)
    rest = (received - view.echo[:, None] * own)[
        :, : -(-_JUDGED_POINTS // len(points) // size), None
    ]
    distances = abs(rest - view.gain[:, None, None] * points) ** 2
    each = special.logsumexp(-distances / view.noise[:, None, None], axis=2)
    return frame_means(each.mean(axis=1) - np.log(view.noise), size)

"""What a decoding relay makes of its antennas: max-log LLRs under noise of unit variance."""

import numpy as np

from twrc.jit import kernel
from twrc.phy import constellation
from twrc.phy.constellation import label_llrs


def _matched(signature: np.ndarray, received: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("fm,mfn->fn", signature.conj(), received))


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("fm,fm->f", first.conj(), second))


def detect_alone(signature: np.ndarray, received: np.ndarray, modulation: str) -> np.ndarray:
    """(F, n b) LLRs of one sender, by maximal-ratio combining.

    `received` is (M, F, n), and `signature` (F, M) is the sender's channel times its amplitude.
    """
    snr = np.maximum(_overlap(signature, signature).real, 1e-30)[:, None]
    return constellation.demodulate(_matched(signature, received) / snr, 1 / snr, modulation)


@kernel
def _detect_pair(
    matched: np.ndarray, snrs: np.ndarray, overlap: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    size = len(points)
    alone, best = np.empty((2, size)), np.empty((3, size))
    for f in range(matched.shape[1]):
        coupling = 2 * np.outer(points.conj() * overlap[f], points).real
        for n in range(matched.shape[2]):
            for source in range(2):
                for k in range(size):
                    pull = 2 * matched[source, f, n] - snrs[source, f] * points[k]
                    alone[source, k] = -(points[k].conjugate() * pull).real
            best[:] = np.inf
            for j in range(size):
                for k in range(size):
                    cost = alone[0, j] + alone[1, k] + coupling[j, k]
                    best[0, j], best[1, k] = min(best[0, j], cost), min(best[1, k], cost)
                    best[2, j ^ k] = min(best[2, j ^ k], cost)
            for kind in range(3):
                label_llrs(best[kind], out[kind, f, n])


def detect_pair(signatures: np.ndarray, received: np.ndarray, modulation: str) -> np.ndarray:
    """(3, F, n b) LLRs of S1's bits, S2's bits and their XOR, over all pairs of points.

    `signatures` is (2, F, M); otherwise as `detect_alone`.
    """
    matched = np.stack([_matched(signature, received) for signature in signatures])
    snrs = np.stack([_overlap(signature, signature).real for signature in signatures])
    out = np.empty((3, *received.shape[1:], constellation.bits_per_symbol(modulation)), np.float32)
    _detect_pair(matched, snrs, _overlap(*signatures), constellation.POINTS[modulation], out)
    return out.reshape(3, received.shape[1], -1)

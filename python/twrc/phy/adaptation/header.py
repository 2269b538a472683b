"""An adaptive frame's header: its own format, and the one that its sender asks of the other.

Each is 7 bits in a first-order Reed-Muller word of 64, sent as 32 QPSK symbols. Where few pilots
will do, so will words of 32: those of that code, and of one of its cosets.
"""

import functools

import numpy as np
from scipy.linalg import hadamard

from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.constellation import modulate

VALUES, SYMBOLS = 128, 64
MANY_PILOTS = 40


def symbols_beside(pilots: int) -> int:
    """Without pilots the formats are known to both ends."""
    return SYMBOLS if pilots >= MANY_PILOTS else SYMBOLS // 2 * (pilots > 0)


@functools.cache
def _codebook(terminal: int, symbols: int) -> np.ndarray:
    """(VALUES, symbols / 2). Scrambling keeps them unlike the other terminal's."""
    words = np.vstack([hadamard(symbols), -hadamard(symbols)])
    if len(words) < VALUES:
        n = np.arange(symbols)
        bent = (n & n >> 1 ^ n >> 2 & n >> 3) & 1  # 12 bits from every word
        words = np.vstack([words, words * (1 - 2 * bent)])
    signs = gaussian(stream_keys(terminal, "header")[0], 0, symbols).real
    return modulate((words * signs > 0).astype(np.uint8), "qpsk")


def write(fields: np.ndarray, sender: int, symbols: int = SYMBOLS) -> np.ndarray:
    """(F, 2) values to (F, symbols)."""
    return np.asarray(_codebook(sender, symbols)[fields].reshape(len(fields), symbols))


def read(symbols: np.ndarray, sender: int, log_priors: np.ndarray | None = None) -> np.ndarray:
    """(F, n) equalised symbols, each over its noise's variance, to the (F, 2) likeliest values.

    (F, V) `log_priors` are for the first of the two, and leave V values to both.
    """
    codebook = _codebook(sender, symbols.shape[1]).conj()
    likeness = np.einsum("fhn,vn->fhv", symbols.reshape(len(symbols), 2, -1), codebook).real
    if log_priors is not None:
        likeness = likeness[..., : log_priors.shape[1]]
        likeness[:, 0] += log_priors / 2
    return np.asarray(likeness.argmax(axis=-1))

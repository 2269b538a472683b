"""An adaptive frame's header: its own format, and the one that its sender asks of the other.

Each is 7 bits in a first-order Reed-Muller word of 64, sent as 32 QPSK symbols.
"""

import functools

import numpy as np
from scipy.linalg import hadamard

from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.constellation import modulate

VALUES, SYMBOLS = 128, 64


@functools.cache
def _codebook(terminal: int) -> np.ndarray:
    """(VALUES, 32) symbols. Scrambling keeps them unlike the other terminal's."""
    words = np.vstack([hadamard(VALUES // 2), -hadamard(VALUES // 2)])
    signs = gaussian(stream_keys(terminal, "header")[0], 0, VALUES // 2).real
    return modulate((words * signs > 0).astype(np.uint8), "qpsk")


def write(fields: np.ndarray, sender: int) -> np.ndarray:
    """(F, 2) values to (F, SYMBOLS)."""
    return np.asarray(_codebook(sender)[fields].reshape(len(fields), SYMBOLS))


def read(symbols: np.ndarray, sender: int) -> np.ndarray:
    """(F, SYMBOLS) equalised symbols to the (F, 2) likeliest values."""
    likeness = np.einsum(
        "fhn,vn->fhv", symbols.reshape(len(symbols), 2, -1), _codebook(sender).conj()
    )
    return np.asarray(likeness.real.argmax(axis=-1))

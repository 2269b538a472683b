"""Gray-mapped constellations of unit mean energy, and soft decisions on them.

A point's index is its label, first bit most significant. A positive log-likelihood ratio (LLR)
means bit 1, as in gr-fec. LLRs are max-log, so their signs are the nearest point's bits.
"""

import re

import numpy as np

from twrc.jit import kernel


def _by_gray_label(ordered: np.ndarray) -> np.ndarray:
    place = np.arange(len(ordered))
    return ordered[np.argsort(place ^ (place >> 1))]


def pam(levels: int) -> np.ndarray:
    """(levels,) real points of unit mean energy."""
    return _by_gray_label(np.arange(1 - levels, levels, 2) / np.sqrt((levels**2 - 1) / 3))


def _qam(levels: int) -> np.ndarray:
    return np.add.outer(pam(levels), 1j * pam(levels)).ravel() / np.sqrt(2)


POINTS = {
    "bpsk": pam(2).astype(complex),
    "qpsk": _qam(2),
    "8psk": _by_gray_label(np.exp(2j * np.pi * np.arange(8) / 8)),
    "16qam": _qam(4),
    "64qam": _qam(8),
}
MODULATIONS = ("gaussian", *POINTS)


def bits_per_symbol(modulation: str) -> int:
    return len(POINTS[modulation]).bit_length() - 1


def label_of(modulation: str) -> str:
    """
    >>> label_of("16qam"), label_of("qpsk")
    ('16-QAM', 'QPSK')
    """
    return re.sub(r"(?<=\d)(?=\D)", "-", modulation.upper()) if modulation in POINTS else "Gaussian"


def axes_of(modulation: str) -> tuple[int, int]:
    """How many independent real axes a square constellation has, and the levels on each."""
    return (1, 2) if modulation == "bpsk" else (2, 2 ** (bits_per_symbol(modulation) // 2))


@kernel
def _look_up(bits: np.ndarray, points: np.ndarray) -> np.ndarray:
    out = np.empty(len(bits), np.complex64)
    for n in range(len(bits)):
        label = 0
        for bit in bits[n]:
            label = 2 * label + (bit & 1)
        out[n] = points[label]
    return out


def modulate(bits: np.ndarray, modulation: str) -> np.ndarray:
    """(..., n b) uint8 bits to (..., n) complex64 symbols.

    >>> modulate(np.array([0, 1], np.uint8), "bpsk").real.tolist()
    [-1.0, 1.0]
    """
    grouped = np.ascontiguousarray(bits).reshape(-1, bits_per_symbol(modulation))
    return _look_up(grouped, POINTS[modulation]).reshape(*bits.shape[:-1], -1)


@kernel
def label_llrs(costs: np.ndarray, out: np.ndarray) -> None:
    """LLRs (b,) from the cost, minus the log-likelihood, of each of the 2^b labels."""
    for position in range(len(out)):
        mask = 1 << (len(out) - 1 - position)
        zero = one = np.inf
        for label in range(len(costs)):
            if label & mask:
                one = min(one, costs[label])
            else:
                zero = min(zero, costs[label])
        out[position] = zero - one


@kernel
def _demodulate(
    symbols: np.ndarray, variances: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    costs, energies = np.empty(len(points)), points.real**2 + points.imag**2
    for n in range(len(symbols)):
        real, imag, precision = 2.0 * symbols[n].real, 2.0 * symbols[n].imag, 1 / variances[n]
        for k in range(len(points)):
            costs[k] = (energies[k] - real * points[k].real - imag * points[k].imag) * precision
        label_llrs(costs, out[n])


def demodulate(symbols: np.ndarray, variance: np.ndarray, modulation: str) -> np.ndarray:
    """(..., n) equalised symbols to (..., n b) float32 LLRs; the noise `variance` broadcasts."""
    out = np.empty((symbols.size, bits_per_symbol(modulation)), np.float32)
    variances = np.broadcast_to(variance, symbols.shape).astype(float).ravel()
    _demodulate(symbols.astype(np.complex64).ravel(), variances, POINTS[modulation], out)
    return out.reshape(*symbols.shape[:-1], -1)

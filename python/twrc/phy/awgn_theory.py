"""Exact results for the constellations in Gaussian noise. `snr` is linear, of any shape."""

import functools
from typing import Any

import numpy as np
from scipy import special

from twrc.phy.constellation import POINTS, axes_of, pam


def _differing_bits(count: int) -> np.ndarray:
    return np.array([[(a ^ b).bit_count() for b in range(count)] for a in range(count)])


def _pam_errors(levels: int, snr: np.ndarray) -> tuple[Any, Any]:
    """Mean wrong bits and wrong symbols a symbol, at `snr` per real dimension."""
    points = pam(levels)
    order = np.argsort(points)
    half_step, wrong = (points[order[1]] - points[order[0]]) / 2, _differing_bits(levels)
    # Each threshold that the noise crosses changes the count of wrong bits by one.
    weights = np.zeros(levels - 1)
    for sent in range(levels):
        weights[: levels - 1 - sent] += 2 * np.diff(wrong[order[sent], order[sent:]]) / levels
    crossed = special.ndtr(-np.sqrt(snr)[..., None] * half_step * np.arange(1, 2 * levels - 2, 2))
    return crossed @ weights, 2 * (1 - 1 / levels) * crossed[..., 0]


def _phase_beyond(angle: float, snr: np.ndarray) -> Any:
    """The chance that noise turns a symbol by more than `angle`, to one side."""
    distance = np.sqrt(2 * snr) * np.sin(angle)
    return special.ndtr(-distance) / 2 + special.owens_t(distance, 1 / np.tan(angle))


def error_rates(modulation: str, snr: Any) -> tuple[Any, Any]:
    """The bit and the symbol error rate of nearest-point decisions.

    >>> round(float(error_rates("qpsk", 10)[0]), 6)  # Q(sqrt(10))
    0.000783
    """
    snr = np.asarray(snr, float)
    if modulation == "8psk":
        beyond = [_phase_beyond(k * np.pi / 8, snr) for k in (1, 3, 5, 7)]
        # Landing 1, 2, 3 and 4 sectors away costs 1, 2, 2 and 2 bits on average.
        return 2 * (beyond[0] + beyond[1]) / 3, 2 * beyond[0]
    axes, levels = axes_of(modulation)
    bits, symbols = _pam_errors(levels, 2 * snr / axes)
    return bits / np.log2(levels), symbols if axes == 1 else symbols * (2 - symbols)


def _information_at(modulation: str, snr: float) -> float:
    nodes, weights = np.polynomial.hermite.hermgauss(96)
    weights = weights / np.sqrt(np.pi)
    if modulation == "8psk":
        axes, points, sent = 1, POINTS[modulation], POINTS[modulation][:1]
        nodes, weights = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(weights, weights).ravel()
    else:
        axes, levels = axes_of(modulation)
        points = sent = pam(levels) / np.sqrt(axes)
    offsets = np.sqrt(snr) * np.subtract.outer(sent, points)[..., None]
    lost = special.logsumexp(abs(nodes) ** 2 - abs(nodes + offsets) ** 2, axis=1) @ weights
    return float(axes * (np.log2(len(points)) - lost.mean() / np.log(2)))


@functools.cache
def _information_curve(modulation: str) -> Any:
    from scipy.interpolate import CubicSpline

    decibels = np.arange(-40, 40.1, 0.5)
    values = [_information_at(modulation, 10 ** (level / 10)) for level in decibels]
    return CubicSpline(decibels, np.log(values))


def mutual_information(modulation: str, snr: Any) -> Any:
    """Bits a symbol with equally likely points, by Gauss-Hermite quadrature."""
    tabulated = np.clip(snr, 1e-4, 1e4)
    linear_below = np.minimum(snr / tabulated, 1)
    return np.exp(_information_curve(modulation)(10 * np.log10(tabulated))) * linear_below

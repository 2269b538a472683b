"""Mutual information of a constellation, from what went through a link."""

import math

import numpy as np

from twrc.jit import kernel
from twrc.phy.constellation import POINTS


@kernel
def _equivocation(received: np.ndarray, sent: np.ndarray, points: np.ndarray) -> float:
    """The mean of -ln P(sent | received) over one frame, under its own measured noise."""
    errors = (received - sent).astype(np.complex128)
    distances = errors.real**2 + errors.imag**2
    precision, total = 1 / max(distances.mean(), 1e-30), 0.0
    for n in range(len(sent)):
        odds = 0.0
        for point in points:
            offset = received[n] - point
            exponent = (distances[n] - offset.real**2 - offset.imag**2) * precision
            if exponent > -30:
                odds += math.exp(min(exponent, 700.0))
        total += math.log(max(odds, 1.0))
    return total / len(sent)


def mutual_information(received: np.ndarray, sent: np.ndarray, modulation: str) -> np.ndarray:
    """(F,) bits a symbol, from (F, n) equalised symbols and the unit-energy ones sent."""
    points = POINTS[modulation]
    lost = [_equivocation(y, x, points) for y, x in zip(received, sent, strict=True)]
    return math.log2(len(points)) - np.array(lost) / math.log(2)

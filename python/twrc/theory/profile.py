"""The two objectives for one pair, which alpha sets.

Along a rate profile (15), alpha is r21's share of the sum rate. In a weighted sum (14), it is r21's
share of the weights.
"""

import math

import numpy as np

from twrc.jit import kernel
from twrc.model.paper import NEGLIGIBLE_SHARE, rate_along, weighted_sum_rate
from twrc.theory.reduction import Link

OBJECTIVES = ("profile", "sum")
FAIR_ON_AVERAGE = "mean"  # an objective for whole runs, since it takes the channel's statistics


@kernel
def served_share(link: Link, alpha: float) -> float:
    """The profile to design for: beside a silent source, the other direction gets everything."""
    if link.up1 == 0:
        return 1.0
    if link.up2 == 0 or alpha < NEGLIGIBLE_SHARE:
        return 0.0
    return 1.0 if alpha > 1 - NEGLIGIBLE_SHARE else alpha


@kernel
def imbalance(snr1: float, snr2: float, alpha: float) -> float:
    """Positive where r21 has more than its share, negative where less."""
    first, second = (1 - alpha) * math.log1p(snr1), alpha * math.log1p(snr2)
    return math.log((first + 1e-300) / (second + 1e-300))


@kernel
def weights_of(alpha: float) -> tuple[float, float]:
    """The weights of r21 and r12 in a sum, in the ratio of alpha to 1 - alpha. The larger is 1."""
    larger = max(alpha, 1 - alpha)
    return alpha / larger, (1 - alpha) / larger


@kernel
def equivalent_snr(snr1: float, snr2: float, alpha: float) -> float:
    """The one SNR whose rate is the weighted sum of these two's."""
    if alpha == 0.5:
        return snr1 + snr2 + snr1 * snr2
    weight1, weight2 = weights_of(alpha)
    return math.expm1(weight1 * math.log1p(snr1) + weight2 * math.log1p(snr2))


@kernel
def objective(r21: float, r12: float, alpha: float, for_sum: bool) -> float:
    """In bits: the weighted sum of two rates, or else their sum rate along alpha."""
    if not for_sum:
        return rate_along(r21, r12, alpha)
    weight1, weight2 = weights_of(alpha)
    return weighted_sum_rate(r21, r12, weight1, weight2)


@kernel
def objectives(r21: np.ndarray, r12: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    """The `objective` of (N,) rates."""
    values = np.empty(len(r21))
    for n in range(len(values)):
        values[n] = objective(r21[n], r12[n], alphas[n], for_sum)
    return values

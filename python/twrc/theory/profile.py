"""Rate profiles: alpha is r21's share of the sum rate."""

import math

import numpy as np

from twrc.jit import kernel
from twrc.theory.reduction import Link

OBJECTIVES = ("profile", "sum")
# A share this close to 0 or 1 is rounding, and counts as 0 or 1.
NEGLIGIBLE_SHARE = 1e-12


@kernel
def rate_along(r21: float, r12: float, alpha: float) -> float:
    """The largest sum rate R with `alpha R <= r21` and `(1 - alpha) R <= r12`."""
    if alpha < NEGLIGIBLE_SHARE:
        return r12
    if alpha > 1 - NEGLIGIBLE_SHARE:
        return r21
    return min(r21 / alpha, r12 / (1 - alpha))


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
def bits(snr: float) -> float:
    """`model.signal.rate`, for kernels."""
    return math.log1p(snr) / math.log(4)


@kernel
def sum_gain(snr1: float, snr2: float) -> float:
    """The one SNR whose rate is the sum of these two's."""
    return snr1 + snr2 + snr1 * snr2


@kernel
def maximised(r21: np.ndarray, r12: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    """What the objective makes of (N,) rates: their sum, or the sum rate along alpha."""
    values = np.empty(len(r21))
    for n in range(len(values)):
        values[n] = r21[n] + r12[n] if for_sum else rate_along(r21[n], r12[n], alphas[n])
    return values

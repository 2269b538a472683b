"""Rate profiles: alpha is r21's share of the sum rate."""

import math

from twrc.jit import kernel
from twrc.theory.reduction import Link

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

"""The mix of two matrices, one for each direction, that best serves a rate profile.

This is (15) over `B = w B21 + B12` with w >= 0. It fits where r21 rises with w and r12 falls, so
that the optimum is the one root of `r21 / alpha = r12 / (1 - alpha)`.
"""

import math

from twrc.jit import kernel
from twrc.theory.profile import imbalance
from twrc.theory.reduction import Link, Matrix, linear_combination, snrs
from twrc.theory.roots import MAX_STEPS, advance, begin

_REACH = 150.0  # in the logarithm of the ratio of the two weights


@kernel
def balance(link: Link, favours_r21: Matrix, favours_r12: Matrix, alpha: float) -> Matrix:
    """The point between the two where the rates meet the profile, or else the nearer end."""
    snr1, snr2 = snrs(link, favours_r21)
    if alpha == 1 or (alpha > 0 and imbalance(snr1, snr2, alpha) <= 0):
        return favours_r21
    snr1, snr2 = snrs(link, favours_r12)
    if alpha == 0 or imbalance(snr1, snr2, alpha) >= 0:
        return favours_r12
    search = begin(0.0)
    mix = favours_r21
    for _ in range(MAX_STEPS):
        mix = linear_combination(favours_r21, favours_r12, math.exp(search.trial), 1.0)
        snr1, snr2 = snrs(link, mix)
        excess = imbalance(snr1, snr2, alpha)
        search = advance(search, excess, _REACH)
        if search.settled or abs(excess) < 1e-13:
            break
    return mix

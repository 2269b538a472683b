"""The mix of two matrices, one for each direction, that best serves a rate profile."""

import math

from twrc.jit import kernel
from twrc.theory.profile import imbalance
from twrc.theory.reduction import Link, Matrix, blend, snrs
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
    search, mix = begin(0.0), favours_r21
    for _ in range(MAX_STEPS):
        mix = blend(favours_r21, favours_r12, math.exp(search.trial), 1.0)
        snr1, snr2 = snrs(link, mix)
        excess = imbalance(snr1, snr2, alpha)
        search = advance(search, excess, _REACH)
        if search.settled or abs(excess) < 1e-13:
            break
    return mix

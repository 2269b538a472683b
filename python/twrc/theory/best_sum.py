"""The paper's problem (14), quickly enough for every frame of a fading channel.

    maximise    w21 r21 + w12 r12  over B
    subject to  relay power <= P_R

It fits the same links as `dual`.

The dual's cuts form a chain around the region, and along each the sum rate is convex. So the
chain's highest corner bounds the sum, and a new cut goes in there until that stops paying. A corner
costs one cut, where a profile costs a whole search. Few channels are left to `sum_rate`'s search.
"""

import math

import numpy as np

from twrc.jit import kernel
from twrc.model.paper import anc_rate
from twrc.theory.dual import Modes, best_matrix, covariance_modes, cut_at
from twrc.theory.profile import equivalent_snr, weights_of
from twrc.theory.reduction import Link, link_at, snrs, store_at_full_power
from twrc.theory.sum_rate import is_close_enough, search_profiles

_MOST_CUTS = 120
# A row of the chain: a cut, its corner with the next cut, and that one's row.
_LOGIT, _A, _D, _C, _SNR1, _SNR2, _EQUIVALENT_SNR, _NEXT = range(8)


@kernel
def _set_corner(chain: np.ndarray, k: int, alpha: float) -> None:
    """Where cut k meets the next, which has the larger t. Rounding only moves the point outward."""
    j = int(chain[k, _NEXT])
    apart1, apart2 = max(chain[j, _A] - chain[k, _A], 0.0), max(chain[k, _D] - chain[j, _D], 0.0)
    c, next_c = chain[k, _C], chain[j, _C]
    linear = apart1 * apart2 + c - next_c
    root = math.sqrt(linear**2 + 4 * apart1 * apart2 * next_c)
    beyond = 2 * next_c * apart1 / (root + linear) if linear > 0 else (root - linear) / (2 * apart2)
    snr1, snr2 = chain[k, _A] + apart1 + beyond, chain[k, _D] + c / (beyond + apart1)
    if next_c > 0:
        snr2 = max(snr2, chain[j, _D] + next_c / beyond)
    equivalent = equivalent_snr(snr1, snr2, alpha)
    chain[k, _SNR1], chain[k, _SNR2] = snr1, snr2
    chain[k, _EQUIVALENT_SNR] = equivalent if equivalent >= 0 else math.inf  # NaN bounds nothing


@kernel
def _insert_cut(
    link: Link, modes: Modes, chain: np.ndarray, k: int, new: int, alpha: float
) -> None:
    low, high = chain[k, _LOGIT], chain[int(chain[k, _NEXT]), _LOGIT]
    logit = 0.0 if new == 2 else (low + high) / 2
    if math.isinf(logit):
        logit = 2 * high - 1 if logit < 0 else 2 * low + 1
    cut = cut_at(link, modes, logit)
    chain[new, _LOGIT] = logit
    chain[new, _A] = cut.a
    chain[new, _D] = cut.d
    chain[new, _C] = cut.c
    chain[new, _NEXT] = chain[k, _NEXT]
    chain[k, _NEXT] = new
    _set_corner(chain, k, alpha)
    _set_corner(chain, new, alpha)


@kernel
def _by_corners(link: Link, alpha: float, chain: np.ndarray, row: np.ndarray) -> float:
    """Put the best B in `row` and return the upper bound, or NaN if they stay apart."""
    modes = covariance_modes(link)
    chain[:2] = 0  # the two ends: each direction's most, whatever the other gets
    chain[0, _LOGIT] = -math.inf
    chain[0, _D] = snrs(link, best_matrix(link, modes, 0.0)[0])[1]
    chain[1, _LOGIT] = math.inf
    chain[1, _A] = snrs(link, best_matrix(link, modes, 1.0)[0])[0]
    chain[0, _NEXT] = 1
    top = 0 * len(chain)  # for a literal 0, Numba would compile the kernels below twice
    tolerance = 4e-7
    _set_corner(chain, top, alpha)
    for new in range(2, _MOST_CUTS):
        split = top
        before = chain[top, _EQUIVALENT_SNR]
        _insert_cut(link, modes, chain, split, new, alpha)
        top = int(np.argmax(chain[: new + 1, _EQUIVALENT_SNR]))
        equivalent = chain[top, _EQUIVALENT_SNR]
        if not equivalent < math.inf:
            break
        fall = before - max(chain[split, _EQUIVALENT_SNR], chain[new, _EQUIVALENT_SNR])
        if fall < tolerance * min(1 + equivalent, 100 * equivalent):
            r21, r12 = anc_rate(chain[top, _SNR1]), anc_rate(chain[top, _SNR2])
            b = best_matrix(link, modes, min(max(r21 / (r21 + r12), 1e-9), 1 - 1e-9))[0]
            snr1, snr2 = snrs(link, b)
            reached = anc_rate(equivalent_snr(snr1, snr2, alpha))
            if is_close_enough(anc_rate(equivalent), reached):
                store_at_full_power(link, b, row)
                return max(anc_rate(equivalent), reached)
            tolerance /= 2
    return math.nan


@kernel
def solve_sums(links: np.ndarray, alphas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 4) matrices B at full power, and (N,) upper bounds in bits; see `weights_of`."""
    reduced = np.zeros((len(links), 4))
    bounds = np.zeros(len(links))
    chain = np.empty((_MOST_CUTS, 8))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            bound = math.nan
            weight1, weight2 = weights_of(alphas[n])
            if link.up1 * link.up2 * weight1 * weight2 > 0:
                bound = _by_corners(link, alphas[n], chain, reduced[n])
            if math.isnan(bound):
                bound = search_profiles(link, weight1, weight2, reduced[n])
            bounds[n] = bound * (1 + 1e-12)
    return reduced, bounds

"""`max_sum_rate`: the global optimum of the paper's problem (14), by branch and bound on alpha.

    maximise    w21 r21 + w12 r12  over B
    subject to  relay power <= P_R

It is not convex, and the paper leaves it open. This solver fits the same links as `dual`.

The weighted sum along the boundary is not known to have one peak, so every sector between two
profiles is bounded, and the sector with the highest bound is split until none can beat the best.
"""

import heapq
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError, SolverError
from twrc.jit import kernel
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.paper import NEGLIGIBLE_SHARE, anc_rate, weighted_sum_rate
from twrc.model.powers import Powers, as_powers
from twrc.theory.beamformer import Beamformer, describe
from twrc.theory.dual import best_matrix, covariance_modes, cut_at, outer_rate
from twrc.theory.profile import served_share
from twrc.theory.reduction import Link, lift, link_at, reduce, snrs, store_at_full_power

_GAP = 5e-7  # bits, with the larger weight scaled to 1
_RELATIVE_GAP = 1e-4  # what counts where the rates themselves are tiny
_MAX_SPLITS = 200_000


@kernel
def is_close_enough(bound: float, reached: float) -> bool:
    return bound - reached <= min(_GAP, _RELATIVE_GAP * reached)


@kernel
def search_profiles(link: Link, weight1: float, weight2: float, row: np.ndarray) -> float:
    """Put the best B in `row` and return the upper bound, or NaN if the search ran out."""
    modes = covariance_modes(link)
    best = -1.0
    most = np.zeros(2)  # the most r12, and the most r21
    for end in range(2):
        share = served_share(link, float(end))
        b, most[int(share)], _ = best_matrix(link, modes, share)
        snr1, snr2 = snrs(link, b)
        reached = weighted_sum_rate(anc_rate(snr1), anc_rate(snr2), weight1, weight2)
        if reached > best:
            best = reached
            store_at_full_power(link, b, row)

    # A sector: minus its bound, its two profiles, the most r21 in it, and the most r12.
    sectors = [(-(weight1 * most[1] + weight2 * most[0]), 0.0, 1.0, most[1], most[0])]
    unsplittable = 0.0
    for _ in range(_MAX_SPLITS):
        if not sectors or is_close_enough(-sectors[0][0], best):
            return max(best, unsplittable, -sectors[0][0] if sectors else 0.0)
        parent, low, high, most21, most12 = heapq.heappop(sectors)
        alpha = (low + high) / 2
        if high - low < NEGLIGIBLE_SHARE:
            unsplittable = max(unsplittable, -parent)
            continue
        b, rate, logit = best_matrix(link, modes, alpha)
        snr1, snr2 = snrs(link, b)
        reached = weighted_sum_rate(anc_rate(snr1), anc_rate(snr2), weight1, weight2)
        if reached > best:
            best = reached
            store_at_full_power(link, b, row)

        cut = cut_at(link, modes, logit)
        for left, right, r21, r12 in (
            (low, alpha, alpha * rate, most12),
            (alpha, high, most21, (1 - alpha) * rate),
        ):
            bound = min(-parent, weight1 * r21 + weight2 * r12)
            if left > 0 and right < 1:
                # The weighted sum is convex along the cut, so it peaks at an end of the arc.
                at_left = outer_rate(cut, left) * (weight1 * left + weight2 * (1 - left))
                at_right = outer_rate(cut, right) * (weight1 * right + weight2 * (1 - right))
                bound = min(bound, max(at_left, at_right))
            if bound > best:
                heapq.heappush(sectors, (-bound, left, right, r21, r12))
    return math.nan


@kernel
def _search_all(links: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    reduced = np.zeros((len(links), 4))
    bounds = np.zeros(len(links))
    for n in range(len(links)):
        link = link_at(links, n)
        scale = weights[:, n].max()
        if link.down1 > 0:
            weight1, weight2 = weights[0, n] / scale, weights[1, n] / scale
            bounds[n] = scale * search_profiles(link, weight1, weight2, reduced[n]) * (1 + 1e-12)
    return reduced, bounds


def checked_weights(weights: Any) -> list[Any]:
    try:
        first, second = weights
    except (TypeError, ValueError):
        raise InputError("weights must be a pair: that of r21, and that of r12") from None
    return [checks.reals("a weight", each, 0) for each in (first, second)]


def max_sum_rate(
    channel: Channel, powers: Powers, weights: tuple[ArrayLike, ArrayLike] = (1, 1)
) -> Beamformer:
    """The matrix with the largest `weights[0] r21 + weights[1] r12`: by default the sum capacity.

    No matrix has a weighted sum above `upper_bound`, which lies within 1e-6 bit (times the larger
    weight) of the result. The sources keep the powers given.

    >>> best = max_sum_rate(Channel.correlated(4, rho=0.5), Powers(10, 10, 10))
    >>> round(best.r21 + best.r12, 5)
    2.0482
    """
    powers, pair = as_powers(powers), checked_weights(weights)
    batch, rows = flatten(channel, powers.p1, powers.p2, powers.relay, *pair)
    if not rows[3:].any(axis=0).all():
        raise InputError("both weights are 0: make one positive")
    reduction = reduce(batch, rows[:3])
    reduced, bounds = _search_all(reduction.links, rows[3:])
    result = describe(batch, lift(reduced, reduction, rows[2]), rows[:2], bounds)
    reached = rows[3] * np.ravel(result.r21) + rows[4] * np.ravel(result.r12)
    certified = abs(bounds - reached) <= 1e-6 * rows[3:].max(axis=0)
    if not certified.all():
        raise SolverError(
            f"could not certify channel {np.argmin(certified)} of {len(bounds)}: "
            "try less extreme powers"
        )
    return result

"""The optimal matrix on the paper's link: which solver takes which problem.

along a rate profile (15)         `dual`, or the paper's own `sdp`
a weighted sum (14)               `best_sum`
either, with per-antenna limits   `per_antenna`
"""

import numpy as np

from twrc.theory import dual
from twrc.theory.best_sum import solve_sums
from twrc.theory.per_antenna import solve_within_limits
from twrc.theory.request import Design, Request, in_the_span


def best_for_one_pair(request: Request) -> Design:
    if request.shares is not None:
        matrices, bounds = solve_within_limits(
            request.batch, request.powers, request.alphas, request.for_sum, request.shares
        )
        return Design(matrices, bounds)
    solve_profiles = dual.solve_profiles
    bounds = np.empty(len(request.alphas))
    if request.method == "sdp":
        from twrc.theory import sdp

        sdp.check_size(len(bounds))
        solve_profiles = sdp.solve_profiles

    def solve(links: np.ndarray, part: slice) -> np.ndarray:
        best = solve_sums if request.for_sum else solve_profiles
        reduced, bounds[part] = best(links, request.alphas[part])
        return reduced

    return Design(in_the_span(request, solve), bounds)

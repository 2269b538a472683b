"""MRR-MRT: listen along one source, and send along the other terminal."""

import numpy as np

from twrc.jit import kernel
from twrc.theory.reduction import link_at
from twrc.theory.schemes.definition import Design, Request, Scheme
from twrc.theory.schemes.two_terms import best_split, split_design


@kernel
def _solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            to_s1 = (link.up_cos, link.up_sin, 0.0, 0.0)
            to_s2 = (link.down_cos, 0.0, link.down_sin, 0.0)
            best_split(link, to_s1, to_s2, alphas[n], for_sum, reduced[n])
    return reduced


def _design(request: Request) -> Design:
    return split_design(request, _solve)


SCHEME = Scheme("mr", "MRR-MRT", _design, rank_two=True)

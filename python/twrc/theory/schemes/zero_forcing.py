"""ZFR-ZFT: listen across the other source, and send across the sender."""

import numpy as np

from twrc.errors import InputError
from twrc.jit import kernel
from twrc.theory.reduction import Link, link_at
from twrc.theory.schemes.definition import Design, Request, Scheme
from twrc.theory.schemes.two_terms import best_split, split_design

_PARALLEL_SINE = 1e-6


@kernel
def _solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            to_s1 = (0.0, link.down_sin, 0.0, -link.down_cos)
            to_s2 = (0.0, 0.0, link.up_sin, -link.up_cos)
            best_split(link, to_s1, to_s2, alphas[n], for_sum, reduced[n])
    return reduced


def require_zero_forcing(links: np.ndarray, first: int = 0) -> None:
    """`first` is the number of the first link in the caller's batch."""
    angles = Link(*links.T)
    exists = np.minimum(angles.up_sin, angles.down_sin) >= _PARALLEL_SINE
    if not exists.all():
        which = (
            f" (number {first + np.argmin(exists)} of the batch)" if first + len(links) > 1 else ""
        )
        raise InputError(
            f"ZFR-ZFT does not exist for this channel{which}: S1's and S2's vectors are parallel "
            "(rho = 1, as with one antenna), so the relay cannot null one and keep the other. "
            "Use the scheme 'optimal' or 'mr'."
        )


def _design(request: Request) -> Design:
    done = 0

    def solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
        nonlocal done
        require_zero_forcing(links, done)
        done += len(links)
        return _solve(links, alphas, for_sum)

    return split_design(request, solve)


SCHEME = Scheme("zf", "ZFR-ZFT", _design, rank_two=True, nulls_echo=True, fewest_antennas=2)

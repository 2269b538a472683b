"""The low-complexity schemes: MRR-MRT, ZFR-ZFT and direct relaying."""

import math

import numpy as np

from twrc.errors import InputError
from twrc.jit import kernel
from twrc.model.batch import Batch
from twrc.model.channel import squared_norm
from twrc.theory.balance import balance
from twrc.theory.profile import served_share
from twrc.theory.reduction import Link, Matrix, blend, link_at, paths, power, store

_PARALLEL_SINE = 1e-6


@kernel
def _best_for_one(link: Link, first: Matrix, second: Matrix, terminal: int) -> Matrix:
    """The mix with weights >= 0 that gives `terminal` (0 or 1) its highest SNR.

    That SNR is `(n . v)^2 / v^T N v` in the weights v, which peaks at `N^-1 n`.
    """
    down = link.down2 if terminal else link.down1
    both = blend(first, second, 1.0, 1.0)
    wanted1, wanted2 = paths(link, first)[2 * terminal], paths(link, second)[2 * terminal]
    noise1 = paths(link, first)[2 * terminal + 1] + power(link, first) / down
    noise2 = paths(link, second)[2 * terminal + 1] + power(link, second) / down
    shared = (paths(link, both)[2 * terminal + 1] + power(link, both) / down - noise1 - noise2) / 2
    weight1 = max(noise2 * wanted1 - shared * wanted2, 0.0)
    weight2 = max(noise1 * wanted2 - shared * wanted1, 0.0)
    total = weight1 + weight2
    return blend(first, second, weight1 / total, weight2 / total) if total > 0 else both


@kernel
def _split(links: np.ndarray, alphas: np.ndarray, zero_forcing: bool) -> np.ndarray:
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 == 0:
            continue
        cos, sin, down_cos, down_sin = link.up_cos, link.up_sin, link.down_cos, link.down_sin
        if zero_forcing:  # listen across the other source, and send across the sender
            to_s1, to_s2 = (0.0, down_sin, 0.0, -down_cos), (0.0, 0.0, sin, -cos)
        else:
            to_s1, to_s2 = (cos, sin, 0.0, 0.0), (down_cos, 0.0, down_sin, 0.0)
        to_s1 = blend(to_s1, to_s1, 1 / math.sqrt(power(link, to_s1)), 0.0)
        to_s2 = blend(to_s2, to_s2, 1 / math.sqrt(power(link, to_s2)), 0.0)
        # Between the two peaks one SNR falls as the other rises, so the balance is unique.
        peak1, peak2 = _best_for_one(link, to_s1, to_s2, 0), _best_for_one(link, to_s1, to_s2, 1)
        store(link, balance(link, peak1, peak2, served_share(link, alphas[n])), reduced[n])
    return reduced


def matched(links: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """MRR-MRT's (N, 4) matrices B, each with the split that best serves its alpha."""
    return _split(links, alphas, False)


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


def zero_forcing(links: np.ndarray, alphas: np.ndarray, first: int) -> np.ndarray:
    """ZFR-ZFT's (N, 4) matrices B, each with the split that best serves its alpha."""
    require_zero_forcing(links, first)
    return _split(links, alphas, True)


def direct(batch: Batch, powers: np.ndarray) -> np.ndarray:
    """(N, M, M) multiples of the identity at full power; `powers` is (3, N)."""
    antennas = batch.h1.shape[1]
    heard = powers[0] * squared_norm(batch.h1) + powers[1] * squared_norm(batch.h2) + antennas
    return np.sqrt(powers[2] / heard)[:, None, None] * np.eye(antennas, dtype=complex)

"""The best matrix when each antenna has its own power limit.

    maximise    the objective of (14) or (15)  over A
    subject to  antenna m's power <= shares[m] P_R,  for each m

It fits one pair of single antennas, and one ideal relay. An antenna's load is its power over its
limit. With a Lagrange multiplier for each, the limits add up to one weaker limit, under which the
total-power solver applies, on a downlink divided by the multipliers' roots. So each solve bounds
the rate from above, and its matrix, scaled into the limits, from below. The multipliers then rise
at the antennas that are overloaded.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from twrc.jit import kernel
from twrc.model.batch import Batch
from twrc.model.paper import anc_rate, rate_along
from twrc.model.small_algebra import energy
from twrc.runtime.interruption import stoppable
from twrc.theory.best_sum import solve_sums
from twrc.theory.dual import solve_profiles
from twrc.theory.profile import objective, served_share
from twrc.theory.reduction import Link, link_at, orthonormalise, reduce

_GAP = 5e-5  # bits
_RELATIVE_GAP = 1e-3  # what counts where the rates themselves are tiny
_BOLD_STEPS, _MOST_STEPS = 100, 500  # after the first, it starts again with care
_STEPS_FOR_SUM = 30  # it needs fewer, and where it does not settle each is slow
_NEAR_LIMIT = 0.9
_LEAST_MULTIPLIER = 1e-9


@kernel
def _antenna_powers(
    links: np.ndarray, b: np.ndarray, transmit: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Fills the (M, 2) `rows` of V* B, and gives each one's (M,) share of the power."""
    link = link_at(links, 0)
    powers = np.empty(len(rows))
    for m in range(len(rows)):
        along, across = transmit[0, m].conjugate(), transmit[1, m].conjugate()
        x, y = along * b[0] + across * b[2], along * b[1] + across * b[3]
        from2 = x * link.up_cos + y * link.up_sin
        rows[m, 0], rows[m, 1] = x, y
        powers[m] = (1 + link.up1) * energy(x) + energy(y) + link.up2 * energy(from2)
    return powers


@kernel
def _rates(link: Link, downlink: np.ndarray, rows: np.ndarray, gains: np.ndarray) -> Any:
    """r21 and r12, with each antenna's row times its gain."""
    x1 = y1 = x2 = y2 = 0j
    for m in range(len(rows)):
        x, y = gains[m] * rows[m, 0], gains[m] * rows[m, 1]
        x1, y1 = x1 + downlink[0, m] * x, y1 + downlink[0, m] * y
        x2, y2 = x2 + downlink[1, m] * x, y2 + downlink[1, m] * y
    snr1 = link.up2 * energy(x1 * link.up_cos + y1 * link.up_sin) / (1 + energy(x1) + energy(y1))
    return anc_rate(snr1), anc_rate(link.up1 * energy(x2) / (1 + energy(x2) + energy(y2)))


@kernel
def _update_multipliers(
    state: np.ndarray, loads: np.ndarray, shares: np.ndarray, largest_step: float
) -> None:
    """Each is multiplied by a power of its antenna's load. That step grows while it keeps its
    direction, and shrinks once it overshoots. The (3, M) `state` has the multipliers, the last
    logarithms of the loads, and the step sizes.
    """
    multipliers, moves, step_sizes = state[0], state[1], state[2]
    total = 0.0
    for m in range(len(shares)):
        move = math.log(max(loads[m], 1e-3))
        step_sizes[m] = min(step_sizes[m] * (1.2 if move * moves[m] > 0 else 0.7), largest_step)
        moves[m] = move
        multipliers[m] = max(
            multipliers[m] * math.exp(min(max(step_sizes[m] * move, -2.0), 2.0)), _LEAST_MULTIPLIER
        )
        total += multipliers[m] * shares[m]
    for m in range(len(shares)):
        multipliers[m] /= total


@kernel
def _search(
    links: np.ndarray,
    downlink: np.ndarray,
    shares: np.ndarray,
    alpha: np.ndarray,
    for_sum: bool,
    best_rows: np.ndarray,
) -> float:
    """For one link, whose (2, M) `downlink` includes the relay's amplitude. Returns the bound."""
    antennas = len(shares)
    link = links[0]
    state = np.ones((3, antennas))
    gains = np.empty(antennas)
    multipliers = state[0]
    weighted = downlink.copy()
    transmit = downlink.copy()  # the basis V of the weighted downlinks
    rows = best_rows.copy()
    bound = math.inf
    best = -1.0
    for step in range(_STEPS_FOR_SUM if for_sum else _MOST_STEPS):
        if step in (0, _BOLD_STEPS):
            state[0], state[1], state[2] = 1.0, 0.0, 0.7
        for m in range(antennas):
            scale = 1 / math.sqrt(multipliers[m])
            weighted[0, m], weighted[1, m] = downlink[0, m] * scale, downlink[1, m] * scale
        down1, down2, down_cos, down_sin = orthonormalise(weighted[0], weighted[1], transmit)
        link[2], link[3], link[6], link[7] = down1, down2, down_cos, down_sin
        reduced, bounds = solve_sums(links, alpha) if for_sum else solve_profiles(links, alpha)
        bound = min(bound, bounds[0])
        loads = _antenna_powers(links, reduced[0], transmit, rows)
        for m in range(antennas):
            loads[m] /= multipliers[m] * shares[m]
        peak_load = loads.max()
        for together in (True, False):  # backed off as a whole, or each antenna to its own limit
            for m in range(antennas):
                if together:
                    load = peak_load
                elif loads[m] > _NEAR_LIMIT:
                    load = loads[m]
                else:
                    load = 1.0
                gains[m] = 1 / math.sqrt(multipliers[m] * load)
            r21, r12 = _rates(link_at(links, 0), downlink, rows, gains)
            reached = objective(r21, r12, alpha[0], for_sum)
            if reached > best:
                best = reached
                for m in range(antennas):
                    best_rows[m, 0], best_rows[m, 1] = rows[m, 0] * gains[m], rows[m, 1] * gains[m]
        if bound - best <= min(_GAP, _RELATIVE_GAP * best):
            break
        _update_multipliers(state, loads, shares, 30.0 if step < _BOLD_STEPS else 0.5)
    return bound


@kernel
def _search_all(
    links: np.ndarray,
    downlinks: np.ndarray,
    shares: np.ndarray,
    alphas: np.ndarray,
    for_sum: bool,
    stop: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.zeros((len(links), len(shares), 2), np.complex128)
    bounds = np.zeros(len(links))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0 and not stop[0]:
            share = alphas[n] if for_sum else served_share(link, alphas[n])
            bound = _search(
                links[n : n + 1], downlinks[n], shares, np.full(1, share), for_sum, rows[n]
            )
            if not for_sum and link.up1 * link.up2 == 0:
                bound = rate_along(share * bound, (1 - share) * bound, alphas[n])
            bounds[n] = bound
    return rows, bounds


def solve_within_limits(
    batch: Batch, powers: np.ndarray, alphas: np.ndarray, for_sum: bool, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(N, M, M) matrices and (N,) upper bounds, for (3, N) powers and (M,) shares."""
    matrices = np.empty((len(alphas), len(shares), len(shares)), complex)
    bounds = np.empty(len(alphas))
    for part, channels, levels in batch.chunks(powers):
        reduction = reduce(channels, levels)
        amplitudes = np.sqrt(levels[2])[:, None, None]
        downlinks = amplitudes * np.stack([channels.d1, channels.d2], axis=1)
        search = partial(_search_all, reduction.links, downlinks, shares, alphas[part], for_sum)
        rows, bounds[part] = stoppable(search)
        matrices[part] = amplitudes * rows @ reduction.receive.conj()
    return matrices, bounds

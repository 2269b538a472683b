"""The best matrix when each antenna has its own power limit.

Any weighted sum of the limits is one weaker limit, under which the total-power solver applies, on a
downlink divided by the weights' roots. So each solve bounds the rate from above, and its matrix,
scaled into the limits, from below. The weights move towards the antennas that are too hot.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from twrc.interruption import stoppable
from twrc.jit import kernel
from twrc.model.batch import Batch
from twrc.model.signal import energy
from twrc.theory.best_sum import solve_sums
from twrc.theory.dual import solve_profiles
from twrc.theory.profile import bits, rate_along, served_share, worth
from twrc.theory.reduction import Link, link_at, orthonormalise, reduce

_GAP = 5e-5  # bits
_RELATIVE_GAP = 1e-3  # what counts where the rates themselves are tiny
_BOLD_STEPS, _MOST_STEPS = 100, 500  # after the first, it starts again with care
_STEPS_FOR_SUM = 30  # it needs fewer, and where it does not settle each is dear
_NEAR_LIMIT = 0.9
_LEAST_WEIGHT = 1e-9


@kernel
def _loads(links: np.ndarray, b: np.ndarray, send: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Fills the (M, 2) `rows` of V* B, and gives each one's (M,) share of the power."""
    link, loads = link_at(links, 0), np.empty(len(rows))
    for m in range(len(rows)):
        along, across = send[0, m].conjugate(), send[1, m].conjugate()
        x, y = along * b[0] + across * b[2], along * b[1] + across * b[3]
        from2 = x * link.up_cos + y * link.up_sin
        rows[m, 0], rows[m, 1] = x, y
        loads[m] = (1 + link.up1) * energy(x) + energy(y) + link.up2 * energy(from2)
    return loads


@kernel
def _rates(link: Link, downlink: np.ndarray, rows: np.ndarray, gains: np.ndarray) -> Any:
    """r21 and r12, with each antenna's row times its gain."""
    x1 = y1 = x2 = y2 = 0j
    for m in range(len(rows)):
        x, y = gains[m] * rows[m, 0], gains[m] * rows[m, 1]
        x1, y1 = x1 + downlink[0, m] * x, y1 + downlink[0, m] * y
        x2, y2 = x2 + downlink[1, m] * x, y2 + downlink[1, m] * y
    snr1 = link.up2 * energy(x1 * link.up_cos + y1 * link.up_sin) / (1 + energy(x1) + energy(y1))
    return bits(snr1), bits(link.up1 * energy(x2) / (1 + energy(x2) + energy(y2)))


@kernel
def _reweigh(state: np.ndarray, loads: np.ndarray, shares: np.ndarray, fastest: float) -> None:
    """A weight speeds up while it keeps its direction, and slows down once it overshoots."""
    weights, moves, paces, total = state[0], state[1], state[2], 0.0
    for m in range(len(shares)):
        move = math.log(max(loads[m], 1e-3))
        paces[m] = min(paces[m] * (1.2 if move * moves[m] > 0 else 0.7), fastest)
        moves[m] = move
        weights[m] = max(weights[m] * math.exp(min(max(paces[m] * move, -2.0), 2.0)), _LEAST_WEIGHT)
        total += weights[m] * shares[m]
    for m in range(len(shares)):
        weights[m] /= total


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
    antennas, link = len(shares), links[0]
    state, gains = np.ones((3, antennas)), np.empty(antennas)
    weights, weighted, send, rows = state[0], downlink.copy(), downlink.copy(), best_rows.copy()
    bound, best = math.inf, -1.0
    for step in range(_STEPS_FOR_SUM if for_sum else _MOST_STEPS):
        if step in (0, _BOLD_STEPS):
            state[0], state[1], state[2] = 1.0, 0.0, 0.7
        for m in range(antennas):
            scale = 1 / math.sqrt(weights[m])
            weighted[0, m], weighted[1, m] = downlink[0, m] * scale, downlink[1, m] * scale
        link[2], link[3], link[6], link[7] = orthonormalise(weighted[0], weighted[1], send)
        reduced, bounds = solve_sums(links, alpha) if for_sum else solve_profiles(links, alpha)
        bound, loads = min(bound, bounds[0]), _loads(links, reduced[0], send, rows)
        for m in range(antennas):
            loads[m] /= weights[m] * shares[m]
        hottest = loads.max()
        for together in (True, False):  # backed off as a whole, or each antenna to its own limit
            for m in range(antennas):
                load = hottest if together else loads[m] if loads[m] > _NEAR_LIMIT else 1.0
                gains[m] = 1 / math.sqrt(weights[m] * load)
            r21, r12 = _rates(link_at(links, 0), downlink, rows, gains)
            reached = worth(r21, r12, alpha[0], for_sum)
            if reached > best:
                best = reached
                for m in range(antennas):
                    best_rows[m, 0], best_rows[m, 1] = rows[m, 0] * gains[m], rows[m, 1] * gains[m]
        if bound - best <= min(_GAP, _RELATIVE_GAP * best):
            break
        _reweigh(state, loads, shares, 30.0 if step < _BOLD_STEPS else 0.5)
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
    rows, bounds = np.zeros((len(links), len(shares), 2), np.complex128), np.zeros(len(links))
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
        reduction, amplitudes = reduce(channels, levels), np.sqrt(levels[2])[:, None, None]
        downlinks = amplitudes * np.stack([channels.d1, channels.d2], axis=1)
        search = partial(_search_all, reduction.links, downlinks, shares, alphas[part], for_sum)
        rows, bounds[part] = stoppable(search)
        matrices[part] = amplitudes * rows @ reduction.listen.conj()
    return matrices, bounds

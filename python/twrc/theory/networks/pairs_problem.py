"""Max-min fairness for several pairs, as its solver sees it. Rates here are `log(1 + SINR)`.

    maximise    min_u log(1 + SINR_u) / shares_u  over B

The relay's input is whitened, and both sides keep to the channels' span, so its power is `|B|^2`.
Terminal u gets the row `y = down[u] B`, whose energy is all that the relay forwards to it. Of that
it wants `w = y up[partner]`, and cancels the self-interference `e = y up[u]`. At full power `|B|^2`
stands for the terminal's unit noise, so the scale of B does not matter:

    SINR_u = |w|^2 / (|y|^2 - |w|^2 - |e|^2 + |B|^2)

The denominator, interference and noise, is called the disturbance.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model.small_algebra import energy
from twrc.theory.networks.small_matrices import add, overlap

# A `bracket` holds the optimum between the objective of the best B so far and an upper bound.
REACHED = 0
BOUND = 1


class Problem(NamedTuple):
    """(U, n) `up` and `down`, and each terminal's (U,) share of the rates, the largest being 1."""

    up: np.ndarray
    down: np.ndarray
    shares: np.ndarray


class Received(NamedTuple):
    """At each terminal: the (U, n) `rows` y, the (U,) gains w and e, and the (U,) `disturbance`."""

    rows: np.ndarray
    wanted: np.ndarray
    self_interference: np.ndarray
    disturbance: np.ndarray


@kernel
def received(problem: Problem, b: np.ndarray) -> Received:
    problem, b = borrowed((problem, b))
    users = len(problem.down)
    rows = np.zeros(problem.down.shape, np.complex128)
    gains = np.zeros((2, users), np.complex128)
    wanted, self_interference = gains[0], gains[1]
    disturbance = np.empty(users)
    relay_power = overlap(b, b)
    for u in range(users):
        total = 0.0
        for k in range(rows.shape[1]):
            for j in range(len(b)):
                rows[u, k] += problem.down[u, j] * b[j, k]
            total += energy(rows[u, k])
            wanted[u] += rows[u, k] * problem.up[u ^ 1, k]
            self_interference[u] += rows[u, k] * problem.up[u, k]
        forwarded = max(total - energy(wanted[u]) - energy(self_interference[u]), 0.0)
        disturbance[u] = forwarded + relay_power
    return Received(rows, wanted, self_interference, disturbance)


@kernel
def keep_if_better(problem: Problem, b: np.ndarray, best: np.ndarray, bracket: np.ndarray) -> float:
    """B's objective. If that beats the `bracket`'s, B becomes the `best`, at a norm of 1."""
    _, wanted, _, disturbance = received(problem, b)
    least = math.inf
    for u in range(len(wanted)):
        if problem.shares[u] > 0:
            sinr = energy(wanted[u]) / disturbance[u]
            least = min(least, math.log1p(sinr) / problem.shares[u])
    if least > bracket[REACHED] and overlap(b, b) > 0:
        bracket[REACHED] = least
        add(best, -1.0, best)  # to zeros
        add(best, 1 / math.sqrt(overlap(b, b)), b)
    return least

"""The solver of `pairs_problem`: the best smallest rate for several pairs, and a bound on it.

It fits single-antenna terminals, and one ideal relay with a limit on its total power. The leading
eigenvector of `pairs_dual` nearly always meets its bound. Where eigenvalues tie there is a duality
gap: `pairs_ascent` then raises the rate, and branch and bound on the tied pair lowers the bound.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.paper import NATS_PER_ANC_BIT
from twrc.runtime.interruption import checkpoint, on_all_cores
from twrc.theory.networks.pairs_ascent import ascend
from twrc.theory.networks.pairs_dual import (
    leading_matrices,
    minimise_dual,
    scratch_of,
    weighted_signals,
)
from twrc.theory.networks.pairs_problem import BOUND, REACHED, Problem, received

_TARGET_GAP = 2e-5 * NATS_PER_ANC_BIT
_CERTIFIED = 9e-5 * NATS_PER_ANC_BIT
_PROFILE_STEPS = 12
_AT_A_TIME = 32  # networks of up to four terminals. Larger ones take far longer.
_MIXES = np.random.default_rng(0).standard_normal((6, 8)).view(complex) * [1, 1, 0.5, 0.3]
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_OCTANTS = [np.diag(signs) for signs in itertools.product((1.0, -1.0), repeat=3)]
_DEPTH = 3  # of the triangles on one sphere, after which another pair of eigenvectors is split


class _Part(NamedTuple):
    """The matrices on which `cuts` are not negative.

    A matrix's two `coordinates` along the tied eigenvectors lie on the Bloch sphere, while those of
    a mixture of matrices, which is all that the plain bound knows of, lie inside it. So the last
    cut keeps only the cap around a `triangle` on that sphere.
    """

    roots: np.ndarray
    cuts: np.ndarray
    coordinates: np.ndarray
    triangle: np.ndarray
    depth: int


@kernel
def _away_from_zero(roots: np.ndarray) -> np.ndarray:
    """A root of 0 has no gradient, and could never grow again."""
    least = 0.03 * max(roots.max(), -roots.min())
    for k in range(len(roots)):
        roots[k] = math.hypot(roots[k], least)
    return roots


def _cut(coordinates: np.ndarray, triangle: np.ndarray) -> np.ndarray:
    normal = np.linalg.solve(triangle, np.ones(3))
    form = (np.tensordot(normal, _PAULI, 1) - np.eye(2)) / np.linalg.norm(normal)
    return np.asarray(coordinates.conj().T @ form @ coordinates)[None]


def _split(problem: Problem, part: _Part, best: np.ndarray, bracket: np.ndarray) -> list[_Part]:
    """Parts that cover it. A local ascent also looks there for a better matrix."""
    weights, _, signals = weighted_signals(problem, part.roots, bracket[REACHED], part.cuts)
    value, tied = leading_matrices(scratch_of(problem), problem, weights, signals, 2)
    ascend(problem, tied[0], best, bracket)
    roots, cuts, coordinates, corners, depth = part
    if depth < _DEPTH:
        middles = corners + np.roll(corners, 1, axis=0)
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        triangles = [
            middles,
            *(np.array([corners[k], middles[k], middles[k - 2]]) for k in range(3)),
        ]
        cuts = cuts[:-1]
        depth = depth + 1
    else:
        signals_of = [received(problem, b) for b in tied]
        wanted = np.array([x.wanted / np.sqrt(weights @ x.disturbance) for x in signals_of]).T
        coordinates = np.linalg.pinv(np.sqrt(weights)[:, None] * wanted) * np.sqrt(value * weights)
        roots = np.r_[roots, 0]
        triangles = _OCTANTS
        depth = 0
    return [
        _Part(
            _away_from_zero(roots.copy()),
            np.concatenate([cuts, _cut(coordinates, each)]),
            coordinates,
            each,
            depth,
        )
        for each in triangles
    ]


def _branch(
    problem: Problem, whole: _Part, best: np.ndarray, bracket: np.ndarray, splits: int
) -> float:
    """The upper bound, after so many splits at the most of the part that has the highest."""
    order = itertools.count()
    parts = [(-bracket[BOUND], next(order), whole)]
    for _ in range(splits):
        if -parts[0][0] - bracket[REACHED] < _CERTIFIED:
            break
        parent, _, highest = heapq.heappop(parts)
        for part in _split(problem, highest, best, bracket):
            checkpoint()
            bracket[BOUND] = -parent
            minimise_dual(
                problem, part.roots, bracket[REACHED], part.cuts, best, bracket, _CERTIFIED
            )
            heapq.heappush(parts, (-bracket[BOUND], next(order), part))
    return float(-parts[0][0])


@kernel
def _by_the_dual(
    problems: Problem, best: np.ndarray, bracket: np.ndarray, roots: np.ndarray, levels: np.ndarray
) -> None:
    """For a batch, with which every array begins."""
    no_cuts = np.zeros((0, roots.shape[1], roots.shape[1]), np.complex128)
    for n in range(len(best)):
        problem = Problem(problems.up[n], problems.down[n], problems.shares[n])
        for _ in range(_PROFILE_STEPS):
            last = levels[n]
            levels[n] = minimise_dual(
                problem, roots[n], last, no_cuts, best[n], bracket[n], _TARGET_GAP
            )
            is_even = problem.shares.min() == 1  # then the level only scales the eigenvalue
            if (
                bracket[n, BOUND] - bracket[n, REACHED] < _TARGET_GAP
                or is_even
                or abs(levels[n] - last) < _TARGET_GAP / 10
            ):
                break
            _away_from_zero(roots[n])


def solve(problems: Problem, splits: int) -> tuple[np.ndarray, np.ndarray]:
    """For a batch of F: each B of unit norm, and the upper bounds on the smallest `log(1 + SINR)`
    over its share."""
    count, users, size = problems.up.shape
    best = np.zeros((count, size, size), complex)
    bracket = np.tile([-1.0, math.inf], (count, 1))
    roots = np.ones((count, users))
    levels = np.ones(count)
    at_a_time = max(_AT_A_TIME * 4**3 // max(users, 4) ** 3, 1)

    def begin(first: int) -> None:
        rows = slice(first, first + at_a_time)
        some = Problem(*(each[rows] for each in problems))
        _by_the_dual(some, best[rows], bracket[rows], roots[rows], levels[rows])

    on_all_cores(begin, range(0, count, at_a_time))
    for n in np.flatnonzero(~(bracket[:, BOUND] - bracket[:, REACHED] < 2 * _TARGET_GAP)):
        problem = Problem(*(each[n] for each in problems))
        bracket[n, BOUND] = _close_the_gap(
            problem, best[n], bracket[n], roots[n], levels[n], splits
        )
    return best, bracket[:, BOUND]


def _close_the_gap(
    problem: Problem,
    best: np.ndarray,
    bracket: np.ndarray,
    roots: np.ndarray,
    level: float,
    splits: int,
) -> float:
    no_cuts = np.zeros((0, len(roots), len(roots)), complex)
    weights, _, signals = weighted_signals(problem, roots, level, no_cuts)
    tied = leading_matrices(scratch_of(problem), problem, weights, signals, _MIXES.shape[1])[1]
    for start in (best.copy(), *np.tensordot(_MIXES, tied, 1)):
        checkpoint()
        ascend(problem, start, best, bracket)
        if bracket[BOUND] - bracket[REACHED] < 2 * _TARGET_GAP:
            break
    whole = _Part(roots, no_cuts, np.empty(0), np.empty(0), _DEPTH)
    return _branch(problem, whole, best, bracket, splits if bracket[REACHED] > 0 else 0)

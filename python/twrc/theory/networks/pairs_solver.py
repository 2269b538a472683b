"""The relay matrix with the best smallest rate for several pairs, and a bound on that rate.

The dual's leading eigenvector nearly always meets its bound. Where eigenvalues tie it does not: a
local ascent then raises the rate, and branching on the tied pair's mix lowers the bound.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from twrc.interruption import checkpoint, on_all_cores
from twrc.jit import kernel
from twrc.theory.networks.pairs_ascent import ascend
from twrc.theory.networks.pairs_dual import modes, priced, room_of, tighten
from twrc.theory.networks.pairs_problem import Problem, hear

_AIM, _CERTIFIED = 2e-5 * math.log(4), 9e-5 * math.log(4)
_PROFILE_STEPS = 12
_AT_A_TIME = 32  # networks of up to four terminals. Larger ones take far longer.
_MIXES = np.random.default_rng(0).standard_normal((6, 8)).view(complex) * [1, 1, 0.5, 0.3]
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_OCTANTS = [np.diag(signs) for signs in itertools.product((1.0, -1.0), repeat=3)]
_DEPTH = 3  # of the triangles on one sphere, after which another pair of eigenvectors is split


class _Part(NamedTuple):
    """The matrices on which `cuts` are not negative.

    Two `amounts` of one matrix lie on the Bloch sphere, while those of a mixture of matrices, which
    is all that the plain bound knows of, lie inside it. So the last cut keeps only the cap around a
    `triangle` on that sphere.
    """

    roots: np.ndarray
    cuts: np.ndarray
    amounts: np.ndarray
    triangle: np.ndarray
    depth: int


@kernel
def _revive(roots: np.ndarray) -> np.ndarray:
    """A root of 0 has no slope, and could never grow again."""
    least = 0.03 * max(roots.max(), -roots.min())
    for k in range(len(roots)):
        roots[k] = math.hypot(roots[k], least)
    return roots


def _cut(amounts: np.ndarray, triangle: np.ndarray) -> np.ndarray:
    normal = np.linalg.solve(triangle, np.ones(3))
    form = (np.tensordot(normal, _PAULI, 1) - np.eye(2)) / np.linalg.norm(normal)
    return np.asarray(amounts.conj().T @ form @ amounts)[None]


def _split(problem: Problem, part: _Part, best: np.ndarray, ends: np.ndarray) -> list[_Part]:
    """Parts that cover it. A local ascent also looks there for a better matrix."""
    weights, _, signals = priced(problem, part.roots, ends[0], part.cuts)
    value, tied = modes(room_of(problem), problem, weights, signals, 2)
    ascend(problem, tied[0], best, ends)
    roots, cuts, amounts, corners, depth = part
    if depth < _DEPTH:
        middles = corners + np.roll(corners, 1, axis=0)
        middles /= np.linalg.norm(middles, axis=1, keepdims=True)
        triangles = [
            middles,
            *(np.array([corners[k], middles[k], middles[k - 2]]) for k in range(3)),
        ]
        cuts, depth = cuts[:-1], depth + 1
    else:
        heard = [hear(problem, b) for b in tied]
        wanted = np.array([parts[:, 0] / np.sqrt(weights @ rest) for _, parts, rest in heard]).T
        amounts = np.linalg.pinv(np.sqrt(weights)[:, None] * wanted) * np.sqrt(value * weights)
        roots, triangles, depth = np.r_[roots, 0], _OCTANTS, 0
    return [
        _Part(
            _revive(roots.copy()), np.concatenate([cuts, _cut(amounts, each)]), amounts, each, depth
        )
        for each in triangles
    ]


def _branch(
    problem: Problem, whole: _Part, best: np.ndarray, ends: np.ndarray, splits: int
) -> float:
    """The upper bound, after so many splits at the most of the part that has the highest."""
    order = itertools.count()
    parts = [(-ends[1], next(order), whole)]
    for _ in range(splits):
        if -parts[0][0] - ends[0] < _CERTIFIED:
            break
        parent, _, highest = heapq.heappop(parts)
        for part in _split(problem, highest, best, ends):
            checkpoint()
            ends[1] = -parent
            tighten(problem, part.roots, ends[0], part.cuts, best, ends, _CERTIFIED)
            heapq.heappush(parts, (-ends[1], next(order), part))
    return float(-parts[0][0])


@kernel
def _by_the_dual(
    problems: Problem, best: np.ndarray, ends: np.ndarray, roots: np.ndarray, levels: np.ndarray
) -> None:
    """For a batch, with which every array begins."""
    no_cuts = np.zeros((0, roots.shape[1], roots.shape[1]), np.complex128)
    for n in range(len(best)):
        problem = Problem(problems.up[n], problems.down[n], problems.shares[n])
        for _ in range(_PROFILE_STEPS):
            last = levels[n]
            levels[n] = tighten(problem, roots[n], last, no_cuts, best[n], ends[n], _AIM)
            is_even = problem.shares.min() == 1  # then the level only scales the eigenvalue
            if ends[n, 1] - ends[n, 0] < _AIM or is_even or abs(levels[n] - last) < _AIM / 10:
                break
            _revive(roots[n])


def solve(problems: Problem, splits: int) -> tuple[np.ndarray, np.ndarray]:
    """For a batch of F: each B of unit norm, and the upper bounds on the smallest `log(1 + SINR)`
    over its share."""
    count, users, size = problems.up.shape
    best, ends = np.zeros((count, size, size), complex), np.tile([-1.0, math.inf], (count, 1))
    roots, levels = np.ones((count, users)), np.ones(count)
    at_a_time = max(_AT_A_TIME * 4**3 // max(users, 4) ** 3, 1)

    def begin(first: int) -> None:
        rows = slice(first, first + at_a_time)
        some = Problem(*(each[rows] for each in problems))
        _by_the_dual(some, best[rows], ends[rows], roots[rows], levels[rows])

    on_all_cores(begin, range(0, count, at_a_time))
    for n in np.flatnonzero(~(ends[:, 1] - ends[:, 0] < 2 * _AIM)):
        problem = Problem(*(each[n] for each in problems))
        ends[n, 1] = _past_a_tie(problem, best[n], ends[n], roots[n], levels[n], splits)
    return best, ends[:, 1]


def _past_a_tie(
    problem: Problem,
    best: np.ndarray,
    ends: np.ndarray,
    roots: np.ndarray,
    level: float,
    splits: int,
) -> float:
    no_cuts = np.zeros((0, len(roots), len(roots)), complex)
    weights, _, signals = priced(problem, roots, level, no_cuts)
    tied = modes(room_of(problem), problem, weights, signals, _MIXES.shape[1])[1]
    for start in (best.copy(), *np.tensordot(_MIXES, tied, 1)):
        checkpoint()
        ascend(problem, start, best, ends)
        if ends[1] - ends[0] < 2 * _AIM:
            break
    whole = _Part(roots, no_cuts, np.empty(0), np.empty(0), _DEPTH)
    return _branch(problem, whole, best, ends, splits if ends[0] > 0 else 0)

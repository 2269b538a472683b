"""The relay matrix with the best smallest rate for several pairs, and a bound on that rate.

The dual's leading eigenvector nearly always meets its bound. Where eigenvalues tie it does not: a
local ascent then raises the rate, and branching on the tied pair's mix lowers the bound.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from twrc.theory.networks.pairs_ascent import ascend
from twrc.theory.networks.pairs_dual import modes, priced, tighten
from twrc.theory.networks.pairs_problem import Problem, hear

_AIM, _CERTIFIED = 2e-5 * math.log(4), 9e-5 * math.log(4)
_PROFILE_STEPS = 12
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


def _revived(roots: np.ndarray) -> np.ndarray:
    """A root of 0 has no slope, and could never grow again."""
    return np.asarray(np.hypot(roots, 0.03 * abs(roots).max()))


def _cut(amounts: np.ndarray, triangle: np.ndarray) -> np.ndarray:
    normal = np.linalg.solve(triangle, np.ones(3))
    form = (np.tensordot(normal, _PAULI, 1) - np.eye(2)) / np.linalg.norm(normal)
    return np.asarray(amounts.conj().T @ form @ amounts)[None]


def _split(problem: Problem, part: _Part, best: np.ndarray, ends: np.ndarray) -> list[_Part]:
    """Parts that cover it. A local ascent also looks there for a better matrix."""
    weights, _, signals = priced(problem, part.roots, ends[0], part.cuts)
    value, tied = modes(problem, weights, signals, 2)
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
        _Part(_revived(roots), np.concatenate([cuts, _cut(amounts, each)]), amounts, each, depth)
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
            ends[1] = -parent
            tighten(problem, part.roots, ends[0], part.cuts, best, ends, _CERTIFIED)
            heapq.heappush(parts, (-ends[1], next(order), part))
    return float(-parts[0][0])


def solve(problem: Problem, splits: int) -> tuple[np.ndarray, float]:
    """B of unit norm, and the upper bound on the smallest `log(1 + SINR)` over its share."""
    (users, size), level = problem.up.shape, 1.0
    best, ends = np.zeros((size, size), complex), np.array([-1.0, math.inf])
    roots, no_cuts = np.ones(users), np.zeros((0, users, users), complex)
    for _ in range(_PROFILE_STEPS):
        last, level = level, tighten(problem, roots, level, no_cuts, best, ends, _AIM)
        is_even = problem.shares.min() == 1  # then the level only scales the eigenvalue
        if ends[1] - ends[0] < _AIM or is_even or abs(level - last) < _AIM / 10:
            break
        roots = _revived(roots)
    if ends[1] - ends[0] < 2 * _AIM:
        return best, ends[1]
    weights, _, signals = priced(problem, roots, level, no_cuts)
    tied = modes(problem, weights, signals, _MIXES.shape[1])[1]
    for start in (best.copy(), *np.tensordot(_MIXES, tied, 1)):
        ascend(problem, start, best, ends)
        if ends[1] - ends[0] < 2 * _AIM:
            break
    whole = _Part(roots, no_cuts, np.empty(0), np.empty(0), _DEPTH)
    return best, _branch(problem, whole, best, ends, splits if ends[0] > 0 else 0)

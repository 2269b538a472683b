"""The Lagrange dual of `pairs_problem`, whose every value bounds the smallest rate from above.

    minimise  `dual_function`  over the multipliers of the terminals' SINR targets, and of any cuts

A cut is a further quadratic constraint on the wanted gains, by which `pairs_solver` branches.
"""

import math
from typing import Any

import numpy as np

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model.small_algebra import energy
from twrc.theory.networks.bfgs import advance, begin
from twrc.theory.networks.pairs_problem import BOUND, REACHED, Problem, keep_if_better, received
from twrc.theory.networks.small_matrices import (
    add,
    adjoint,
    cholesky,
    invert,
    leading_eigenpair,
    new,
    overlap,
    scratch_for,
    times,
)

_STEPS = 400


@kernel
def scratch_of(problem: Problem) -> np.ndarray:
    return scratch_for(64 * len(problem.shares) ** 2)


@kernel
def _path(term: int, users: int) -> tuple[int, int]:
    """The receiver and the sender of one of the 2 U terms that do not disturb: first each
    terminal's wanted signal, and then its self-interference."""
    if term < users:
        return term, term ^ 1
    return term - users, term - users


@kernel
def leading_matrices(
    scratch: np.ndarray, problem: Problem, weights: np.ndarray, signals: np.ndarray, count: Any
) -> tuple[float, np.ndarray]:
    """The largest eigenvalue of the (U, U) form `signals` of the wanted amplitudes, over the
    weighted disturbances, and the `count` leading eigenvectors as matrices B.

    The disturbances are a Kronecker product less two terms for each terminal, so by Woodbury's
    identity it takes a matrix of size 2 U, not n squared.
    """
    scratch, problem, weights, signals = borrowed((scratch, problem, weights, signals))
    users = len(weights)
    scratch[0] = 0
    down = new(scratch, problem.down.shape)
    for u in range(users):
        for k in range(down.shape[1]):
            down[u, k] = problem.down[u, k] * math.sqrt(weights[u])
    inverse = times(scratch, adjoint(scratch, down), down)
    invert(inverse, weights.sum())
    beams = times(scratch, inverse, adjoint(scratch, down))
    up_gram = times(scratch, problem.up, adjoint(scratch, problem.up))
    down_gram = times(scratch, down, beams)
    terms = new(scratch, (2 * users, 2 * users))
    for s in range(2 * users):
        receiver, sender = _path(s, users)
        for t in range(2 * users):
            other_receiver, other_sender = _path(t, users)
            terms[s, t] = -down_gram[receiver, other_receiver] * up_gram[sender, other_sender]
    invert(terms, 1.0)
    spread, form = new(scratch, signals.shape), new(scratch, signals.shape)
    for u in range(users):
        for v in range(users):
            spread[u, v] = terms[u, v] - 1 if u == v else terms[u, v]
            form[u, v] = signals[u, v] * (1 / math.sqrt(weights[u] * weights[v]))
    if not math.isfinite(overlap(spread, form)):
        return math.inf, np.ones((count, len(beams), len(beams)), np.complex128)
    root = cholesky(spread)
    shaped = times(scratch, form, root)
    hermitian = times(scratch, adjoint(scratch, root), shaped)
    if count == 1:
        value, vectors = leading_eigenpair(scratch, hermitian)
    else:
        values, vectors = np.linalg.eigh(hermitian)
        value = values[-1]
    found = np.zeros((count, len(beams), len(beams)), np.complex128)
    for mode in range(count):
        rows = new(scratch, down.shape)
        drive = new(scratch, (users,))
        for u in range(users):
            for v in range(users):
                drive[u] += shaped[u, v] * vectors[v, -1 - mode]
        for s in range(2 * users):
            receiver, sender = _path(s, users)
            amount = 0j
            for v in range(users):
                amount += terms[s, v] * drive[v]
            for k in range(rows.shape[1]):
                rows[receiver, k] += amount * problem.up[sender, k].conjugate()
        b = times(scratch, beams, rows)
        add(found[mode], 1 / math.sqrt(overlap(b, b) + 1e-300), b)
    return value, found


@kernel
def weighted_signals(
    problem: Problem, roots: np.ndarray, level: float, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (U,) weights and SINR targets, and the (U, U) form of the signals.

    `roots` are those of the terminals' multipliers, and then of the (C, U, U) `cuts`' own.
    """
    users = len(problem.shares)
    weights = np.full(users, 1e-20)
    targets = np.ones(users)
    signals = np.zeros((users, users), np.complex128)
    for u in range(users):
        if problem.shares[u] > 0:
            weights[u] = roots[u] ** 2 + 1e-20
            targets[u] = math.expm1(level * problem.shares[u])
            signals[u, u] = weights[u] / targets[u]
    for c in range(len(cuts)):
        add(signals, roots[users + c] ** 2, cuts[c])
    return weights, targets, signals


@kernel
def _align_phase(reference: np.ndarray, b: np.ndarray) -> None:
    """No rate depends on B's phase, but seeded samples do, and were released with LAPACK's."""
    along = 0j
    for i in range(len(b)):
        for j in range(len(b)):
            along += reference[i, j] * b[i, j].conjugate()
    if abs(along) > 0.5:
        add(b, along / abs(along) - 1, b)


@kernel
def dual_function(
    scratch: np.ndarray,
    problem: Problem,
    roots: np.ndarray,
    level: float,
    cuts: np.ndarray,
    gradient: np.ndarray,
) -> tuple[float, np.ndarray, float, float, float]:
    """The factor by which the SINR targets of a rate `level` can all be exceeded at the most.
    Fills the gradient of its logarithm in the (U + C,) `roots`.

    Their squares are the Lagrange multipliers, m of the terminals and n of the cuts K. With the
    wanted gains w and the disturbances Z, the factor is the generalised eigenvalue

        lambda = max over B of  (sum_u m_u |w_u|^2 / target_u + sum_c n_c w^H K_c w) / T,
        T = sum_u m_u Z_u

    Its derivatives are those at the fixed eigenvector B (Danskin's theorem):

        d log lambda / dm_u = (Z_u / T) (SINR_u / (target_u lambda) - 1)
        d log lambda / dn_c = w^H K_c w / (T lambda)

    Each is then multiplied by twice its root. Returns lambda, B, the highest and the mean level
    that lambda allows a terminal, and the least of the `SINR_u / (target_u lambda)`.
    """
    scratch, problem, roots, cuts, gradient = borrowed((scratch, problem, roots, cuts, gradient))
    users = len(problem.shares)
    weights, targets, signals = weighted_signals(problem, roots, level, cuts)
    value, found = leading_matrices(scratch, problem, weights, signals, np.int64(1))
    _, wanted, _, disturbance = received(problem, found[0])
    value = max(value, 1e-300)
    # Rounding in Woodbury's identity grows with the SINR, and must not lower the bound.
    safe = value * (1 + 1e-9 + 1e-14 * value * targets.max()) + 1e-14 / targets.min()
    total = 0.0
    for u in range(users):
        total += weights[u] * disturbance[u]
    highest_level = mean_level = 0.0
    least_ratio = math.inf
    for u in range(users):
        if problem.shares[u] > 0:
            ratio = energy(wanted[u]) / disturbance[u] / targets[u] / value
            gradient[u] = 2 * roots[u] * disturbance[u] / total * (ratio - 1)
            least_ratio = min(least_ratio, ratio)
            allowed = math.log1p(safe * targets[u]) / problem.shares[u]
            highest_level = max(highest_level, allowed)
            mean_level += weights[u] * disturbance[u] / total * allowed
    for c in range(len(cuts)):
        scratch[0] = 0
        column = wanted.reshape(users, 1)
        cut_value = overlap(column, times(scratch, cuts[c], column))
        gradient[users + c] = 2 * roots[users + c] * cut_value / total / value
    return value, found[0], highest_level, mean_level, least_ratio


@kernel
def minimise_dual(
    problem: Problem,
    roots: np.ndarray,
    level: float,
    cuts: np.ndarray,
    best: np.ndarray,
    bracket: np.ndarray,
    gap: float,
) -> float:
    """Moves `roots` to lower the `dual_function`, for the targets of a rate `level`.

    It improves `best` and narrows the `bracket`, until that is `gap` wide. The bound holds for
    every B on which the cuts are not negative. Returns the next level.
    """
    state = begin(roots)
    gradient = np.zeros(len(roots))
    scratch = scratch_of(problem)
    least = math.inf
    next_level = level
    best_roots = roots.copy()
    before = bracket[REACHED]
    for _ in range(_STEPS):
        value, b, highest_level, mean_level, least_ratio = dual_function(
            scratch, problem, state.trial, level, cuts, gradient
        )
        if value < least:
            least = value
            next_level = mean_level
            bracket[BOUND] = min(bracket[BOUND], highest_level)
        reached = bracket[REACHED]
        if keep_if_better(problem, b, best, bracket) > reached:
            best_roots = state.trial.copy()
        is_narrow = bracket[BOUND] - bracket[REACHED] < gap * min(bracket[REACHED] * 100, 1)
        if least_ratio > 1 - 1e-6 or is_narrow:
            break
        if not advance(state, math.log(value), gradient, 1e-7 if len(cuts) else 1e-12):
            break
    if bracket[REACHED] > before:
        weights, _, signals = weighted_signals(problem, best_roots, level, cuts)
        _align_phase(leading_matrices(scratch, problem, weights, signals, np.int64(2))[1][0], best)
    for k in range(len(roots)):
        roots[k] = state.point[k]
    return next_level

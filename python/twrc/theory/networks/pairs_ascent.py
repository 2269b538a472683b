"""A local ascent for `pairs_problem`, where the dual's eigenvector falls short of its bound."""

import math

import numpy as np

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.theory.networks.bfgs import advance, begin
from twrc.theory.networks.pairs_problem import REACHED, Problem, keep_if_better, received
from twrc.theory.networks.small_matrices import add

_ASCENT_STEPS = 250
_SMOOTHING = np.array([0.1, 0.03, 0.01, 0.003, 0.001, 0.0003])  # of the minimum, in turn


@kernel
def smooth_min_loss(
    problem: Problem, b: np.ndarray, smoothing: float, multipliers: np.ndarray, gradient: np.ndarray
) -> tuple[float, np.ndarray]:
    """Minus a smooth minimum of the rates' logarithms, and the next Lagrange multipliers.

    With the multipliers m and the smoothing s, and y, w and e as in `pairs_problem`,

        loss = s log sum_u m_u (r_u / shares_u)^(-1 / s),    r = log Y - log Z,
        Y = |y|^2 - |e|^2 + |B|^2,                           Z = Y - |w|^2

    If m'_u is term u's share of that sum, `d loss / dr_u = -m'_u / r_u`. The m' are the next
    multipliers. In real and imaginary parts, Y has the gradient `2 (y - e conj(up[u]))` in y, and Z
    has `2 w conj(up[partner])` less. Both have `2 B` in B itself. Since `y = down[u] B`, a gradient
    in y goes into that in B by `down[u]^H`. The sum of it all fills `gradient`.
    """
    rows, wanted, self_interference, disturbance = received(problem, b)
    users = len(rows)
    rates = np.ones(users)
    logs = np.full(users, math.inf)
    for u in range(users):
        if problem.shares[u] > 0:
            rates[u] = math.log1p(energy(wanted[u]) / disturbance[u]) + 1e-300
            logs[u] = math.log(rates[u] / problem.shares[u])
    least = logs.min()
    next_multipliers = np.zeros(users)
    total = 0.0
    for u in range(users):
        next_multipliers[u] = multipliers[u] * math.exp((least - logs[u]) / smoothing)
        total += next_multipliers[u]

    grad_rows = rows  # in place
    grad_relay_power = 0.0
    for u in range(users):
        next_multipliers[u] /= total
        # Twice the loss's derivatives in Y and in Z.
        by_y = -2 * next_multipliers[u] / rates[u] / (disturbance[u] + energy(wanted[u]))
        by_z = 2 * next_multipliers[u] / rates[u] / disturbance[u]
        grad_relay_power += by_y + by_z
        for k in range(rows.shape[1]):
            signal = wanted[u] * problem.up[u ^ 1, k].conjugate()
            cancelled = rows[u, k] - self_interference[u] * problem.up[u, k].conjugate()
            grad_rows[u, k] = (by_y + by_z) * cancelled - by_z * signal
    add(gradient, -1.0, gradient)  # to zeros
    for u in range(users):
        for k in range(len(b)):
            add(gradient[k : k + 1], problem.down[u, k].conjugate(), grad_rows[u : u + 1])
    add(gradient, grad_relay_power, b)
    return smoothing * math.log(total) - least, next_multipliers


@kernel
def ascend(problem: Problem, start: np.ndarray, best: np.ndarray, bracket: np.ndarray) -> None:
    """To a local optimum, by the exponential method of multipliers."""
    size = len(start)
    multipliers = np.ones(len(problem.shares))
    point = start.copy().reshape(-1).view(np.float64)
    gradient = np.zeros(2 * size * size)
    gradient_b = gradient.view(np.complex128).reshape(size, size)
    for smoothing in _SMOOTHING:
        state = begin(point)
        b = state.trial.view(np.complex128).reshape(size, size)
        for _ in range(_ASCENT_STEPS):
            value = smooth_min_loss(problem, b, smoothing, multipliers, gradient_b)[0]
            if not advance(state, value, gradient, 1e-5 * smoothing):
                break
        point = state.point
        b = point.view(np.complex128).reshape(size, size)
        multipliers = smooth_min_loss(problem, b, smoothing, multipliers, gradient_b)[1] + 1e-3
        reached = keep_if_better(problem, b, best, bracket)
        if reached < bracket[REACHED] * (1 - 3 * smoothing):  # a lower local optimum
            return

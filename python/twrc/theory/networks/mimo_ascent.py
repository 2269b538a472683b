"""A quasi-Newton ascent of the weighted sum rate, over the relay's matrix and both precoders.

The limits hold by construction. The matrix is scaled to a power of 1, and each precoder shares a
norm of 1 with one more number, which stands for the power that it leaves unused.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.signal import energy
from twrc.theory.networks.descent import advance, begin, lowest
from twrc.theory.networks.small_matrices import add, adjoint, invert, overlap, times

_SCOUTING_STEPS, _FINAL_STEPS, _FINALISTS = 60, 1500, 3


class Problem(NamedTuple):
    """(2, n, N) `up` and (2, N, n) `down`, which include the senders' amplitudes, and (2,) weights.

    The matrix is searched as `B = X whitening`. With `outside` >= 0 it stays as it starts, and also
    amplifies the noise of so many more dimensions.
    """

    up: np.ndarray
    down: np.ndarray
    whitening: np.ndarray
    weights: np.ndarray
    streams: int
    outside: int


@kernel
def _parts(problem: Problem, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of a real vector: the (n, n) X, (2, N, streams) precoders, and (2,) unused powers."""
    _, size, antennas = problem.up.shape
    values, end = vector.view(np.complex128), size * size
    precoders = values[end:-2].reshape(2, antennas, problem.streams)
    return values[:end].reshape(size, size), precoders, values[-2:]


@kernel
def _loss(problem: Problem, point: np.ndarray, gradient: np.ndarray) -> float:
    """Minus the weighted sum of `log det`, and its `gradient`."""
    (x, precoders, unused), (to_x, to_precoders, to_unused) = (
        _parts(problem, point),
        _parts(problem, gradient),
    )
    gradient[:] = 0
    b, norms = times(x, problem.whitening), np.empty(2)
    heard = np.zeros((2, len(b), problem.streams), np.complex128)
    to_heard, to_a, spent = heard.copy(), np.zeros(b.shape, np.complex128), b.copy()
    for i in range(2):
        norms[i] = math.sqrt(overlap(precoders[i], precoders[i]) + energy(unused[i]))
        add(heard[i], 1 / norms[i], times(problem.up[i], precoders[i]))
        add(spent, 1.0, times(times(b, heard[i]), adjoint(heard[i])))
    power, total = overlap(spent, b) + max(problem.outside, 0) * overlap(b, b) / len(b), 0.0
    a = np.zeros(b.shape, np.complex128)
    add(a, 1 / math.sqrt(power), b)
    for i in range(2):
        rows, weight = times(problem.down[i], a), problem.weights[i]
        wanted, noise = times(rows, heard[1 - i]), times(rows, adjoint(rows))
        whole = times(wanted, adjoint(wanted))
        add(whole, 1.0, noise)
        total += weight * (invert(whole, 1.0) - invert(noise, 1.0))
        pull = times(whole, wanted)
        add(whole, -1.0, noise)
        to_rows = times(whole, rows)
        add(to_rows, 1.0, times(pull, adjoint(heard[1 - i])))
        add(to_a, weight, times(adjoint(problem.down[i]), to_rows))
        add(to_heard[1 - i], weight, times(adjoint(rows), pull))
    price = overlap(to_a, a)  # of the relay's power
    if problem.outside < 0:
        add(to_a, -price / math.sqrt(power), spent)
        add(to_x, -2 / math.sqrt(power), times(to_a, adjoint(problem.whitening)))
    for i in range(2):
        add(to_heard[i], -price, times(adjoint(a), times(a, heard[i])))
        outward = 2 * overlap(to_heard[i], heard[i]) / norms[i] ** 2
        add(to_precoders[i], -2 / norms[i], times(adjoint(problem.up[i]), to_heard[i]))
        add(to_precoders[i], outward, precoders[i])
        to_unused[i] = outward * unused[i]
    return -total


@kernel
def _climb(problem: Problem, point: np.ndarray, steps: int, tolerance: float) -> float:
    state, gradient = begin(point), np.zeros(len(point))
    for _ in range(steps):
        value = _loss(problem, state.trial, gradient)
        if not advance(state, value, gradient, tolerance * min(abs(value), 1.0)):
            break
    for k in range(len(point)):
        point[k] = state.point[k]
    return lowest(state)


def ascend(problem: Problem, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best (n, n) B and (2, N, streams) precoders, from complex starts as `_parts` lays them
    out. All climb a little, and the first and the highest go on."""
    points = starts.view(float)
    losses = [_climb(problem, point, _SCOUTING_STEPS, 1e-5) for point in points]
    finalists = points[sorted({0, *np.argsort(losses)[:_FINALISTS]})]
    losses = [_climb(problem, point, _FINAL_STEPS, 1e-7) for point in finalists]
    x, precoders, unused = _parts(problem, finalists[np.nanargmin(losses)])
    norms = np.sqrt(np.sum(abs(precoders) ** 2, axis=(1, 2)) + abs(unused) ** 2)
    return x @ problem.whitening, precoders / norms[:, None, None]

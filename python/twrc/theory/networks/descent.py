"""Limited-memory BFGS that kernels drive step by step, for the reason that `roots` gives.

Its line search asks only for the weak Wolfe conditions, so it also makes its way along a kink.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import summing_kernel
from twrc.jit.borrowing import borrowed

_MEMORY, _MOST_TRIALS, _PATIENCE = 16, 30, 3
_MOST_GROWTH = 2.0
_VALUE, _SLOPE, _STEP, _SHORT, _LONG, _TRIALS, _STORED, _STALLED = range(8)


class Descent(NamedTuple):
    """Evaluate the function at `trial`, and call `advance`. `point` is the best so far."""

    trial: np.ndarray
    point: np.ndarray
    gradient: np.ndarray
    direction: np.ndarray
    moves: np.ndarray
    changes: np.ndarray
    factors: np.ndarray
    numbers: np.ndarray


@summing_kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for k in range(np.uint64(len(first))):
        total += first[k] * second[k]
    return total


@summing_kernel
def _combine(out: np.ndarray, first: np.ndarray, weight: float, second: np.ndarray) -> None:
    for k in range(np.uint64(len(out))):
        out[k] = first[k] + weight * second[k]


@summing_kernel
def begin(start: np.ndarray) -> Descent:
    numbers, past = np.zeros(8), np.zeros((_MEMORY, len(start)))
    numbers[_VALUE], numbers[_TRIALS] = math.inf, -1
    trial, point, gradient, direction = start.copy(), start.copy(), start.copy(), start.copy()
    return Descent(
        trial, point, gradient, direction, past, past.copy(), np.zeros((2, _MEMORY)), numbers
    )


@summing_kernel
def lowest(state: Descent) -> float:
    return state.numbers[_VALUE]  # type: ignore[no-any-return]


@summing_kernel
def _aim(state: Descent) -> None:
    state = borrowed(state)
    direction, stored = state.direction, int(state.numbers[_STORED])
    _combine(direction, state.gradient, -2.0, state.gradient)
    scale = 0.1 / math.sqrt(_dot(direction, direction) + 1e-300)
    for n in range(stored - 1, max(stored - _MEMORY, 0) - 1, -1):
        k = n % _MEMORY
        state.factors[1, k] = _dot(state.moves[k], direction) / state.factors[0, k]
        _combine(direction, direction, -state.factors[1, k], state.changes[k])
        if n == stored - 1:
            scale = state.factors[0, k] / _dot(state.changes[k], state.changes[k])
    for k in range(len(direction)):
        direction[k] *= scale
    for n in range(max(stored - _MEMORY, 0), stored):
        k = n % _MEMORY
        back = _dot(state.changes[k], direction) / state.factors[0, k]
        _combine(direction, direction, state.factors[1, k] - back, state.moves[k])


@summing_kernel
def advance(state: Descent, value: float, gradient: np.ndarray, tolerance: float) -> bool:
    """Whether to go on. It ends once a few steps in a row gain less than `tolerance`."""
    state, gradient = borrowed((state, gradient))
    numbers = state.numbers
    if numbers[_TRIALS] >= 0:
        step, slope = numbers[_STEP], _dot(gradient, state.direction)
        falls = value <= numbers[_VALUE] + 1e-4 * step * numbers[_SLOPE] + 1e-14
        if not (falls and slope >= 0.9 * numbers[_SLOPE]):
            numbers[_SHORT if falls else _LONG] = step
            numbers[_STEP] = min((numbers[_SHORT] + numbers[_LONG]) / 2, 3 * step)
            numbers[_TRIALS] += 1
            _combine(state.trial, state.point, numbers[_STEP], state.direction)
            return numbers[_TRIALS] < _MOST_TRIALS  # type: ignore[no-any-return]
        k = int(numbers[_STORED]) % _MEMORY
        _combine(state.moves[k], state.trial, -1.0, state.point)
        _combine(state.changes[k], gradient, -1.0, state.gradient)
        state.factors[0, k] = step * (slope - numbers[_SLOPE])
        numbers[_STORED] += 1
        numbers[_STALLED] = numbers[_STALLED] + 1 if numbers[_VALUE] - value < tolerance else 0
    _combine(state.point, state.trial, 0.0, state.trial)
    _combine(state.gradient, gradient, 0.0, gradient)
    _aim(state)
    numbers[_VALUE], numbers[_SLOPE] = value, _dot(gradient, state.direction)
    numbers[_STEP], numbers[_SHORT], numbers[_LONG], numbers[_TRIALS] = 1.0, 0.0, math.inf, 0
    _combine(state.trial, state.point, 1.0, state.direction)
    return numbers[_STALLED] < _PATIENCE and numbers[_SLOPE] < 0  # type: ignore[no-any-return]


@summing_kernel
def steer(state: Descent, inverse: np.ndarray) -> None:
    """After `advance`: full BFGS in place of the limited memory, which takes far fewer steps on
    an ill-conditioned function. The (n, n) `inverse` of the Hessian is zeros until it is known."""
    state, inverse = borrowed((state, inverse))
    numbers, direction, size = state.numbers, state.direction, len(inverse)
    if numbers[_TRIALS] != 0:  # the line search goes on
        return
    if numbers[_STORED] > 0:
        k = (int(numbers[_STORED]) - 1) % _MEMORY
        move, change, curvature = state.moves[k], state.changes[k], state.factors[0, k]
        if inverse[0, 0] == 0:
            for i in range(size):
                inverse[i, i] = curvature / _dot(change, change)
        expected = direction  # as room for the move that the inverse would have expected
        for i in range(size):
            expected[i] = _dot(inverse[i], change)
        # BFGS is slow to enlarge an inverse that is too small, so that is scaled up (Al-Baali).
        ratio = _dot(expected, change) / curvature
        scale = min(max(1 / ratio, 1.0), _MOST_GROWTH)
        for i in range(size):
            by_move = ((1 + scale * ratio) * move[i] - scale * expected[i]) / curvature
            by_expected, row = -scale * move[i] / curvature, inverse[i]
            for j in range(np.uint64(size)):
                row[j] = scale * row[j] + by_move * move[j] + by_expected * expected[j]
    if inverse[0, 0] != 0:
        for i in range(size):
            direction[i] = -_dot(inverse[i], state.gradient)
        numbers[_SLOPE] = _dot(state.gradient, direction)
        _combine(state.trial, state.point, 1.0, direction)

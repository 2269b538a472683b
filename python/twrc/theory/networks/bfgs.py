"""A quasi-Newton minimiser without constraints (L-BFGS), which kernels drive step by step.

SciPy's cannot be called from a kernel. The line search asks only for the weak Wolfe conditions, so
it also makes its way along a kink.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import summing_kernel
from twrc.jit.borrowing import borrowed

_MEMORY = 16
_MOST_TRIALS = 30
_PATIENCE = 3
_MOST_GROWTH = 2.0
# The entries of `Descent.numbers`. The line search's step lies between _SHORT and _LONG.
_VALUE, _SLOPE, _STEP, _SHORT, _LONG, _TRIALS, _STORED, _STALLED = range(8)


class Descent(NamedTuple):
    """Evaluate the function at `trial`, and call `advance`. `point` is the best so far.

    `moves` and `changes` are the latest steps of the point and of the gradient, known as s and y.
    `factors` has their products `s^T y`, and the coefficients of the two-loop recursion.
    """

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
    """`out = first + weight * second`."""
    for k in range(np.uint64(len(out))):
        out[k] = first[k] + weight * second[k]


@summing_kernel
def begin(start: np.ndarray) -> Descent:
    numbers = np.zeros(8)
    past = np.zeros((_MEMORY, len(start)))
    numbers[_VALUE] = math.inf
    numbers[_TRIALS] = -1
    trial, point, gradient, direction = start.copy(), start.copy(), start.copy(), start.copy()
    return Descent(
        trial, point, gradient, direction, past, past.copy(), np.zeros((2, _MEMORY)), numbers
    )


@summing_kernel
def _set_direction(state: Descent) -> None:
    """The two-loop recursion (Nocedal and Wright, Algorithm 7.4)."""
    state = borrowed(state)
    direction = state.direction
    stored = int(state.numbers[_STORED])
    _combine(direction, state.gradient, -2.0, state.gradient)  # minus the gradient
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
        step = numbers[_STEP]
        slope = _dot(gradient, state.direction)
        has_fallen = value <= numbers[_VALUE] + 1e-4 * step * numbers[_SLOPE] + 1e-14
        if not (has_fallen and slope >= 0.9 * numbers[_SLOPE]):
            numbers[_SHORT if has_fallen else _LONG] = step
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
    _combine(state.point, state.trial, 0.0, state.trial)  # copies; `a[:] = b` is slow to compile
    _combine(state.gradient, gradient, 0.0, gradient)
    _set_direction(state)
    numbers[_VALUE] = value
    numbers[_SLOPE] = _dot(gradient, state.direction)
    numbers[_STEP] = 1.0
    numbers[_SHORT] = 0.0
    numbers[_LONG] = math.inf
    numbers[_TRIALS] = 0
    _combine(state.trial, state.point, 1.0, state.direction)
    return numbers[_STALLED] < _PATIENCE and numbers[_SLOPE] < 0  # type: ignore[no-any-return]


@summing_kernel
def apply_full_bfgs(state: Descent, inverse: np.ndarray) -> None:
    """After `advance`: full BFGS in place of the limited memory, which takes far fewer steps on
    an ill-conditioned function. The (n, n) `inverse` of the Hessian is zeros until it is known."""
    state, inverse = borrowed((state, inverse))
    numbers = state.numbers
    direction = state.direction
    size = len(inverse)
    if numbers[_TRIALS] != 0:  # the line search goes on
        return
    if numbers[_STORED] > 0:
        k = (int(numbers[_STORED]) - 1) % _MEMORY
        move = state.moves[k]
        change = state.changes[k]
        curvature = state.factors[0, k]
        if inverse[0, 0] == 0:
            for i in range(size):
                inverse[i, i] = curvature / _dot(change, change)
        expected = direction  # reused for the move that the inverse would have expected
        for i in range(size):
            expected[i] = _dot(inverse[i], change)
        # BFGS is slow to enlarge an inverse that is too small, so that is scaled up (Al-Baali).
        ratio = _dot(expected, change) / curvature
        scale = min(max(1 / ratio, 1.0), _MOST_GROWTH)
        for i in range(size):
            by_move = ((1 + scale * ratio) * move[i] - scale * expected[i]) / curvature
            by_expected = -scale * move[i] / curvature
            row = inverse[i]
            for j in range(np.uint64(size)):
                row[j] = scale * row[j] + by_move * move[j] + by_expected * expected[j]
    if inverse[0, 0] != 0:
        for i in range(size):
            direction[i] = -_dot(inverse[i], state.gradient)
        numbers[_SLOPE] = _dot(state.gradient, direction)
        _combine(state.trial, state.point, 1.0, direction)

"""Multi-start: a few steps of ascent from every start, and then the best few to convergence.

A minimum of rates is not smooth. It takes the exponential method of multipliers: ascents of a
smooth minimum, with ever less smoothing, and an update of the multipliers after each.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.ascent_kernel import Evaluation, Objective, Problem, run_ascent

# Each stage's most steps, and the gain under which it ends.
_WARM_UP = (20, 1e-3)
_FIRST = (40, 1e-5)
_SECOND = (1500, 1e-6)
_LAST = (1500, 1e-11)
_FINALISTS = 3
_MOST_FOR_FULL_BFGS = 400  # real numbers, beyond which its updates cost more than they save
# A minimum or a maximum is smoothed by each of these in turn, for so many steps.
_SMOOTHING = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)
_STEPS_FOR_EACH = 250
_LAST_ROUNDS = 3
_LAST_SMOOTHING = 0.003
_LEAST_MULTIPLIER = 1e-3
_LEAST_LAST_MULTIPLIER = 1e-9
_LEAST_UNUSED = 0.01  # at a start, since a slack variable of 0 has no gradient


class Start(NamedTuple):
    """A real `point`, which may first ascend the sum that has other (U,) `weights`."""

    point: np.ndarray
    weights: np.ndarray | None = None


class Optimum(NamedTuple):
    """The objective in `nats` at a `point`, and the `matrix` and `factors` of its `Evaluation`."""

    nats: float
    point: np.ndarray
    matrix: np.ndarray
    factors: np.ndarray


class _Ascent:
    """From one start. It keeps the `best` that it has passed."""

    def __init__(self, problem: Problem, is_sum: bool, start: Start, stop: np.ndarray) -> None:
        terminals, groups = len(problem.profile), len(problem.limits)
        self._problem = problem
        self._is_sum = is_sum
        self._stop = stop
        self._point = start.point.copy()
        self._multipliers = np.ones(terminals + groups)
        matrix = np.zeros((len(problem.left), problem.right.shape[1]), complex)
        self._evaluation = Evaluation(
            matrix, np.empty(terminals), np.empty(groups), np.ones(terminals + groups), np.ones(3)
        )
        self._inverse = np.zeros((0, 0))
        self.best = Optimum(-1.0, start.point, matrix, np.ones(3))
        if groups > 1 and not problem.together:
            self._start_slacks()
        if start.weights is not None:
            objective = Objective(start.weights, True, _SMOOTHING[0], self._multipliers)
            run_ascent(
                problem, objective, self._point, self._inverse, *_WARM_UP, self._evaluation, stop
            )
        self._run(_SMOOTHING[0], *_FIRST)

    def _start_slacks(self) -> None:
        """The less loaded groups of antennas start with the rest of their power unused, so that
        the starting matrix keeps its shape.
        """
        objective = Objective(self._problem.profile, True, _SMOOTHING[0], self._multipliers)
        together = self._problem._replace(together=True)
        run_ascent(
            together, objective, self._point, self._inverse, 0, 0.0, self._evaluation, self._stop
        )
        loads = self._evaluation.loads
        unused = np.maximum(loads.max() - loads, _LEAST_UNUSED * loads.max())
        self._point.view(complex)[-1 - len(loads) : -1] = np.sqrt(unused)

    def _run(self, smoothing: float, steps: int, tolerance: float) -> None:
        checkpoint()
        objective = Objective(self._problem.profile, self._is_sum, smoothing, self._multipliers)
        if not self._is_sum:
            tolerance *= smoothing
        evaluation = self._evaluation
        nats = run_ascent(
            self._problem,
            objective,
            self._point,
            self._inverse,
            steps,
            tolerance,
            evaluation,
            self._stop,
        )
        if nats > self.best.nats:
            self.best = Optimum(
                nats, self._point.copy(), evaluation.matrix.copy(), evaluation.factors.copy()
            )

    @property
    def _is_smooth(self) -> bool:
        return self._is_sum and not (self._problem.together and len(self._problem.limits) > 1)

    def converge(self, best_so_far: float) -> None:
        """It gives up once it is clearly under the `best_so_far` of the other starts."""
        if (size := len(self._problem.free)) <= _MOST_FOR_FULL_BFGS:
            self._inverse = np.zeros((size, size))
        if self._is_smooth:
            self._run(_SMOOTHING[0], *_SECOND)
            return
        for smoothing in _SMOOTHING:
            self._run(smoothing, _STEPS_FOR_EACH, 1e-5 * (smoothing if self._is_sum else 1))
            self._multipliers = self._evaluation.multipliers + _LEAST_MULTIPLIER
            if self.best.nats < best_so_far * (1 - 3 * smoothing):
                return

    def polish(self) -> None:
        """Each rate settles only as the root of the objective does, so this goes far."""
        if self._is_smooth:
            self._run(_SMOOTHING[0], *_LAST)
            return
        for _ in range(_LAST_ROUNDS):
            self._multipliers = self._evaluation.multipliers + _LEAST_LAST_MULTIPLIER
            self._run(_LAST_SMOOTHING, _STEPS_FOR_EACH, 1e-10 if self._is_sum else 1e-7)


def best_optimum(problem: Problem, is_sum: bool, starts: list[Start], stop: np.ndarray) -> Optimum:
    """`stop` is that of `interruption.stoppable`."""
    ascents = [_Ascent(problem, is_sum, start, stop) for start in starts]
    finalists = sorted(ascents, key=lambda each: -each.best.nats)[:_FINALISTS]
    best_so_far = -math.inf
    for each in finalists:
        each.converge(best_so_far)
        best_so_far = max(best_so_far, each.best.nats)
    winner = max(finalists, key=lambda each: each.best.nats)
    winner.polish()
    return winner.best

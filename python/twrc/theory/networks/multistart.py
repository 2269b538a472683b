"""Local ascents from several starts: all climb a little, and the highest go on."""

import math
from typing import NamedTuple

import numpy as np

from twrc.interruption import checkpoint
from twrc.theory.networks.ascent_kernel import Findings, Objective, Problem, climb

# Each stage's most steps, and the gain under which it ends.
_WARM_UP, _FIRST, _SECOND, _LAST = (20, 1e-3), (40, 1e-5), (1500, 1e-6), (1500, 1e-11)
_FINALISTS = 3
_MOST_FOR_FULL_BFGS = 400  # real numbers, beyond which its updates cost more than they save
# A minimum or a maximum is smoothed by each of these in turn, for so many steps.
_SOFTNESS, _STEPS_FOR_EACH = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003), 250
_LAST_ROUNDS, _LAST_SOFTNESS = 3, 0.003
_LEAST_MULTIPLIER, _LEAST_LAST_MULTIPLIER = 1e-3, 1e-9
_LEAST_UNUSED = 0.01  # at a start, since the root of an unused power of 0 has no slope


class Start(NamedTuple):
    """A real `point`, which may first climb the sum that has other (U,) `weights`."""

    point: np.ndarray
    weights: np.ndarray | None = None


class Optimum(NamedTuple):
    """The objective in `nats` at a `point`, and the `matrix` and `factors` of its `Findings`."""

    nats: float
    point: np.ndarray
    matrix: np.ndarray
    factors: np.ndarray


class _Ascent:
    """From one start. It keeps the `best` that it has passed."""

    def __init__(self, problem: Problem, is_sum: bool, start: Start, stop: np.ndarray) -> None:
        terminals, groups = len(problem.profile), len(problem.limits)
        self._problem, self._is_sum, self._stop = problem, is_sum, stop
        self._point, self._multipliers = start.point.copy(), np.ones(terminals + groups)
        matrix = np.zeros((len(problem.left), problem.right.shape[1]), complex)
        self._found = Findings(
            matrix, np.empty(terminals), np.empty(groups), np.ones(terminals + groups), np.ones(3)
        )
        self._inverse = np.zeros((0, 0))
        self.best = Optimum(-1.0, start.point, matrix, np.ones(3))
        if groups > 1 and not problem.together:
            self._keep_the_shape()
        if start.weights is not None:
            objective = Objective(start.weights, True, _SOFTNESS[0], self._multipliers)
            climb(problem, objective, self._point, self._inverse, *_WARM_UP, self._found, stop)
        self.climb(_SOFTNESS[0], *_FIRST)

    def _keep_the_shape(self) -> None:
        """The cooler groups of antennas start with the rest of their power unused."""
        objective = Objective(self._problem.profile, True, _SOFTNESS[0], self._multipliers)
        together = self._problem._replace(together=True)
        climb(together, objective, self._point, self._inverse, 0, 0.0, self._found, self._stop)
        loads = self._found.loads
        unused = np.maximum(loads.max() - loads, _LEAST_UNUSED * loads.max())
        self._point.view(complex)[-1 - len(loads) : -1] = np.sqrt(unused)

    def climb(self, softness: float, steps: int, tolerance: float) -> None:
        checkpoint()
        objective = Objective(self._problem.profile, self._is_sum, softness, self._multipliers)
        if not self._is_sum:
            tolerance *= softness
        found = self._found
        nats = climb(
            self._problem,
            objective,
            self._point,
            self._inverse,
            steps,
            tolerance,
            found,
            self._stop,
        )
        if nats > self.best.nats:
            self.best = Optimum(nats, self._point.copy(), found.matrix.copy(), found.factors.copy())

    @property
    def _is_smooth(self) -> bool:
        return self._is_sum and not (self._problem.together and len(self._problem.limits) > 1)

    def go_on(self, rival: float) -> None:
        """A kink takes the exponential method of multipliers, which gives up under a `rival`."""
        if (size := len(self._problem.free)) <= _MOST_FOR_FULL_BFGS:
            self._inverse = np.zeros((size, size))
        if self._is_smooth:
            self.climb(_SOFTNESS[0], *_SECOND)
            return
        for softness in _SOFTNESS:
            self.climb(softness, _STEPS_FOR_EACH, 1e-5 * (softness if self._is_sum else 1))
            self._multipliers = self._found.multipliers + _LEAST_MULTIPLIER
            if self.best.nats < rival * (1 - 3 * softness):
                return

    def finish(self) -> None:
        """Each rate settles only as the root of the objective does, so this goes far."""
        if self._is_smooth:
            self.climb(_SOFTNESS[0], *_LAST)
            return
        for _ in range(_LAST_ROUNDS):
            self._multipliers = self._found.multipliers + _LEAST_LAST_MULTIPLIER
            self.climb(_LAST_SOFTNESS, _STEPS_FOR_EACH, 1e-10 if self._is_sum else 1e-7)


def best_optimum(problem: Problem, is_sum: bool, starts: list[Start], stop: np.ndarray) -> Optimum:
    """`stop` is that of `interruption.stoppable`."""
    ascents = [_Ascent(problem, is_sum, start, stop) for start in starts]
    finalists = sorted(ascents, key=lambda each: -each.best.nats)[:_FINALISTS]
    most = -math.inf
    for each in finalists:
        each.go_on(most)
        most = max(most, each.best.nats)
    winner = max(finalists, key=lambda each: each.best.nats)
    winner.finish()
    return winner.best

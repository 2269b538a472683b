"""Power allocation: one budget for the terminals and the relay together.

    maximise    the `Task`'s objective  over the scheme's design, p1, p2 and the relay's power
    subject to  all the powers add up to the budget

A scheme that uses `ascent` splits the budget there. For any other, a search without gradients
(Nelder and Mead's) calls the scheme at each trial split.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.standard_form import in_standard_form
from twrc.theory.request import Design
from twrc.theory.task import EVEN_SHARES, Task

if TYPE_CHECKING:
    from twrc.theory.schemes.definition import Scheme

# A point is the logarithms of S1's and S2's shares over the relay's.
_EVEN = (-0.7, -0.7)
_ONE_SIDED = ((-6.0, 0.0), (0.0, -6.0))
_REACH = 14.0
# The first size of each search's simplex, and its steps: for fast solvers, and for slower ones.
THOROUGH = ((1.0, 40), (0.1, 30), (0.003, 40))
QUICK = ((0.7, 10),)
_ALTERNATIONS = 2


def shares_at(points: np.ndarray, is_on: np.ndarray) -> np.ndarray:
    """(F, 3) of the budget, for the S1s, the S2s and the relay. `is_on` says which sides send."""
    of_sources = np.where(is_on, np.exp(points.clip(-_REACH, _REACH)), 0.0)
    weights = np.c_[of_sources, np.ones(len(points))]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def best_power_splits(
    objective_at: Callable[[np.ndarray], np.ndarray],
    count: int,
    searches: tuple[tuple[float, int], ...],
    may_be_one_sided: bool,
) -> np.ndarray:
    """(F, 2), by F of Nelder and Mead's searches in step, which also follow a minimum's ridge."""
    found = np.zeros((count, 2))
    most = np.full(count, -np.inf)
    rows = np.arange(count)
    starts = [_EVEN, *_ONE_SIDED] if may_be_one_sided else [_EVEN]
    for start in starts:
        best = np.tile(start, (count, 1))
        for size, steps in searches:
            corners = best + size * np.array([[0, 0], [1, 0.3], [0.3, 1]])[:, None]
            values = np.array(list(map(objective_at, corners)))
            for _ in range(steps):
                worst, middle, top = np.argsort(values, axis=0)
                centre = (corners[middle, rows] + corners[top, rows]) / 2
                away = centre - corners[worst, rows]
                reflected = objective_at(centre + away)
                beats_middle = reflected > values[middle, rows]
                # Expand, or else contract outside or inside the simplex.
                reach = np.where(
                    beats_middle, 2, np.where(reflected > values[worst, rows], 0.5, -0.5)
                )
                moved = objective_at(centre + reach[:, None] * away)
                takes_moved = ~beats_middle | (moved > reflected)
                corners[worst, rows] = centre + np.where(takes_moved, reach, 1)[:, None] * away
                values[worst, rows] = np.where(takes_moved, moved, reflected)
            best = corners[values.argmax(axis=0), rows]
        better = values.max(axis=0) > most
        found[better] = best[better]
        most = np.maximum(values.max(axis=0), most)
    return found


def is_solved_fast(scheme: Scheme, task: Task) -> bool:
    """In microseconds a channel, and not in milliseconds."""
    plain = task._replace(splits_budget=False, hardware=task.hardware._replace(self_interference=0))
    is_small = task.links.up.shape[3] == 1 or (plain.is_papers_link and task.shares is None)
    return not task.precoded and (is_small or not scheme.follows_objective)


def _by_search(scheme: Scheme, task: Task) -> Design:
    """For a task that `splits_budget`, with designs for fixed powers."""
    is_on = task.sources[:, :2] > 0

    def factors_at(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        factors = shares_at(points, is_on) / EVEN_SHARES
        return np.tile(factors[:, :2], task.sources.shape[1] // 2), factors[:, 2]

    def powered(points: np.ndarray) -> Task:
        sources, relay = factors_at(points)
        return task._replace(
            sources=task.sources * sources, relay=task.relay * relay, splits_budget=False
        )

    def objective_at(shape: Design | None, points: np.ndarray) -> np.ndarray:
        checkpoint()
        trial = powered(points)
        design = scheme.design(trial) if shape is None else trial.at_full_power(shape)
        return trial.served().objective(trial.outcome(design).rates())

    is_fast = is_solved_fast(scheme, task)
    points = np.tile(_EVEN, (len(is_on), 1))
    if is_fast or not (task.precoded or task.for_sum):
        searches = THOROUGH if is_fast else QUICK
        may_be_one_sided = bool(task.for_sum and is_on.all())
        points = best_power_splits(
            partial(objective_at, None), len(is_on), searches, may_be_one_sided
        )
    else:  # a design for every trial would take too long, so design and split take turns
        for _ in range(_ALTERNATIONS):
            shape = scheme.design(powered(points))
            points = best_power_splits(
                partial(objective_at, shape), len(is_on), THOROUGH[:1], False
            )
    trial = powered(points)
    design = scheme.design(trial)
    relative = trial._replace(sources=factors_at(points)[0])
    return Design(design.matrices, None, relative.precoders(design), trial.relay)


def design_of(scheme: Scheme, task: Task) -> Design:
    """As `Scheme.design`, also where the scheme's own solver can't split the task's budget."""
    if not task.splits_budget:
        return scheme.design(task)
    if is_solved_fast(scheme, task) or not scheme.searches_precoders:
        return _by_search(scheme, task)
    if task.common:
        return in_standard_form(task, partial(_by_search, scheme))
    return scheme.design(task)


def with_best_split(scheme: Scheme, task: Task, budget: float) -> Design:
    """The task's own powers say only who sends, and what the precoders are relative to."""
    count, terminals = task.sources.shape
    is_active = task.sources > 0
    each_side, _, relay = budget * EVEN_SHARES
    sources = np.where(is_active, each_side / (terminals // 2), 0.0)
    even = task._replace(sources=sources, relay=np.full(count, relay), splits_budget=True)
    design = design_of(scheme, even)
    relative = even._replace(sources=sources / np.where(is_active, task.sources, 1))
    return Design(design.matrices, None, relative.precoders(design), design.relay)

"""One budget for all that send: the terminals together, and the relay."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twrc.interruption import checkpoint
from twrc.theory.networks.standard_form import in_standard_form
from twrc.theory.request import Design
from twrc.theory.task import EVEN_SHARES, Task

if TYPE_CHECKING:
    from twrc.theory.schemes.definition import Scheme

# A point is the logarithms of S1's and S2's shares over the relay's.
_EVEN, _LOPSIDED, _REACH = (-0.7, -0.7), ((-6.0, 0.0), (0.0, -6.0)), 14.0
# The first size of each search's simplex, and its steps: for fast solvers, and for slower ones.
THOROUGH, QUICK = ((1.0, 40), (0.1, 30), (0.003, 40)), ((0.7, 10),)
_TURNS = 2


def shares_at(points: np.ndarray, is_on: np.ndarray) -> np.ndarray:
    """(F, 3) of the budget, for the S1s, the S2s and the relay. `is_on` says which sides send."""
    weights = np.c_[np.exp(points.clip(-_REACH, _REACH)) * is_on, np.ones(len(points))]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def best_points(
    worth_at: Callable[[np.ndarray], np.ndarray],
    count: int,
    searches: tuple[tuple[float, int], ...],
    may_be_lopsided: bool,
) -> np.ndarray:
    """(F, 2), by F of Nelder and Mead's searches in step, which also follow a minimum's ridge."""
    found, most, rows = np.zeros((count, 2)), np.full(count, -np.inf), np.arange(count)
    for start in (_EVEN, *_LOPSIDED * may_be_lopsided):
        best = np.tile(start, (count, 1))
        for size, steps in searches:
            corners = best + size * np.array([[0, 0], [1, 0.3], [0.3, 1]])[:, None]
            values = np.array(list(map(worth_at, corners)))
            for _ in range(steps):
                worst, middle, top = np.argsort(values, axis=0)
                centre = (corners[middle, rows] + corners[top, rows]) / 2
                away = centre - corners[worst, rows]
                first = worth_at(centre + away)
                is_fair = first > values[middle, rows]
                reach = np.where(is_fair, 2, np.where(first > values[worst, rows], 0.5, -0.5))
                second = worth_at(centre + reach[:, None] * away)
                is_second = ~is_fair | (second > first)
                corners[worst, rows] = centre + np.where(is_second, reach, 1)[:, None] * away
                values[worst, rows] = np.where(is_second, second, first)
            best = corners[values.argmax(axis=0), rows]
        better = values.max(axis=0) > most
        found[better], most = best[better], np.maximum(values.max(axis=0), most)
    return found


def is_solved_fast(scheme: Scheme, task: Task) -> bool:
    """In microseconds a channel, and not in milliseconds."""
    plain = task._replace(splits_budget=False, hardware=task.hardware._replace(self_interference=0))
    is_small = task.links.up.shape[3] == 1 or (plain.is_the_papers and task.shares is None)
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

    def worth_at(shape: Design | None, points: np.ndarray) -> np.ndarray:
        checkpoint()
        trial = powered(points)
        design = scheme.design(trial) if shape is None else trial.at_full_power(shape)
        return trial.served().worth(trial.outcome(design).rates())

    is_fast, points = is_solved_fast(scheme, task), np.tile(_EVEN, (len(is_on), 1))
    if is_fast or not (task.precoded or task.for_sum):
        searches, may_be_lopsided = THOROUGH if is_fast else QUICK, task.for_sum and is_on.all()
        points = best_points(partial(worth_at, None), len(is_on), searches, bool(may_be_lopsided))
    else:  # a design for every trial would take too long, so design and split take turns
        for _ in range(_TURNS):
            shape = scheme.design(powered(points))
            points = best_points(partial(worth_at, shape), len(is_on), THOROUGH[:1], False)
    design = scheme.design(trial := powered(points))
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
    sends, (each_side, _, relay) = task.sources > 0, budget * EVEN_SHARES
    sources = np.where(sends, each_side / (terminals // 2), 0.0)
    even = task._replace(sources=sources, relay=np.full(count, relay), splits_budget=True)
    design = design_of(scheme, even)
    relative = even._replace(sources=sources / np.where(sends, task.sources, 1))
    return Design(design.matrices, None, relative.precoders(design), design.relay)

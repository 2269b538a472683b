"""Pairwise zero forcing (block diagonalisation) along a profile.

    maximise    min(rates / profile)  over each pair's matrix, and its share of the relay's power
    subject to  no pair's signal reaches another pair

Each pair's channels are projected onto the null space of the others', where it solves the paper's
(15). The power then moves until all pairs are level. It fits single antennas and one relay.
"""

import numpy as np

from twrc.model.network import Links
from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.turns import pair_levels
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Design
from twrc.theory.task import Task

_STEPS = 80


def _projected(channels: np.ndarray, size: int) -> np.ndarray:
    """(F U / size, size, 1, M), of (F, U, 1, M) channels."""
    rows = channels[:, :, 0]
    projected = rows.copy()
    for first in range(0, rows.shape[1], size):
        group = slice(first, first + size)
        others = np.delete(rows, group, axis=1)
        projected[:, group] -= rows[:, group] @ np.linalg.pinv(others) @ others
    return projected.reshape(-1, size, 1, rows.shape[2])


def projected_links(task: Task, size: int) -> Links:
    """For each group of so many terminals, their channels orthogonal to all the others'."""
    return Links(*(_projected(each, size) for each in task.links))


def with_balanced_powers(task: Task, projected: Links) -> Design:
    """The best design on the way, as power moves to the pairs that are behind."""
    task = task.served()
    count, terminals, _, antennas = task.links.up.shape
    profile = task.profile.reshape(count, -1, 2)
    pair_profiles = np.where(profile.any(axis=2, keepdims=True), profile, 1).reshape(-1, 2)
    request = Task(
        projected, task.sources.reshape(-1, 2), np.ones(len(pair_profiles)), pair_profiles
    ).request()
    weights = np.ones((count, terminals // 2))
    most = np.full(count, -1.0)
    best = np.zeros((count, antennas, antennas), complex)
    for step in range(_STEPS):
        checkpoint()
        request.powers[2] = (task.relay[:, None] * weights / weights.sum(axis=1)[:, None]).ravel()
        each = best_for_one_pair(request).matrices.reshape(count, -1, antennas, antennas)
        design = task.at_full_power(Design(each.sum(axis=1)))
        levels = pair_levels(task.outcome(design).rates().reshape(profile.shape), profile)
        least = np.nan_to_num(levels.min(axis=1), posinf=0)
        best[least > most] = design.matrices[least > most]
        most = np.maximum(least, most)
        ahead = (levels + 1e-30) / (least[:, None] + 1e-30)
        step_size = (1 + 2 * (least * task.profile.max(axis=1))[:, None]) * (1 - step / _STEPS) / 2
        weights = weights * np.clip(ahead, 1, 4) ** -np.minimum(step_size, 8)
        weights = np.maximum(weights / weights.sum(axis=1, keepdims=True), 1e-9)
    return Design(best)

"""Relay selection: maximise the `Task`'s objective over which one relay transmits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.budget import design_of
from twrc.theory.request import Design
from twrc.theory.task import Task

if TYPE_CHECKING:
    from twrc.theory.schemes.definition import Scheme


def by_the_best_relay(task: Task, scheme: Scheme) -> Design:
    """In each network the relay with the highest objective under the `scheme`. The rest are off."""
    count, terminals, own_antennas, antennas = task.links.up.shape
    most = np.full(count, -1.0)
    each = antennas // task.relays
    winners = np.zeros(count, int)
    blocks = np.zeros((count, each, each), complex)
    precoders = np.ones((count, terminals, own_antennas, task.streams), complex)
    powers = task.relay.astype(float)
    for relay in range(task.relays):
        checkpoint()
        alone = task.at_relay(relay)
        design = design_of(scheme, alone)
        if each == 1 and not task.precoded and task.sources.all() and design.bounds is not None:
            objective = design.bounds  # which one antenna meets
        else:
            objective = alone.served().objective(alone.outcome(design).rates())
        better = objective > most
        most = np.maximum(objective, most)
        winners[better] = relay
        blocks[better] = design.matrices[better]
        if design.precoders is not None:
            precoders[better] = design.precoders[better]
        if design.relay is not None:
            powers[better] = (task.relay * design.relay / alone.relay)[better]
    matrices = np.zeros((count, task.relays, each, task.relays, each), complex)
    matrices[np.arange(count), winners, :, winners] = blocks
    whole = matrices.reshape(count, antennas, antennas)
    if task.splits_budget:
        return task.at_full_power(Design(whole, None, precoders, powers))
    return Design(whole, None, precoders if task.precoded else None)

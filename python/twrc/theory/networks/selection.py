"""One of several relays at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from twrc.interruption import checkpoint
from twrc.theory.networks.budget import design_of
from twrc.theory.request import Design
from twrc.theory.task import Task

if TYPE_CHECKING:
    from twrc.theory.schemes.definition import Scheme


def by_the_best_relay(task: Task, scheme: Scheme) -> Design:
    """In each network the relay that serves the aim best with the `scheme`; the others are off."""
    count, terminals, own_antennas, antennas = task.links.up.shape
    most, each = np.full(count, -1.0), antennas // task.relays
    winners, blocks = np.zeros(count, int), np.zeros((count, each, each), complex)
    precoders = np.ones((count, terminals, own_antennas, task.streams), complex)
    powers = task.relay.astype(float)
    for relay in range(task.relays):
        checkpoint()
        alone = task.at_relay(relay)
        design = design_of(scheme, alone)
        if each == 1 and not task.precoded and task.sources.all() and design.bounds is not None:
            worth = design.bounds  # which one antenna meets
        else:
            worth = alone.served().worth(alone.outcome(design).rates())
        better = worth > most
        most, winners[better] = np.maximum(worth, most), relay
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

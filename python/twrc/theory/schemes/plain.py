"""The textbook relays, with nothing tuned. H has the channels as its rows, and P swaps partners.

Where the downlink differs, it takes the place of the H that sends. Each of several relays takes its
own columns of H.
"""

from collections.abc import Callable

import numpy as np

from twrc.model.small_algebra import adjoint
from twrc.theory.networks.beams import even_precoders, on_beams, plain_beams
from twrc.theory.request import Design
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task


def _textbook(name: str, label: str, inverse: Callable[[np.ndarray], np.ndarray]) -> Scheme:
    def serve(task: Task) -> Design:
        count, terminals, _, antennas = task.links.up.shape
        matrices = np.zeros((count, antennas, antennas), complex)
        each = antennas // task.relays
        swapped = task.links.up[:, np.arange(terminals) ^ 1].reshape(count, -1, antennas)
        for own in (slice(first, first + each) for first in range(0, antennas, each)):
            transmit, receive = (
                inverse(x.reshape(swapped.shape)[..., own]) for x in (task.links.down, swapped)
            )
            matrices[:, own, own] = transmit @ receive.swapaxes(1, 2)
        matrices /= abs(matrices).max(axis=(1, 2), keepdims=True)
        return task.at_full_power(Design(matrices, None, even_precoders(task)))

    return Scheme(
        name,
        label,
        lambda task: on_beams(task, task.streams, serve, plain_beams),
        rank_two=True,
        follows_alpha=False,
        follows_objective=False,
        searches_precoders=False,
    )


MATCHED = _textbook("plain-mr", "Plain MR", adjoint)  # H^H P H^*
ZERO_FORCING = _textbook("plain-zf", "Plain ZF", np.linalg.pinv)  # pinv(H) P pinv(H)^T

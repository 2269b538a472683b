"""The designs for a `Bundle`'s (F, L) channels, which blocks and theory share."""

from typing import Any

import numpy as np

from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.signal import Response
from twrc.theory.networks import pairs
from twrc.theory.networks.mimo import MimoBeamformer, beamform_mimo


def relay_pairs(
    channel: Channel, powers: Powers, scheme: str, alpha: float
) -> tuple[np.ndarray, Response]:
    """(F, M, M) matrices that give every pair the same sum rate along alpha, and their response."""
    h = np.stack([channel.h1, channel.h2], axis=2)
    problem = pairs.flattened(h, powers, [alpha, 1 - alpha])[1]
    matrices = pairs.design(problem, scheme)[0]
    return matrices, problem.respond(matrices)


def terminal_matrices(channel: Channel) -> np.ndarray:
    """(F, 2, M, L): H1 and H2, where the bundle's members are the terminals' antennas."""
    return np.stack([channel.h1, channel.h2], axis=1).swapaxes(2, 3)


def relay_streams(channel: Channel, powers: Powers, *design: Any) -> MimoBeamformer:
    """`design` is the scheme, the weights and the streams of `beamform_mimo`."""
    both = terminal_matrices(channel)
    return beamform_mimo(both[:, 0], both[:, 1], powers, *design)

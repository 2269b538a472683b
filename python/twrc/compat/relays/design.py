"""From what a relay knows of the channel to its matrix, and to its power limit."""

import numpy as np
from numpy.typing import ArrayLike

from twrc.model.antenna_limits import back_off
from twrc.model.channel import Channel, squared_norm
from twrc.phy.frames import Frame, pilot_symbols
from twrc.phy.receivers.estimation import estimate_gains
from twrc.phy.receivers.memory import Memory
from twrc.phy.relaying import Policy
from twrc.theory.request import Design
from twrc.theory.task import Task


def estimate_channel(
    frame: Frame, received: np.ndarray, p1: float, p2: float, memory: Memory | None = None
) -> Channel:
    """One pair's channels from the pilots of (M, F, period) frames, taken to be reciprocal.

    The agreed powers tell a channel's gain from its sender's. A silent sender's is unknown.
    """
    amplitudes = np.sqrt([p1 or 1, p2 or 1])
    pilots = pilot_symbols(frame.pilots // frame.subcarriers)
    gains, _ = estimate_gains(frame, received, pilots, memory)
    vectors = np.moveaxis(gains / amplitudes, 2, 0)
    silent = squared_norm(vectors) == 0  # only without any noise
    vectors[silent] = 1e-6 * np.eye(1, len(received))
    return Channel(*vectors)


def design_from_csi(
    policy: Policy, channel: Channel, sources: ArrayLike, stale: bool
) -> tuple[Task, Design]:
    """The task on the true channel, and the design from the relay's CSI.

    With `stale` CSI, it takes the downlink to be what the uplink was.
    """
    task = policy.task(channel, sources)
    if not stale:
        return task, policy.design(task)
    assumed = policy.task(Channel(channel.h1, channel.h2), sources)
    return task, policy.design(assumed)._replace(bounds=None)


def scales_to_the_limit(policy: Policy, powers: np.ndarray) -> np.ndarray:
    """The (F,) amplitudes that bring frames to the relay's limits, from their (F, M) mean powers.

    Over a band, they are one for all subcarriers.
    """
    if policy.matrix is not None:
        return np.ones(len(powers))
    shares = 1 if policy.shares is None else policy.shares
    limits = np.full((1, 1), policy.power) * shares
    return np.where(powers.any(axis=1), back_off(powers, limits), 0.0)

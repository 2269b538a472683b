"""What theory expects of the testbed, from the emulated air's true channel."""

from collections.abc import Sequence

import numpy as np

from twrc.model.antenna_limits import antenna_powers
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.rates import ANC_SLOTS, rate, sinr_for
from twrc.model.signal import respond
from twrc.phy.relaying import Policy
from twrc.testbed.nodes.quality import decibels
from twrc.testbed.phy.band import BandDesign
from twrc.testbed.phy.block import SHORTEST, Block

_STEPS = 20  # after which the antennas' weights have settled


def _on_one_channel(
    channel: Channel, policy: Policy, block: Block, sends: tuple[int, ...]
) -> np.ndarray:
    """(3, 2): at S1 and S2, the mean rate, the echo's power and what is left of it."""
    snr, design = policy.power, BandDesign(policy)
    p1, p2 = snr * sends[0], snr * sends[1]
    batch, powers = flatten(channel, p1, p2)
    for _ in range(_STEPS if policy.shares is not None else 1):
        matrices = design.matrices(
            np.array([channel.h1, channel.h2]), np.array(channel.downlink), p1, p2
        )
        sent = antenna_powers(batch, matrices, powers).mean(axis=0)
        design.learn(sent)
    response = respond(batch, matrices * design.scale(sent), powers)
    sinr, frame = response.sinr(powers), block.frame
    residue = response.noise / (frame.pilots + frame.length / (1 + sinr))
    return np.array([rate(sinr, ANC_SLOTS), powers * abs(response.echo) ** 2, residue]).mean(
        axis=-1
    )  # type: ignore[no-any-return]


def expected_quality(
    channels: Sequence[Channel], policy: Policy, block: Block = SHORTEST, oneway: bool = False
) -> list[dict[str, float | None]]:
    """For S1 and S2, as `Quality` measures them, with the policy's power at all three nodes.

    The SINR is that of perfect knowledge and perfect radios, over the (USED,) `channels` of a run.
    The echo that is left is the error of a least-squares estimate from one block; a scheme without
    an echo has no cancellation depth.
    """

    def mean(*sends: int) -> np.ndarray:
        return np.mean([_on_one_channel(c, policy, block, sends) for c in channels], axis=0)  # type: ignore[no-any-return]

    rates, echoes, residues = np.c_[mean(0, 1)[:, 0], mean(1, 0)[:, 1]] if oneway else mean(1, 1)
    return [
        {
            "sinr_db": decibels(sinr_for(bits, ANC_SLOTS)),
            "cancellation_db": decibels(depth) if depth > 1e-6 else None,
        }
        for bits, depth in zip(rates, echoes / residues, strict=True)
    ]

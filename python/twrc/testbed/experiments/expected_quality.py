"""What theory expects of the testbed, from the emulated air's true channel."""

import numpy as np

from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.signal import rate, respond, sinr_for
from twrc.phy.relaying import Policy
from twrc.testbed.nodes.quality import decibels
from twrc.testbed.phy.block import SUBCARRIER_FRAME
from twrc.theory.schemes import SchemeChoice


def expected_quality(
    channel: Channel, snr: float, scheme: SchemeChoice, alpha: float, objective: str = "profile"
) -> list[dict[str, float | None]]:
    """For S1 and S2, as `Quality` measures them, with equal power on every subcarrier.

    The SINR is that of perfect knowledge. The echo that is left is the error of a least-squares
    estimate from one block; a scheme without an echo has no cancellation depth.
    """
    batch, powers = flatten(channel, snr, snr)
    matrices = Policy(channel.antennas, snr, scheme, alpha, objective).matrices(channel, snr, snr)
    response = respond(batch, matrices, powers)
    sinr, frame = response.sinr(powers), SUBCARRIER_FRAME
    residue = response.noise / (frame.pilots + frame.length / (1 + sinr))
    depths = snr * np.sum(abs(response.echo) ** 2, axis=1) / residue.sum(axis=1)
    return [
        {
            "sinr_db": decibels(sinr_for(rate(sinr[i]).mean())),
            "cancellation_db": decibels(depths[i]) if depths[i] > 1e-6 else None,
        }
        for i in range(2)
    ]

"""Hybrid relaying: the relay sends the XOR if its checksum holds, and else amplifies."""

import numpy as np

from twrc.phy.checksum import checksum_bits, is_intact_xor
from twrc.phy.receivers.detection import MOST_JOINT_POINTS
from twrc.protocols import df, pnc
from twrc.protocols.decoding import full_power
from twrc.protocols.definition import Protocol, Reception, Stream, Wiring


def try_for_xor(heard: Reception) -> tuple[np.ndarray, np.ndarray]:
    """The (F, data_bits) XOR, as PNC or else as DF finds it, and (F,) whether its CRC holds."""
    xor = pnc.find_xor(heard)
    if (failed := ~is_intact_xor(heard.frame, xor)).any():
        rest = heard._replace(
            samples=[heard.samples[0][:, failed]], signatures=heard.signatures[:, failed]
        )
        xor[failed] = df.find_xor(rest)
    return xor, is_intact_xor(heard.frame, xor)


def _wire(link: Wiring) -> list[Stream]:
    return link.relay_either_way(link.uplink(link.sent, "collision"))


PROTOCOL = Protocol(
    "hybrid",
    "Hybrid relaying",
    2,
    _wire,
    full_power,
    uses=("scheme", "alpha", "objective"),
    most_points=MOST_JOINT_POINTS,
    checksum=checksum_bits,
)

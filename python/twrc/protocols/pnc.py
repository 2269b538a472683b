"""Physical-layer network coding: the relay decodes the XOR straight from the collision."""

import numpy as np

from twrc.phy.receivers.detection import MOST_JOINT_POINTS, Collision
from twrc.protocols.arrival import Arrival
from twrc.protocols.decoding import decoded, ideal_codes, wire_collision
from twrc.protocols.definition import Protocol, Reception
from twrc.theory.multicast import multicast_beam


def find_xor(heard: Reception) -> np.ndarray:
    collision = Collision.of(heard.signatures, heard.samples[0], heard.frame.modulation)
    return decoded(heard, collision.detect_jointly()[2])


def _carried(arrival: Arrival, down: np.ndarray) -> np.ndarray:
    """With nested lattices (Nam, Chung and Lee), heard on the beam that is best for the weaker."""
    # A silent source has no say in the beam.
    is_silent = ~arrival.signatures.any(axis=-1, keepdims=True)
    signatures = np.where(is_silent, arrival.signatures[::-1], arrival.signatures)
    beam = multicast_beam(*signatures + 1e-30)
    return np.asarray(np.minimum(arrival.bits_of_lattices(beam), down))


PROTOCOL = Protocol(
    "pnc",
    "PNC",
    2,
    wire_collision,
    lambda given, channel: ideal_codes(given, channel, _carried)[0],
    find_bits=find_xor,
    carried=_carried,
    most_points=MOST_JOINT_POINTS,
)

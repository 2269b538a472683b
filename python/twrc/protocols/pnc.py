"""Physical-layer network coding: the relay decodes the XOR straight from the collision."""

import numpy as np

from twrc.phy.receivers.detection import MOST_JOINT_POINTS, Collision
from twrc.protocols.decoding import decoded, full_power, wire_collision
from twrc.protocols.definition import Protocol, Reception


def find_xor(heard: Reception) -> np.ndarray:
    collision = Collision.of(heard.signatures, heard.samples[0], heard.frame.modulation)
    return decoded(heard, collision.detect_jointly()[2])


PROTOCOL = Protocol(
    "pnc", "PNC", 2, wire_collision, full_power, find_xor=find_xor, most_points=MOST_JOINT_POINTS
)

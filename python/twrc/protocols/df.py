"""Decode-and-forward: the relay decodes both from their collision, and broadcasts the XOR."""

import numpy as np

from twrc.phy.receivers.detection import detect_pair
from twrc.protocols.decoding import decoded, full_power, wire_collision
from twrc.protocols.definition import Protocol, Reception


def _find_xor(heard: Reception) -> np.ndarray:
    first, second, _ = detect_pair(heard.signatures, heard.samples[0], heard.frame.modulation)
    return np.asarray(decoded(heard, first) ^ decoded(heard, second))


PROTOCOL = Protocol("df", "Decode-and-forward", 2, wire_collision, full_power, find_xor=_find_xor)

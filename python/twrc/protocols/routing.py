"""Plain decode-and-forward: each direction has a slot up and a slot down to itself."""

from typing import Any

import numpy as np

from twrc.model.channel import Channel
from twrc.phy.receivers.detection import detect_alone
from twrc.protocols import oneway
from twrc.protocols.decoding import decoded, ideal_codes, one_at_a_time
from twrc.protocols.definition import Conditions, Ends, Expectation, Protocol, Reception, Wiring


def _wire(link: Wiring) -> Ends:
    heard = (link.uplink(link.towards(side + 1), f"to {side}", side + 1) for side in range(2))
    return [link.decode_and_broadcast(each, side + 1)[side] for side, each in enumerate(heard)]


def _find_bits(heard: Reception) -> np.ndarray:
    """The listener's signature is 0."""
    signature = heard.signatures.sum(axis=0)
    return decoded(heard, detect_alone(signature, heard.samples[0], heard.frame.modulation))


def _theory(given: Conditions, channel: Channel) -> Expectation:
    both: Any = [
        ideal_codes(given.towards(side), channel, one_at_a_time, listener=side)[0]
        for side in (1, 2)
    ]
    power = (both[0].relay_power + both[1].relay_power) / 2
    return Expectation(power, decodable=both[0].decodable + both[1].decodable)


PROTOCOL = Protocol(
    "routing",
    "Routing",
    4,
    _wire,
    _theory,
    find_bits=_find_bits,
    carried=one_at_a_time,
    sends_xor=False,
    slots_sent=oneway.PROTOCOL.slots_sent,
)

"""One-way relaying: the relay amplifies each direction in turn."""

import numpy as np

from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.phy.frames import Frame
from twrc.protocols.definition import Conditions, Expectation, Protocol, Stream, Wiring


def _towards(link: Wiring, i: int) -> Stream:
    """The two slots in which terminal i sends only the pilots that the relay needs."""
    senders, slot = list(link.sent), f"to {i}"
    senders[i] = link.pilots_only(i)
    heard = link.amplify(link.uplink(senders, slot), slot, listener=i + 1)
    link.discard(heard[1 - i])
    return link.cancel(i, heard[i], senders[i])


def _wire(link: Wiring) -> list[Stream]:
    return [_towards(link, i) for i in range(2)]


def _theory(given: Conditions, channel: Channel) -> Expectation:
    powers = given.powers
    rounds = Powers(0, powers.p2, powers.relay), Powers(powers.p1, 0, powers.relay)
    to_s1, to_s2 = (given.amplified(channel, each) for each in rounds)
    relay_power = (to_s1.relay_power + to_s2.relay_power) / 2
    return Expectation(relay_power, np.stack([to_s1.snr1, to_s2.snr2]))


def _slots_sent(frame: Frame) -> tuple[float, float]:
    return 1 + frame.pilots / frame.period, 2


PROTOCOL = Protocol(
    "oneway", "One-way relaying", 4, _wire, _theory, uses=("scheme",), slots_sent=_slots_sent
)

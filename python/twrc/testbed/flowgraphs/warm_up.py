"""Loads every kernel before a node goes on the air, where a pause would cost bursts."""

import functools

from twrc.phy.relaying import Policy
from twrc.testbed.air.medium import Impairments, Medium
from twrc.testbed.nodes.relay import RelayNode
from twrc.testbed.nodes.terminal import TerminalNode
from twrc.testbed.phy.slots import Slots, packet_frame


@functools.cache
def warm_up(modulation: str = "qpsk", code: str = "conv", objective: str = "profile") -> None:
    frame, slots, medium = packet_frame(modulation, code), Slots(2), Medium(Impairments(snr_db=35))
    nodes: list[TerminalNode | RelayNode] = [
        *(TerminalNode(number, frame, lambda: None, lambda _: None) for number in (1, 2)),
        RelayNode(slots, frame, Policy(2, 1.0, "optimal", 0.5, objective)),
    ]
    for cycle in range(1, 3 * slots.lead + 3):
        for number, node in enumerate(nodes):
            for burst in node.feed(*medium.listen(number, cycle * slots.cycle)):
                medium.transmit(number, burst)

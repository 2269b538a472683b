"""One round of packets in both directions."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
from gnuradio import blocks

from twrc.blocks.adaptive.packets import AdaptiveDepacketizer
from twrc.errors import RunError
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run
from twrc.phy import packets
from twrc.phy.adaptation.packet_stream import Writer
from twrc.phy.frames import is_adaptive
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario

Packets = Sequence[Iterator[bytes]]  # S1's and S2's, of which a round takes what it has room for


def _in_fixed_frames(
    scenario: Scenario, outgoing: Packets, first_frame: int, frames: int
) -> list[list[bytes]]:
    size, whole = (
        PROTOCOLS[scenario.protocol].payload_bits(scenario.frame),
        scenario.frame.data_bits,
    )
    payloads = [[next(each, None) for _ in range(frames)] for each in outgoing]
    bits = [packets.pack(each, size, i + 1) for i, each in enumerate(payloads)]
    link = Link(scenario, bits, first_frame, frames)
    sinks = [link.add(blocks.vector_sink_b(), decoded) for decoded in link.decoded]
    run(link, timeout=60 + frames * link.antennas)
    heard = [np.frombuffer(bytes(sink.data()), np.uint8) for sink in sinks]
    if any(each.size != frames * whole for each in heard):
        raise RunError("the flowgraph lost frames")
    return [packets.unpack(heard[i].reshape(-1, whole)[:, :size], 2 - i)[0] for i in range(2)]


def _in_adaptive_frames(
    scenario: Scenario, outgoing: Packets, first_frame: int, frames: int
) -> list[list[bytes]]:
    writers = [
        Writer(i + 1, functools.partial(next, each, None)) for i, each in enumerate(outgoing)
    ]
    link = Link(scenario, [writer.frame for writer in writers], first_frame, frames)
    arrived: list[list[bytes]] = [[], []]
    for i, decoded in enumerate(link.decoded):
        link.add(AdaptiveDepacketizer(i + 1, scenario.frame, arrived[i].append), decoded)
    run(link, timeout=60 + frames * link.antennas)
    return arrived


def swap_packets(
    scenario: Scenario, outgoing: Packets, first_frame: int, frames: int
) -> list[list[bytes]]:
    """Send so many `frames` both ways at once; returns the packets that S1 and S2 got intact."""
    swap = _in_adaptive_frames if is_adaptive(scenario.frame) else _in_fixed_frames
    return swap(scenario, outgoing, first_frame, frames)

"""One round of packets in both directions of the first pair. Other pairs send random data."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.adaptive.packets import AdaptiveDepacketizer
from twrc.errors import RunError
from twrc.flowgraphs.graph import graph_for
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run as run_flowgraph
from twrc.phy import packets
from twrc.phy.adaptation.packet_stream import Writer
from twrc.phy.frames import is_adaptive
from twrc.phy.transfer import dealt
from twrc.scenario import Scenario
from twrc.scenario.names import terminals_of
from twrc.scenario.setups import setups_of


def swap_packets(
    scenario: Scenario, outgoing: Sequence[Iterator[bytes]], first_frame: int, frames: int
) -> list[list[bytes]]:
    """Send so many `frames` both ways at once, with what they hold of S1's and S2's packets.

    Returns the packets that S1 and S2 got intact.
    """
    setup, frame, names = setups_of(scenario)[0], scenario.frame, terminals_of(0)
    routes, given = setup.routes, dict[tuple[str, int], Any]()
    for number, (name, each) in enumerate(zip(names, outgoing, strict=True), 1):
        streams = sum(map(routes.streams, routes.symbols_of(name)))
        for stream, take in enumerate(dealt(each, streams)):
            if is_adaptive(frame):
                given[name, stream] = Writer(number, take).frame
            else:
                taken = [take() for _ in range(frames)]
                given[name, stream] = packets.pack(taken, setup.payload_bits(name), number)
    graph = graph_for(setup, frames * frame.period)
    run = graph.run_of(setup, range(first_frame, first_frame + frames))
    link = Link(graph, run, scenario.seed, frames * frame.period, given)
    arrived, sinks = [list[bytes](), list[bytes]()], []
    for end, (name, source) in enumerate(zip(names, names[::-1], strict=True)):
        for bits in link.decoded[source, name]:
            if is_adaptive(frame):
                graph.add(AdaptiveDepacketizer(end + 1, frame, arrived[end].append), bits)
            else:
                sinks.append((end, source, graph.add(blocks.vector_sink_b(), bits)))
    graph.end_unread_streams()
    run_flowgraph(graph, timeout=60 + frames * setup.entries)
    for end, source, sink in sinks:
        bits = np.frombuffer(bytes(sink.data()), np.uint8)
        if bits.size != frames * frame.data_bits:
            raise RunError("the flowgraph lost frames")
        payloads = bits.reshape(frames, -1)[:, : setup.payload_bits(source)]
        arrived[end] += packets.unpack(payloads, 1 + names.index(source))[0]
    return arrived

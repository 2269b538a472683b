"""One round of packets in both directions."""

from collections.abc import Sequence

import numpy as np
from gnuradio import blocks

from twrc.errors import RunError
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run
from twrc.phy import packets
from twrc.scenario import Scenario


def swap_packets(
    scenario: Scenario, outgoing: Sequence[Sequence[bytes | None]], first_frame: int
) -> list[list[bytes]]:
    """Send S1's and S2's equally many packets at once; returns what S1 and S2 got intact."""
    size = scenario.frame.data_bits
    bits = [packets.pack(payloads, size, i + 1) for i, payloads in enumerate(outgoing)]
    link = Link(scenario, bits, first_frame)
    sinks = [link.add(blocks.vector_sink_b(), decoded) for decoded in link.decoded]
    run(link, timeout=60 + len(bits[0]) * link.antennas)
    heard = [np.frombuffer(bytes(sink.data()), np.uint8) for sink in sinks]
    if any(each.size != bits[0].size for each in heard):
        raise RunError("the flowgraph lost frames")
    return [packets.unpack(heard[i].reshape(-1, size), 2 - i)[0] for i in range(2)]

"""The emulated air, between ZeroMQ sockets."""

from typing import Any

from gnuradio import gr, zeromq

from twrc.errors import RunError
from twrc.flowgraphs.runner import run
from twrc.testbed.air.impairments import Impairments
from twrc.testbed.air.medium import NODES, Medium
from twrc.testbed.blocks.air_medium import AirMedium
from twrc.testbed.blocks.air_wire import endpoint
from twrc.testbed.flowgraphs.watch import Supervision, Watch
from twrc.testbed.phy.slots import packet_frame
from twrc.testbed.warm_up import warm_up


def run_air(impairments: Impairments, address: str, supervision: Supervision) -> dict[str, Any]:
    """Runs until no node has answered for the time-out."""
    medium, graph = Medium(impairments), gr.top_block("twrc air")
    air = AirMedium(medium, impairments.sample_rate)
    endpoints = [endpoint(address, node) for node in (None, 0, 1, 2)]
    try:
        source = zeromq.pull_msg_source(endpoints[0], 100, True)
        sinks = [zeromq.pub_msg_sink(each, 100, True) for each in endpoints[1:]]
    except RuntimeError as error:
        raise RunError(
            f"cannot listen on {address} and the next three ports ({error}): choose another"
        ) from None
    graph.msg_connect(source, "out", air, "in")
    for name, sink in zip(NODES, sinks, strict=True):
        graph.msg_connect(air, name, sink, "in")
    warm_up(packet_frame())
    seen = [0, 0, 0]
    nodes = [Watch(name, lambda n=n: seen[n], supervision) for n, name in enumerate(NODES)]  # type: ignore[misc]

    def poll() -> bool:
        air.tick()
        for node, (sample, _) in dict(air.present).items():
            seen[node] = sample
        lost = [node.expired() for node in nodes]
        if all(lost) and not any(seen):
            raise RunError(f"no node connected for {supervision.timeout:g} s: start the relay")
        return all(lost) or supervision.stop()

    supervision.tell(f"listens on {address}")
    run(graph, poll=poll)
    return {
        "samples": max(medium.heard),
        "late_bursts": medium.late_bursts,
        "lost_bursts": medium.lost_bursts,
    }

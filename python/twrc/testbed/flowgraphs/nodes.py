"""A terminal and a relay, each run to its end."""

import os
from collections.abc import Callable
from typing import Any

from twrc.errors import RunError
from twrc.flowgraphs.graph import Graph
from twrc.flowgraphs.runner import run
from twrc.phy.packets import capacity
from twrc.testbed.blocks.nodes import OfdmRelay, OfdmTerminal
from twrc.testbed.flowgraphs.radios import Radio, attach
from twrc.testbed.flowgraphs.warm_up import warm_up
from twrc.testbed.flowgraphs.watch import Supervision, Watch
from twrc.testbed.nodes.terminal import Cycle
from twrc.testbed.nodes.traffic import Traffic
from twrc.testbed.phy.slots import packet_frame
from twrc.testbed.recordings import Recording, RecordingWriter

_BUFFER_ITEMS = 2**16
Settings = dict[str, Any]  # a block's arguments, which a recording keeps


class _TrafficTerminal(OfdmTerminal):
    def __init__(self, packets: int, **settings: Any) -> None:
        super().__init__(**settings)
        self.packet_bytes = capacity(
            packet_frame(settings["modulation"], settings["code"]).data_bits
        )
        self.traffic = Traffic(settings["terminal"], packets, self.packet_bytes)

    def _next_packet(self) -> bytes | None:
        return self.traffic.next_packet()

    def _on_cycle(self, cycle: Cycle) -> None:
        self.traffic.on_cycle(cycle)


def _run_node(
    block: Any,
    name: str,
    settings: Settings,
    radio: Radio,
    record: os.PathLike[str] | None,
    supervision: Supervision,
    poll: Callable[[], bool],
) -> None:
    graph, writer, rate = Graph(f"twrc {name}", _BUFFER_ITEMS), None, settings["sample_rate"]
    if record is not None:
        antennas = block.output_signature().min_streams()
        writer = RecordingWriter(record, antennas, rate, {"node": name, **settings})
    samples = Watch("its radio", lambda: block.nitems_read(0), supervision)

    def watch() -> bool:
        if samples.expired():
            cure = (
                f"is `twrc testbed air` running at {radio}?"
                if isinstance(radio, str)
                else "check it"
            )
            raise RunError(f"no samples came from the radio for {supervision.timeout:g} s: {cure}")
        return supervision.stop() or poll()

    try:
        attach(graph, block, name, radio, rate, writer)
        run(graph, poll=None if isinstance(radio, Recording) else watch)
    finally:
        if writer is not None:
            writer.close()


def run_terminal(
    settings: Settings, radio: Radio, record: os.PathLike[str] | None, supervision: Supervision
) -> dict[str, Any]:
    """Exchanges test packets until neither end has any left."""
    block, name = _TrafficTerminal(**settings), f"s{settings['terminal']}"
    traffic, other = block.traffic, f"S{3 - settings['terminal']}"
    warm_up(settings["modulation"], settings["code"])
    beacons = Watch("the relay", lambda: block.status()["beacons"], supervision)
    peer = Watch(other, lambda: traffic.cycles_together, supervision)

    def poll() -> bool:
        # A lost relay silences the other terminal too, so that is the cause to name.
        lost = [beacons.expired(), peer.expired()]
        if any(lost) and not traffic.finished:
            unheard = other if traffic.own_heard else "this terminal"
            what = f"the relay did not hear {unheard}" if beacons.present else "no beacon came"
            counts = f"{traffic.sent:,} packets sent, {len(traffic.received):,} received"
            raise RunError(
                f"{what} for {supervision.timeout:g} s ({counts}): are all nodes up and in range?"
            )
        return traffic.finished

    _run_node(block, name, settings, radio, record, supervision, poll)
    return block.status() | {
        "packets_sent": traffic.sent,
        "sending_samples": traffic.sending_samples,
        "packets_received": len(traffic.received),
        "packet_bytes": block.packet_bytes,
        "received_sha256": traffic.digest.hexdigest(),
    }


def run_relay(
    settings: Settings, radio: Radio, record: os.PathLike[str] | None, supervision: Supervision
) -> dict[str, Any]:
    """Relays until it has heard no terminal for the time-out."""
    block = OfdmRelay(**settings)
    warm_up(settings["modulation"], settings["code"], settings["objective"])
    terminals = [
        Watch(name.upper(), lambda name=name: block.status()[name]["bursts"], supervision)  # type: ignore[misc]
        for name in ("s1", "s2")
    ]

    def poll() -> bool:
        lost = [terminal.expired() for terminal in terminals]
        if all(lost) and not any(terminal.ever_seen for terminal in terminals):
            raise RunError(f"no terminal answered for {supervision.timeout:g} s: start S1 and S2")
        return all(lost)

    _run_node(block, "relay", settings, radio, record, supervision, poll)
    return block.status()

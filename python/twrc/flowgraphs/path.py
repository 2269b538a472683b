"""From the terminals' streams to their receivers, as a protocol wires it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from twrc.blocks.channels import Downlink, Uplink, behind_our_own
from twrc.blocks.hybrid import EitherWayRelay, HybridReceiver
from twrc.blocks.ofdm import OfdmDemodulator, OfdmModulator
from twrc.blocks.precoder import Precoder
from twrc.blocks.receiver import BroadcastReceiver, Receiver
from twrc.blocks.relays.amplifying import AmplifyingRelay
from twrc.blocks.relays.decoding import BitsRelay
from twrc.blocks.relays.settings import Settings
from twrc.blocks.stepping import Hop, before_a_demodulator, between_radios
from twrc.flowgraphs.graph import Builder, ports
from twrc.model.hardware import IDEAL
from twrc.model.network import by_port
from twrc.phy.channels.front_ends import FrontEnds
from twrc.phy.precoding import idle_frames
from twrc.protocols.definition import Ends
from twrc.scenario.setup import Setup


class Path:
    """A protocol's `Wiring`. `received` has the partner's streams at each terminal.

    `uplinks` has the terminals' antennas in each of their slots, and `broadcasts` the relay's in
    each of its. `deciders` are a hybrid relay and its receivers.
    """

    def __init__(self, graph: Builder, setup: Setup, seed: int, sent: Ends, coded: Ends) -> None:
        self._graph = graph
        self._setup, self._seed, self.sent, self._coded = setup, seed, sent, coded
        self._powers, self._frame, self._policy, _ = setup.given
        self.uplinks: list[Sequence[Any]] = []
        self.broadcasts: list[list[Any]] = []
        self.deciders: list[Any] = []
        self.received = setup.protocol.wire(self)

    def silence(self) -> Any:
        return self._graph.add(blocks.null_source(gr.sizeof_gr_complex))

    def _pilots_only(self, port: int) -> Any:
        idle = idle_frames(self._frame, self._setup.topology, self._powers.p1, self._powers.p2)
        return self._graph.add(blocks.vector_source_c(idle[port].tolist(), True))

    def _through(self, hop: Hop, senders: Sequence[Any], listeners: int) -> list[Any]:
        """The symbols that arrive. With subcarriers, they cross the air as OFDM."""
        add, frame = self._graph.add, self._frame
        if frame.subcarriers == 1:
            return ports(add(hop, *senders), listeners)
        sent = ports(add(OfdmModulator(frame, len(senders)), *senders), len(senders))
        heard = ports(add(before_a_demodulator(hop), *sent), listeners)
        return ports(add(OfdmDemodulator(frame, listeners), *heard), listeners)

    def _heard(self, senders: Sequence[Any], slot: str, relay_power: float) -> list[Any]:
        # Where the nodes estimate the channel, its truth never enters the stream.
        seed, announce = self._setup.noise_seed(self._seed, slot), not self._frame.pilots
        uplink, hardware = (
            behind_our_own(Uplink(self._setup.series, self._frame, seed, announce)),
            self._policy.hardware,
        )
        if hardware != IDEAL:
            noise = hardware.noise(np.array(relay_power))
            between_radios(uplink, FrontEnds(hardware.terminal_evm, hardware.evm, noise))
        return self._through(uplink, senders, self._policy.antennas)

    def towards(self, listener: int) -> list[Any]:
        links, streams = self._setup.topology.links, list(self.sent)
        for u in range(listener - 1, len(streams), 2) if listener else ():
            streams[u] = [self._pilots_only(u % 2 * links) for _ in streams[u]]
        return by_port(streams)

    def uplink(self, senders: Sequence[Any], slot: str, listener: int = 0) -> list[Any]:
        self.uplinks.append(senders)
        return self._heard(senders, slot, self._setup.given.towards(listener).powers.relay)

    def _downlink(self, relay: Any, slot: str, listener: int, receiver: Callable[..., Any]) -> Ends:
        """`receiver(u, *antennas)` gives the streams of each terminal that listens."""
        series, hardware = self._setup.series, self._policy.hardware
        self.broadcasts.append(ports(relay, series.antennas))
        own_channel = series if self._frame.pilots or hardware != IDEAL else None
        seed = self._setup.noise_seed(self._seed, slot)
        downlink = Downlink(series.antennas, own_channel, self._frame, seed, links=series.links)
        if hardware != IDEAL:  # only those who listen count, and a lone listener sends nothing
            own = np.repeat([self._powers.p1, self._powers.p2], series.links) * (not listener)
            between_radios(
                downlink, FrontEnds(hardware.evm, hardware.terminal_evm, hardware.noise(own))
            )
        arriving = self._through(downlink, self.broadcasts[-1], 2 * series.links)
        self.heard, ends = self._setup.topology.by_terminal(arriving), Ends()
        for u, heard in enumerate(self.heard):
            listens = listener in (0, u % 2 + 1)
            ends.append(
                receiver(u, *heard)
                if listens
                else [self._graph.add(blocks.null_sink(gr.sizeof_gr_complex), *heard)]
            )
        return ends

    def _precoded(self, streams: list[Any], settings: Settings, slot: str) -> list[Any]:
        if not self._policy.needs_precoder(self._frame):
            return streams
        antennas, series = range(2 * self._setup.series.links), self._setup.series
        if self._frame.pilots:
            # No stream may loop back. But a twin of the uplink, with the same channel and noise,
            # brings the very pilots that the relay hears ahead of the payload.
            pilots = list(map(self._pilots_only, antennas))
            streams = streams + self._heard(pilots, slot, self._powers.relay)
        precoder = Precoder(settings, self._frame, None if self._frame.pilots else series)
        return ports(self._graph.add(precoder, *streams), len(antennas))

    def amplified(self, slot: str, listener: int = 0) -> Ends:
        add, topology = self._graph.add, self._setup.topology
        settings = Settings(self._policy, listener, p1=self._powers.p1, p2=self._powers.p2)
        antennas = self._precoded(self.towards(listener), settings, slot)
        relay = add(AmplifyingRelay(settings, self._frame), *self.uplink(antennas, slot))

        def receiver(u: int, *heard: Any) -> list[Any]:
            block = Receiver(topology, u, self._frame, self._policy.cancel or bool(listener))
            return ports(add(block, *heard, *topology.by_terminal(antennas)[u]), topology.streams)

        return self._downlink(relay, slot, listener, receiver)

    def decode_and_broadcast(self, heard: list[Any], listener: int = 0) -> Ends:
        add, slot = self._graph.add, f"to {listener - 1}" if listener else "broadcast"
        given = self._setup.given.towards(listener)
        relay = add(BitsRelay(self._setup.protocol, given, listener), *heard)
        return self._downlink(
            relay, slot, listener, lambda u, x: [add(BroadcastReceiver(u + 1, self._frame), x)]
        )

    def relay_either_way(self, heard: list[Any]) -> Ends:
        self.deciders = [self._graph.add(EitherWayRelay(self._setup.given), *heard)]

        def receiver(u: int, heard: Any) -> list[Any]:
            block = HybridReceiver(u + 1, self._frame, self._policy.cancel)
            self.deciders.append(self._graph.add(block, heard, *self.sent[u], *self._coded[u]))
            return [block]

        return self._downlink(self.deciders[0], "broadcast", 0, receiver)

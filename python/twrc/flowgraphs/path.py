"""From both terminals' samples to their receivers, as the scenario's protocol wires it."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from twrc.blocks.channels import Downlink, Uplink
from twrc.blocks.hybrid import HybridReceiver, HybridRelay
from twrc.blocks.receiver import AncReceiver, BroadcastReceiver
from twrc.blocks.relays.amplifying import Relay
from twrc.blocks.relays.decoding import DecodingRelay
from twrc.flowgraphs.graph import Graph, ports
from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.channels.noise import derived_seed
from twrc.phy.frames import assemble
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario


class Path:
    """A protocol's `Wiring`. `received` has the other's symbols at S1 and at S2.

    `uplinks` has both terminals' streams in each of their slots, and `broadcasts` the relay's
    antennas in each of its. `deciders` are a hybrid relay and its receivers.
    """

    def __init__(
        self,
        graph: Graph,
        scenario: Scenario,
        series: ChannelSeries,
        seed: int,
        sent: list[Any],
        coded: Sequence[Any] = (),
    ) -> None:
        self._graph = weakref.proxy(graph)  # a cycle would keep its buffers until Python collects
        self._scenario, self._frame = scenario, scenario.frame
        self._series, self._seed, self.sent = series, seed, sent
        self._source_powers = (scenario.powers.p1, scenario.powers.p2)
        self.uplinks: list[Sequence[Any]] = []
        self.broadcasts: list[list[Any]] = []
        self._coded, self.deciders = coded, list[Any]()
        self.received = PROTOCOLS[scenario.protocol].wire(self)

    def silence(self) -> Any:
        return self._graph.add(blocks.null_source(gr.sizeof_gr_complex))

    def pilots_only(self, terminal: int) -> Any:
        idle = assemble(self._frame, np.zeros((1, self._frame.length)), terminal + 1)[0]
        amplitude = self._source_powers[terminal] ** 0.5
        return self._graph.add(blocks.vector_source_c((amplitude * idle).tolist(), True))

    def discard(self, stream: Any) -> None:
        self._graph.add(blocks.null_sink(gr.sizeof_gr_complex), stream)

    def uplink(self, senders: Sequence[Any], slot: str) -> list[Any]:
        self.uplinks.append(senders)
        # Where the nodes estimate the channel, its truth never enters the stream.
        seed, announce = derived_seed(self._seed, slot), not self._frame.pilots
        uplink = self._graph.add(Uplink(self._series, self._frame, seed, announce), *senders)
        return ports(uplink, self._series.antennas)

    def _downlink(self, relay: Any, slot: str) -> list[Any]:
        self.broadcasts.append(ports(relay, self._series.antennas))
        own_channel = self._series if self._frame.pilots else None
        downlink = Downlink(
            self._series.antennas, own_channel, self._frame, derived_seed(self._seed, slot)
        )
        return ports(self._graph.add(downlink, *self.broadcasts[-1]), 2)

    def amplify(self, heard: list[Any], slot: str, listener: int = 0) -> list[Any]:
        scenario, (p1, p2) = self._scenario, self._source_powers
        relay = Relay(
            self._series.antennas,
            scenario.powers.relay,
            scenario.pair_scheme,
            scenario.alpha,
            p1=p1,
            p2=p2,
            frame=self._frame,
            listener=listener,
            objective=scenario.objective,
            per_antenna=scenario.antenna_limits,
        )
        return self._downlink(self._graph.add(relay, *heard), slot)

    def cancel(self, terminal: int, heard: Any, own: Any) -> Any:
        return self._graph.add(
            AncReceiver(terminal + 1, self._frame, self._scenario.cancel), heard, own
        )

    def decode_and_broadcast(self, heard: list[Any]) -> list[Any]:
        scenario = self._scenario
        relay = DecodingRelay(
            self._series.antennas,
            scenario.powers,
            scenario.protocol,
            self._frame,
            scenario.antenna_limits,
        )
        downlink = self._downlink(self._graph.add(relay, *heard), "broadcast")
        return [
            self._graph.add(BroadcastReceiver(i + 1, self._frame), downlink[i]) for i in range(2)
        ]

    def relay_either_way(self, heard: list[Any]) -> list[Any]:
        scenario, add = self._scenario, self._graph.add
        design = scenario.pair_scheme, scenario.alpha, scenario.objective
        relay = add(
            HybridRelay(self._series.antennas, scenario.powers, self._frame, *design), *heard
        )
        ends = zip(self._downlink(relay, "broadcast"), self.sent, self._coded, strict=True)
        receivers = [add(HybridReceiver(i + 1, self._frame), *end) for i, end in enumerate(ends)]
        self.deciders = [relay, *receivers]
        return receivers

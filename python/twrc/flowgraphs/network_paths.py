"""`Path`s for several pairs, and for terminals with several antennas.

Their lists have each pair's S1 and then its S2.
"""

from typing import Any

from twrc.blocks.networks.channels import NetworkDownlink, NetworkUplink
from twrc.blocks.networks.mimo import MimoPrecoder, MimoReceiver
from twrc.blocks.networks.relays import MimoRelay, PairsRelay
from twrc.blocks.receiver import AncReceiver
from twrc.flowgraphs.graph import Graph, ports
from twrc.flowgraphs.path import Path
from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.channels.noise import derived_seed
from twrc.scenario import Scenario


class NetworkPath:
    """With several terminal antennas, `sent` has a list of streams for each terminal, and
    `received` a list of antennas."""

    def __init__(
        self,
        graph: Graph,
        scenario: Scenario,
        bundle: list[ChannelSeries],
        seed: int,
        sent: list[Any],
    ) -> None:
        self._scenario, self._bundle, self._seed, self.sent = scenario, bundle, seed, sent
        self.uplinks, self.broadcasts, self.deciders = list[Any](), list[Any](), list[Any]()
        wire = (
            self._turns
            if scenario.takes_turns
            else self._pairs
            if scenario.pairs > 1
            else self._mimo
        )
        self.received = wire(graph)

    def _cross(self, graph: Graph, senders: list[Any], relay: Any) -> list[Any]:
        """What the antennas of every S1 and then every S2 hear, of what they send."""
        links, antennas = len(self._bundle), self._bundle[0].antennas
        uplink = graph.add(NetworkUplink(self._bundle, self._scenario.frame, self._seed), *senders)
        self.uplinks += zip(senders[:links], senders[links:], strict=True)
        self.broadcasts.append(ports(graph.add(relay, *ports(uplink, antennas)), antennas))
        return ports(
            graph.add(NetworkDownlink(antennas, links, self._seed), *self.broadcasts[0]), 2 * links
        )

    def _pairs(self, graph: Graph) -> list[Any]:
        scenario, count = self._scenario, self._scenario.pairs
        design = scenario.powers.relay, str(scenario.scheme), scenario.alpha
        relay = PairsRelay(scenario.series.antennas, count, *design)
        heard = self._cross(graph, self.sent[::2] + self.sent[1::2], relay)
        return [
            graph.add(AncReceiver(u % 2 + 1, scenario.frame), heard[u % 2 * count + u // 2], own)
            for u, own in enumerate(self.sent)
        ]

    def _turns(self, graph: Graph) -> list[Any]:
        received = []
        for k, series in enumerate(self._bundle):
            seed, pair = derived_seed(self._seed, f"turn {k}"), self.sent[2 * k : 2 * k + 2]
            turn = Path(graph, self._scenario, series, seed, pair)
            received += turn.received
            self.uplinks += turn.uplinks
            self.broadcasts += turn.broadcasts
        return received

    def _mimo(self, graph: Graph) -> list[Any]:
        scenario, own = self._scenario, self._scenario.terminal_antennas
        precoder = MimoPrecoder(self._bundle, *scenario.mimo_design, scenario.frame)
        senders = ports(graph.add(precoder, *self.sent[0], *self.sent[1]), 2 * own)
        heard = self._cross(graph, senders, MimoRelay(scenario.series.antennas))
        return [
            ports(
                graph.add(
                    MimoReceiver(i + 1, own, len(streams)), *heard[i * own :][:own], *streams
                ),
                own,
            )
            for i, streams in enumerate(self.sent)
        ]

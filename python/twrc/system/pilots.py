"""Which pilot each antenna sends. Those that any receiver gets together are orthogonal."""

from collections.abc import Sequence

import numpy as np

from twrc.phy.frames import Frame, pilot_symbols, pilots_of
from twrc.system.actions import Send
from twrc.system.design import designers_of
from twrc.system.routes import Routes
from twrc.system.sources import Source

_FEWEST_PORTS = 2


def receive_dimensions(routes: Routes, node: str, slots: int, wanted: Sequence[Source]) -> int:
    """Its antennas in so many slots, and never fewer than the streams that it is to give."""
    return max(routes.nodes[node].antennas * slots, sum(map(routes.streams, wanted)))


class PilotPlan:
    """For the `variants` of one system, between which a relay may switch from frame to frame.

    Each source with pilots has a port for each antenna, out of `count` orthogonal ones. A frame
    needs at least the `fewest` pilots on each subcarrier.
    """

    def __init__(self, variants: Sequence[Routes]) -> None:
        self._routes = variants[0]
        self._ports: dict[Source, list[int]] = {}
        # By receiver, the sources that it must tell apart. And for each estimate, the pilots that
        # it needs: one a port, and enough left over to show the noise's covariance.
        together: dict[tuple[str, tuple[int, ...]], set[Source]] = {}
        needs = [0]
        for routes in variants:
            for node, slots, dimensions in self._estimates(routes):
                sources = {x for x in routes.sources_in(node, slots) if x.has_pilots}
                together.setdefault((node, slots), set()).update(sources)
                for slot in slots:
                    own = (x for x in routes.sources_in(node, [slot]) if x.has_pilots)
                    together.setdefault((node, (slot,)), set()).update(own)
                needs.append(sum(map(routes.pilot_antennas, sources)) + 2 * dimensions)
        for source in self._sources():
            others = (x for each in together.values() if source in each for x in each)
            taken = {port for other in others for port in self._ports.get(other, ())}
            needed = self._routes.pilot_antennas(source)
            free = [port for port in range(len(taken) + needed) if port not in taken]
            self._ports[source] = free[:needed]
        self.count = max(_FEWEST_PORTS, *(max(ports) + 1 for ports in self._ports.values()))
        self.fewest = max(*needs, self.count)
        self.fewest += self.fewest & 1  # a frame has an even number

    def _sources(self) -> list[Source]:
        routes, found = self._routes, []
        for number, slot in enumerate(routes.slots):
            found += [routes.source_of(number, x) for x in slot if isinstance(slot[x], Send)]
        found += [decoding.source for decoding in routes.decodings.values()]
        return [source for source in dict.fromkeys(found) if source.has_pilots]

    @staticmethod
    def _estimates(routes: Routes) -> list[tuple[str, tuple[int, ...], int]]:
        """Who estimates from which slots, and in how many dimensions it needs the noise."""
        found = [
            (x.node, x.slots, receive_dimensions(routes, x.node, len(x.slots), x.wanted))
            for deliveries in routes.deliveries.values()
            for delivery in deliveries
            for x in routes.pickups(delivery)
        ]
        for decoding in routes.decodings.values():
            stacks: list[tuple[int, ...]] = [(slot,) for slot in decoding.action.slots]
            stacks += [slots for slots, _ in decoding.receptions]
            found += [(relay, slots, 1) for relay in decoding.relays for slots in stacks]
        for designer in designers_of(routes.system):
            slots = set(designer.uplinks.values())
            found += [(relay, (slot,), 1) for relay in designer.relays for slot in slots]
        return found

    def ports(self, source: Source) -> list[int]:
        return self._ports[source]

    def sent(self, frame: Frame, source: Source) -> np.ndarray:
        """(antennas, pilots) of unit modulus, as they start each frame."""
        return pilots_of(frame, self.count)[self._ports[source]]

    def on_a_subcarrier(self, frame: Frame, ports: Sequence[int]) -> np.ndarray:
        """(ports, pilots a subcarrier)."""
        return pilot_symbols(frame.pilots // frame.subcarriers, self.count)[list(ports)]

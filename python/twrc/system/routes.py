"""Who receives what. This walks the slots once, with sets of sources in place of signals.

Theory and the flowgraph both follow its answers, so they agree on what each receiver stacks,
cancels and decodes.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from twrc.errors import InputError
from twrc.system.actions import Amplify, Decode, Send, forwarded_slots, forwarders
from twrc.system.checks import checked
from twrc.system.decodable import Decoding, decoding_in
from twrc.system.description import System
from twrc.system.duplex import check_concurrent_slots
from twrc.system.sources import Group, Kind, Source, in_order
from twrc.system.timing import total_duration

MAX_STREAMS = 64  # of one flow
_MOST_FORWARDED = 4  # decoded copies of one flow at a destination, whose subsets theory tries


class Pickup(NamedTuple):
    """One linear receiver: at the `node`, it stacks the `slots`, cancels the `known` sources, and
    gives the `wanted` ones. All else is noise to it."""

    node: str
    slots: tuple[int, ...]
    wanted: tuple[Source, ...]
    known: tuple[Source, ...] = ()


class Delivery(NamedTuple):
    """How a flow reaches a `destination`: as its own symbols, `direct` or amplified, and as the
    words of relays that `decoded` it. The destination already has the `known` symbols.

    If any of the flow's own symbols arrive, all are listed, and the others have a gain of 0.
    """

    flow: str
    destination: str
    direct: tuple[Source, ...]
    decoded: tuple[Source, ...]
    known: tuple[Source, ...]


class Routes:
    """Of a `system`, of which it keeps a checked copy. `has_pilots` says whether frames have them.

    `transmitted` and `received` have the sources in each signal, by (slot, node). `carried` has the
    flows in each word. `receivers` has, for each slot, the nodes whose reception is used.
    """

    def __init__(self, system: System, has_pilots: bool = False) -> None:
        self.system, self.has_pilots = checked(system), has_pilots
        self.slots, self.nodes = self.system.slots, self.system.nodes
        self.duration = total_duration(self.slots)
        self.transmitted: dict[tuple[int, str], frozenset[Source]] = {}
        self.received: dict[tuple[int, str], frozenset[Source]] = {}
        self.carried: dict[Source, tuple[str, ...]] = {}
        self.decodings: dict[tuple[int, Group], Decoding] = {}
        self._pickups: dict[tuple[Delivery, tuple[Source, ...]], Pickup] = {}
        self.groups = [self._groups_in(number) for number in range(len(self.slots))]
        for number in range(len(self.slots)):
            self._walk(number)
        self.deliveries = {
            flow: [self._delivery(flow, destination) for destination in destinations]
            for flow, destinations in self.system.flows.items()
        }
        self.receivers = self._receivers()
        check_concurrent_slots(self)

    @property
    def is_ideal(self) -> bool:
        """Whether thermal noise is all that the radios add."""
        return not any(node.evm or node.self_interference for node in self.nodes.values())

    def senders_to(self, number: int, receiver: str) -> list[str]:
        return [name for name in self.slots[number] if (name, receiver) in self.system.links]

    def source_of(self, number: int, name: str) -> Source:
        """What the node's `Send` in that slot carries."""
        action = self.slots[number][name]
        if action.repeat is not None:
            return self.source_of(action.repeat, name)
        if not action.payload:
            return Source(Kind.PILOTS, number, name)
        return Source(
            Kind.SYMBOLS if name in self.system.flows else Kind.INTERFERENCE, number, name
        )

    def symbols_of(self, flow: str) -> tuple[Source, ...]:
        """The flow's own words: one set of streams for each slot in which it sends new ones."""
        return in_order(x for x in self.carried if x.kind is Kind.SYMBOLS and x.node == flow)

    def streams(self, source: Source) -> int:
        if source.kind is Kind.DECODED:
            return 1
        return self.nodes[source.node].streams or self.nodes[source.node].antennas

    def pilot_antennas(self, source: Source) -> int:
        """A decoding relay sends one pilot, on its beam."""
        return 1 if source.kind is Kind.DECODED else self.nodes[source.node].antennas

    def _groups_in(self, number: int) -> list[Group]:
        alone, groups = forwarders(self.slots[number]), []
        for limit in self.system._limits:
            if group := tuple(name for name in limit.nodes if name in alone):
                groups.append(group)
                alone = [name for name in alone if name not in group]
        return groups + [(name,) for name in alone]

    def arrived(self, name: str, slots: Iterable[int]) -> frozenset[Source]:
        return frozenset().union(*(self.received[number, name] for number in slots))

    def _walk(self, number: int) -> None:
        slot = self.slots[number]
        sent: dict[str, set[Source]] = {}
        for name, action in slot.items():
            if isinstance(action, Send):
                sent[name] = {source := self.source_of(number, name)}
                if source.kind is Kind.SYMBOLS:
                    self.carried[source] = (name,)
            elif isinstance(action, Amplify):
                sent[name] = set(self.arrived(name, action.slots))
        for group in self.groups[number]:
            if any(isinstance(slot[name], Decode) for name in group):
                decoding = self.decodings[number, group] = decoding_in(self, number, group)
                self.carried[decoding.source] = decoding.flows
                sent |= {name: {decoding.source} for name in group}
        for name, sources in sent.items():
            if self.nodes[name].evm:
                sources.add(Source(Kind.DISTORTION, number, name))
            self.transmitted[number, name] = frozenset(sources)
        for name in self.nodes.keys() - slot.keys():
            arriving = (self.transmitted[number, each] for each in self.senders_to(number, name))
            self.received[number, name] = frozenset([Source(Kind.NOISE, number, name)]).union(
                *arriving
            )

    def related_slots(
        self, name: str, slots: Iterable[int], shared: Collection[Source]
    ) -> list[list[int]]:
        """The slots, in sets that have none of the `shared` sources in common."""
        sets: list[tuple[list[int], set[Source]]] = []
        for number in slots:
            own, sources = [number], {x for x in self.received[number, name] if x in shared}
            for other in [each for each in sets if each[1] & sources]:
                sets.remove(other)
                own, sources = other[0] + own, sources | other[1]
            sets.append((sorted(own), sources))
        return sorted(own for own, _ in sets)

    def decoding_of(self, word: Source) -> Decoding:
        return next(each for each in self.decodings.values() if each.source == word)

    def slots_received(self, name: str) -> list[int]:
        return [number for number, slot in enumerate(self.slots) if name not in slot]

    def _delivery(self, flow: str, destination: str) -> Delivery:
        arrived = self.arrived(destination, self.slots_received(destination))
        words = in_order(x for x in arrived if flow in self.carried.get(x, ()))
        direct = self.symbols_of(flow) if any(x.kind is Kind.SYMBOLS for x in words) else ()
        # It can take only its own data out of an XOR.
        decoded = tuple(
            x for x in words if x.kind is Kind.DECODED and {*self.carried[x]} <= {flow, destination}
        )
        lacking = f"nothing carries {flow}'s flow to {destination}"
        if not self.symbols_of(flow):
            raise InputError(
                f"{lacking}: {flow} never sends. Give it a Send() in a slot, or drop the flow with "
                f"del system.flows[{flow!r}]"
            )
        if words and not (direct or decoded):
            raise InputError(
                f"{lacking} but an XOR with data that {destination} does not have: let the relay "
                "decode each flow in a slot of its own, or amplify"
            )
        if not words:
            raise InputError(
                f"{lacking}: add a link or a slot that does, in which {destination} is silent, or "
                "change the flow"
            )
        if len(decoded) > _MOST_FORWARDED:
            raise InputError(
                f"{destination} gets {flow}'s flow from {len(decoded)} slots of decoding relays, "
                f"and the limit is {_MOST_FORWARDED}"
            )
        if (streams := sum(map(self.streams, self.symbols_of(flow)))) > MAX_STREAMS:
            raise InputError(
                f"{flow} sends {streams} streams in all, and the limit is {MAX_STREAMS}"
            )
        return Delivery(flow, destination, direct, decoded, self._known(flow, destination, arrived))

    def _known(self, flow: str, name: str, arrived: frozenset[Source]) -> tuple[Source, ...]:
        """The node's own symbols and those of the flows for it that are listed earlier, also in
        the words of relays that decoded them."""
        flows = list(self.system.flows)
        senders = [x for x in flows[: flows.index(flow)] if name in self.system.flows[x]]
        if self.system._cancel:
            senders.append(name)
        with_data = (source for source in arrived if self.origins(source))
        return in_order(source for source in with_data if self.origins(source) <= set(senders))

    def origins(self, source: Source) -> set[str]:
        """The nodes whose data it holds. Noise and pilots have none."""
        if source.kind is Kind.INTERFERENCE:
            return {source.node}
        return set(self.carried.get(source, ()))

    def pickup(self, delivery: Delivery, wanted: tuple[Source, ...]) -> Pickup:
        """With every slot that tells of the `wanted` words, or of the noise that is beside them."""
        if (delivery, wanted) not in self._pickups:
            self._pickups[delivery, wanted] = self._pickup(delivery, wanted)
        return self._pickups[delivery, wanted]

    def _pickup(self, delivery: Delivery, wanted: tuple[Source, ...]) -> Pickup:
        name = delivery.destination
        slots = self.slots_received(name)
        unknown = self.arrived(name, slots) - set(delivery.known)
        unknown = frozenset(x for x in unknown if x.kind is not Kind.PILOTS)
        stack = sorted(
            number
            for joined in self.related_slots(name, slots, unknown)
            if self.arrived(name, joined) & set(wanted)
            for number in joined
        )
        known = tuple(x for x in delivery.known if x in self.arrived(name, stack))
        return Pickup(name, tuple(stack), wanted, known)

    def pickups(self, delivery: Delivery) -> list[Pickup]:
        """On samples: one for the flow's own symbols if any arrive, and one for each relay's."""
        each = [delivery.direct, *((word,) for word in delivery.decoded)]
        return [self.pickup(delivery, wanted) for wanted in each if wanted]

    def sources_in(self, name: str, slots: Iterable[int]) -> tuple[Source, ...]:
        return in_order(self.arrived(name, slots))

    def _receivers(self) -> list[list[str]]:
        used = {
            (number, pickup.node)
            for deliveries in self.deliveries.values()
            for delivery in deliveries
            for pickup in self.pickups(delivery)
            for number in pickup.slots
        }
        for slot in self.slots:
            used |= {(n, name) for name, action in slot.items() for n in forwarded_slots(action)}
        numbers = range(len(self.slots))
        return [[name for name in self.nodes if (number, name) in used] for number in numbers]

    def recipients(self, decoding: Decoding, relay: str) -> list[str]:
        """Those who receive a decoding relay's word, and need it."""
        number, links = decoding.source.slot, self.system.links
        needing = {name for flow in decoding.flows for name in self.system.flows[flow]}
        for slot in self.slots:
            needing |= {name for name, action in slot.items() if number in forwarded_slots(action)}
        return [
            name for name in self.receivers[number] if name in needing and (relay, name) in links
        ]

    def audience(self, decoding: Decoding, relay: str) -> list[str]:
        """The recipients for whom it forms its beam, since it knows their channels. With pilots,
        it knows only reciprocal links that brought it theirs."""
        found, slots = self.recipients(decoding, relay), decoding.action.slots
        if not self.has_pilots:
            return found
        return [name for name in found if self.sounding_slot(name, relay, slots) is not None]

    def sounding_slot(self, name: str, relay: str, slots: Iterable[int]) -> int | None:
        """The last of those slots whose pilots tell the relay its link back to that node."""
        link = self.system.links.get((name, relay))
        if link is None or (link.added_as and not link.reciprocal):
            return None
        sending = [n for n in slots if isinstance(self.slots[n].get(name), Send)]
        return max((n for n in sending if self.source_of(n, name).has_pilots), default=None)

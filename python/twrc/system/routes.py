"""Who receives what. This walks the slots once, with sets of sources in place of signals.

Theory and the flowgraph both follow its answers, so they agree on what each receiver stacks,
cancels and decodes.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from twrc.errors import InputError
from twrc.system.actions import Amplify, Decode, Send, forwarded_slots, forwarders
from twrc.system.checks import checked
from twrc.system.description import System
from twrc.system.sources import Kind, Source
from twrc.system.timing import concurrent, total_duration

MAX_STREAMS = 64  # of one flow
_MOST_FORWARDED = 4  # decoded copies of one flow at a destination, whose subsets theory tries
Group = tuple[str, ...]  # nodes that forward together, under one power limit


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


class Decoding(NamedTuple):
    """One of the `relays` decodes the `flows`, and sends their XOR as the `source`.

    Each of its `receptions` has the slots that belong together, and the one word in them, or the
    two that collide.
    """

    source: Source
    relays: Group
    action: Decode
    flows: tuple[str, ...]
    receptions: tuple[tuple[tuple[int, ...], tuple[Source, ...]], ...]


def _in_order(sources: Iterable[Source]) -> tuple[Source, ...]:
    return tuple(sorted(sources, key=lambda source: (source.slot, source.node, source.kind.name)))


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
        self._check_overlaps()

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
        return _in_order(x for x in self.carried if x.kind is Kind.SYMBOLS and x.node == flow)

    def streams(self, source: Source) -> int:
        if source.kind is Kind.DECODED:
            return 1
        return self.nodes[source.node].streams or self.nodes[source.node].antennas

    def _groups_in(self, number: int) -> list[Group]:
        slot = self.slots[number]
        alone, groups = forwarders(slot), []
        for limit in self.system._limits:
            if group := tuple(name for name in limit.nodes if name in slot and name in alone):
                groups.append(group)
                alone = [name for name in alone if name not in group]
                for name in group:
                    is_decoding = isinstance(slot[name], Decode) or isinstance(
                        slot[group[0]], Decode
                    )
                    if is_decoding and slot[name] != slot[group[0]]:
                        raise InputError(
                            f"in slot {number}, {group[0]} and {name} share a power, of which the "
                            "best decoder gets all: give them the same action"
                        )
        return groups + [(name,) for name in alone]

    def _arrived(self, name: str, slots: Iterable[int]) -> frozenset[Source]:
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
                sent[name] = set(self._arrived(name, action.slots))
        for group in self.groups[number]:
            if isinstance(slot[group[0]], Decode):
                decoding = self.decodings[number, group] = self._decoding(number, group)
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

    def _joined(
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

    def _words_at(self, name: str, slots: Iterable[int]) -> tuple[Source, ...]:
        """Those of other nodes' flows."""
        words = (x for x in self._arrived(name, slots) if x in self.carried)
        return _in_order(x for x in words if name not in self.carried[x])

    def _decoding(self, number: int, relays: Group) -> Decoding:
        name, action = relays[0], self.slots[number][relays[0]]
        where = f"in slot {number}, {name}"
        words = self._words_at(name, action.slots)
        for other in relays[1:]:
            if any(self._words_at(other, [n]) != self._words_at(name, [n]) for n in action.slots):
                raise InputError(f"{where} and {other} receive different flows: link both to each")
        contents = list(dict.fromkeys(self.carried[word] for word in words))
        flows = tuple(flow for content in contents for flow in content)
        if not flows:
            raise InputError(
                f"{where} has nothing to decode: no flow reaches it in those slots. Add a link, or "
                "name other slots"
            )
        if len(flows) > 2 or len(set(flows)) < len(flows):
            raise InputError(
                f"{where} would decode {', '.join(flows)}, but a relay that decodes sends the XOR "
                "of two different flows at the most: name fewer slots, or let it amplify"
            )
        for flow in flows:
            sends = [n for n, slot in enumerate(self.slots) if slot.get(flow) == Send()]
            if self.nodes[flow].antennas > 1 or len(sends) > 1:
                raise InputError(
                    f"{where} decodes {flow}, which for that needs one antenna and one slot of new "
                    "symbols: change it, or let the relay amplify"
                )
        receptions = [
            (tuple(slots), self._words_at(name, slots))
            for slots in self._joined(name, action.slots, words)
            if self._words_at(name, slots)
        ]
        if any(len(own) > 1 for _, own in receptions) and (len(words), len(contents)) != (2, 2):
            raise InputError(
                f"{where} receives {len(words)} words of {', '.join(flows)}, some of them at once. "
                "It can decode a collision of two different flows, or words in slots of their own"
            )
        for rival in self.decodings.values():
            if rival.source.slot == number and set(rival.flows) & set(flows):
                raise InputError(
                    f"{where} and {rival.relays[0]} would send the same word at once: give each a "
                    "slot of its own, or choose between them with the setting relays"
                )
        source = Source(Kind.DECODED, number, name)
        return Decoding(source, relays, action, flows, tuple(receptions))

    def decoding_of(self, word: Source) -> Decoding:
        return next(each for each in self.decodings.values() if each.source == word)

    def slots_received(self, name: str) -> list[int]:
        return [number for number, slot in enumerate(self.slots) if name not in slot]

    def _delivery(self, flow: str, destination: str) -> Delivery:
        arrived = self._arrived(destination, self.slots_received(destination))
        words = _in_order(x for x in arrived if flow in self.carried.get(x, ()))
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
        """The node's own symbols, and those of the flows for it that are listed earlier."""
        flows = list(self.system.flows)
        senders = [x for x in flows[: flows.index(flow)] if name in self.system.flows[x]]
        if self.system._cancel:
            senders.append(name)
        symbols = (x for x in arrived if x.kind in (Kind.SYMBOLS, Kind.INTERFERENCE))
        return _in_order(x for x in symbols if x.node in senders)

    def pickup(self, delivery: Delivery, wanted: tuple[Source, ...]) -> Pickup:
        """With every slot that tells of the `wanted` words, or of the noise that is beside them."""
        if (delivery, wanted) not in self._pickups:
            self._pickups[delivery, wanted] = self._pickup(delivery, wanted)
        return self._pickups[delivery, wanted]

    def _pickup(self, delivery: Delivery, wanted: tuple[Source, ...]) -> Pickup:
        name = delivery.destination
        slots = self.slots_received(name)
        unknown = self._arrived(name, slots) - set(delivery.known)
        unknown = frozenset(x for x in unknown if x.kind is not Kind.PILOTS)
        stack = sorted(
            number
            for joined in self._joined(name, slots, unknown)
            if self._arrived(name, joined) & set(wanted)
            for number in joined
        )
        known = tuple(x for x in delivery.known if x in self._arrived(name, stack))
        return Pickup(name, tuple(stack), wanted, known)

    def pickups(self, delivery: Delivery) -> list[Pickup]:
        """On samples: one for the flow's own symbols if any arrive, and one for each relay's."""
        each = [delivery.direct, *((word,) for word in delivery.decoded)]
        return [self.pickup(delivery, wanted) for wanted in each if wanted]

    def sources_in(self, name: str, slots: Iterable[int]) -> tuple[Source, ...]:
        return _in_order(self._arrived(name, slots))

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

    def audience(self, decoding: Decoding, relay: str) -> list[str]:
        """Those for whom a decoding relay forms its beam: who need its word, and whose channel it
        knows. With pilots, it knows only reciprocal links that brought it theirs."""
        number, links = decoding.source.slot, self.system.links
        needing = {name for flow in decoding.flows for name in self.system.flows[flow]}
        for slot in self.slots:
            needing |= {name for name, action in slot.items() if number in forwarded_slots(action)}
        found = [
            name for name in self.receivers[number] if name in needing and (relay, name) in links
        ]
        if not self.has_pilots:
            return found
        slots = decoding.action.slots
        return [name for name in found if self.sounding_slot(name, relay, slots) is not None]

    def sounding_slot(self, name: str, relay: str, slots: Iterable[int]) -> int | None:
        """The last of those slots whose pilots tell the relay its link back to that node."""
        link = self.system.links.get((name, relay))
        if link is None or (link.added_as and not link.reciprocal):
            return None
        sending = [n for n in slots if isinstance(self.slots[n].get(name), Send)]
        return max((n for n in sending if self.source_of(n, name).has_pilots), default=None)

    def _check_overlaps(self) -> None:
        """The model keeps slots apart, so those that run at once must not reach each other."""
        for number, slot in enumerate(self.slots):
            for other in concurrent(self.slots, number):
                for name in self.slots[other]:
                    is_interferer = (
                        isinstance(slot.get(name), Send) and name not in self.system.flows
                    )
                    if is_interferer:
                        continue
                    if name in slot:
                        raise InputError(
                            f"in full duplex, slots {number} and {other} run at once, and {name} "
                            "transmits in both: use half duplex, or give them a duration"
                        )
                    for receiver in self.receivers[number]:
                        if (name, receiver) in self.system.links:
                            raise InputError(
                                f"in full duplex, slots {number} and {other} run at once, so "
                                f"{name} would disturb {receiver}, which the model leaves out: "
                                "use half duplex, or remove that link"
                            )

"""Which words a relay decodes in a slot, and what it can't."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from twrc.errors import InputError
from twrc.system.actions import Decode, Send
from twrc.system.sources import Group, Kind, Source, in_order

if TYPE_CHECKING:
    from twrc.system.routes import Routes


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


def _words_at(routes: Routes, name: str, slots: Iterable[int]) -> tuple[Source, ...]:
    """Those of other nodes' flows."""
    words = (x for x in routes.arrived(name, slots) if x in routes.carried)
    return in_order(x for x in words if name not in routes.carried[x])


def decoding_in(routes: Routes, number: int, relays: Group) -> Decoding:
    name, action = relays[0], routes.slots[number][relays[0]]
    where = f"in slot {number}, {name}"
    for other in relays[1:]:
        if routes.slots[number][other] != action:
            raise InputError(
                f"{where} and {other} share a power, of which the best decoder gets all: give "
                "them the same action"
            )
    words = _words_at(routes, name, action.slots)
    for other in relays[1:]:
        if any(_words_at(routes, other, [n]) != _words_at(routes, name, [n]) for n in action.slots):
            raise InputError(f"{where} and {other} receive different flows: link both to each")
    contents = list(dict.fromkeys(routes.carried[word] for word in words))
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
        sends = [n for n, slot in enumerate(routes.slots) if slot.get(flow) == Send()]
        if routes.nodes[flow].antennas > 1 or len(sends) > 1:
            raise InputError(
                f"{where} decodes {flow}, which for that needs one antenna and one slot of new "
                "symbols: change it, or let the relay amplify"
            )
    receptions = [
        (tuple(slots), _words_at(routes, name, slots))
        for slots in routes.related_slots(name, action.slots, words)
        if _words_at(routes, name, slots)
    ]
    if any(len(own) > 1 for _, own in receptions) and (len(words), len(contents)) != (2, 2):
        raise InputError(
            f"{where} receives {len(words)} words of {', '.join(flows)}, some of them at once. "
            "It can decode a collision of two different flows, or words in slots of their own"
        )
    for rival in routes.decodings.values():
        if rival.source.slot == number and set(rival.flows) & set(flows):
            raise InputError(
                f"{where} and {rival.relays[0]} would send the same word at once: give each a "
                "slot of its own, or choose between them with the setting relays"
            )
    source = Source(Kind.DECODED, number, name)
    return Decoding(source, relays, action, flows, tuple(receptions))

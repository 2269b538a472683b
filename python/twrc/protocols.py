"""The built-in protocols. Each is a function that returns slots, as a user would write them.

It gets the names of the S1s, of the S2s and of the relays, and whether frames have pilots.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from twrc.system.actions import Action, Amplify, Decode, Send

Names = Sequence[str]
Slots = list[dict[str, Action]]


def _all(nodes: Names, action: Action) -> dict[str, Action]:
    return dict.fromkeys(nodes, action)


def _one_way(sources: Names, destinations: Names, has_pilots: bool) -> dict[str, Action]:
    """The relay needs the destinations' channels too, and so they send their pilots."""
    return _all(sources, Send()) | _all(destinations if has_pilots else [], Send(payload=False))


def anc(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """The relay amplifies the collision, and each end cancels its self-interference."""
    return [_all([*s1, *s2], Send()), _all(relays, Amplify(0))]


def oneway(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """The relay amplifies each direction in turn."""
    return [
        _one_way(s2, s1, has_pilots),
        _all(relays, Amplify(0)),
        _one_way(s1, s2, has_pilots),
        _all(relays, Amplify(2)),
    ]


def xor(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """The relay decodes each terminal in a slot of its own, and broadcasts the XOR."""
    return [_all(s1, Send()), _all(s2, Send()), _all(relays, Decode(0, 1))]


def df(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """The relay decodes both from their collision, and broadcasts the XOR."""
    return [_all([*s1, *s2], Send()), _all(relays, Decode(0))]


def pnc(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """Physical-layer network coding: the relay decodes the XOR straight from the collision."""
    return [_all([*s1, *s2], Send()), _all(relays, Decode(0, decoder="pnc"))]


def hybrid(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """The relay sends the XOR if its CRC holds, and else amplifies."""
    return [_all([*s1, *s2], Send()), _all(relays, Decode(0, otherwise=Amplify(0)))]


def routing(s1: Names, s2: Names, relays: Names, has_pilots: bool) -> Slots:
    """Plain decode-and-forward: each direction has a slot up and a slot down to itself."""
    return [
        _one_way(s2, s1, has_pilots),
        _all(relays, Decode(0)),
        _one_way(s1, s2, has_pilots),
        _all(relays, Decode(2)),
    ]


class Protocol(NamedTuple):
    """`uses` names the relaying settings that count, and `uses_among_pairs` those that count only
    where several pairs share the relay."""

    slots: Callable[[Names, Names, Names, bool], Slots]
    label: str
    uses: tuple[str, ...] = ()
    uses_among_pairs: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.slots.__name__

    def heeds(self, name: str, pairs: int) -> bool:
        return name in self.uses or (pairs > 1 and name in self.uses_among_pairs)


_FOR_BOTH_WAYS = ("scheme", "alpha", "objective", "cancel", "relay_gain")
PROTOCOLS = {
    protocol.name: protocol
    for protocol in (
        Protocol(anc, "ANC", _FOR_BOTH_WAYS),
        Protocol(oneway, "One-way relaying", ("scheme", "relay_gain"), ("objective",)),
        Protocol(xor, "Three-slot XOR"),
        Protocol(df, "Decode-and-forward"),
        Protocol(pnc, "PNC"),
        Protocol(hybrid, "Hybrid relaying", _FOR_BOTH_WAYS),
        Protocol(routing, "Routing"),
    )
}

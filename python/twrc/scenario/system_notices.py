"""What does nothing in a user's system, or not what it seems to."""

from collections.abc import Iterator

from twrc.scenario.description import Scenario
from twrc.scenario.equal_energy import with_the_energy_of_anc
from twrc.scenario.links import SeriesLink
from twrc.scenario.names import relay_names, terminals_of
from twrc.scenario.recipe import Described, described
from twrc.scenario.scheme_fit import LEFT_OUT
from twrc.system.actions import forwarded_slots, forwarders
from twrc.system.description import Link
from twrc.system.fallback import variants_of
from twrc.system.routes import Routes
from twrc.system.variation import links_in_use, variation_of

_OF_THE_NODES = """antennas relays pairs terminal_antennas streams p1_db p2_db relay_db evm
terminal_evm per_antenna per_relay"""
_OF_THE_LINKS = "rho gain1_db gain2_db relay_position array_gain channel"


def _variants(whole: Described) -> list[Routes]:
    return [variant for routes in whole.routes for variant in variants_of(routes)]


def _used_links(whole: Described) -> dict[tuple[str, str], Link]:
    """Those that signals cross, and those that the scheme designs for."""
    ends = []
    for routes in _variants(whole):
        ends += [(sender, receiver) for _, sender, receiver in links_in_use(routes)]
        for designer in routes.system._designers:
            ends += [(name, relay) for name in designer.uplinks for relay in designer.relays]
    return {each: whole.system.links[each] for each in ends}


def _has_an_echo(routes: Routes) -> bool:
    """Whether a destination gets its own symbols back."""
    deliveries = (each for of_a_flow in routes.deliveries.values() for each in of_a_flow)
    return any(
        pickup.node in routes.origins(source) and delivery.flow not in routes.origins(source)
        for delivery in deliveries
        for pickup in routes.pickups(delivery)
        for source in routes.sources_in(pickup.node, pickup.slots)
    )


def _acts_on_csi(scenario: Scenario, routes: Routes) -> bool:
    has_a_choice = scenario._antennas * scenario.terminal_antennas > 1
    designs = any(has_a_choice or x.spans_band for x in routes.system._designers)
    designs |= scenario.power_budget_db is not None
    return designs or bool(routes.decodings) or (scenario.cancel and _has_an_echo(routes))


def _replaced_by_the_slots(scenario: Scenario, whole: Described) -> dict[str, str]:
    found, variants = dict[str, str](), _variants(whole)
    senders = {name for slot in whole.system.slots for name in slot}
    first, second = zip(*map(terminals_of, range(scenario.pairs)), strict=True)
    nodes = {"p1_db": first, "p2_db": second, "relay_db": relay_names(scenario.relays)}
    for name in (x for x in nodes if senders.isdisjoint(nodes[x])):
        found[name] = f"{nodes[name][0]} never transmits in your system"
    if whole.has_own_slots:
        found["protocol"] = "your system has slots of its own"
    if not any(forwarders(slot) for slot in whole.system.slots):
        found |= dict.fromkeys(("duplex", "relay_delay"), "no node in your system forwards")
    if not any(map(_has_an_echo, variants)):
        found["cancel"] = "no destination in your system gets its own symbols back"
    if not any(_acts_on_csi(scenario, routes) for routes in variants):
        found["csi_error"] = (
            "it acts on a scheme's design, on the echo and on relays that decode, and your system "
            "has none of them. For receivers that estimate, use csi 'pilots'"
        )
    scales = scenario.equal_energy and scenario.power_budget_db is None and not scenario.takes_turns
    if scales and with_the_energy_of_anc(scenario, whole.system).nodes == whole.system.nodes:
        found["equal_energy"] = "each source and relay already sends half of the time"
    return found


def _replaced_by_the_links(whole: Described) -> dict[str, str]:
    links, found = _used_links(whole).values(), dict[str, str]()
    of_the_settings = [link.model for link in links if link.added_as is None]
    sides = {model.side for model in of_the_settings if isinstance(model, SeriesLink)}
    for side, name in enumerate(("gain1_db", "gain2_db")):
        if side not in sides:
            found[name] = "your system does not use that link of the settings"
    if 1 not in sides:  # rho turns h2 towards h1
        found["rho"] = "your system does not use S2's link of the settings"
    if not of_the_settings:
        found |= dict.fromkeys(_OF_THE_LINKS.split(), "your system has links of its own")
    if all(link.model is not None and link.model.period == 1 for link in links):
        found |= dict.fromkeys(("fading", "doppler"), "your system's links never change")
    return found


def replaced_settings(scenario: Scenario) -> dict[str, str]:
    """Those whose work a user's system has taken over, and why each has no effect."""
    if not scenario._own_routes:
        return {}
    whole = described(scenario)
    found = _replaced_by_the_links(whole) | _replaced_by_the_slots(scenario, whole)
    if not whole.system._limits:
        found |= dict.fromkeys(_OF_THE_NODES.split(), "your system has nodes of its own")
        if not whole.uses_snr:
            found["snr_db"] = "each node of your system has its own power"
    unused = (name for name in ("scheme", "alpha", "objective") if not scenario._heeds(name))
    return found | dict.fromkeys(unused, "your system does not use it")


def settings_in_use(scenario: Scenario) -> set[str]:
    """Those that a user's further nodes and links use, whether or not the settings' own do."""
    if not scenario._own_routes:
        return set()
    whole, names = described(scenario), set()
    if whole.uses_snr:
        names.add("snr_db")
    if any(link.added_as and link.matrix is None for link in _used_links(whole).values()):
        names.add("seed")
    return names


def _about_a_slot(routes: Routes, number: int) -> Iterator[str]:
    slot = routes.slots[number]
    if slot and 0 < slot.duration < 1:
        yield (
            f"slot {number} counts as {slot.duration:g} of a slot, yet it carries a whole frame, "
            "so its symbols come faster than the others'"
        )
    for name, action in slot.items():
        earlier = forwarded_slots(action)
        if earlier and not any(routes.senders_to(each, name) for each in earlier):
            yield f"in slot {number}, {name} forwards only noise: nothing reaches it there"
        if not any((name, other) in routes.system.links for other in routes.nodes):
            yield f"{name} transmits, but has no link to anyone: add one with add_link"


def _about_the_decoders(routes: Routes) -> Iterator[str]:
    for (number, relays), decoding in routes.decodings.items():
        relay = relays[0]
        unknown = [
            x
            for x in routes.recipients(decoding, relay)
            if x not in routes.audience(decoding, relay)
        ]
        if unknown and (relays[1:] or routes.nodes[relay].antennas > 1):
            choice = "the choice of the relay" if relays[1:] else f"{relay}'s beam"
            yield (
                f"in slot {number}, {choice} ignores the link to {unknown[0]}: for that it needs "
                f"{unknown[0]}'s pilots over a reciprocal link, in a slot that it decodes, as "
                "Send(payload=False) would bring them"
            )
        for delivery in (x for flow in decoding.flows for x in routes.deliveries[flow]):
            name = delivery.destination
            arrives = decoding.source in routes.arrived(name, routes.slots_received(name))
            if arrives and decoding.source not in delivery.decoded:
                yield (
                    f"{name} makes no use of {relay}'s XOR in slot {number}, since it is the "
                    "source of neither flow: let the relay decode each flow in a slot of its own"
                )


def _about_the_delays(scenario: Scenario, routes: Routes) -> Iterator[str]:
    for number, slot in enumerate(routes.slots):
        of_the_settings = scenario.relay_delay if forwarders(slot) else 0
        if slot.delay > of_the_settings and variation_of(routes).period == 1:
            yield f"the delay of slot {number} has no effect: your system's links never change"


def about_the_system(scenario: Scenario) -> Iterator[str]:
    whole = described(scenario)
    used = {frozenset(ends) for ends in _used_links(whole)}
    added = (link.added_as for link in whole.system.links.values() if link.added_as)
    for a, b, _ in dict.fromkeys(added):
        if {a, b} not in used:
            yield (
                f"the link between {a} and {b} has no effect: nothing crosses it that a "
                "destination uses or a relay forwards"
            )
    for routes in whole.routes:
        for number in range(len(routes.slots)):
            yield from _about_a_slot(routes, number)
        yield from _about_the_decoders(routes)
        yield from _about_the_delays(scenario, routes)
    yield from (note.rstrip(".") for note in whole.notes if note != LEFT_OUT)

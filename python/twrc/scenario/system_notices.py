"""What does nothing in a user's system, or not what it seems to."""

from collections.abc import Iterator

from twrc.scenario.description import Scenario
from twrc.scenario.links import SeriesLink
from twrc.scenario.recipe import Described, described
from twrc.scenario.scheme_fit import LEFT_OUT
from twrc.system.actions import forwarded_slots, forwarders
from twrc.system.description import Link
from twrc.system.fallback import variants_of
from twrc.system.routes import Routes
from twrc.system.variation import links_in_use

_OF_THE_NODES = """antennas relays pairs terminal_antennas streams p1_db p2_db relay_db evm
terminal_evm per_antenna per_relay"""
_OF_THE_LINKS = "rho gain1_db gain2_db relay_position array_gain channel"


def _used_links(whole: Described) -> dict[tuple[str, str], Link]:
    variants = (variant for routes in whole.routes for variant in variants_of(routes))
    return {(a, b): whole.system.links[a, b] for x in variants for _, a, b in links_in_use(x)}


def _replaced_by_the_links(whole: Described) -> dict[str, str]:
    links, found = _used_links(whole).values(), dict[str, str]()
    of_the_settings = [link.model for link in links if link.added_as is None]
    sides = {model.side for model in of_the_settings if isinstance(model, SeriesLink)}
    for side, name in enumerate(("gain1_db", "gain2_db")):
        if side not in sides:
            found[name] = "your system does not use that link of the settings"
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
    found = _replaced_by_the_links(whole)
    if not whole.system._limits:
        found |= dict.fromkeys(_OF_THE_NODES.split(), "your system has nodes of its own")
        if not whole.uses_snr:
            found["snr_db"] = "each node of your system has its own power"
    if whole.has_own_slots:
        found["protocol"] = "your system has slots of its own"
    if not any(forwarders(slot) for slot in whole.system.slots):
        found |= dict.fromkeys(("duplex", "relay_delay"), "no node in your system forwards")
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


def about_the_system(scenario: Scenario) -> Iterator[str]:
    whole = described(scenario)
    used = {frozenset(ends) for ends in _used_links(whole)}
    added = (link.added_as for link in whole.system.links.values() if link.added_as)
    for a, b, _ in dict.fromkeys(added):
        if {a, b} not in used:
            yield (
                f"the link between {a} and {b} has no effect: in no slot does one of them transmit "
                "while the other receives, for a flow or to forward"
            )
    for routes in whole.routes:
        for number in range(len(routes.slots)):
            yield from _about_a_slot(routes, number)
    yield from (note.rstrip(".") for note in whole.notes if note != LEFT_OUT)

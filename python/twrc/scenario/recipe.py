"""The settings as a recipe for a `System`.

They build one, the user's function may change it, and then the duplex and the relay's delay act on
whatever slots it has. Last, the scheme becomes the designer of each slot that it fits.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from twrc.errors import InputError
from twrc.model.powers import from_db
from twrc.protocols import PROTOCOLS
from twrc.scenario.links import settings_links, with_models
from twrc.scenario.names import relay_names, terminals_of
from twrc.scenario.scheme_fit import policy_of, with_designers
from twrc.scenario.turns import in_turns, shifted
from twrc.system.actions import Slot, forwarders
from twrc.system.checks import checked
from twrc.system.description import Limit, Link, Node, System
from twrc.system.routes import Routes

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario


class Described(NamedTuple):
    """A scenario's whole `system`, before any planning, and the `routes` of each of its turns.

    It `is_the_settings` if no user's function changed anything but powers, and else has `notes`
    on what the scheme left out. `has_own_slots` says that none of the protocol's actions is left,
    and `uses_snr` that a node which transmits was added without a power.
    """

    system: System
    routes: list[Routes]
    is_the_settings: bool
    has_own_slots: bool
    uses_snr: bool
    notes: list[str]


def pairs_by_turn(scenario: Scenario) -> list[range]:
    if scenario.takes_turns:
        return [range(pair, pair + 1) for pair in range(scenario.pairs)]
    return [range(scenario.pairs)]


def _csi_error(scenario: Scenario) -> float:
    return 0.0 if scenario.csi == "pilots" else scenario.csi_error


def protocol_slots(scenario: Scenario, pairs: Iterable[int] = (0,)) -> list[Slot]:
    s1, s2 = zip(*map(terminals_of, pairs), strict=True)
    relays, has_pilots = relay_names(scenario.relays), scenario.csi == "pilots"
    return [Slot(slot) for slot in PROTOCOLS[scenario.protocol].slots(s1, s2, relays, has_pilots)]


def time_the_forwarding(scenario: Scenario, slots: Iterable[Slot]) -> None:
    """The duplex and the relay's delay are those of each slot in which a node forwards."""
    for slot in slots:
        if forwarders(slot):
            slot.delay += scenario.relay_delay
            if scenario.duplex == "full":
                slot.duration = 0.0


def _of_the_settings(scenario: Scenario) -> System:
    system, relays, turns = System(), relay_names(scenario.relays), pairs_by_turn(scenario)
    *terminal_powers, relay_power = map(from_db, scenario._levels_db)
    shape = scenario.terminal_antennas, scenario._topology.streams
    for pair in range(scenario.pairs):
        first, second = terminals_of(pair)
        for name, power in zip((first, second), terminal_powers, strict=True):
            system.nodes[name] = Node(shape[0], power, shape[1], scenario.terminal_evm)
        system.flows |= {first: (second,), second: (first,)}
    for name in relays:
        system.nodes[name] = Node(scenario._each_relay, relay_power, evm=scenario.evm)
    system._limits = [Limit(relays, policy_of(scenario).shares)]
    for number, pairs in enumerate(turns):
        turn = number if len(turns) > 1 else None
        links = settings_links(scenario, pairs, f"turn {turn}", _csi_error(scenario))
        for (pair, side, relay), (up, down) in links.items():
            system.links[terminals_of(pair)[side], relays[relay]] = up
            system.links[relays[relay], terminals_of(pair)[side]] = down
        first_slot = len(system.slots)
        for slot in protocol_slots(scenario, pairs):
            slot._turn = turn
            system.slots.append(shifted(slot, first_slot))
    return system


def _completed(scenario: Scenario, system: System) -> System:
    """With the settings that hold for any nodes, links and slots."""
    system = system.copy()
    system._limits = [x for x in system._limits if any(name in system.nodes for name in x.nodes)]
    system = with_models(checked(system), scenario, _csi_error(scenario))
    system._cancel = scenario.cancel
    time_the_forwarding(scenario, system.slots)
    for node in system.nodes.values():
        if node.power is None:
            node.power = from_db(scenario.snr_db)
        node.self_interference = node.self_interference or scenario._hardware.self_interference
    return system


def _in_this_run(system: System, original: System) -> System:
    """A system may come from another run's report, whose draws and limits are not this one's."""
    system, own = system.copy(), set(original.links.values())
    for ends, link in system.links.items():
        if not isinstance(link, Link) or link in own:
            continue
        if link.added_as is not None:
            system.links[ends] = replace(link, model=None)
        elif ends in original.links:
            system.links[ends] = replace(
                original.links[ends], reciprocal=link.reciprocal and original.links[ends].reciprocal
            )
        else:
            raise InputError(f"the link {ends} is of other settings: give those, or use add_link")
    if system._limits:
        system._limits = original._limits
    return system


def _has_the_same_structure(changed: System, original: System) -> bool:
    """Powers may differ, and nodes that only receive may have been added."""

    def structure(system: System) -> object:
        kept = [name for name in original.nodes if isinstance(system.nodes.get(name), Node)]
        nodes = {name: replace(system.nodes[name], power=None) for name in kept}
        links = {ends: link for ends, link in system.links.items() if {*ends} <= {*original.nodes}}
        slots = [(dict(slot), slot.duration, slot.delay) for slot in system.slots]
        return nodes, links, system.flows, slots

    return structure(changed) == structure(original)


def _described(scenario: Scenario) -> Described:
    _ = scenario.series  # whose errors are not those of the user's function
    original = system = _of_the_settings(scenario)
    is_the_settings, has_own_slots = True, False
    if (own := scenario.system) is not None:
        system = _in_this_run(own(original.copy()), original)
        is_the_settings = _has_the_same_structure(system, original)
        protocols = {id(action) for slot in original.slots for action in slot.values()}
        has_own_slots = not any(id(x) in protocols for slot in system.slots for x in slot.values())
    whole, has_pilots = _completed(scenario, system), scenario.csi == "pilots"
    turns, notes = [], list[str]()
    for part, pairs in in_turns(whole, pairs_by_turn(scenario)):
        part = with_designers(scenario, Routes(part, has_pilots), pairs, is_the_settings, notes)
        turns.append(Routes(part, has_pilots))
    uses_snr = any(system.nodes[name].power is None for slot in system.slots for name in slot)
    notes = list(dict.fromkeys(notes))
    return Described(whole, turns, is_the_settings, has_own_slots, uses_snr, notes)


def described(scenario: Scenario) -> Described:
    """The user's function runs once, since the scenario keeps this."""
    if "_described" not in vars(scenario):
        vars(scenario)["_described"] = _described(scenario)
    return vars(scenario)["_described"]  # type: ignore[no-any-return]

"""The powers at which any system's nodes spend what those of ANC do."""

from twrc.model.rates import ANC_SLOTS
from twrc.scenario.description import Scenario
from twrc.system.actions import forwarders
from twrc.system.description import System
from twrc.system.timing import duty_cycle


def with_the_energy_of_anc(scenario: Scenario, system: System) -> System:
    """There each source and each relay sends in one of two slots. Interferers keep their power."""
    system, pilot_share = system.copy(), scenario.frame.pilots / scenario.frame.period
    relays = {name for slot in system.slots for name in forwarders(slot)}
    duties = {
        name: duty_cycle(system.slots, name, pilot_share) for name in relays | {*system.flows}
    }
    for limit in system._limits:  # whose one power is on the air while any of them sends
        slots = system.copy().slots
        for slot in (x for x in slots if x.keys() & limit.nodes):
            slot[limit.nodes[0]] = next(slot[name] for name in limit.nodes if name in slot)
        if duty := duty_cycle(slots, limit.nodes[0], pilot_share):
            duties |= dict.fromkeys(limit.nodes, duty)
    for name, duty in duties.items():
        system.nodes[name].power = system.nodes[name].power / ANC_SLOTS / duty  # type: ignore[operator]
    return system

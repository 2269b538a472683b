"""In which slots of a system the scheme designs the relays' matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING

from twrc.errors import InputError
from twrc.model.antenna_limits import parse_limits
from twrc.model.powers import from_db
from twrc.phy.relaying import Policy
from twrc.scenario.names import terminals_of
from twrc.scenario.scheme_designer import SchemeDesigner
from twrc.system.actions import Amplify, Decode, Send
from twrc.system.description import System
from twrc.system.routes import Routes
from twrc.system.sources import Group, Kind, Source
from twrc.system.variation import model_of
from twrc.theory.profile import FAIR_ON_AVERAGE

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario

_NEGLIGIBLE_ERROR = 1e-7  # of the noise, and of the channel
LEFT_OUT = (
    "The scheme designs for the terminals' two hops alone, and leaves out what your system adds. "
    "Theory is exact for the matrix that ran, but there is no bound on better ones."
)


def policy_of(scenario: Scenario) -> Policy:
    """A designer gives it its power and its subcarriers."""
    return Policy(
        scenario._antennas,
        0.0,
        scenario._scheme,
        scenario.alpha,
        "profile" if scenario.objective == FAIR_ON_AVERAGE else scenario.objective,
        per_antenna=scenario.antenna_limits,
        topology=scenario._topology,
        even_streams=scenario.modulation != "gaussian",
        per_relay=parse_limits(scenario.per_relay, "relay"),
        hardware=scenario._hardware,
    )


def _to_be_designed(routes: Routes, number: int, name: str) -> Amplify | None:
    action = routes.slots[number].get(name)
    action = action.otherwise if isinstance(action, Decode) else action
    return action if isinstance(action, Amplify) and action.matrix is None else None


def _symbols(routes: Routes, terminals: list[str], slots: tuple[int, ...]) -> dict[str, Source]:
    """Of the terminals that send their flow in those slots."""
    found = {}
    for name in terminals:
        sending = [n for n in slots if isinstance(routes.slots[n].get(name), Send)]
        for source in (routes.source_of(number, name) for number in sending):
            if source.kind is Kind.SYMBOLS:
                found[name] = source
    return found


def _obstacle(
    routes: Routes, policy: Policy, number: int, relays: Group, terminals: list[str]
) -> str | None:
    """Why the scheme can't design that slot, if it can't."""
    actions = [_to_be_designed(routes, number, relay) for relay in relays]
    if any(x is None or x.slots != actions[0].slots for x in actions):  # type: ignore[union-attr]
        return "the scheme designs for all relays together, and they do not all amplify alike"
    slots, nodes = actions[0].slots, routes.nodes  # type: ignore[union-attr]
    if {nodes[relay].antennas for relay in relays} != {policy.antennas // len(relays)}:
        return "the scheme is for the relay's antennas in the settings"
    for name in terminals:
        for relay in relays:
            if not {(name, relay), (relay, name)} <= routes.system.links.keys():
                return f"the scheme needs links between {relay} and {name}, both ways"
        shape = nodes[name].antennas, nodes[name].streams or nodes[name].antennas
        if shape != (policy.topology.antennas, policy.topology.streams):
            return f"the scheme is for {name}'s antennas and streams in the settings"
    if not _symbols(routes, terminals, slots):
        return "the scheme is for slots in which the terminals send"
    for name in terminals if routes.has_pilots else ():
        if any(routes.sounding_slot(name, relay, slots) is None for relay in relays):
            return (
                f"the scheme needs {name}'s pilots over a reciprocal link, as Send(payload=False) "
                "would bring them"
            )
    return None


def _is_error_negligible(
    scenario: Scenario, routes: Routes, uplinks: list[tuple[str, str]]
) -> bool:
    power = max(node.power or 0 for node in routes.nodes.values())
    if scenario.power_budget_db is not None:
        power = from_db(scenario.power_budget_db)
    variance = max(model_of(routes, *ends).error_variance for ends in uplinks)
    return bool(max(scenario._antennas * variance * power, scenario.csi_error) < _NEGLIGIBLE_ERROR)


def _designer(
    scenario: Scenario, routes: Routes, number: int, relays: Group, terminals: list[str]
) -> SchemeDesigner:
    slots = _to_be_designed(routes, number, relays[0]).slots  # type: ignore[union-attr]
    uplinks = {
        name: max(
            (n for n in slots if isinstance(routes.slots[n].get(name), Send)), default=max(slots)
        )
        for name in terminals
    }
    links = [(name, relay) for name in terminals for relay in relays]
    return SchemeDesigner(
        policy_of(scenario),
        number,
        relays,
        uplinks,
        _symbols(routes, terminals, slots),
        _is_error_negligible(scenario, routes, links),
    )


def with_designers(
    scenario: Scenario, routes: Routes, pairs: range, is_the_settings: bool, notes: list[str]
) -> System:
    """For the slots in which the settings' relays amplify those pairs. It adds to the `notes`."""
    system = routes.system.copy()
    if not system._limits:  # the user's own nodes, whatever their names
        return system
    relays, policy = system._limits[0].nodes, policy_of(scenario)
    terminals = [name for pair in pairs for name in terminals_of(pair)]
    if (
        policy.shares is not None
        and sum(system.nodes[x].antennas for x in relays) != policy.antennas
    ):
        raise InputError(
            f"per_antenna and per_relay are for {policy.antennas} antennas: set the relay's "
            "antennas in the settings, and not in your system"
        )
    has_a_choice = policy.antennas * policy.topology.antennas > 1
    for number in range(len(system.slots)):
        if not (amplifying := [x for x in relays if _to_be_designed(routes, number, x)]):
            continue
        obstacle = None if is_the_settings else _obstacle(routes, policy, number, relays, terminals)
        if obstacle is None:
            system._designers.append(_designer(scenario, routes, number, relays, terminals))
        elif policy.topology.antennas * sum(system.nodes[x].antennas for x in amplifying) > 1:
            notes.append(f"In slot {number} the relay's matrix is the identity, since {obstacle}.")
    if system._designers and has_a_choice and not is_the_settings:
        notes.append(LEFT_OUT)
    return system

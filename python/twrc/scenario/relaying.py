"""What the relay does: the protocol, the scheme, its aim and its limits."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from twrc.arguments import spellings
from twrc.model.antenna_limits import PerAntenna, parse_limits
from twrc.model.network import Topology
from twrc.model.powers import Powers, from_db
from twrc.model.rates import ANC_SLOTS
from twrc.protocols import PROTOCOLS
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.names import relay_names, terminals_of
from twrc.scenario.propagation import NEVER_CHANGES
from twrc.scenario.recipe import described, protocol_slots, time_the_forwarding
from twrc.system.actions import Amplify, Decode, Slot
from twrc.system.timing import duty_cycle
from twrc.theory.networks.turns import TURNS
from twrc.theory.profile import FAIR_ON_AVERAGE, OBJECTIVES
from twrc.theory.schemes import SCHEMES, SchemeChoice, as_scheme, is_built_in
from twrc.theory.schemes.definition import Scheme

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario


def _checked_scheme(value: Any) -> SchemeChoice:
    if spellings.canonical(value, [TURNS]) == TURNS:
        return TURNS
    scheme = as_scheme(value)
    return scheme.name if is_built_in(scheme) else scheme


def _checked_limits(what: str, value: Any) -> bool | str:
    limits = parse_limits(value, what)
    return limits if isinstance(limits, bool) else ",".join(map(str, limits))


def _unused(scenario: Scenario, name: str) -> str | bool:
    if scenario._heeds(name):
        return False
    user = "your system" if scenario._own_routes else f"protocol {scenario.protocol}"
    return f"{user} does not use it"


def _nothing_to_choose(scenario: Scenario) -> str | bool:
    is_scalar = scenario._antennas * scenario.terminal_antennas == 1 and not scenario.takes_turns
    is_scalar &= not (scenario._is_wideband and scenario._scheme.spans_band)
    return is_scalar and "a relay with one antenna has only its gain"


def _idle_scheme(scenario: Scenario) -> str | bool:
    if reason := _unused(scenario, "scheme") or _nothing_to_choose(scenario):
        return reason
    if scenario.scheme == TURNS:
        return not scenario.takes_turns and "one pair has the relay to itself anyway"
    if scenario._scheme.spans_band and not scenario._is_wideband:
        return "the channel is flat"
    return scenario._scheme.why_optimal(scenario._topology)


def _untuned(scenario: Scenario, follows: bool) -> str | bool:
    if scenario.power_budget_db is not None:  # its split is tuned, whatever the scheme
        return False
    has_precoders = scenario.terminal_antennas > 1 and scenario._scheme.searches_precoders
    unused = not (follows or has_precoders) and f"the scheme {scenario.scheme} does not use it"
    return _nothing_to_choose(scenario) or unused


def _idle_alpha(scenario: Scenario) -> str | bool:
    return not scenario.strategies and (
        _unused(scenario, "alpha")
        or _untuned(scenario, scenario._scheme.follows_alpha)
        or (scenario.objective == "sum" and "the objective is the sum rate")
    )


def _is_one_channel(scenario: Scenario) -> str | bool:
    return not (scenario._varies or scenario._is_wideband) and NEVER_CHANGES


def _idle_objective(scenario: Scenario) -> str | bool:
    is_the_profile = (
        scenario.objective == FAIR_ON_AVERAGE and not scenario._topology.sums_by_default
    )
    return (
        _unused(scenario, "objective")
        or _untuned(scenario, scenario._scheme.follows_objective)
        or (is_the_profile and _is_one_channel(scenario))
    )


def _idle_energy(scenario: Scenario) -> str | bool:
    if scenario.power_budget_db is not None:
        return "the budget holds in every slot"
    is_alike = not scenario._own_routes and set(scenario._duty_cycles) == {1 / ANC_SLOTS}
    return is_alike and not scenario.takes_turns and "each node already sends half of the time"


def _idle_relay_limits(scenario: Scenario) -> str | bool:
    if scenario.relays == 1:
        return "there is only one relay"
    return (
        bool(scenario.per_relay is True and scenario.per_antenna) and "per_antenna has that effect"
    )


@dataclass(frozen=True, kw_only=True)
class Relaying:
    _SUBJECT = "relaying"

    protocol: str = setting(
        "anc",
        tuple(PROTOCOLS),
        "amplify-and-forward (anc, oneway), or decode-and-forward (DF, PNC)",
    )
    scheme: SchemeChoice = setting(
        "optimal",
        (*SCHEMES, TURNS, "FILE.py:NAME"),
        "how an amplifying relay picks its matrix",
        check=_checked_scheme,
        idle=_idle_scheme,
    )
    objective: str = setting(
        "profile",
        (*OBJECTIVES, FAIR_ON_AVERAGE),
        "what A maximises: each frame's rates along alpha, the sum rate, or the mean rates "
        "along alpha",
        idle=_idle_objective,
    )
    alpha: float = setting(
        0.5, float, "r21's share of the sum rate", 0, 1, tried=(0.35,), idle=_idle_alpha
    )
    cancel: bool = setting(
        True, bool, "leave each terminal's own echo in", idle=lambda s: _unused(s, "cancel")
    )
    equal_energy: bool = setting(
        False,
        bool,
        "give every protocol's nodes ANC's mean power over all slots",
        idle=_idle_energy,
    )
    per_antenna: Any = setting(
        False,
        list,
        "limit each relay antenna to an equal share of the power, or to these shares",
        tried=(True,),
        check=functools.partial(_checked_limits, "antenna"),
        idle=lambda s: s._antennas == 1 and "the relay has one antenna",
    )
    per_relay: Any = setting(
        False,
        list,
        "limit each of several relays to an equal share of the power, or to these shares",
        tried=(True,),
        check=functools.partial(_checked_limits, "relay"),
        idle=_idle_relay_limits,
    )
    relay_gain: str = setting(
        "variable",
        ("variable", "fixed"),
        "a fixed gain meets the power limits on average, and not in each frame",
        idle=lambda s: _unused(s, "relay_gain") or (s.csi == "perfect" and _is_one_channel(s)),
    )


def refusals(scenario: Scenario) -> Refusals:
    actions = (action for slot in protocol_slots(scenario) for action in slot.values())
    yield (
        any(isinstance(action, Decode) for action in actions) and scenario._links > 1,
        f"with protocol {scenario.protocol} a relay that decodes serves one pair of single "
        "antennas: drop pairs and terminal_antennas, or use anc or oneway",
    )


def slots_of(scenario: Scenario) -> list[Slot]:
    """Of a user's system, or else of the first pair."""
    if scenario._own_routes:
        return described(scenario).system.slots
    slots = protocol_slots(scenario)
    time_the_forwarding(scenario, slots)
    return slots


def duty_cycles_of(scenario: Scenario) -> tuple[float, float]:
    """The shares of the protocol's time in which a terminal sends, and the relay."""
    slots, pilot_share = protocol_slots(scenario), scenario.frame.pilots / scenario.frame.period
    time_the_forwarding(scenario, slots)
    terminal, relay = terminals_of(0)[0], relay_names(scenario.relays)[0]
    return duty_cycle(slots, terminal, pilot_share), duty_cycle(slots, relay, pilot_share)


def heeds(scenario: Scenario, name: str, pairs: int | None = None) -> bool:
    """Whether that setting of the relay counts, with so many pairs sharing it."""
    pairs = pairs or scenario.pairs
    if not scenario._own_routes:
        return PROTOCOLS[scenario.protocol].heeds(name, pairs)
    actions = [action for slot in scenario._slots for action in slot.values()]
    if name == "cancel":  # whether there is an echo is among the notices about a system
        return True
    if name == "relay_gain":
        return any(isinstance(x, Amplify) or getattr(x, "otherwise", None) for x in actions)
    # A design is like ANC's if a pair sends both ways in it, and else like one-way relaying's.
    designers: list[Any] = scenario._own_routes[0].system._designers
    kinds = ("anc" if 2 * len(x.symbols) > len(x.uplinks) else "oneway" for x in designers)
    return any(PROTOCOLS[kind].heeds(name, pairs) for kind in kinds)


def scheme_of(scenario: Scenario) -> Scheme:
    return as_scheme("optimal" if scenario.scheme == TURNS else scenario.scheme)


def with_streams(scenario: Scenario, wanted: int | None) -> Topology:
    """Of those that share the relay at one time."""
    pairs, own = 1 if scenario.takes_turns else scenario.pairs, scenario.terminal_antennas
    most = Topology(
        pairs, own, min(wanted or max(scenario._antennas // pairs, 1), scenario._antennas, own)
    )
    most = most._replace(relays=scenario.relays)
    return most._replace(streams=scenario._scheme.streams(most, scenario._each_relay))


def topology_of(scenario: Scenario) -> Topology:
    return scenario._with_streams(scenario.streams)


def why_streams_are_idle(scenario: Scenario) -> str | bool:
    most = scenario._with_streams(scenario.terminal_antennas).streams
    if most == 1:
        return "only one stream fits these antennas and this scheme"
    return (scenario.streams or 0) > most and f"only {most} streams fit"


def powers_of(scenario: Scenario) -> Powers:
    """Each node's, in the slots in which it sends. Turns and a budget may yet change them."""
    p1, p2, relay = map(from_db, scenario._levels_db)
    if not scenario.equal_energy or scenario.power_budget_db is not None:
        return Powers(p1, p2, relay)
    terminals, relays = (ANC_SLOTS * duty for duty in scenario._duty_cycles)
    return Powers(p1 / terminals, p2 / terminals, relay / relays)


def antenna_limits_of(scenario: Scenario) -> PerAntenna:
    """`per_antenna` as `beamform` takes it."""
    return parse_limits(scenario.per_antenna)


def takes_turns(scenario: Scenario) -> bool:
    return scenario.pairs > 1 and scenario.scheme == TURNS


def pair_scheme_of(scenario: Scenario) -> SchemeChoice:
    """For one pair of single antennas, where taking turns and eigen-beams are optimal."""
    return "optimal" if scenario.scheme in (TURNS, "eigen") else scenario.scheme


def mimo_design_of(scenario: Scenario) -> tuple[Powers, Any, tuple[float, float], int]:
    """The last four arguments of `beamform_mimo`."""
    weights = (1.0, 1.0) if scenario.objective == "sum" else (scenario.alpha, 1 - scenario.alpha)
    most = min(scenario._antennas, scenario.terminal_antennas)
    return scenario.powers, scenario.scheme, weights, min(scenario.streams or most, most)

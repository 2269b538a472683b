"""The results of each destination, flow and turn, as those of the whole system."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from twrc.model.rates import sinr_for
from twrc.phy.frames import is_adaptive
from twrc.results.values import DIRECTIONS, RATE, Outcome, Values, added, decibels, joined, listed
from twrc.scenario import Scenario
from twrc.scenario.names import terminals_of
from twrc.scenario.planning import turn_profile
from twrc.system.actions import forwarders
from twrc.system.setup import Setup
from twrc.system.timing import duty_cycle, time_share
from twrc.theory.networks.turns import pair_levels, shares_of_time

_OF_THE_RATE = re.compile(r"r|r_.*|outage.*|mean_sinr")
_SHARED_COUNTS = ("frames", "bits", "words")


def _with_levels(setup: Setup, values: Values) -> Values:
    """With the steady SINR that gives one stream's rate, and its mean SINR as Eb/N0."""
    values, frame = dict(values), setup.frame
    mean_sinr = values.pop("mean_sinr", None)
    sinr = None if mean_sinr is None else sinr_for(values["r"], setup.routes.duration)
    values["sinr_db"] = decibels(sinr)
    if frame.modulation != "gaussian":
        is_fixed = mean_sinr and not is_adaptive(frame)
        values["ebn0_db"] = decibels(
            mean_sinr * frame.length / frame.data_bits if is_fixed else None
        )
    return values


def _of_a_flow(at: dict[str, Values], weakest: Values | None) -> Values:
    """Its bits are those of the destination that gets the fewest. Its rate is each frame's weakest,
    or where the channels hold still, the weakest destination's."""
    destinations = list(at.values())
    if len(destinations) == 1:
        return destinations[0]

    def least(*names: str) -> Values:
        """With None for a value that any destination lacks."""
        worst = min(destinations, key=lambda values: [values.get(name) or 0 for name in names])
        return {
            k: x if all(each.get(k) is not None for each in destinations) else None
            for k, x in worst.items()
        }

    values = least("goodput", "mi", "r")
    rate = {key: x for key, x in least("r").items() if _OF_THE_RATE.fullmatch(key)}
    return values | (weakest or rate)


def _half_width(interval: list[Any] | None) -> float:
    low, high = interval or (0, 0)
    return math.inf if high is None else (high - low) / 2


class _Turns:
    """The `shares` of the time that these very results call for, and so with their errors."""

    def __init__(self, scenario: Scenario, flows: Sequence[dict[str, Values]]) -> None:
        pairs = [[each[x] for x in terminals_of(n)[::-1]] for n, each in enumerate(flows)]
        rates = np.array([[values["r"] for values in pair] for pair in pairs])
        self.shares = shares_of_time(rates, turn_profile(scenario), scenario.objective == "sum")
        levels = pair_levels(rates[..., None], turn_profile(scenario)[:, None])
        self._weaker = [pair[n] for pair, n in zip(pairs, levels.argmin(axis=1), strict=True)]

    def scaled(self, turn: int, values: Values) -> Values:
        """Outage is left out, since it would depend on how finely the turns are cut."""
        share = float(self.shares[turn])
        rates = {key: added([x], share) for key, x in values.items() if RATE.fullmatch(key)}
        sensitivities = np.eye(len(self.shares))[turn] - self.shares + 1e-300
        for key, ends in rates.items():
            if key.endswith("_ci95") and ends and None not in ends:
                kind = "r_noise_ci95" if "noise" in key else "r_ci95"
                errors = [_half_width(x.get(kind)) / max(x["r"], 1e-30) for x in self._weaker]
                middle, of_the_share = sum(ends) / 2, np.linalg.norm(sensitivities * errors)
                half = math.hypot(_half_width(ends), middle * of_the_share)
                rates[key] = listed([max(middle - half, 0.0), middle + half])
        return values | rates | {key: None for key in values if key.startswith("outage")}


def _named_for(way: str, key: str) -> str:
    """
    >>> _named_for("21", "r_ci95"), _named_for("21", "sinr_db"), _named_for("12", "ebn0_db")
    ('r21_ci95', 'sinr21_db', 'ebn0_12_db')
    """
    if key == "ebn0_db":
        return f"ebn0_{way}_db"
    return re.sub(r"(_db|(_noise)?(_ci95)?)$", rf"{way}\g<0>", key, count=1)


def _pair(scenario: Scenario, number: int, system_flows: Any, flows: dict[str, Values]) -> Values:
    """Its flows by direction. Each value of a direction that the system lacks is None."""
    first, second = terminals_of(number)
    ways = {
        way: flows[source]
        for way, (source, destination) in zip(
            DIRECTIONS, [(second, first), (first, second)], strict=True
        )
        if destination in system_flows.get(source, ())
    }
    template = next(iter((ways or flows).values()))
    pair = Values()
    shared = [name for name in _SHARED_COUNTS if name in template]
    if shared:  # counts that the directions have alike stand once
        pair = dict.fromkeys(shared)
        names = ["frames"] if is_adaptive(scenario.frame) else shared
        shared = [name for name in names if len({x[name] for x in ways.values()}) <= 1]
        pair |= {name: template[name] for name in shared}
    for way in DIRECTIONS:
        values = ways.get(way) or dict.fromkeys(template)
        pair |= {_named_for(way, key): x for key, x in values.items() if key not in shared}
    return pair


def _weighted(values: list[float | None], weights: list[float]) -> float | None:
    return None if None in values else float(np.dot(values, weights))  # type: ignore[arg-type]


def _powers(
    scenario: Scenario, setups: list[Setup], outcomes: list[Outcome], shares: np.ndarray
) -> Values:
    """Means over all the time. `relay_power` is the mean over the slots that relays send in."""
    spent: dict[str, tuple[list[Any], list[float]]] = {x: ([], []) for x in setups[0].system.nodes}
    forwarded: list[float | None] = []
    over_all_time, over_its_slots = list[float](), list[float]()
    for setup, outcome, share in zip(setups, outcomes, shares.tolist(), strict=True):
        slots = setup.system.slots
        relaying = [set(forwarders(slot)) for slot in slots]
        for (slot, name), power in outcome.powers.items():
            weight = share * time_share(slots, slot, name)
            spent[name][0].append(power)
            spent[name][1].append(weight)
            if name in relaying[slot]:
                forwarded.append(power)
                over_all_time.append(weight)
                over_its_slots.append(share / sum(map(bool, relaying)))
    by_node = {name: _weighted(*each) for name, each in spent.items() if each[0]}
    values: Values = {"mean_powers": by_node}
    values["relay_power"] = _weighted(forwarded, over_its_slots) if forwarded else None
    values["mean_power_relay"] = _weighted(forwarded, over_all_time) if forwarded else None
    for side, names in enumerate(zip(*map(terminals_of, range(scenario.pairs)), strict=True), 1):
        own = [by_node[name] for name in names if name in by_node]
        mean = values[f"mean_power{side}"] = added(own, 1 / len(own)) if own else None
        if scenario.power_budget_db is not None:  # the split: a terminal's power while it sends
            frame = scenario.frame
            duty = duty_cycle(setups[0].system.slots, names[0], frame.pilots / frame.period)
            values[f"power{side}"] = None if mean is None else mean / duty * len(setups)
    return values


def _over_the_turns(parts: list[Values]) -> Values:
    if "hottest_antenna" not in parts[0]:
        return {}
    hottest = parts[0]["hottest_antenna"] and max(part["hottest_antenna"] for part in parts)
    antennas = np.max([part["antenna_powers"] for part in parts], axis=0).tolist()
    return {"hottest_antenna": hottest, "antenna_powers": antennas}


def _for_users(values: Values) -> Values:
    return {re.sub(r"^r(?=_|$)", "rate", key): x for key, x in values.items()}


def totals(scenario: Scenario, setups: list[Setup], outcomes: list[Outcome]) -> Values:
    """`flows` has each flow's values, by its source. S2's and S1's are also `r21` and `r12`."""
    by_turn = [
        {x: _with_levels(setup, _of_a_flow(at, each.weakest.get(x))) for x, at in each.at.items()}
        for setup, each in zip(setups, outcomes, strict=True)
    ]
    turns = _Turns(scenario, by_turn) if len(setups) > 1 else None
    flows, listing = dict[str, Values](), dict[str, Values]()
    destinations: dict[str, tuple[str, ...]] = {}
    for turn, (setup, outcome) in enumerate(zip(setups, outcomes, strict=True)):
        destinations |= setup.system.flows
        for flow, values in by_turn[turn].items():
            at = {name: _with_levels(setup, each) for name, each in outcome.at[flow].items()}
            if "ebn0_db" in values:  # like the bits, it is of one destination
                levels = [each["ebn0_db"] for each in at.values()]
                values = values | {"ebn0_db": None if None in levels else min(levels)}
            if turns is not None:
                values = turns.scaled(turn, values)
                at = {name: turns.scaled(turn, each) for name, each in at.items()}
            flows[flow], listing[flow] = values, _for_users(values)
            if len(at) > 1:
                listing[flow]["at"] = {name: _for_users(each) for name, each in at.items()}
    present = [n for n in range(scenario.pairs) if n == 0 or flows.keys() & terminals_of(n)]
    pairs = [_pair(scenario, number, destinations, flows) for number in present]
    whole, shares = outcomes[0].whole, np.ones(1)
    if turns is not None:
        whole, shares = _over_the_turns([each.whole for each in outcomes]), turns.shares
        pairs = [x | {"time_share": share} for x, share in zip(pairs, shares.tolist(), strict=True)]
    rates = [values["r"] for values in flows.values()]
    return (
        joined(pairs)
        | {"rates": [[pair[f"r{way}"] for way in DIRECTIONS] for pair in pairs]}
        | {"min_rate": None if None in rates else min(rates), "outage_any": None}
        | ({"each_pair": pairs} if len(pairs) > 1 else {})
        | whole
        | _powers(scenario, setups, outcomes, shares)
        | {"flows": listing}
    )

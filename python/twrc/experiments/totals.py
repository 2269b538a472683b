"""The results of each stream, terminal and turn, as those of the whole network."""

import math
import re
from typing import Any

import numpy as np

from twrc.experiments.link_theory import DIRECTIONS, MEAN_POWERS, Values, listed
from twrc.model.rates import ANC_SLOTS, sinr_for
from twrc.phy.frames import is_adaptive
from twrc.scenario import Scenario
from twrc.scenario.planning import turn_profile
from twrc.scenario.setups import protocol_of
from twrc.theory.networks.turns import pair_levels, shares_of_time

_RATE = re.compile(r"(r|mi|goodput)(21|12)?(_noise)?(_ci95)?")
_COUNT = re.compile(r"(\w+_errors|bits|frames|words)(21|12)?")


def decibels(ratio: float | None) -> float | None:
    return 10 * math.log10(ratio) if ratio else None


def _added(values: list[Any], weight: float) -> Any:
    """Intervals' ends add up too, which errs on the wide side."""
    if None in values:
        return None
    if isinstance(values[0], list):
        return [_added(list(ends), weight) for ends in zip(*values, strict=True)]
    return weight * sum(values)


def joined(parts: list[Values]) -> Values:
    """Rates and counts add up, error rates are means, and decibels are only each part's. The
    format is the first one's."""
    if not parts[1:]:
        return dict(*parts)
    whole = {key: parts[0][key] for key in parts[0] if key.startswith(("modulation", "code_rate"))}
    for key in (key for key in parts[0] if key not in whole and key != "time_share"):
        weight = 1 if _RATE.fullmatch(key) or _COUNT.fullmatch(key) else 1 / len(parts)
        whole[key] = None if key.endswith("_db") else _added([x.get(key) for x in parts], weight)
    return whole


def _pair(scenario: Scenario, terminals: list[Values]) -> Values:
    """With the steady SINRs that give one stream's rates, and its mean SINRs as Eb/N0."""
    pair, slots, frame = Values(), protocol_of(scenario).slots, scenario.frame
    for way, values in zip(DIRECTIONS, map(dict, terminals), strict=True):
        mean_sinr = values.pop("mean_sinr", None)
        if "frames" in values:  # only adaptive directions differ in their counts
            names = ("frames",) if is_adaptive(frame) else ("frames", "bits", "words")
            pair |= {"bits": None, "words": None} | {name: values.pop(name) for name in names}
        pair |= {
            re.sub(r"(_noise)?(_ci95)?$", rf"{way}\g<0>", key, count=1): x
            for key, x in values.items()
        }
        pair[f"sinr{way}_db"] = decibels(
            mean_sinr is not None and sinr_for(values["r"] * slots / 2, ANC_SLOTS)
        )
        if scenario.modulation != "gaussian":
            fixed = mean_sinr and not is_adaptive(frame)
            pair[f"ebn0_{way}_db"] = decibels(fixed and mean_sinr * frame.length / frame.data_bits)
    return pair


def _half_width(interval: list[Any] | None) -> float:
    low, high = interval or (0, 0)
    return math.inf if high is None else (high - low) / 2


def _in_turns(scenario: Scenario, pairs: list[Values]) -> list[Values]:
    """With the shares of the time that these very results call for, and so with their errors.

    Outage is left out, since it would depend on how finely the turns are cut.
    """
    rates = np.array([[pair[f"r{way}"] for way in DIRECTIONS] for pair in pairs])
    shares = shares_of_time(rates, turn_profile(scenario), scenario.objective == "sum")
    levels = pair_levels(rates[..., None], turn_profile(scenario)[:, None])
    weaker = [
        (pair, f"r{DIRECTIONS[i]}") for pair, i in zip(pairs, levels.argmin(axis=1), strict=True)
    ]
    turns = []
    for pair, share, own in zip(pairs, shares.tolist(), np.eye(len(pairs)), strict=True):
        scaled = {key: _added([x], share) for key, x in pair.items() if _RATE.fullmatch(key)}
        for key, ends in scaled.items():
            if key.endswith("_ci95") and ends and None not in ends:
                kind = "_noise_ci95" if "noise" in key else "_ci95"
                errors = [_half_width(x.get(r + kind)) / max(x[r], 1e-30) for x, r in weaker]
                middle, doubt = sum(ends) / 2, np.linalg.norm((own - shares + 1e-300) * errors)
                half = math.hypot(_half_width(ends), middle * doubt)
                scaled[key] = listed([max(middle - half, 0.0), middle + half])
        gone = {key: None for key in pair if key.startswith("outage")}
        turns.append(pair | scaled | gone | {"time_share": share})
    return turns


def _over_the_turns(nodes: list[Values], shares: list[float]) -> Values:
    """The relay's powers are means over the time, and a terminal's also over the pairs."""
    whole = {
        key: nodes[0][key] and max(x[key] for x in nodes)
        for key in nodes[0]
        if key == "hottest_antenna"
    }
    if whole:
        whole["antenna_powers"] = np.max([x["antenna_powers"] for x in nodes], axis=0).tolist()
    for key in ("relay_power", *MEAN_POWERS):
        mean = float(np.dot(shares, [each[key] for each in nodes]))
        whole[key] = mean / len(nodes) if key in MEAN_POWERS[:2] else mean
    return whole


def totals(scenario: Scenario, setups: list[tuple[list[Values], Values]]) -> Values:
    """From each setup's values: its terminals', and its network's."""
    pairs = [_pair(scenario, each[u : u + 2]) for each, _ in setups for u in range(0, len(each), 2)]
    nodes = setups[0][1]
    if setups[1:]:
        pairs = _in_turns(scenario, pairs)
        nodes = _over_the_turns([each for _, each in setups], [x["time_share"] for x in pairs])
    if scenario.power_budget_db is not None:  # the split: a terminal's power while it sends
        duty = protocol_of(scenario).duties(scenario.frame)[0] / len(setups)
        nodes |= {f"power{side}": nodes[f"mean_power{side}"] / duty for side in (1, 2)}
    rates = [[pair[f"r{way}"] for way in DIRECTIONS] for pair in pairs]
    whole = {"rates": rates, "min_rate": None if rates[0][0] is None else min(map(min, rates))}
    return (
        joined(pairs)
        | whole
        | {"outage_any": None}
        | ({"each_pair": pairs} if pairs[1:] else {})
        | nodes
    )

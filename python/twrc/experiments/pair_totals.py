"""The results of each pair, as those of the whole network."""

import re
from typing import Any

import numpy as np

from twrc.experiments.link_theory import DIRECTIONS
from twrc.scenario import Scenario
from twrc.theory.networks.pairs_baselines import time_shares

Values = dict[str, Any]
_RATE = re.compile(r"(r|mi|goodput)(21|12)(_noise)?(_ci95)?")
_COUNT = re.compile(r"\w+_errors(21|12)|bits|frames|words")


def shares_of_time(scenario: Scenario, theory: list[Values]) -> list[float]:
    """Where pairs take turns, the shares that give all the same mean rate."""
    profile = np.array([scenario.alpha, 1 - scenario.alpha])
    rates = np.array([[pair[f"r{way}"] for way in DIRECTIONS] for pair in theory])
    return list(time_shares(np.min(rates[:, profile > 0] / profile[profile > 0], axis=1)).tolist())


def _joined(values: list[Any], weight: float) -> Any:
    """Intervals' ends add up too, which errs on the wide side."""
    if None in values:
        return None
    if isinstance(values[0], list):
        return [_joined(list(ends), weight) for ends in zip(*values, strict=True)]
    return weight * sum(values)


def in_its_turn(pair: Values, share: float) -> Values:
    """Outage is left out, since it would depend on how finely the turns are cut."""
    scaled = {key: _joined([value], share) for key, value in pair.items() if _RATE.fullmatch(key)}
    return (
        pair
        | scaled
        | {key: None for key in pair if key.startswith("outage")}
        | {"time_share": share}
    )


def totals(pairs: list[Values]) -> Values:
    """Rates and counts add up, error rates are means, and decibels are only each pair's."""
    rates = [[pair[f"r{way}"] for way in DIRECTIONS] for pair in pairs]
    worst = None if rates[0][0] is None else min(map(min, rates))
    if len(pairs) == 1:
        return pairs[0] | {"rates": rates, "min_rate": worst}
    whole: Values = {}
    for key in pairs[0]:
        weight = 1 if _RATE.fullmatch(key) or _COUNT.fullmatch(key) else 1 / len(pairs)
        whole[key] = None if key.endswith("_db") else _joined([pair[key] for pair in pairs], weight)
    whole.pop("time_share", None)
    return whole | {"rates": rates, "min_rate": worst, "each_pair": pairs}

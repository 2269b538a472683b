"""Every strategy beside the cut-set bound."""

from typing import Any

import numpy as np

from twrc.model.antenna_limits import shares_of
from twrc.model.channel import Channel, one_channel
from twrc.model.powers import Powers
from twrc.phy.channels.fading import Playback
from twrc.phy.channels.taps import channels_of
from twrc.scenario import Scenario
from twrc.scenario.bounds import ROUNDING
from twrc.theory import strategies
from twrc.theory.band_strategies import sum_rates_over_the_band
from twrc.theory.frame_strategies import sum_rates_by_frame
from twrc.theory.regions import Region, capacity_region, one_link
from twrc.theory.strategies import LABELS, STRATEGIES

_POINTS, _MOST_FRAMES = 51, 1024
# Of fading over a band, in subcarriers of all frames together.
_MOST_ROWS, _SAMPLED_ROWS, _ROWS_AT_A_TIME = 2**16, 2**12, 2**12


def strategy_regions(
    channel: Channel, powers: Powers, points: int, anc: Region | None = None
) -> dict[str, Region]:
    """In the order of LABELS, each with its best split of the time. ANC may back a source off."""
    found = {name: strategies.region_of(name, channel, powers, None, points) for name in STRATEGIES}
    found["anc"] = anc or capacity_region(channel, powers, points)
    reached = [region for name, region in found.items() if name != "cut_set"]
    found["time_sharing"] = strategies.time_sharing_region(reached)
    return {name: found[name] for name in LABELS}


def sum_rates_along(
    channel: Channel, powers: Powers, alpha: float, regions: dict[str, Region]
) -> dict[str, float]:
    """Exact where a strategy has a formula, and otherwise read off its boundary."""
    link, rates = (
        one_link(channel, powers)[1],
        {n: float(r.rate_along(alpha)) for n, r in regions.items()},
    )
    rates |= {
        name: float(each(link, np.array([alpha]), None)[0][0]) for name, each in STRATEGIES.items()
    }
    rates["time_sharing"] = max(rate for name, rate in rates.items() if name != "cut_set")
    return rates


def _over_the_band(scenario: Scenario, shares: np.ndarray | None) -> list[dict[str, np.ndarray]]:
    """The frames' sum rates, a few frames at a time."""
    series, size = scenario.series, scenario.frame.subcarriers
    if isinstance(series, Playback):
        count, sampled = series.length, size
    else:
        count = min(scenario.frames, _MOST_FRAMES, _MOST_ROWS // size)
        sampled = min(_SAMPLED_ROWS // count, size)
    step, parts = max(_ROWS_AT_A_TIME // size, 1), []
    for first in range(0, count, step):
        rows = channels_of(series, scenario.frame, first, min(step, count - first))
        frames = rows.map(lambda vectors: vectors.reshape(-1, size, series.antennas))
        parts.append(
            sum_rates_over_the_band(frames, scenario.powers, scenario.alpha, shares, sampled)
        )
    return parts


def strategies_of(scenario: Scenario) -> dict[str, float]:
    """Their sum rates along alpha: on the one channel, or as means over the run's first frames."""
    series, powers, alpha = scenario.series, scenario.powers, scenario.alpha
    shares = shares_of(scenario.antenna_limits, series.antennas)
    if scenario.frame.subcarriers > 1:
        parts = _over_the_band(scenario, shares)
    elif series.coherence_frames or shares is not None:
        count = (
            series.length if isinstance(series, Playback) else min(scenario.frames, _MOST_FRAMES)
        )
        parts = [sum_rates_by_frame(series.frames(0, count), powers, alpha, shares)]
    else:
        link = one_channel(scenario.fixed_channel, "a region"), powers
        return sum_rates_along(*link, alpha, strategy_regions(*link, _POINTS))
    return {name: float(np.concatenate([part[name] for part in parts]).mean()) for name in LABELS}


def checked_strategies(
    scenario: Scenario, r21: float | None, r12: float | None
) -> dict[str, float | None]:
    """Without the cut-set bound, if a strategy or the run's own mean rates pass it.

    The run's may, where its frames do not each follow alpha.
    """
    rates = strategies_of(scenario)
    own = 0.0 if r21 is None or r12 is None else strategies.along(r21, r12, scenario.alpha)
    holds = max(own, *rates.values()) <= rates["cut_set"] + ROUNDING
    return {**rates, "cut_set": rates["cut_set"] if holds else None}


def verdict(rates: dict[str, float]) -> dict[str, Any]:
    """The best single strategy, and its distance from the bound in bits of sum rate."""
    best = max((n for n in rates if n not in ("cut_set", "time_sharing")), key=rates.__getitem__)
    gaps = {
        name: max(rates["cut_set"] - rate, 0) for name, rate in rates.items() if name != "cut_set"
    }
    return {"best": best, "gap": gaps[best], "sum_rates": rates, "gaps": gaps}

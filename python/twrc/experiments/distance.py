"""Every strategy on one channel, beside the cut-set bound."""

from typing import Any

import numpy as np

from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.theory import strategies
from twrc.theory.regions import Region, capacity_region, one_link

STRATEGIES = {
    "cut_set": strategies.cut_set,
    "lattice": strategies.lattice,
    "compress_forward": strategies.compress_forward,
    "decode_forward": strategies.decode_forward,
}
LABELS = {
    "cut_set": "Cut-set bound",
    "time_sharing": "Time sharing among all",
    "lattice": "Lattice compute-and-forward",
    "decode_forward": "Decode-and-forward",
    "compress_forward": "Compress-and-forward",
    "anc": "ANC",
}


def strategy_regions(
    channel: Channel, powers: Powers, points: int, anc: Region | None = None
) -> dict[str, Region]:
    """In the order of LABELS, each with its best split of the time. ANC may back a source off."""
    found = {
        name: strategies.region_of(each, channel, powers, None, points)
        for name, each in STRATEGIES.items()
    }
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


def verdict(rates: dict[str, float]) -> dict[str, Any]:
    """The best single strategy, and its distance from the bound in bits of sum rate."""
    best = max((n for n in rates if n not in ("cut_set", "time_sharing")), key=rates.__getitem__)
    gaps = {
        name: max(rates["cut_set"] - rate, 0) for name, rate in rates.items() if name != "cut_set"
    }
    return {"best": best, "gap": gaps[best], "sum_rates": rates, "gaps": gaps}

"""What theory and measurement both have to say of one setup."""

import math
import re
from typing import Any, NamedTuple

from twrc.phy.frames import air_samples
from twrc.system.setup import Setup

DIRECTIONS = ("21", "12")  # to S1, then to S2
MEAN_POWERS = ("mean_power1", "mean_power2", "mean_power_relay")  # over all slots
Values = dict[str, Any]
RATE = re.compile(r"(r|mi|goodput)(21|12)?(_noise)?(_ci95)?")
_COUNT = re.compile(r"(\w+_errors|bits|frames|words)(21|12)?")


class Outcome(NamedTuple):
    """`at` has each flow's values by destination. `weakest` has those of a flow that are taken at
    the weakest destination of each frame. `powers` is by (slot, node), and None where unknown. The
    rest is in `whole`."""

    at: dict[str, dict[str, Values]]
    weakest: dict[str, Values]
    powers: dict[tuple[int, str], float | None]
    whole: Values


def listed(interval: Any, scale: float = 1.0) -> list[float | None]:
    """An interval for JSON, with None for an open end."""
    return [end * scale if math.isfinite(end) else None for end in interval]


def decibels(ratio: float | None) -> float | None:
    return 10 * math.log10(ratio) if ratio else None


def goodput_ceiling(setup: Setup, flow: str) -> float:
    """A stream's data bits for each channel use, with all overhead counted and no frame lost."""
    return setup.payload_bits(flow) / air_samples(setup.frame) / setup.routes.duration


def added(values: list[Any], weight: float) -> Any:
    """Intervals' ends add up too, which errs on the wide side."""
    if None in values:
        return None
    if isinstance(values[0], list):
        return [added(list(ends), weight) for ends in zip(*values, strict=True)]
    return weight * sum(values)


def joined(parts: list[Values]) -> Values:
    """Rates and counts add up, error rates are means, and decibels are only each part's. The
    format is the first one's."""
    if not parts[1:]:
        return dict(*parts)
    whole = {key: parts[0][key] for key in parts[0] if key.startswith(("modulation", "code_rate"))}
    for key in (key for key in parts[0] if key not in whole and key != "time_share"):
        weight = 1 if RATE.fullmatch(key) or _COUNT.fullmatch(key) else 1 / len(parts)
        whole[key] = None if key.endswith("_db") else added([x.get(key) for x in parts], weight)
    return whole

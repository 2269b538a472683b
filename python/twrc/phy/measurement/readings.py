"""What all the meters of one run read."""

from dataclasses import dataclass, field

import numpy as np

from twrc.phy.measurement.batch_means import Interval
from twrc.phy.measurement.error_rates import ErrorReading
from twrc.phy.measurement.outage import Outage
from twrc.phy.measurement.rates import RateReading

Way = tuple[str, str]  # a flow, and one of its destinations


@dataclass
class Readings:
    """What could not be read is left out.

    `weakest` has the rate of each flow with several destinations, taken at the weakest in each
    frame. `errors` and `information` have an entry for each stream. `antenna_powers` is by (slot,
    node). `decoded_shares` has the share of frames that a hybrid relay decoded: under None by its
    own count, and else as each destination saw it.
    """

    rates: dict[Way, RateReading] = field(default_factory=dict)
    weakest: dict[str, RateReading] = field(default_factory=dict)
    errors: dict[Way, list[ErrorReading]] = field(default_factory=dict)
    information: dict[Way, list[tuple[float, Interval]]] = field(default_factory=dict)
    any_outage: Outage | None = None
    antenna_powers: dict[tuple[int, str], np.ndarray] = field(default_factory=dict)
    decoded_shares: dict[str | None, float] = field(default_factory=dict)

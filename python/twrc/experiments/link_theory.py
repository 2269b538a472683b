"""What theory expects of a scenario, with perfect channel knowledge and over the same draws."""

import math
from typing import Any

import numpy as np

from twrc.model.channel import Channel
from twrc.model.signal import rate
from twrc.phy import awgn_theory
from twrc.phy.channels.fading import Playback
from twrc.phy.frames import is_coded
from twrc.phy.measurement.batch_means import Tally
from twrc.protocols import PROTOCOLS
from twrc.protocols.definition import Conditions
from twrc.scenario import Scenario
from twrc.theory.schemes import as_scheme

DIRECTIONS = ("21", "12")  # to S1, then to S2
MEAN_POWERS = ("mean_power1", "mean_power2", "mean_power_relay")  # over all slots
Values = dict[str, Any]  # each (F,) for the link, or (2, F) for the two directions


def listed(interval: Any, scale: float = 1.0) -> list[float | None]:
    """An interval for JSON, with None for an open end."""
    return [end * scale if math.isfinite(end) else None for end in interval]


def goodput_ceiling(scenario: Scenario) -> float:
    """Data bits one way for each channel use, pilots and all slots counted, with no frame lost."""
    return scenario.frame.data_bits / scenario.frame.period / PROTOCOLS[scenario.protocol].slots


def _error_values(scenario: Scenario, ber: np.ndarray, symbol_errors: np.ndarray) -> Values:
    fer = -np.expm1(scenario.frame_length * np.log1p(-symbol_errors))
    return {"ber": ber, "fer": fer, "bler": fer, "goodput": (1 - fer) * goodput_ceiling(scenario)}


def expected_per_frame(scenario: Scenario, channel: Channel) -> Values:
    protocol, scheme = PROTOCOLS[scenario.protocol], as_scheme(scenario.scheme)
    design = scheme, scenario.alpha, scenario.objective
    given = Conditions(
        scenario.powers, scenario.frame, *design, scenario.cancel, scenario.series.stale
    )
    relay_power, sinr, gaussian, errors = protocol.theory(given, channel)
    values, share = {"relay_power": relay_power}, 2 / protocol.slots
    if sinr is not None:
        values["r"], values["mean_sinr"] = share * rate(sinr), sinr
        if scenario.series.coherence_frames:
            values["outage"] = values["r"] < scenario.outage_rate
        if scenario.modulation != "gaussian" and gaussian:
            values["mi"] = share / 2 * awgn_theory.mutual_information(scenario.modulation, sinr)
            if not is_coded(scenario.frame):
                errors = awgn_theory.error_rates(scenario.modulation, sinr)
    return values if errors is None else values | _error_values(scenario, *errors)


def predict(scenario: Scenario) -> dict[str, Any]:
    """Means over the run's frames. What has no exact theory is left out."""
    series, totals = scenario.series, dict[str, Any]()
    frames = series.length if isinstance(series, Playback) else scenario.frames
    draws = Tally(2, series.coherence_frames)
    step = max(2**16 // series.antennas**2, 1)
    for start in range(0, frames, step):
        channel = series.frames(start, min(step, frames - start))
        values = expected_per_frame(scenario, channel)
        for name, per_frame in values.items():
            totals[name] = totals.get(name, 0) + per_frame.sum(axis=-1)
        if "r" in values:
            draws.add(values["r"].T)
    means: dict[str, Any] = {"relay_power": float(totals.pop("relay_power") / frames)}
    duties = PROTOCOLS[scenario.protocol].duties(scenario.frame)
    sent = scenario.powers.p1 * duties[0], scenario.powers.p2 * duties[0]
    means |= dict(zip(MEAN_POWERS, (*sent, means["relay_power"] * duties[1]), strict=True))
    if draws.count and scenario.fading != "none":  # a mean over draws is itself an estimate
        means |= {f"r{way}_ci95": listed(draws.interval(i)) for i, way in enumerate(DIRECTIONS)}
    for name, pair in totals.items():
        means |= {name + way: float(pair[i] / frames) for i, way in enumerate(DIRECTIONS)}
    return means

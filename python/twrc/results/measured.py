"""What the meters of a setup read, in the terms of a report."""

import math
from typing import Any

import numpy as np

from twrc.phy.frames import air_samples
from twrc.phy.measurement.error_rates import AdaptiveReading
from twrc.phy.measurement.rates import RateReading
from twrc.phy.measurement.readings import Readings, Way
from twrc.results.values import Outcome, Values, goodput_ceiling, joined, listed
from twrc.scenario.names import terminals_of
from twrc.system.design import Shares
from twrc.system.medium import power_limit
from twrc.system.setup import Setup


def _estimate(name: str, value: Any, interval: Any, scale: float = 1.0) -> Values:
    scaled = None if value is None else value * scale
    return {name: scaled, f"{name}_ci95": interval and listed(interval, scale)}


def _outage(setup: Setup, name: str, share: Any, interval: Any, near: Any) -> Values:
    """A few channels, played over and over, do not spread smoothly about the outage rate."""
    if setup.period and interval:
        margin = min(near, 2 * math.sqrt(near / setup.period))
        interval = max(interval[0] - margin, 0.0), min(interval[1] + margin, 1.0)
    return _estimate(name, share, interval)


def _of_a_rate(setup: Setup, rate: RateReading | None) -> Values:
    if rate is None:
        names = ["r", "r_ci95", "mean_sinr"]
        return dict.fromkeys([*names, "outage", "outage_ci95"] if setup.coherence_frames else names)
    # Channels that are played back are the whole population, not a sample of it.
    is_fixed = setup.period and not setup.frame.pilots
    values = _estimate("r", rate.rate, rate.noise_ci95 if is_fixed else rate.ci95)
    if setup.coherence_frames:
        values |= _outage(setup, "outage", rate.outage, rate.outage_ci95, rate.near_outage)
        values["r_noise_ci95"] = listed(rate.noise_ci95)
    return values | {"mean_sinr": rate.mean_sinr}


def _of_a_stream(setup: Setup, readings: Readings, way: Way, stream: int) -> Values:
    errors, values, slots = readings.errors[way][stream], Values(), setup.routes.duration
    for name in ("ber", "fer", "bler"):
        values |= _estimate(name, getattr(errors, name), getattr(errors, f"{name}_ci95"))
    bits, interval = (
        readings.information[way][stream] if way in readings.information else (None, None)
    )
    values |= _estimate("mi", bits, interval, 1 / slots)
    if isinstance(errors, AdaptiveReading):
        scale = 1 / air_samples(setup.frame) / slots
        values |= _estimate("goodput", errors.delivered, errors.delivered_ci95, scale)
        values |= {"modulation": errors.modulation, "code_rate": errors.code_rate}
    else:
        delivered = [1 - fer for fer in reversed(errors.fer_ci95)]
        values |= _estimate("goodput", 1 - errors.fer, delivered, goodput_ceiling(setup, way[0]))
    counts = "bit_errors", "frame_errors", "word_errors", "bits", "frames", "words"
    return values | {name: getattr(errors, name) for name in counts}


def _against_the_shares(setup: Setup, powers: dict[tuple[int, str], np.ndarray]) -> Values:
    """Of relays whose antennas have limits of their own: those antennas' powers in their hottest
    slot, and the largest load on any limit."""
    routes, antennas, loads = setup.routes, [], []
    for slot, groups in enumerate(routes.groups):
        for group in groups:
            if (limits := Shares(routes, group)).are_several and (slot, group[0]) in powers:
                own = np.concatenate([powers[slot, relay] for relay in group])
                antennas.append(limits.of_all_antennas(own))
                allowed = np.maximum(limits.shares * power_limit(routes, slot, group[0]), 1e-300)
                loads.append(np.max(limits.loads(own) / allowed))
    if not loads:
        return {}
    is_split = setup.system._slot_powers or any(x.sets_powers for x in setup.system._designers)
    hottest = None if is_split else float(max(loads))
    return {"antenna_powers": np.max(antennas, axis=0).tolist(), "hottest_antenna": hottest}


def outcome_of(setup: Setup, readings: Readings) -> Outcome:
    at: dict[str, dict[str, Values]] = {}
    for flow, destinations in setup.system.flows.items():
        at[flow] = {}
        for way in ((flow, name) for name in destinations):
            streams = range(len(readings.errors.get(way, ())))
            bits = joined([_of_a_stream(setup, readings, way, stream) for stream in streams])
            at[flow][way[1]] = _of_a_rate(setup, readings.rates.get(way)) | bits
    whole = _against_the_shares(setup, readings.antenna_powers)
    names = {None: "decoded_share"} | {x: f"decoded_share_at_{x.lower()}" for x in terminals_of(0)}
    whole |= {names[x]: share for x, share in readings.decoded_shares.items() if x in names}
    if readings.any_outage and setup.coherence_frames:
        whole |= _outage(setup, "outage_any", *readings.any_outage)
    weakest = {flow: _of_a_rate(setup, rate) for flow, rate in readings.weakest.items()}
    powers = {place: float(each.sum()) for place, each in readings.antenna_powers.items()}
    return Outcome(at, weakest, powers, whole)  # type: ignore[arg-type]

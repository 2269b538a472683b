"""What theory expects of a scenario, with perfect channel knowledge and over the same draws."""

import math
from typing import Any

import numpy as np

from twrc.model.channel import Channel, squared_norm
from twrc.model.powers import Powers
from twrc.model.signal import rate
from twrc.phy import awgn_theory
from twrc.phy.channels.fading import Playback
from twrc.phy.measurement.batch_means import Tally
from twrc.phy.protocols import DECODING, SLOTS
from twrc.scenario import Scenario
from twrc.theory.beamformer import evaluate
from twrc.theory.multicast import multicast_beam
from twrc.theory.schemes import beamform

DIRECTIONS = ("21", "12")  # to S1, then to S2
Values = dict[str, Any]  # each (F,) for the link, or (2, F) for the two directions


def listed(interval: Any, scale: float = 1.0) -> list[float | None]:
    """An interval for JSON, with None for an open end."""
    return [end * scale if math.isfinite(end) else None for end in interval]


def goodput_ceiling(scenario: Scenario) -> float:
    """Data bits one way for each channel use, pilots and all slots counted, with no frame lost."""
    return scenario.frame.data_bits / scenario.frame.period / SLOTS[scenario.protocol]


def _error_values(scenario: Scenario, ber: np.ndarray, symbol_errors: np.ndarray) -> Values:
    fer = -np.expm1(scenario.frame_length * np.log1p(-symbol_errors))
    return {"ber": ber, "fer": fer, "goodput": (1 - fer) * goodput_ceiling(scenario)}


def _amplified(scenario: Scenario, channel: Channel) -> Values:
    powers, share = scenario.powers, 2 / SLOTS[scenario.protocol]
    rounds = [powers]
    if scenario.protocol == "oneway":
        rounds = [Powers(0, powers.p2, powers.relay), Powers(powers.p1, 0, powers.relay)]
    results = [beamform(channel, each, scenario.scheme, scenario.alpha) for each in rounds]
    gaussian_noise = True
    if not scenario.cancel and scenario.protocol == "anc":
        results = [evaluate(channel, powers, results[0].matrix, cancel=False)]
        gaussian_noise = scenario.scheme == "zf"  # otherwise a constellation's echo is in it
    sinr = np.stack([results[0].snr1, results[-1].snr2])
    rates = share * rate(sinr)
    values = {"r": rates, "relay_power": np.mean([each.relay_power for each in results], axis=0)}
    if scenario.series.coherence_frames:
        values["outage"] = rates < scenario.outage_rate
    if scenario.modulation != "gaussian" and gaussian_noise:
        values["mi"] = share / 2 * awgn_theory.mutual_information(scenario.modulation, sinr)
        if scenario.code == "none":
            values |= _error_values(scenario, *awgn_theory.error_rates(scenario.modulation, sinr))
    return values


def _decoded(scenario: Scenario, channel: Channel) -> Values:
    powers = scenario.powers
    values = {"relay_power": np.full(channel.shape, powers.relay)}
    if (scenario.protocol, scenario.code) == ("xor", "none") and scenario.modulation in (
        "bpsk",
        "qpsk",
    ):
        # A bit arrives wrong when an odd number of its three hops flip it.
        gains = np.sum(np.array(channel.downlink) * multicast_beam(*channel.downlink), axis=-1)
        hops = (
            powers.p1 * squared_norm(channel.h1),
            powers.p2 * squared_norm(channel.h2),
            powers.relay * abs(gains) ** 2,
        )
        ber: Any = 0.0
        for snr in hops:
            flip = awgn_theory.error_rates(scenario.modulation, snr)[0]
            ber = ber + flip - 2 * ber * flip
        values |= _error_values(
            scenario, ber, ber if scenario.modulation == "bpsk" else ber * (2 - ber)
        )
    return values


def predict(scenario: Scenario) -> dict[str, Any]:
    """Means over the run's frames. What has no exact theory is left out."""
    series, totals = scenario.series, dict[str, Any]()
    frames = series.length if isinstance(series, Playback) else scenario.frames
    draws = Tally(2, series.coherence_frames)
    step = max(2**16 // series.antennas**2, 1)
    for start in range(0, frames, step):
        channel = series.frames(start, min(step, frames - start))
        values = (_decoded if scenario.protocol in DECODING else _amplified)(scenario, channel)
        for name, per_frame in values.items():
            totals[name] = totals.get(name, 0) + per_frame.sum(axis=-1)
        if "r" in values:
            draws.add(values["r"].T)
    means: dict[str, Any] = {"relay_power": float(totals.pop("relay_power") / frames)}
    if draws.count and scenario.fading != "none":  # a mean over draws is itself an estimate
        means |= {f"r{way}_ci95": listed(draws.interval(i)) for i, way in enumerate(DIRECTIONS)}
    for name, pair in totals.items():
        means |= {name + way: float(pair[i] / frames) for i, way in enumerate(DIRECTIONS)}
    return means

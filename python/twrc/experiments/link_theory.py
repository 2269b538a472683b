"""What theory expects of a setup, with perfect channel knowledge and over the same draws."""

import math
from typing import Any

import numpy as np

from twrc.interruption import checkpoint
from twrc.model.band import band_means, frame_means
from twrc.phy import awgn_theory
from twrc.phy.channels.fading import Playback
from twrc.phy.constellation import POINTS
from twrc.phy.frames import air_samples, is_coded, is_shaped
from twrc.phy.measurement.batch_means import Tally
from twrc.scenario import Scenario
from twrc.scenario.bounds import ROUNDING, checked_bound, objective_scale, planned_weights
from twrc.scenario.setup import Setup
from twrc.scenario.setups import protocol_of

DIRECTIONS = ("21", "12")  # to S1, then to S2
MEAN_POWERS = ("mean_power1", "mean_power2", "mean_power_relay")  # over all slots
Values = dict[str, Any]


def listed(interval: Any, scale: float = 1.0) -> list[float | None]:
    """An interval for JSON, with None for an open end."""
    return [end * scale if math.isfinite(end) else None for end in interval]


def goodput_ceiling(scenario: Scenario) -> float:
    """A stream's data bits for each channel use, with all overhead counted and no frame lost."""
    protocol = protocol_of(scenario)
    return protocol.payload_bits(scenario.frame) / air_samples(scenario.frame) / protocol.slots


def _error_values(scenario: Scenario, ber: np.ndarray, symbol_errors: np.ndarray) -> Values:
    frame = scenario.frame
    fer = -np.expm1(frame.length * band_means(np.log1p(-symbol_errors), frame.subcarriers))
    return {"ber": ber, "fer": fer, "bler": fer, "goodput": (1 - fer) * goodput_ceiling(scenario)}


def _per_frame(scenario: Scenario, setup: Setup, start: int, count: int) -> Values:
    """Each is (F,) for the network, or (F, U) for what each terminal receives."""
    found, frame = setup.expect(setup.channels(start, count)), scenario.frame
    size, count = frame.subcarriers, count * frame.subcarriers
    limits = np.array([setup.given.powers.p1, setup.given.powers.p2])
    sent = np.tile(limits, (count, 1)) if found.sent is None else found.sent
    duty, relay_duty = setup.protocol.duties(frame)
    payload_duty = frame.length / frame.period / setup.protocol.slots  # the rest is pilots
    sent = sent.reshape(count, -1, 2).mean(axis=1) * payload_duty + limits * (duty - payload_duty)
    means = *sent.T, found.relay_power * relay_duty
    values = {"relay_power": found.relay_power, **dict(zip(MEAN_POWERS, means, strict=True))}
    if found.bound is not None and found.gap is not None:
        scale = objective_scale(scenario, setup)
        # A frame that passes its own bound shows a fault, and then neither value is reported.
        holds = np.where(found.gap >= -ROUNDING, 1.0, np.nan)
        values["upper_bound"] = scale * holds * found.bound
        values["gap"] = scale * holds * np.maximum(found.gap, 0)
    errors, share = found.errors, 2 / setup.protocol.slots
    if found.has_rates:
        values["r"] = share * found.rates()
        if setup.series.coherence_frames:
            values["outage"] = band_means(values["r"], size) < scenario.outage_rate
            values["outage_any"] = values["outage"].any(axis=1)
    if found.sinr is not None and found.sinr.shape[2] == 1:
        values["mean_sinr"] = sinr = found.sinr[..., 0]
        if scenario.modulation in POINTS and found.gaussian and not is_shaped(frame):
            values["mi"] = share / 2 * awgn_theory.mutual_information(scenario.modulation, sinr)
            if not is_coded(frame):
                errors = awgn_theory.error_rates(scenario.modulation, sinr)
    values |= {} if errors is None else _error_values(scenario, *errors)
    return {name: frame_means(each, size) for name, each in values.items()}


class Prediction:
    """Means over the run's frames, which can be worked out bit by bit while the flowgraph runs."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self._scenario, self._setup, series = scenario, setup, scenario.series
        self._frames = series.length if isinstance(series, Playback) else scenario.frames
        rows = 2**16 // series.antennas**2 * min(size := scenario.frame.subcarriers, 4)
        self._step = min(max(rows // size, 1), setup.given.policy.most_frames)
        self._done, self._totals = 0, Values()
        self._draws = Tally(2 * setup.topology.terminals + 1, series.coherence_frames)

    def advance(self, share: float) -> None:
        """Up to that share of the frames, so that it finds the relay's designs made."""
        while count := min(self._step, self._frames - self._done):
            if self._done + count > share * self._frames:
                return
            checkpoint()
            values = _per_frame(self._scenario, self._setup, self._done, count)
            self._totals = {  # what is not exact in every frame has no mean
                name: self._totals.get(name, 0) + each.sum(axis=0)
                for name, each in values.items()
                if name in self._totals or not self._done
            }
            if "outage" in values and self._scenario.fading != "none":  # a mean over draws
                self._draws.add(np.c_[values["r"], values["outage"], values["outage_any"]])
            self._done += count

    def means(self) -> tuple[list[Values], Values]:
        """Each terminal's, and the network's. What has no exact theory is left out, or None."""
        self.advance(1)
        means = {name: (each / self._frames).tolist() for name, each in self._totals.items()}
        count, draws, alike = (
            self._setup.topology.terminals,
            self._draws,
            self._setup.series.coherence_frames,
        )
        terminals = [
            {name: x[u] for name, x in means.items() if isinstance(x, list)} for u in range(count)
        ]
        whole: Values = {
            name: x if math.isfinite(x) else None
            for name, x in means.items()
            if isinstance(x, float)
        }
        if "upper_bound" in whole:
            whole["upper_bound"] = checked_bound(
                self._scenario, self._setup, whole["upper_bound"], np.array(means["r"])
            )
        if (weights := planned_weights(self._scenario, self._setup)) is not None:
            whole["weights"] = weights.reshape(-1, 2).tolist()
        if gains := self._setup.given.policy.gains:
            mean_square = np.mean(np.square(list(gains.values())))
            whole["fixed_gain_db"] = 10 * math.log10(mean_square) if mean_square else None
        if draws.count:
            outages = [
                listed(draws.proportion_interval(count + n, 1, alike * (alike > 1)))
                for n in range(count + 1)
            ]
            whole["outage_any_ci95"] = outages[-1]
            for u, values in enumerate(terminals):
                values |= {"r_ci95": listed(draws.interval(u)), "outage_ci95": outages[u]}
        return terminals, whole

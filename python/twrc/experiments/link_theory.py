"""What theory expects of a scenario, with perfect channel knowledge and over the same draws."""

import math
from typing import Any

import numpy as np

from twrc.model.channel import Channel
from twrc.model.signal import rate
from twrc.phy import awgn_theory
from twrc.phy.channels.fading import Playback
from twrc.phy.constellation import POINTS
from twrc.phy.frames import is_coded
from twrc.phy.measurement.batch_means import Tally
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario, expectation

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


def _per_frame(scenario: Scenario, channel: Channel) -> Values:
    relay_power, sinr, gaussian, errors = expectation(scenario, channel)
    values, share = {"relay_power": relay_power}, 2 / PROTOCOLS[scenario.protocol].slots
    if sinr is not None:
        values["r"], values["mean_sinr"] = share * rate(sinr), sinr
        if scenario.series.coherence_frames:
            values["outage"] = values["r"] < scenario.outage_rate
        if scenario.modulation in POINTS and gaussian:
            values["mi"] = share / 2 * awgn_theory.mutual_information(scenario.modulation, sinr)
            if not is_coded(scenario.frame):
                errors = awgn_theory.error_rates(scenario.modulation, sinr)
    return values if errors is None else values | _error_values(scenario, *errors)


class Prediction:
    """Means over the run's frames, which can be worked out bit by bit while the flowgraph runs."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, series = scenario, scenario.series
        self._frames = series.length if isinstance(series, Playback) else scenario.frames
        self._step, self._done = max(2**16 // series.antennas**2, 1), 0
        self._totals, self._draws = dict[str, Any](), Tally(2, series.coherence_frames)

    def advance(self, share: float) -> None:
        """To that share of the frames, or a little past it."""
        while self._done < min(share, 1) * self._frames:
            count = min(self._step, self._frames - self._done)
            values = _per_frame(self._scenario, self._scenario.series.frames(self._done, count))
            for name, per_frame in values.items():
                self._totals[name] = self._totals.get(name, 0) + per_frame.sum(axis=-1)
            if "r" in values:
                self._draws.add(values["r"].T)
            self._done += count

    def means(self) -> dict[str, Any]:
        """What has no exact theory is left out."""
        self.advance(1)
        scenario, totals, draws = self._scenario, dict(self._totals), self._draws
        means: dict[str, Any] = {"relay_power": float(totals.pop("relay_power") / self._frames)}
        duties = PROTOCOLS[scenario.protocol].duties(scenario.frame)
        sent = scenario.powers.p1 * duties[0], scenario.powers.p2 * duties[0]
        means |= dict(zip(MEAN_POWERS, (*sent, means["relay_power"] * duties[1]), strict=True))
        for i, way in enumerate(DIRECTIONS):
            if draws.count and scenario.fading != "none":  # a mean over draws is itself an estimate
                means[f"r{way}_ci95"] = listed(draws.interval(i))
            means |= {name + way: float(pair[i] / self._frames) for name, pair in totals.items()}
        return means

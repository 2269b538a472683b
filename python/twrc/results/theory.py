"""Theory's means over the very frames that a run meets."""

import math
from functools import partial
from typing import Any

import numpy as np

from twrc.phy.measurement.batch_means import Tally
from twrc.results.frame_values import columns_of
from twrc.results.totals import totals
from twrc.results.values import Outcome, Values, listed
from twrc.scenario import Scenario
from twrc.scenario.bounds import bound_and_gap, checked_bound, planned_weights
from twrc.scenario.planning import sources_by_terminal
from twrc.scenario.setups import setups_of
from twrc.system.evaluation import Evaluation
from twrc.system.setup import Setup
from twrc.system.timeline import Run

_ROWS_AT_A_TIME = 2**14


def _table(
    scenario: Scenario, setup: Setup, evaluation: Evaluation
) -> tuple[list[Any], np.ndarray]:
    """The columns' keys, and their (F, columns) values."""
    columns = columns_of(setup, evaluation, scenario.outage_rate)
    if (proved := bound_and_gap(scenario, setup, evaluation)) is not None:
        columns["whole", "upper_bound"], columns["whole", "gap"] = proved
    table = np.empty((evaluation.channels.shape[0], len(columns)))
    for place, values in enumerate(columns.values()):
        table[:, place] = values
    return list(columns), table


class Prediction:
    """It can be worked out bit by bit while the flowgraph runs, from the same evaluations.

    Channels that are played back count once each.
    """

    def __init__(self, scenario: Scenario, run: Run) -> None:
        self._scenario, self._setup, self._batches = scenario, run.setup, run.batches
        self._tables = run.evaluations.subscribe(partial(_table, scenario, run.setup))
        self._frames = min(run.setup.period or math.inf, len(run.batches.frames))
        self._places: dict[Any, int] = {}
        self._tally, self._next = Tally(0), 0

    @classmethod
    def of(cls, scenario: Scenario, setup: Setup, frames: range) -> "Prediction":
        """Without a flowgraph."""
        return cls(scenario, Run(setup, frames, _ROWS_AT_A_TIME))

    def advance(self, frames: float) -> None:
        """Through the batches that end within so many frames, and so have been evaluated."""
        while (left := self._frames - self._tally.count) > 0:
            if self._tally.count + min(left, self._batches.size) > frames:
                return
            keys, table = self._tables.batch(self._next)
            if not self._places:
                self._places = {key: place for place, key in enumerate(keys)}
                self._tally = Tally(len(keys), self._setup.coherence_frames)
            if keys != list(self._places):  # what is not exact in every frame has no mean
                own = dict(zip(keys, table.T, strict=True))
                missing = np.full(len(table), np.nan)
                table = np.stack([own.get(key, missing) for key in self._places], axis=1)
            self._tally.add(table[: int(min(left, len(table)))])
            self._next += 1
        self._tables.close()

    def _intervals(self, key: tuple[Any, ...]) -> Values:
        """Of a mean over draws of the fading."""
        name, place, alike = key[-1], self._places[key], self._setup.coherence_frames
        if self._setup.period or name not in ("r", "outage", "outage_any"):
            return {}
        if name == "r":
            return {"r_ci95": listed(self._tally.interval(place))}
        interval = self._tally.proportion_interval(place, 1, alike if alike > 1 else 0)
        return {f"{name}_ci95": listed(interval)}

    def _about_the_design(self, outcome: Outcome) -> Values:
        scenario, setup, values = self._scenario, self._setup, Values()
        if "upper_bound" in outcome.whole:
            sources = sources_by_terminal(scenario, setup)
            rates = np.array([next(iter(outcome.at[name].values()))["r"] for name in sources])
            values["upper_bound"] = checked_bound(
                scenario, setup, outcome.whole["upper_bound"], rates
            )
        if (weights := planned_weights(scenario, setup)) is not None:
            values["weights"] = weights.reshape(-1, 2).tolist()
        if gains := setup.system._gains:
            mean_square = np.mean(np.square(list(gains.values())))
            values["fixed_gain_db"] = 10 * math.log10(mean_square) if mean_square else None
        return values

    def outcome(self) -> Outcome:
        """What has no exact theory is left out, or None."""
        self.advance(math.inf)
        flows = self._setup.system.flows
        outcome = Outcome({x: {name: {} for name in flows[x]} for x in flows}, {}, {}, {})
        means = (self._tally.totals / self._tally.count).tolist()
        for key, mean in zip(self._places, means, strict=True):
            value = mean if math.isfinite(mean) else None
            if key[0] == "power":
                outcome.powers[key[1:]] = value
                continue
            values = outcome.whole
            if key[0] == "flow":
                _, flow, name, _ = key
                values = outcome.at[flow][name] if name else outcome.weakest.setdefault(flow, {})
            values |= {key[-1]: value} | self._intervals(key)
        outcome.whole.update(self._about_the_design(outcome))
        return outcome


def theory_totals(scenario: Scenario, predictions: list[Prediction]) -> Values:
    """Of each of its setups, with None for each quantity that has no exact theory."""
    names = ["r", "outage"] if scenario.coherence_frames else ["r"]
    if scenario.modulation != "gaussian":
        names += ["ber", "fer", "bler", "mi", "goodput"]
    outcomes = [prediction.outcome() for prediction in predictions]
    for at in (each for outcome in outcomes for each in outcome.at.values()):
        at |= {name: dict.fromkeys(names) | values for name, values in at.items()}
    return totals(scenario, setups_of(scenario), outcomes)

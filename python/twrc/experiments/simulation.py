"""`simulate`: run a scenario's flowgraph, and set what it measured beside theory."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

from twrc.experiments import distance
from twrc.experiments.report_table import tables_of
from twrc.model.rates import sinr_for
from twrc.phy.channels.fading import bundled
from twrc.phy.channels.taps import leak_of
from twrc.presentation.progress import Progress, progress_bar, unseen
from twrc.presentation.tables import Results, Shown, Table, rebuilt
from twrc.results.measured import outcome_of
from twrc.results.theory import Prediction, theory_totals
from twrc.results.totals import totals
from twrc.results.values import DIRECTIONS, decibels
from twrc.runtime import interruption
from twrc.runtime.dependencies import require_gnuradio
from twrc.scenario import Scenario, as_scenario, wording
from twrc.scenario.checks import check_runnable
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.scenario.planning import schemes_of
from twrc.scenario.recipe import described
from twrc.scenario.setups import plan_with_progress, setups_of
from twrc.system.description import System

_TRIED_FRAMES = 3


@dataclass(frozen=True, repr=False)
class Report(Shown):
    """A run's `theory` and what it `measured`, as in `report.measured.r21`.

    Both are dictionaries too, and docs/simulate.md lists their names. `print` shows them side by
    side. None stands for a value that does not exist, and for the open end of an interval.
    """

    scenario: Scenario
    theory: dict[str, Any]
    measured: dict[str, Any]

    def __post_init__(self) -> None:
        for name in ("theory", "measured"):
            object.__setattr__(self, name, rebuilt(getattr(self, name), Results))

    def __repr__(self) -> str:
        flows = self.measured["flows"]
        name = "rate" if all(each["rate"] is not None for each in flows.values()) else "goodput"
        shown = {f"{name} of {source}": each[name] for source, each in flows.items()}
        by_direction = {f"{'r' if name == 'rate' else name}{way}": None for way in DIRECTIONS}
        if len(flows) == 2 * self.scenario.pairs and None not in map(
            self.measured.get, by_direction
        ):
            shown = {key: self.measured[key] for key in by_direction}
        return f"<Report: measured {', '.join(f'{x} {value:.4f}' for x, value in shown.items())}>"

    @property
    def system(self) -> System:
        """The nodes, links, flows and slots that ran, with their powers before any planning."""
        return described(self.scenario).system.copy()

    def _tables(self) -> list[Table]:
        return tables_of(self)

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return dict(rebuilt({**vars(self), "scenario": self.scenario.to_dict()}, dict))


def theory_of(scenario: Scenario, begun: list[Prediction] | None = None) -> dict[str, Any]:
    """The prediction, with None for each quantity that has no exact theory."""
    setups, frames = setups_of(scenario), range(scenario.frames)
    theory = theory_totals(scenario, begun or [Prediction.of(scenario, x, frames) for x in setups])
    schemes = schemes_of(setups[0])
    is_chosen = schemes and scenario._heeds("objective")
    theory["maximised"] = (
        wording.maximised(scenario.to_dict() | {"protocol": "anc"}) if is_chosen else None
    )
    if scenario.frame.subcarriers > 1:
        theory["prefix_leak"] = leak_of(bundled(scenario.bundle), scenario.frame)
        theory["power_over_band"] = "free" if any(x.spans_band for x in schemes) else "equal"
    if scenario.strategies:
        theory |= distance.checked_strategies(scenario, theory["r21"], theory["r12"])
    if notes := described(scenario).notes:
        theory["notes"] = notes
    return theory


def try_theory(scenario: Scenario) -> None:
    """On a few frames, to raise what a run would."""
    for setup in setups_of(scenario):
        for variant in filter(None, [setup, setup.fallback]):
            Prediction.of(scenario, variant, range(_TRIED_FRAMES)).outcome()


def _goodput_beside_theory(
    scenario: Scenario, theory: dict[str, Any], measured: dict[str, Any]
) -> dict[str, float | None]:
    """As a share of theory's rate, and as the SINR that an ideal code could have spared."""
    values, slots = dict[str, float | None](), setups_of(scenario)[0].routes.duration
    for way in DIRECTIONS if "goodput21" in measured else ():
        rate, goodput = theory[f"r{way}"], measured[f"goodput{way}"]
        values[f"goodput_share{way}"] = goodput / rate if rate else None
        values[f"goodput_gap{way}_db"] = None
        if goodput and theory[f"sinr{way}_db"] is not None and "each_pair" not in theory:
            gap = sinr_for(rate, slots) / sinr_for(goodput, slots)
            values[f"goodput_gap{way}_db"] = decibels(gap)
    return values


def _measured(
    scenario: Scenario, progress: Progress, first_frame: int, predictions: list[Prediction] | None
) -> dict[str, Any]:
    """To any `predictions` it adds each turn's, which shares the flowgraph's evaluations."""
    require_gnuradio()
    from twrc.flowgraphs.graph import graph_for
    from twrc.flowgraphs.measurement import measure

    setups, outcomes, frame = setups_of(scenario), [], scenario.frame

    def keep_pace(turn: int, done: int, due: int) -> None:
        if predictions:
            predictions[-1].advance(done // frame.period)
        progress(turn * due + done, len(setups) * due)

    for turn, setup in enumerate(setups):
        graph = graph_for(setup, scenario.samples)
        run = graph.run_of(setup, range(first_frame, first_frame + scenario.frames))
        if predictions is not None:
            predictions.append(Prediction(scenario, run))
        length = scenario.seed, scenario.samples, scenario.outage_rate
        readings = measure(graph, run, *length, functools.partial(keep_pace, turn))
        if predictions:
            predictions[-1].advance(math.inf)
        outcomes.append(outcome_of(setup, readings))
    symbols = scenario.samples * frame.length // frame.period
    return totals(scenario, setups, outcomes) | {"symbols": symbols}


def measurement_of(
    scenario: Scenario, progress: Progress | None = None, first_frame: int = 0
) -> dict[str, Any]:
    """A later `first_frame` has other noise and fading than `simulate` meets."""
    return _measured(scenario, progress or unseen, first_frame, None)


def report_of(scenario: Scenario, progress: Progress | None = None) -> Report:
    check_runnable(scenario)
    predictions: list[Prediction] = []
    measured = _measured(scenario, progress or unseen, 0, predictions)
    theory = theory_of(scenario, predictions)
    return Report(scenario, theory, measured | _goodput_beside_theory(scenario, theory, measured))


def simulate(
    scenario: Scenario | None = None,
    *,
    progress: Progress | Literal[False] | None = None,
    timeout: float | None = None,
    **settings: Any,
) -> Report:
    """Run the link of `scenario`, or of the default one with `settings` changed.

    A long run shows a progress bar in a terminal or a notebook, unless `progress` is False, or a
    function to call with the samples done and due. After `timeout` seconds, planning included,
    the run fails with `RunError`. A setting that has no effect is named in a warning.
    """
    scenario = as_scenario(scenario, settings)
    point_out(idle_settings(scenario))
    say(cautions(scenario).values())
    with interruption.job("the run", timeout):
        check_runnable(scenario)  # before a plan that may take minutes
        plan_with_progress(scenario, progress)
        with progress_bar("simulating", progress) as tell:
            return report_of(scenario, tell)

"""`simulate`: run a scenario's flowgraph, and set what it measured beside theory."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import dataclass
from typing import Any, Literal

from twrc import interruption
from twrc.dependencies import require_gnuradio
from twrc.experiments import distance
from twrc.experiments.link_readings import values_of
from twrc.experiments.link_theory import DIRECTIONS, Prediction
from twrc.experiments.report_table import table_of
from twrc.experiments.totals import decibels, totals
from twrc.model.rates import ANC_SLOTS, sinr_for
from twrc.phy.channels.fading import bundled
from twrc.phy.channels.taps import leak_of
from twrc.presentation.progress import Progress, progress_bar
from twrc.presentation.tables import Results, Shown, Table, rebuilt
from twrc.scenario import Scenario, as_scenario, wording
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.scenario.setups import check_runnable, plan_with_progress, protocol_of, setups_of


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
        name = "goodput" if self.measured.get("r21") is None else "r"
        keys = [name + way for way in DIRECTIONS if name + way in self.measured]
        return f"<Report: measured {', '.join(f'{x} {self.measured[x]:.4f}' for x in keys)}>"

    def _tables(self) -> list[Table]:
        return [table_of(self)]

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return dict(rebuilt({**vars(self), "scenario": self.scenario.to_dict()}, dict))


def theory_of(scenario: Scenario, begun: list[Prediction] | None = None) -> dict[str, Any]:
    """The prediction, with None for each quantity that has no exact theory."""
    names = ["r"] + ["outage"] * bool(scenario.series.coherence_frames)
    names += ["ber", "fer", "bler", "mi", "goodput"] * (scenario.modulation != "gaussian")
    means = [x.means() for x in begun or (Prediction(scenario, x) for x in setups_of(scenario))]
    theory = totals(
        scenario, [([dict.fromkeys(names) | x for x in each], rest) for each, rest in means]
    )
    theory["maximised"] = wording.maximised(scenario.to_dict())
    if scenario.frame.subcarriers > 1:
        theory["prefix_leak"] = leak_of(bundled(scenario.bundle), scenario.frame)
        moves_power = setups_of(scenario)[0].given.policy.scheme.spans_band
        is_used = protocol_of(scenario).heeds("scheme", scenario.pairs)
        theory["power_over_band"] = "free" if moves_power and is_used else "equal"
    if scenario.strategies:
        theory |= distance.checked_strategies(scenario, theory["r21"], theory["r12"])
    return theory


def _goodput_beside_theory(
    scenario: Scenario, theory: dict[str, Any], measured: dict[str, Any]
) -> dict[str, float | None]:
    """As a share of theory's rate, and as the SINR that an ideal code could have spared."""
    values, scale = {}, protocol_of(scenario).slots / 2
    for way in DIRECTIONS * ("goodput21" in measured):
        r, goodput = theory[f"r{way}"], measured[f"goodput{way}"]
        values[f"goodput_share{way}"] = goodput / r if r else None
        has_sinr = (
            r and goodput and theory[f"sinr{way}_db"] is not None and "each_pair" not in theory
        )
        values[f"goodput_gap{way}_db"] = decibels(
            has_sinr and sinr_for(scale * r, ANC_SLOTS) / sinr_for(scale * goodput, ANC_SLOTS)
        )
    return values


def measurement_of(
    scenario: Scenario,
    progress: Progress | None = None,
    first_frame: int = 0,
) -> dict[str, Any]:
    """A later `first_frame` has other noise and fading than `simulate` meets."""
    require_gnuradio()
    from twrc.flowgraphs.measurement import measure

    setups, found = setups_of(scenario), []

    def tell(turn: int, done: int, due: int) -> None:
        if progress is not None:
            progress(turn * due + done, len(setups) * due)

    for turn, setup in enumerate(setups):
        readings = measure(scenario, setup, functools.partial(tell, turn), first_frame)
        found.append(values_of(scenario, setup, readings))
    symbols = scenario.samples * scenario.frame.length // scenario.frame.period
    return totals(scenario, found) | {"symbols": symbols}


def report_of(scenario: Scenario, progress: Progress | None = None) -> Report:
    check_runnable(scenario)
    predictions = [Prediction(scenario, setup) for setup in setups_of(scenario)]

    def keep_pace(done: int, due: int) -> None:
        for prediction in predictions:
            prediction.advance(done / due)
        if progress is not None:
            progress(done, due)

    with contextlib.ExitStack() as stack:
        for setup in setups_of(scenario):  # theory has no use for designs from estimates
            room = 2**22 if scenario.frame.pilots else 2**26
            stack.enter_context(setup.given.policy.sharing_designs(room))
        measured = measurement_of(scenario, keep_pace)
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

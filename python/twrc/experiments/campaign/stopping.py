"""How long a point runs.

A run that stops on its own errors stops right after a bad stretch, and so reads high: by 10% under
fading, where errors come in bursts. There, scouting runs with other noise and fading find the
length, and the run that is reported has no say in it unless it falls short.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from twrc.arguments import checks
from twrc.experiments.simulation import Report, measurement_of, report_of
from twrc.phy.frames import is_coded
from twrc.results.values import DIRECTIONS
from twrc.scenario import Scenario
from twrc.scenario.checks import check_runnable

RULES = ("theory", "min_errors", "min_frame_errors", "ci_width")
_FIRST_FRAMES = 32  # times the frames for which the channel stays alike
_MOST_GROWTH = 16
_HARMLESS_ERRORS = 100  # stopping on so many independent ones costs under 1%
_TRUSTED_BURSTS = 20  # before a scouting run says how long the real one must be


@dataclass(frozen=True)
class Rules:
    """A point stops at the first rule that it meets, and otherwise at its `symbols`."""

    theory: bool = False  # no flowgraph at all
    min_errors: int | None = None
    min_frame_errors: int | None = None
    ci_width: float | None = None

    def __post_init__(self) -> None:
        checks.flag("theory", self.theory)
        for name in ("min_errors", "min_frame_errors"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.integer(name, getattr(self, name), 1, 10**12))
        if self.ci_width is not None:
            checks.number("ci_width", self.ci_width, 1e-9)


def _direction(measured: dict[str, Any], way: str) -> dict[str, Any]:
    """Under the names of a flow's values. With several pairs, it is their flows together."""
    names = ("bit_errors", "frame_errors")
    values = {name: measured.get(name + way) for name in names}
    values |= {name: measured.get(name) or measured.get(name + way) for name in ("bits", "frames")}
    values |= {f"{x}_ci95": measured.get(f"{x}{way}_ci95") for x in ("ber", "fer", "goodput")}
    return values | {"rate_ci95": measured[f"r{way}_ci95"]}


def _followed(scenario: Scenario, measured: dict[str, Any]) -> list[dict[str, Any]]:
    """What must each meet a rule: every flow of a user's system, or else the two directions."""
    if scenario.system is None:
        return [_direction(measured, way) for way in DIRECTIONS]
    return list(measured["flows"].values())


def _fewest_bursts(flows: list[dict[str, Any]]) -> int:
    return min(flow.get("frame_errors") or 0 for flow in flows)


def _width(flow: dict[str, Any]) -> float:
    low, high = flow.get("rate_ci95") or flow["goodput_ci95"]
    return math.inf if high is None else float(high - low)


def _shortfalls(
    flows: list[dict[str, Any]], rules: Rules, scouted: bool = False
) -> dict[str, float]:
    """For each rule, how many times longer the run must be; 1 or less means that it is met.

    What was `scouted` counts at the bad end of its interval, and too few bursts count for nothing.
    """
    needed = {}
    for reason, name, events, trials, wanted in (
        ("errors", "ber", "bit_errors", "bits", rules.min_errors),
        ("frame_errors", "fer", "frame_errors", "frames", rules.min_frame_errors),
    ):
        if not wanted or any(flow.get(events) is None for flow in flows):
            continue
        if not scouted:
            seen = min(flow[events] for flow in flows)
        elif _fewest_bursts(flows) >= _TRUSTED_BURSTS:
            seen = min(flow[f"{name}_ci95"][0] * flow[trials] for flow in flows)
        else:
            seen = 0
        needed[reason] = wanted / seen if seen else math.inf
    if rules.ci_width:
        widest = max(map(_width, flows))
        needed["interval"] = (widest / rules.ci_width) ** 2 * (1.5 if scouted else 1)
    return needed


def _needs_scouting(scenario: Scenario, rules: Rules) -> bool:
    counts = [each for each in (rules.min_errors, rules.min_frame_errors) if each]
    few = min(counts, default=_HARMLESS_ERRORS) < _HARMLESS_ERRORS
    return few or is_coded(scenario.frame) or not scenario.is_steady


def _scouted_symbols(scenario: Scenario, rules: Rules, symbols: int) -> int:
    while 2 * symbols < scenario.symbols:
        shorter = dataclasses.replace(scenario, symbols=symbols)
        measured = measurement_of(shorter, first_frame=scenario.frames)
        flows = _followed(scenario, measured)
        factor = min(_shortfalls(flows, rules, scouted=True).values(), default=math.inf)
        if factor < math.inf:
            return min(math.ceil(max(factor, 1) * measured["symbols"]), scenario.symbols)
        symbols = _growth(_TRUSTED_BURSTS / max(_fewest_bursts(flows), 1)) * measured["symbols"]
    return scenario.symbols


def _growth(shortfall: float) -> int:
    return math.ceil(min(max(1.3 * shortfall, 2), _MOST_GROWTH))


def run_until_stopped(scenario: Scenario, rules: Rules) -> tuple[Report, str]:
    """The last run, and why it was the last. Each begins at the start, so `simulate` repeats it."""
    check_runnable(scenario)
    symbols = budget = scenario.symbols
    if rules != Rules():
        first_frames = _FIRST_FRAMES * max(scenario.series.coherence_frames, 1)
        symbols = min(first_frames * scenario.frame.length, budget)
        if _needs_scouting(scenario, rules):
            symbols = _scouted_symbols(scenario, rules, symbols)
    while True:
        report = report_of(dataclasses.replace(scenario, symbols=symbols))
        needed = _shortfalls(_followed(scenario, report.measured), rules)
        met = [reason for reason, factor in needed.items() if factor <= 1]
        if met or report.measured["symbols"] >= budget or symbols == budget:
            return report, met[0] if met else "budget"
        growth = _growth(min(needed.values(), default=math.inf))
        symbols = min(growth * report.measured["symbols"], budget)

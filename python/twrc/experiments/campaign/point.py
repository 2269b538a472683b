"""One point of a sweep. It depends on its settings alone, and so not on where or when it runs."""

import dataclasses
import functools
import math
import platform
import sys
from typing import Any

import twrc
from twrc.errors import RunError, TwrcError
from twrc.experiments.campaign.grid import Rules
from twrc.experiments.link_theory import DIRECTIONS
from twrc.experiments.simulation import simulate, theory_of
from twrc.scenario import Scenario
from twrc.user_code.shipping import Parcel

_FIRST_FRAMES = 32  # times the frames for which the channel stays alike
_MOST_GROWTH = 16
Outcome = dict[str, Any]


def versions() -> dict[str, str]:
    found = {"gr-twrc": twrc.__version__, "python": platform.python_version()}
    found |= {name: sys.modules[name].__version__ for name in ("numpy", "scipy", "numba")}
    if "gnuradio.gr" in sys.modules:
        found["gnuradio"] = sys.modules["gnuradio.gr"].version()
    return found


def failure(error: object) -> Outcome:
    text = str(error) if isinstance(error, TwrcError | str) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": " ".join(text.split())}


def _shortfalls(measured: dict[str, Any], rules: Rules) -> dict[str, float]:
    """For each rule, how many times longer the run must be; 1 or less means that it is met."""
    needed = {}
    for reason, key, wanted in (
        ("errors", "bit_errors", rules.min_errors),
        ("frame_errors", "frame_errors", rules.min_frame_errors),
    ):
        if wanted and "bits" in measured:
            needed[reason] = wanted / max(min(measured[key + way] for way in DIRECTIONS), 1e-9)
    if rules.ci_width:
        ends = [measured[f"r{way}_ci95"] or measured[f"goodput{way}_ci95"] for way in DIRECTIONS]
        widest = max(math.inf if high is None else high - low for low, high in ends)
        needed["interval"] = (widest / rules.ci_width) ** 2
    return needed


def _measure(scenario: Scenario, rules: Rules) -> Outcome:
    """Runs ever longer from the start, so the last run is one that `simulate` repeats."""
    symbols = budget = scenario.symbols
    if rules != Rules():
        first_frames = _FIRST_FRAMES * max(scenario.series.coherence_frames, 1)
        symbols = min(first_frames * scenario.frame_length, budget)
    while True:
        report = simulate(dataclasses.replace(scenario, symbols=symbols))
        needed = _shortfalls(report.measured, rules)
        met = [reason for reason, factor in needed.items() if factor <= 1]
        if met or report.measured["symbols"] >= budget or symbols == budget:
            reason = met[0] if met else "budget"
            return {"stop_reason": reason, "theory": report.theory, "measured": report.measured}
        growth = min(max(1.3 * min(needed.values(), default=math.inf), 2), _MOST_GROWTH)
        symbols = min(math.ceil(growth) * report.measured["symbols"], budget)


def run_point(settings: dict[str, Any], rules: Rules, version: str) -> Outcome:
    """Never raises: a failure is an outcome too."""
    try:
        if version != twrc.__version__:
            raise RunError(f"the worker has gr-twrc {twrc.__version__}, not {version}: match them")
        if isinstance(parcel := settings.get("scheme"), Parcel):
            settings = settings | {"scheme": parcel.unpack()}
        scenario = Scenario(**settings)
        if rules.theory:
            results = {"stop_reason": "theory", "theory": theory_of(scenario), "measured": {}}
        else:
            results = _measure(scenario, rules)
        return {"status": "done", "scenario": scenario.to_dict(), **results, "versions": versions()}
    except Exception as error:
        return failure(error)


def task(settings: dict[str, Any], rules: Rules) -> "functools.partial[Outcome]":
    return functools.partial(run_point, settings, rules, twrc.__version__)

"""One point of a sweep. It depends on its settings alone, and so not on where or when it runs."""

import functools
import platform
import sys
from typing import Any

import twrc
from twrc.errors import RunError, TwrcError
from twrc.experiments.campaign.flow_cells import flow_cells
from twrc.experiments.campaign.stopping import Rules, run_until_stopped
from twrc.experiments.simulation import theory_of
from twrc.scenario import Scenario
from twrc.user_code.shipping import unpacked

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


def run_point(settings: dict[str, Any], rules: Rules, version: str) -> Outcome:
    """Never raises: a failure is an outcome too."""
    try:
        if version != twrc.__version__:
            raise RunError(f"the worker has gr-twrc {twrc.__version__}, not {version}: match them")
        scenario = Scenario(**unpacked(settings))
        results: dict[str, Any]
        if rules.theory:
            results = {"stop_reason": "theory", "theory": theory_of(scenario), "measured": {}}
        else:
            report, reason = run_until_stopped(scenario, rules)
            results = {"stop_reason": reason, "theory": report.theory, "measured": report.measured}
        flow_cells(results["theory"])  # it refuses nodes whose columns can't be told apart
        return {"status": "done", "scenario": scenario.to_dict(), **results, "versions": versions()}
    except Exception as error:
        return failure(error)


def task(settings: dict[str, Any], rules: Rules) -> "functools.partial[Outcome]":
    return functools.partial(run_point, settings, rules, twrc.__version__)

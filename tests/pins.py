"""Holds today's results against those that releases gave, in tests/data/released.

Theory must not move. A measured value may move within its noise, and A by its phase.

    ./run python tests/pins.py            lists what has moved
    ./run python tests/pins.py --replace  pins today's values for those, after a correction

A new run is pinned by adding its settings to a file, with empty "theory" and "measured".
"""

import json
import math
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import twrc
from twrc.experiments.simulation import theory_of
from twrc.files.writing import to_json
from twrc.scenario.solution import solution_of

DATA = Path(__file__).parent / "data"
RELEASES = sorted((DATA / "released").iterdir())
STANDARD_ERRORS = 4.5
# These are worked out from the named value, and have its noise.
_COUNTED = {"bit_errors": "ber", "frame_errors": "fer", "word_errors": "bler"}
_TRIALS = {"bit_errors": "bits", "frame_errors": "frames", "word_errors": "words"}


def pinned(name):
    return [
        (each, json.loads((each / name).read_text())) for each in RELEASES if (each / name).exists()
    ]


def results_today(run):
    """The parts that the pin has: "theory", that and "measured", or a "solution"."""
    settings = dict(run["settings"])
    if "channel" in settings:
        settings["channel"] = DATA / settings["channel"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", twrc.errors.Notice)
        scenario = twrc.Scenario(**settings)
        if "measured" in run:
            found = twrc.simulate(scenario, timeout=200).to_dict()
        elif "theory" in run:
            found = {"theory": theory_of(scenario)}
        else:
            solution = solution_of(scenario)
            matrix = [solution["matrix"].real, solution["matrix"].imag]
            del solution["scenario"]
            found = {"solution": solution | {"matrix": matrix}}
    found["scenario"] = scenario.to_dict() | {"channel": run["settings"].get("channel")}
    return json.loads(to_json(found))


def _is_same(today, released, **tolerance):
    if isinstance(released, dict):
        return all(_is_same(today[key], value, **tolerance) for key, value in released.items())
    if isinstance(released, list):
        return all(_is_same(*pair, **tolerance) for pair in zip(today, released, strict=True))
    is_number = isinstance(released, int | float) and not isinstance(released, bool)
    return today == (pytest.approx(released, **tolerance) if is_number else released)


def _from_interval(measured, key):
    """The channels are pinned by theory, so only the noise's interval counts where there is one."""
    low, high = measured.get(f"{key}_noise_ci95") or measured[f"{key}_ci95"]
    return max(measured[key] - low, math.inf if high is None else high - measured[key]) / 1.96


def _in_decibels(measured, key):
    """Of the SINR that gives a rate. It grows with the SINR, for which the measured one stands."""
    sinr = 10 ** (measured[f"sinr{key[-2:]}_db"] / 10)
    slope = 10 / math.log(10) * (1 + 1 / sinr) * math.log1p(sinr)
    return slope * _from_interval(measured, key) / measured[key]


def standard_error(key, measured, run):
    """Of a pinned measured value, or 0 where noise does not touch it."""
    symbols, scenario = run["measured"]["symbols"], run["scenario"]
    pilots = (scenario["pilots"] or 0) * symbols / scenario["frame_length"]
    if key.endswith("_ci95"):
        return (measured[key][1] - measured[key][0]) / 2 / 1.96 if None not in measured[key] else 0
    if f"{key}_ci95" in measured:
        return _from_interval(measured, key)
    if key in ("rates", "min_rate"):
        pairs = measured.get("each_pair", [measured])
        return max(_from_interval(pair, f"r{way}") for pair in pairs for way in ("21", "12"))
    if "power" in key or key == "hottest_antenna":
        return np.max(measured[key]) / math.sqrt(pilots or symbols)
    if key.startswith("decoded_share"):
        frames = measured["frames"]
        return math.sqrt(measured[key] * (1 - measured[key]) / frames) + 1 / frames
    if key == "time_share":
        return measured[key] * _from_interval(measured, "r21") / measured["r21"]
    name, way = re.fullmatch(r"(.*?)_?(21|12|)(?:_db)?", key).groups()
    if name in _COUNTED:
        trials = measured.get(_TRIALS[name]) or measured[_TRIALS[name] + way]
        return trials * _from_interval(measured, _COUNTED[name] + way)
    if name in ("sinr", "ebn0"):
        return _in_decibels(measured, f"r{way}")
    if name == "goodput_gap":
        return _in_decibels(measured, f"goodput{way}")
    if name == "goodput_share":
        return _from_interval(measured, f"goodput{way}") / run["theory"][f"r{way}"]
    if name in ("bits", "words") and way and pilots:  # `auto` chooses from noisy estimates
        return measured[key] * _from_interval(measured, f"r{way}") / measured[f"r{way}"]
    return 0


def _is_within_noise(key, today, measured, run):
    if key == "each_pair":
        pairs = zip(today[key], measured[key], strict=True)
        return all(_is_within_noise(name, new, old, run) for new, old in pairs for name in old)
    if not isinstance(measured[key], int | float | list) or measured[key] == [[None, None]]:
        return today[key] == measured[key]
    # The pin has as much noise as today's run.
    room = STANDARD_ERRORS * math.sqrt(2) * standard_error(key, measured, run)
    return _is_same(today[key], measured[key], rel=1e-6, abs=room)


def _is_turned(today, released, rel):
    new, old = (np.array(real) + 1j * np.array(imaginary) for real, imaginary in (today, released))
    turn = np.exp(1j * np.angle(np.vdot(new, old)))
    return np.linalg.norm(new * turn - old) <= rel * np.linalg.norm(old)


def moved(run, today):
    """The (part, key) of each pinned value that today's results have left."""
    shape = run["scenario"]
    # The step at which an iterative solver stops follows the processor's rounding.
    rel = 1e-3 if shape.get("pairs", 1) * shape.get("terminal_antennas", 1) > 1 else 1e-6
    found = []
    for part in ("scenario", "theory", "solution", "measured"):
        for key, value in run.get(part, {}).items():
            if key not in today[part]:
                is_kept = False
            elif part == "measured":
                is_kept = _is_within_noise(key, today[part], run[part], run)
            elif key == "matrix":
                is_kept = _is_turned(today[part][key], value, math.sqrt(rel))
            else:
                is_kept = _is_same(today[part][key], value, rel=rel)
            if not is_kept:
                found.append((part, key))
    return found


def _replace(run, today, part, key):
    """A value's interval goes with it."""
    for name in (key, f"{key}_ci95", f"{key}_noise_ci95"):
        if name in run[part] and name in today[part]:
            run[part][name] = today[part][name]
        else:
            run[part].pop(name, None)


def main(is_replacing):
    for release, runs in pinned("seeded_runs.json"):
        for run in runs:
            today = results_today(run)
            run |= {part: today[part] for part in today if not run.get(part)}
            for part, key in moved(run, today):
                old, new = run[part].get(key), today[part].get(key)
                print(f"{release.name} {run['settings']}: {part} {key} {old} -> {new}"[:300])
                _replace(run, today, part, key)
        if is_replacing:
            lines = ",\n".join(json.dumps(run) for run in runs)
            (release / "seeded_runs.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main("--replace" in sys.argv)

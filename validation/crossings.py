"""Every two values of any two settings, run together: a covering array from the settings' table."""

import contextlib
import functools
import io
import itertools
import random
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from tables import head, row

import twrc
from twrc.experiments.simulation import theory_of
from twrc.scenario import SETTINGS
from twrc.scenario.checks import check_modem, check_runnable
from twrc.scenario.idle import idle_settings

Case = dict[str, Any]
Choice = tuple[str, Any]
OWN_SCHEME, RECIPROCAL, TWO_WAY = "FILE.py:NAME", "reciprocal", "another downlink"
# What takes a file or a function, which `completed` makes to fit each case.
_MADE_HERE = {"channel": (RECIPROCAL, TWO_WAY), "variable": ("named",), "users": ("reversed",)}
_MADE_HERE["path_delays"] = ("0,3e-6,7e-6",)  # within every prefix that is tried, as theory assumes
_SYMBOLS, _DRAWS, _SIGMAS = 12_288, 4, 4.5
_SHAPE = ("scheme", "antennas", "pairs", "terminal_antennas", "streams", "relays")
_TABLE = Path(__file__).parents[1] / "docs" / "networks.md"


def values_of(name: str) -> list[Any]:
    declared = SETTINGS[name]
    kind = declared.metadata["kind"]
    choices = kind if isinstance(kind, tuple) else (False, True) if kind is bool else ()
    more = *declared.metadata["tried"], *_MADE_HERE.get(name, ())
    return list(dict.fromkeys([declared.default, *choices, *more]))


def own_scheme(channel: twrc.Channel, powers: twrc.Powers, relays: int) -> np.ndarray:
    h1, h2 = (h.reshape(len(h), -1, channel.antennas).conj() for h in (channel.h1, channel.h2))
    blocks = np.kron(np.eye(relays), np.ones((channel.antennas // relays,) * 2))
    return np.asarray(h1.swapaxes(1, 2) @ h2 + 2 * h2.swapaxes(1, 2) @ h1) * blocks


@functools.cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory()


@functools.cache
def _file(kind: str, *shape: int) -> str:
    draws = np.random.default_rng(0).standard_normal((4, _DRAWS, *shape, 2)).view(complex)[..., 0]
    arrays = dict(
        zip(("h1", "h2", "d1", "d2")[: 2 if kind == RECIPROCAL else 4], draws / 2, strict=False)
    )
    path = Path(_folder().name) / f"{kind} {shape}.npz"
    np.savez(path, **arrays)
    return str(path)


def completed(case: Case) -> Case:
    """As `twrc.simulate` takes it."""
    settings = case | {"symbols": _SYMBOLS}
    if case.get("scheme") == OWN_SCHEME:
        settings["scheme"] = functools.partial(own_scheme, relays=case.get("relays", 1))
    pairs, kind = case.get("pairs", 1), case.get("channel")
    if case.get("variable"):
        settings["variable"] = "h2,h1" if kind != TWO_WAY else "h2,h1,d2,d1"
    if case.get("users"):
        settings["users"] = list(range(2 * pairs))[::-1]
    if kind:
        shape = (
            pairs,
            case.get("terminal_antennas", 1),
            (case.get("antennas") or 4) * case.get("relays", 1),
        )
        band = {"path": 3} if case.get("path_delays") else {"subcarrier": case.get("subcarriers")}
        band = {axis: length for axis, length in band.items() if length}
        axes = ",".join(["draw", *band, "pair,terminal_antenna,antenna"])
        settings |= {"channel": _file(kind, *band.values(), *shape), "axes": axes}
    if not case.get("subcarriers") and (case.get("path_delays") or "tdl" in case.get("fading", "")):
        settings["subcarriers"] = 4  # a design for each of the usual 64 would take too long
    return settings


@functools.cache
def _refusal(choices: frozenset[Choice], is_designed: bool = False) -> str:
    try:
        scenario = twrc.Scenario(**completed(dict(choices)))
        _ = scenario.series
        check_modem(scenario)
        if scenario.channel:
            check_runnable(scenario)
        if is_designed:
            theory_of(scenario)
    except twrc.InputError as error:
        return str(error)
    return ""


def refusal(case: Case) -> str:
    """Why it does not run, if it does not. Whether a scheme exists depends on the shapes alone."""
    changed = frozenset((name, x) for name, x in case.items() if x != SETTINGS[name].default)
    shape = frozenset(choice for choice in changed if choice[0] in _SHAPE)
    return _refusal(changed) or _refusal(shape, True)


def _mended(case: Case, choices: list[Choice]) -> Case | None:
    """With the further settings that it needs, such as a modulation for a code."""
    queue, seen = [case], {refusal(case)}
    for each in queue:
        if not refusal(each):
            return each
        for name, value in choices:
            if name not in each and (cause := refusal(each | {name: value})) not in seen:
                seen.add(cause)
                queue.append(each | {name: value})
    return None


def covering_array() -> tuple[list[Case], dict[tuple[Choice, Choice], str]]:
    """Cases that run, and why each of the pairs of values is refused that none of them holds."""
    rng, values = random.Random(1), {name: values_of(name) for name in SETTINGS}
    values = {name: each for name, each in values.items() if each[1:]}
    choices = [(name, value) for name, each in values.items() for value in each]
    pairs = [(a, b) for a, b in itertools.combinations(choices, 2) if a[0] != b[0]]
    rng.shuffle(pairs)
    cases, refused, open_pairs = [], {}, set(map(frozenset, pairs))
    changes = [(name, value) for name, value in choices if value != SETTINGS[name].default]
    for pair in (each for each in pairs if frozenset(each) in open_pairs):
        if (case := _mended(dict(pair), changes)) is None:
            refused[pair] = refusal(dict(pair))
            continue
        for name in rng.sample(
            [name for name in values if name not in case], len(values) - len(case)
        ):
            trials = [(name, value) for value in rng.sample(values[name], len(values[name]))]
            gains = [sum(frozenset([x, y]) in open_pairs for y in case.items()) for x in trials]
            best_first = [trials[n] for n in np.argsort(np.negative(gains), kind="stable")]
            case |= next(dict([x]) for x in best_first if not refusal(case | dict([x])))
        open_pairs -= set(map(frozenset, itertools.combinations(case.items(), 2)))
        cases.append({name: x for name, x in case.items() if x != SETTINGS[name].default})
    return cases, refused


def unlisted(refused: dict[Any, str]) -> dict[Any, str]:
    """Those refusals that are not in the manual's table."""
    table = _TABLE.read_text().partition("## What does not combine")[2].partition("\n## ")[0]
    words = re.findall(r'"([^"]+)"', table)
    return {pair: cause for pair, cause in refused.items() if not any(x in cause for x in words)}


def _beyond(measured: dict[str, Any], key: str, expected: float, interval: str) -> bool:
    (low, high), value, widen = measured[interval], measured[key], _SIGMAS / 1.96
    low, high = (
        value - widen * (value - low),
        value + widen * ((np.inf if high is None else high) - value),
    )
    return not low - 1e-9 <= expected <= high + 1e-9


def _with_perfect_csi(theory: dict[str, Any], measured: dict[str, Any]) -> Iterator[str]:
    pairs = zip(*(each.get("each_pair", [each]) for each in (theory, measured)), strict=True)
    for (expected, found), name, way in itertools.product(
        pairs, ("r", "outage", "ber", "mi"), ("21", "12")
    ):
        key = name + way
        interval = f"{key}_noise_ci95" if f"{key}_noise_ci95" in found else f"{key}_ci95"
        if None not in (expected.get(key), found.get(key)) and _beyond(
            found, key, expected[key], interval
        ):
            yield f"{key} is {found[key]:.4g}, against {expected[key]:.4g}"
    if measured["outage_any"] is not None and _beyond(
        measured, "outage_any", theory["outage_any"], "outage_any_ci95"
    ):
        yield f"outage_any is {measured['outage_any']:.4g}, against {theory['outage_any']:.4g}"


def _with_pilots(theory: dict[str, Any], measured: dict[str, Any]) -> Iterator[str]:
    """Theory knows the channel, so estimates may cost up to a quarter, and gain only by chance."""
    if measured["r21"] is not None:
        expected, found = (np.sum(each["rates"]) for each in (theory, measured))
        noise = sum(
            np.ptp(measured.get(f"r{x}_noise_ci95") or measured[f"r{x}_ci95"]) for x in (21, 12)
        )
        if not 0.75 * expected - noise - 0.02 <= found <= 1.05 * expected + noise:
            yield f"the sum rate is {found:.4g}, against {expected:.4g}"


def faults(case: Case) -> list[str]:
    """How its run disagrees with theory, with its limits, or with what is said of idle settings."""
    settings = completed(case)
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()) as said:
        warnings.simplefilter("ignore", twrc.errors.Notice)  # type: ignore[attr-defined]
        scenario, theory, measured = vars(twrc.simulate(timeout=900, **settings)).values()
    found = [line for line in said.getvalue().splitlines() if "warns" in line]
    found += (_with_pilots if scenario.frame.pilots else _with_perfect_csi)(theory, measured)
    room = _SIGMAS / _SYMBOLS**0.5
    is_limited = scenario.per_antenna or scenario.per_relay or scenario.relay_gain == "fixed"
    follows_estimates = scenario.frame.pilots and (is_limited or scenario.power_budget_db)
    # Wrong QAM decisions favour the outer points, and only an XOR evens that out.
    sends_noise = scenario.protocol == "routing" and measured["fer21"] == 1
    if not (follows_estimates or (sends_noise and "qam" in scenario.modulation)):
        for key in ("relay_power", "mean_power_relay"):
            if theory[key] is not None and abs(measured[key] / theory[key] - 1) > room:
                found.append(f"{key} is {measured[key]:.4g}, against {theory[key]:.4g}")
    for key in ("mean_power1", "mean_power2") * (not scenario.frame.pilots):
        if abs(measured[key] - theory[key]) > room * theory[key] + 1e-6:
            found.append(f"{key} is {measured[key]:.4g}, against {theory[key]:.4g}")
    if (
        theory["r21"] is not None
        and measured.get("goodput21")
        and not scenario.series.coherence_frames
    ):
        found += ["more bits arrive than ideal codes carry"] * (
            measured["goodput21"] > theory["r21"]
        )
    knows_its_power = scenario.relay_gain == "variable"
    if knows_its_power and (measured.get("hottest_antenna") or 0) > 1 + room:
        found.append(f"an antenna sends {measured['hottest_antenna']:.1%} of its limit")
    if idle := idle_settings(scenario):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", twrc.errors.Notice)
            active = {name: value for name, value in settings.items() if name not in idle}
            without = theory_of(twrc.Scenario(**active))
        for key in ("r21", "r12", "outage_any", "relay_power"):
            if theory[key] is not None and abs(without[key] - theory[key]) > 1e-4 * (
                1 + theory[key]
            ):
                found.append(f"{key} changes without {', '.join(idle)}, said to be idle")
    return found


def takes_minutes(case: Case) -> bool:
    """An ascent inside another search does."""
    ascends = {"terminal_antennas", "pairs", "relays", "evm", "terminal_evm"} & set(case)
    searches = case.get("objective") == "mean" or {"power_budget_db", "relay_gain"} & set(case)
    return bool(ascends and (searches or "tdl" in case.get("fading", "")))


def _told(case: Case) -> str:
    try:
        return "; ".join(faults(case))
    except Exception as error:
        return repr(error)


def crossings(pool: Any, only: str) -> bool:
    if only not in "crossings":
        return True
    cases, refused = covering_array()
    cases.sort(key=lambda case: not takes_minutes(case))  # so that no worker ends on one
    wrong = [(str(pair), f"not in the manual: {why}") for pair, why in unlisted(refused).items()]
    wrong += [(str(x), told) for x, told in zip(cases, pool.map(_told, cases), strict=True) if told]
    head("cases run", "pairs of values refused", "that disagree with theory or the manual")
    row(str(len(cases)), str(len(refused)), str(len(wrong)))
    for what, why in wrong:
        print(f"MISSED {what}: {why}")
    return not wrong

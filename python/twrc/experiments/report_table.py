"""A run's report as a table, for the command and for Python."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from twrc.arguments.console import ARROWS
from twrc.experiments import distance
from twrc.phy.constellation import label_of
from twrc.phy.frames import is_coded
from twrc.presentation.tables import Table
from twrc.results.values import MEAN_POWERS
from twrc.scenario import SETTINGS, Scenario, wording
from twrc.scenario.recipe import described
from twrc.scenario.system_notices import replaced_settings

if TYPE_CHECKING:
    from twrc.experiments.simulation import Report

_CERTIFIED = 1e-4  # bits
# A key with {} for the direction, its label, and its format.
_ROWS = (
    ("r{}", "rate", ".4f"),
    ("sinr{}_db", "SINR in dB", ".2f"),
    ("ebn0_{}_db", "Eb/N0 in dB", ".2f"),
    ("outage{}", "outage", ".2e"),
    ("ber{}", "bit errors", ".2e"),
    ("fer{}", "frame errors", ".2e"),
    ("bler{}", "codeword errors", ".2e"),
    ("mi{}", "information", ".4f"),
    ("goodput{}", "goodput", ".4f"),
    ("goodput_share{}", "  of theory's rate", ".1%"),
    ("goodput_gap{}_db", "  gap to it in dB", ".2f"),
)


def channel_and_powers(scenario: Scenario) -> str:
    given = [name for name in SETTINGS if getattr(scenario, name) is not None]
    return wording.sentence(wording.channel_phrases(scenario.to_dict(), given))


def headline(scenario: Scenario) -> list[str]:
    """Without what a user's system has replaced."""
    values, replaced = scenario.to_dict(), replaced_settings(scenario)
    given = [name for name in SETTINGS if getattr(scenario, name) is not None]
    both = wording.channel_phrases(values, given), wording.relay_phrases(values)
    kept = ({name: text for name, text in x.items() if name not in replaced} for x in both)
    return [wording.sentence(phrases) for phrases in kept if phrases]


def _row(report: Report, key: str, label: str, style: str) -> list[str]:
    def show(value: Any) -> str:
        return "-" if value is None else format(value, style)

    measured, interval = report.measured[key], report.measured.get(f"{key}_ci95")
    if interval and measured == 0 and style.endswith("e"):
        return [label, show(report.theory.get(key)), f"< {show(interval[1])}", "none seen"]
    between = " to ".join(map(show, interval)) if interval else ""
    return [label, show(report.theory.get(key)), show(measured), between]


def _part(report: Report, *keys: Any) -> Report:
    """Of the values that lie under those keys, in theory and as measured."""
    theory, measured = report.theory, report.measured
    for key in keys:
        theory, measured = theory[key], measured[key]
    return replace(report, theory=theory, measured=measured)


def _ways(report: Report, pattern: str) -> Iterator[tuple[str, Report, str]]:
    """For each direction, or each flow of a user's system: its label, its values, and that key."""
    if described(report.scenario).is_the_settings:
        yield from ((arrow, report, pattern.format(way)) for way, arrow in ARROWS.items())
        return
    key = {"r{}": "rate", "ebn0_{}_db": "ebn0_db"}.get(pattern, pattern.format(""))
    for source, destinations in described(report.scenario).system.flows.items():
        yield f"{source} -> {', '.join(destinations)}", _part(report, "flows", source), key
        for name in destinations if len(destinations) > 1 else ():
            yield f"{source} -> {name} alone", _part(report, "flows", source, "at", name), key


def _power_rows(report: Report) -> list[list[str]]:
    if described(report.scenario).is_the_settings:
        each = zip(MEAN_POWERS, ("S1", "S2", "relay"), strict=True)
        return [_row(report, key, f"mean power, {node}", "#.5g") for key, node in each]
    powers = _part(report, "mean_powers")
    return [_row(powers, name, f"mean power, {name}", "#.5g") for name in powers.measured]


def _rows(report: Report) -> list[list[str]]:
    scenario, frame = report.scenario, report.scenario.frame
    rows = [["", "theory", "measured", "95% interval"]]
    is_the_settings = described(scenario).is_the_settings
    for k in range(scenario.pairs) if scenario.pairs > 1 and is_the_settings else ():
        pair = _part(report, "each_pair", k)
        rows += [
            _row(pair, f"r{way}", f"pair {k + 1}, {arrow}", ".4f") for way, arrow in ARROWS.items()
        ]
    for pattern, label, style in _ROWS:
        for arrow, part, key in _ways(report, pattern):
            is_ideal = part.measured.get(key) is None and part.theory.get(key) is not None
            if is_ideal and key.startswith(("r", "outage")):
                rows.append(_row(part, key, f"{label} {arrow}, ideal codes", style))
            elif part.measured.get(key) is not None and (is_coded(frame) or "bler" not in key):
                rows.append(_row(part, key, f"{label} {arrow}", style))
    if report.measured["outage_any"] is not None:
        rows.append(_row(report, "outage_any", "outage in any direction", ".2e"))
    if "decoded_share" in report.measured:
        rows.append(_row(report, "decoded_share", "frames that the relay decoded", ".1%"))
    if report.measured["relay_power"] is not None:
        rows.append(_row(report, "relay_power", "relay power", "#.5g"))
    for side in "12" * ("power1" in report.theory):
        rows.append(_row(report, f"power{side}", f"S{side}'s power, of the budget", "#.5g"))
    if report.measured.get("hottest_antenna"):
        label = f"hottest {'antenna' if scenario.per_antenna else 'relay'}, of its limit"
        rows.append(_row(report, "hottest_antenna", label, ".1%"))
    rows += _power_rows(report)
    for name, label in distance.LABELS.items() if scenario.strategies else ():
        rate = report.theory[name]
        rows.append([f"sum rate, {label}", "-" if rate is None else f"{rate:.4f}", "-", ""])
    return rows


def _about_the_optimum(report: Report) -> Iterator[str]:
    theory, scenario = report.theory, report.scenario
    bound, gap = theory.get("upper_bound"), theory.get("gap") or 0
    if "weights" in theory:
        weights = ", ".join(f"{weight:.3f}" for pair in theory["weights"] for weight in pair)
        yield f"Each frame maximises the sum of the rates with the weights {weights}."
    if gap > _CERTIFIED and bound is not None:
        yield f"It is not certified: no design exceeds {bound:.4f}, which is {gap:.4f} more."
    elif gap > _CERTIFIED:
        yield f"It is not certified: a better design might gain {gap:.4f} a frame."
    if scenario.strategies and theory["cut_set"] is None:
        yield (
            "The cut-set bound is left out: it is for frames that each follow alpha, and this "
            "run's mean rates pass it."
        )
    yield from theory.get("notes", ())
    if (
        scenario.frame.subcarriers > 1
        and scenario.scheme in ("optimal", "common")
        and described(scenario).is_the_settings
    ):
        yield wording.POWER_OVER_THE_BAND


def _about_single_draws(scenario: Scenario) -> Iterator[str]:
    links = described(scenario).system.links.values()
    drawn = (x for x in links if x.added_as and x.matrix is None and x.model and x.model.period)
    names = dict.fromkeys(" - ".join(x.added_as[:2]) for x in drawn if x.added_as)
    if listing := textwrap.shorten(", ".join(names), 60, placeholder=" ..."):
        yield (
            f"Without fading, each added link is one random draw from the seed ({listing}), "
            "and all figures hold for that draw. For an exact gain, give the link a channel."
        )


def _notes(report: Report) -> Iterator[str]:
    scenario, frame = report.scenario, report.scenario.frame
    for way, arrow in ARROWS.items():
        if modulation := report.measured.get(f"modulation{way}"):
            rate = report.measured[f"code_rate{way}"]
            yield f"{arrow} most often used {label_of(modulation)} at the code rate {rate:.3f}."
    yield from _about_the_optimum(report)
    yield from _about_single_draws(scenario)
    yield "Rates are bits per complex dimension. They and the mean powers count every time slot."
    if scenario.pairs > 1 and described(scenario).is_the_settings:
        yield "Below the pairs' own rows, rates are sums over the pairs, and the rest are means."
    is_decoded = any(each["rate"] is None for each in report.measured["flows"].values())
    if is_decoded and report.theory["min_rate"] is not None:
        yield "Rows for ideal codes are information theory. Those measured count decoded bits."
    if is_decoded and scenario.csi_error and not frame.pilots:
        yield "Those codes are Gaussian. A constellation may bear a CSI error better than they do."
    if frame.pilots:
        yield "Theory assumes channel estimates without error."


def tables_of(report: Report) -> list[Table]:
    """A user's system comes before its results."""
    scenario = report.scenario
    modem = wording.sentence(wording.modem_phrases(scenario.to_dict()))
    title = [*headline(scenario), modem, f"{report.measured['symbols']:,} symbols each way"]
    results = Table(title, _rows(report), list(_notes(report)))
    return [results] if scenario.system is None else [*report.system._tables(), results]

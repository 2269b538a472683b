"""twrc region"""

import argparse
import math
from pathlib import Path
from typing import Any

from twrc.arguments import checks
from twrc.arguments.console import add_force, add_json, print_table
from twrc.cli import flags
from twrc.errors import InputError
from twrc.experiments import distance, survey
from twrc.experiments.report_table import channel_and_powers
from twrc.files.writing import refuse_existing, to_json
from twrc.model.channel import Channel
from twrc.scenario import Scenario, parse_setting, wording
from twrc.theory.schemes import as_scheme, is_built_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = Path("twrc-region")
    parser.add_argument(
        "--out", type=Path, default=default, metavar="DIR", help=f"for region.* (default {default})"
    )
    parser.add_argument("--points", type=int, default=101, metavar="N", help="on each boundary")
    parser.add_argument("--index", type=int, metavar="N", help="which of a file's channels, from 0")
    parser.add_argument("--theory", action="store_true", help="run no flowgraph for markers")
    parser.add_argument(
        "--scheme",
        dest="schemes",
        action="append",
        default=[],
        metavar="FILE.py:NAME",
        help="draw your own schemes too; the built-in ones are always there",
    )
    flags.add_settings(parser, (*flags.CHANNEL_AND_POWERS, "symbols", "per_antenna", "strategies"))
    add_force(parser)
    add_json(parser)


def _listed(text: str) -> list[str]:
    return [parse_setting("scheme", each) for each in text.split(",")]


def _pick(scenario: Scenario, index: int | None) -> Channel:
    count = math.prod(scenario.fixed_channel.shape)
    if index is None and count > 1:
        raise InputError(f"a region is for one channel, and there are {count:,}: give --index")
    return scenario.series.frames(checks.integer("index", index or 0, 0, count - 1), 1)[0]


def run(arguments: argparse.Namespace) -> None:
    scenario, stem = Scenario(**flags.given_settings(arguments)), arguments.out / "region"
    if scenario.strategies and scenario.per_antenna:
        raise InputError(
            "the strategies' regions are drawn for a total power: drop per_antenna, or take their "
            "rates along one alpha from twrc simulate"
        )
    refuse_existing([stem.with_suffix(suffix) for suffix in survey.SUFFIXES], arguments.force)
    asked = (as_scheme(each) for text in arguments.schemes for each in _listed(text))
    own = [scheme for scheme in asked if not is_built_in(scheme)]
    channel = _pick(scenario, arguments.index)
    result = survey.survey(channel, scenario.powers, arguments.points, own, scenario.antenna_limits)
    compared = scenario.strategies and survey.compare_strategies(result, arguments.points)
    limits = wording.relay_phrases(scenario.to_dict()).get("per_antenna")
    title = channel_and_powers(scenario) + (f", {limits}" if limits else "")
    survey.save(result, title, stem, 0 if arguments.theory else scenario.symbols, scenario.seed)
    if arguments.json:
        regions = {name: {"r21": r.r21, "r12": r.r12} for name, r in result.regions.items()}
        values: dict[str, Any] = {
            "regions": regions,
            "sum_rates": result.sum_rates,
            "left_out": result.left_out,
        }
        values |= {"strategies": compared} if compared else {}
        print(to_json({"scenario": scenario.to_dict(), **values}), file=arguments.stdout)
        return
    print(title + "\n")
    rows = [["", "best sum rate", "at r21 = r12"]]
    for name, region in result.regions.items():
        rates = (region.r21 + region.r12).max(), region.rate_along(0.5)
        rows.append([result.label(name), *(f"{value:.3f}" for value in rates)])
    rows += [[result.label(name), f"{value:.3f}", ""] for name, value in result.sum_rates.items()]
    print_table(rows)
    print("\nA region's rates are read off its plotted boundary.")
    if compared:
        print(f"At equal rates the best strategy is {distance.LABELS[compared['best']]}.")
        gaps = f"{compared['gap']:.3f} bit under the cut-set bound"
        print(f"Its sum rate is {gaps}, and ANC's is {compared['gaps']['anc']:.3f} under it.")
    for name, reason in result.left_out.items():
        print(f"Left out, {result.label(name)}: {reason}")
    print(f"{stem}: {' '.join(survey.SUFFIXES)}")

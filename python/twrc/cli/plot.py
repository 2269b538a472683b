"""twrc plot"""

import argparse
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from twrc.arguments import checks
from twrc.arguments.console import add_force
from twrc.cli.sweep_table import warn_of_mixed_versions
from twrc.errors import InputError, RunError
from twrc.experiments.campaign.plots import draw_plots, file_stem, plottable
from twrc.experiments.campaign.results import Row, axes_of, to_rows
from twrc.files.campaign_folder import METRICS, CampaignFolder
from twrc.files.sweep_file import as_key
from twrc.files.writing import refuse_existing
from twrc.scenario import SETTINGS, parse_setting
from twrc.scenario.parameters import checked_parameter


def _as_name(text: str, names: Collection[str]) -> str:
    """Whatever its case. Only users' own nodes and parameters have capitals."""
    if text in names:
        return text
    return next((name for name in names if as_key(name) == as_key(text)), as_key(text))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="what a sweep had as --out")
    parser.add_argument(
        "--x",
        metavar="SETTING",
        help="the swept setting to plot against, or ebn0_db",
    )
    parser.add_argument("--y", metavar="QUANTITY", help="one column to plot, such as bler or r21")
    parser.add_argument(
        "--curves",
        action="append",
        default=[],
        metavar="SETTING=VALUES",
        help="keep only these, as in scheme=optimal,mr; give it again for another setting",
    )
    parser.add_argument("--title", metavar="TEXT", help="in place of the settings; '' for none")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the plots (default: the sweep's)"
    )
    add_force(parser)


def _value(name: str, text: str) -> Any:
    """A system is only ever matched by its name here, and never loaded."""
    if name in SETTINGS and name != "system":
        return parse_setting(name, text)
    return checked_parameter(name, text, default=None)


def _kept(rows: list[Row], axes: dict[str, list[Any]], choice: str) -> list[Row]:
    name, _, listed = choice.partition("=")
    name = checks.choice("swept setting", _as_name(name, axes), axes)
    wanted = []
    for text in map(str.strip, listed.split(",")):
        wanted.append(text if text in axes[name] else _value(name, text))
        if wanted[-1] not in axes[name]:
            known = ",".join(map(str, axes[name][:20]))
            raise InputError(f"this sweep has no {name} {text!r}: choose from {name}={known}")
    return [row for row in rows if row[name] in wanted]


def run(arguments: argparse.Namespace) -> None:
    folder = CampaignFolder(arguments.folder)
    definition = folder.definition()
    rows = to_rows(definition, folder.points())
    for choice in arguments.curves:
        rows = _kept(rows, axes_of(definition), choice)
    x = arguments.x and _as_name(arguments.x, axes_of(definition))
    y = arguments.y and _as_name(arguments.y, plottable(rows))
    out = arguments.out or folder.path
    if out.resolve() != folder.path.resolve():  # a sweep's own plots are there to be drawn again
        names = [file_stem(y)] if y else METRICS
        refuse_existing(
            [out / f"{n}.{kind}" for n in names for kind in ("png", "pdf")], arguments.force
        )
    written = draw_plots(out, definition, rows, x, y, arguments.title)
    if not written:
        raise RunError(f"{folder.path} has no finished point: run its sweep first")
    print(*written, sep="\n")
    warn_of_mixed_versions(rows)
    if missing := sum(row["status"] != "done" for row in rows):
        print(f"twrc: {missing:,} of {len(rows):,} points are failed or not run", file=sys.stderr)

"""twrc plot"""

import argparse
import sys
from pathlib import Path
from typing import Any

from twrc import checks
from twrc.cli.sweep_table import warn_of_mixed_versions
from twrc.console import add_force
from twrc.errors import InputError, RunError
from twrc.experiments.campaign.plots import draw_plots
from twrc.experiments.campaign.results import Row, axes_of, to_rows
from twrc.files.campaign_folder import METRICS, CampaignFolder
from twrc.files.writing import refuse_existing
from twrc.scenario import parse_setting


def _as_name(text: str) -> str:
    return text.strip().lower().replace("-", "_")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="what a sweep had as --out")
    parser.add_argument(
        "--x",
        type=_as_name,
        metavar="SETTING",
        help="the swept setting to plot against, or ebn0_db",
    )
    parser.add_argument(
        "--y", type=_as_name, metavar="QUANTITY", help="one column to plot, such as bler or r21"
    )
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


def _kept(rows: list[Row], axes: dict[str, list[Any]], choice: str) -> list[Row]:
    name, _, listed = choice.partition("=")
    name = checks.choice("swept setting", _as_name(name), axes)
    wanted = []
    for text in map(str.strip, listed.split(",")):
        wanted.append(text if text in axes[name] else parse_setting(name, text))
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
    out = arguments.out or folder.path
    if out.resolve() != folder.path.resolve():  # a sweep's own plots are there to be drawn again
        names = [arguments.y] if arguments.y else METRICS
        refuse_existing(
            [out / f"{n}.{kind}" for n in names for kind in ("png", "pdf")], arguments.force
        )
    written = draw_plots(out, definition, rows, arguments.x, arguments.y, arguments.title)
    if not written:
        raise RunError(f"{folder.path} has no finished point: run its sweep first")
    print(*written, sep="\n")
    warn_of_mixed_versions(rows)
    if missing := sum(row["status"] != "done" for row in rows):
        print(f"twrc: {missing:,} of {len(rows):,} points are failed or not run", file=sys.stderr)

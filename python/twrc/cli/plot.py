"""twrc plot"""

import argparse
import sys
from pathlib import Path

from twrc.errors import RunError
from twrc.experiments.campaign.plots import draw_plots
from twrc.experiments.campaign.results import to_rows
from twrc.files.campaign_folder import CampaignFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="what a sweep had as --out")
    parser.add_argument("--x", metavar="SETTING", help="the swept setting to plot against")


def run(arguments: argparse.Namespace) -> None:
    folder = CampaignFolder(arguments.folder)
    definition = folder.definition()
    rows = to_rows(definition, folder.points())
    written = draw_plots(folder.path, definition, rows, arguments.x)
    if not written:
        raise RunError(f"{folder.path} has no finished point: run its sweep first")
    print(*written, sep="\n")
    if missing := sum(row["status"] != "done" for row in rows):
        print(f"twrc: {missing:,} of {len(rows):,} points are failed or not run", file=sys.stderr)

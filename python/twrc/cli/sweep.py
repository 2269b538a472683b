"""twrc sweep"""

import argparse
import logging
import sys
from pathlib import Path

from twrc.arguments.console import add_json, print_table
from twrc.cli import flags
from twrc.cli.sweep_table import grid_lines, live_table, warn_of_mixed_versions
from twrc.experiments.campaign.curves import common_settings
from twrc.experiments.campaign.grid import Campaign
from twrc.experiments.campaign.stopping import RULES
from twrc.experiments.campaign.table import MOST_ROWS, result_cells
from twrc.experiments.sweep import keys_of, run_campaign
from twrc.files.campaign_folder import CampaignFolder
from twrc.files.writing import to_json
from twrc.scenario import SETTINGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "A scenario flag, or --set, takes a list (optimal,mr) or an inclusive range (0:20:5)."
    )
    parser.add_argument("file", nargs="?", type=Path, help="a TOML file; flags override its keys")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the results' folder"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    parser.add_argument(
        "--allow-code",
        action="store_true",
        help="let the TOML file name a scheme or a system as FILE.py:NAME",
    )
    rules = parser.add_argument_group("when a point stops, before its budget of --symbols")
    rules.add_argument("--theory", action="store_true", default=None, help="run no flowgraph")
    rules.add_argument("--min-errors", type=float, metavar="N", help="bit errors each way")
    rules.add_argument("--min-frame-errors", type=float, metavar="N", help="frame errors each way")
    rules.add_argument("--ci-width", type=float, metavar="X", help="width of both rates' intervals")
    flags.add_settings(parser, SETTINGS)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    rules = {name: value for name in RULES if (value := getattr(arguments, name)) is not None}
    if arguments.scheduler:  # Dask logs tracebacks for what is reported here in a line
        logging.disable(logging.ERROR)
    keys = keys_of(arguments.file, arguments.allow_code, flags.given_texts(arguments) | rules)
    campaign = Campaign(keys | flags.given_parameters(arguments, "system" in keys))
    print("\n".join(grid_lines(campaign)) + "\n", flush=True)
    with live_table() as progress:
        rows = run_campaign(
            campaign, arguments.out, arguments.workers, arguments.scheduler, progress
        )
    failed = [row for row in rows if row["status"] != "done"]
    table = arguments.out / "results.csv"
    if arguments.json:
        print(
            to_json({"points": len(rows), "failed": len(failed), "results": str(table)}),
            file=arguments.stdout,
        )
    else:
        print(common_settings(rows, CampaignFolder(arguments.out).definition()) + "\n")
        print_table(result_cells(rows)[: MOST_ROWS + 1])
        cut = f"The first {MOST_ROWS} are shown. " * (len(rows) > MOST_ROWS)
        print(f"\n{cut}All {len(rows):,} points are in {table}, with plots beside it.")
    warn_of_mixed_versions(rows)
    if failed:
        first = f"point {failed[0]['point']}: {failed[0]['error']}"
        print(f"twrc: {len(failed):,} of {len(rows):,} points failed; {first}", file=sys.stderr)
    return int(bool(failed))

"""twrc figures"""

import argparse
from pathlib import Path

from twrc.arguments.console import add_force
from twrc.experiments import chart_files
from twrc.experiments.figures import FIGURES
from twrc.files.writing import refuse_existing
from twrc.runtime.dependencies import require, require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where they go")
    add_force(parser)


def run(arguments: argparse.Namespace) -> None:
    paths = [arguments.out / (name + suffix) for name in FIGURES for suffix in chart_files.SUFFIXES]
    refuse_existing(paths, arguments.force)
    require("cvxpy", "the decode-and-forward figures")
    require_gnuradio()
    for name, make in FIGURES.items():
        chart_files.save(make(), arguments.out / name)
        print(f"{arguments.out / name}: {' '.join(chart_files.SUFFIXES)}", flush=True)

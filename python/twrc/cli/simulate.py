"""twrc simulate"""

import argparse

from twrc.arguments.console import add_json
from twrc.cli import flags
from twrc.experiments.simulation import simulate
from twrc.files.writing import to_json
from twrc.scenario import SETTINGS, Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_settings(parser, SETTINGS)
    add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    report = simulate(Scenario(**flags.given_settings(arguments)))
    print(to_json(report.to_dict()) if arguments.json else report, file=arguments.stdout)

"""twrc solve"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from twrc.arguments.console import ARROWS, add_force, add_json, print_table
from twrc.cli import flags
from twrc.experiments.report_table import headline
from twrc.files.solutions import SUFFIXES, save_solution
from twrc.files.writing import check_suffix, refuse_existing, to_json
from twrc.scenario import Scenario
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.scenario.setups import plan_with_progress
from twrc.scenario.solution import solution_of
from twrc.scenario.wording import aim_of
from twrc.theory.beamform import METHODS

_LABELS = {
    "r21": "rate S2 -> S1",
    "r12": "rate S1 -> S2",
    "upper_bound": "no {} exceeds",
    "power1": "S1's power",
    "power2": "S2's power",
    "relay_power": "relay power",
    "reached": "{}",
    "optimum": "the optimum's bound",
    "gap": "gap to the optimum",
}
_NETWORK = (
    "pairs",
    "terminal_antennas",
    "streams",
    "equal_energy",
    "relays",
    "per_relay",
    "evm",
    "terminal_evm",
    "power_budget_db",
)
_MOST_ANTENNAS_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    design = ("scheme", "alpha", "objective", "cancel", "per_antenna")
    flags.add_settings(parser, (*flags.CHANNEL_AND_POWERS, *design, *_NETWORK))
    parser.add_argument(
        "--method", choices=METHODS, default="dual", help="the fast solver, or the paper's"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="save A as .npy, .mat or .json")
    add_force(parser)
    add_json(parser)


def _print_matrix(name: str, matrix: np.ndarray) -> None:
    if matrix.ndim == 2 and len(matrix) <= _MOST_ANTENNAS_SHOWN:
        print(f"\n{name} =")
        print_table([["", *(f"{entry:.4g}" for entry in row)] for row in matrix])
    else:
        print(f"\n{name} is too large to show: use --out or --json.")


def _print(scenario: Scenario, solution: dict[str, Any]) -> None:
    print(*headline(scenario), "", sep="\n")
    what, each = aim_of(scenario.to_dict()).removeprefix("the "), solution.get("per_channel", {})
    if "weights" in solution:
        what = "weighted sum rate"
        print("weights:", *(f"{weight:.4f}" for weight in solution["weights"].ravel()))
    rows = [[f"{solution['channels']:,} channels", "mean", "5%", "median", "95%"]] * bool(each)
    for k, rates in enumerate(solution["rates"] if scenario.pairs > 1 else ()):
        named = zip(ARROWS.values(), rates, strict=True)
        rows += [[f"pair {k + 1}, {way}", f"{x:#.7g}", *[""] * 3 * bool(each)] for way, x in named]
    for name, label in _LABELS.items():
        if name in solution:
            spread = np.percentile(each[name], [5, 50, 95]) if each else ()
            cells = ("-" if x is None else f"{x:#.7g}" for x in (solution[name], *spread))
            rows.append([label.format(what), *cells])
    print_table(rows)
    _print_matrix("A", solution["matrix"])
    for side in "12" * ("precoder1" in solution):
        precoders = solution[f"precoder{side}"]
        for k, precoder in enumerate(precoders if precoders.ndim == 3 else [precoders], 1):
            _print_matrix(
                f"S{side}'s precoder"
                + f" in pair {k}" * (precoders.ndim == 3 and scenario.pairs > 1),
                precoder,
            )


def run(arguments: argparse.Namespace) -> None:
    scenario = Scenario(**flags.given_settings(arguments))
    if arguments.out:
        check_suffix(arguments.out, SUFFIXES)
        refuse_existing([arguments.out], arguments.force)
    point_out(idle_settings(scenario, only_theory=True))
    plan_with_progress(scenario)
    say(cautions(scenario).values())
    solution = solution_of(scenario, arguments.method)
    if arguments.out:
        save_solution(arguments.out, solution)
    if arguments.json:
        print(to_json(solution), file=arguments.stdout)
    else:
        _print(scenario, solution)

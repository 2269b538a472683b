"""twrc channels"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from twrc.arguments.console import add_force, add_json, print_table
from twrc.cli import flags
from twrc.files.channels import Reading, interpret, open_file
from twrc.files.channels.contents import Contents, Stored, last_name
from twrc.files.channels.options import Options, checked_options
from twrc.files.channels.plain import SUFFIXES, save_channels
from twrc.files.channels.scaling import normalised, point_out_raw_units
from twrc.files.channels.terminals import Wanted, checked_terminals
from twrc.files.writing import check_suffix, refuse_existing, to_json
from twrc.model.channel import squared_norm
from twrc.scenario import checked_setting

_MOST_SHOWN = 8
_COUNTS = ("pairs", "terminal_antennas")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="your own channels")
    flags.add_settings(parser, (*Options._fields, "normalise", *_COUNTS))
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="save the plain form as .npz, .mat, .npy or .csv"
    )
    add_force(parser)
    add_json(parser)


def _type(stored: Stored) -> str:
    if stored.refusal:
        return "unreadable"
    return "complex" if np.iscomplexobj(stored.values) else "real"


def _held(contents: Contents) -> list[dict[str, Any]]:
    return [
        {
            # A table's arrays have their column's number in front.
            "name": last_name(name) if name.partition("/")[0].isdecimal() else name or "an array",
            "shape": () if stored.refusal else stored.values.shape,
            "type": _type(stored),
        }
        for name, stored in contents.arrays.items()
    ]


def _spread(values: Any) -> dict[str, float]:
    low, median, high = np.percentile(values, [5, 50, 95])
    return {"mean": float(np.mean(values)), "p5": low, "median": median, "p95": high}


def _summary(reading: Reading, terminals: Wanted) -> dict[str, Any]:
    channel = reading.channel
    first = channel[(0,) * len(channel.shape)]
    return {
        "axes": reading.axes,
        "antennas": channel.antennas,
        "channels": channel.h1.size // channel.antennas // terminals.links,
        "pairs": terminals.pairs,
        "terminal_antennas": terminals.antennas,
        "shape": channel.shape,
        "skipped": reading.skipped,
        "reciprocal": channel.reciprocal,
        "first": {"h1": first.h1, "h2": first.h2},
        "gain1": _spread(squared_norm(channel.h1)),
        "gain2": _spread(squared_norm(channel.h2)),
        "rho": _spread(channel.rho),
    }


def _print(found: dict[str, Any]) -> None:
    has_links = any(found[name] > 1 for name in _COUNTS)
    batch = f" {found['shape']}" * (len(found["shape"]) > 1 and not has_links)
    print(f"\nRead with the axes {','.join(found['axes'])}:\n")
    print_table(
        [
            ["channels", f"{found['channels']:,}{batch}"],
            ["antennas", str(found["antennas"])],
            *([name.replace("_", " "), str(found[name])] for name in _COUNTS if found[name] > 1),
            ["downlink", "as the uplink" if found["reciprocal"] else "its own"],
        ]
    )
    pairs = list(zip(*found["first"].values(), strict=True))[:_MOST_SHOWN]
    rows = [[f"antenna {m}", f"{a:.5g}", f"{b:.5g}"] for m, (a, b) in enumerate(pairs)]
    print()
    print_table([["first channel", "h1", "h2"], *rows])
    rows = [
        [f"gain of h{i} in dB", *(f"{10 * np.log10(x):.2f}" for x in found[f"gain{i}"].values())]
        for i in (1, 2)
    ]
    rows.append(["rho", *(f"{x:.3f}" for x in found["rho"].values())])
    rows.insert(0, ["", "mean", "5%", "median", "95%"])
    print()
    print_table(rows if found["channels"] > 1 or has_links else [row[:2] for row in rows[1:]])


def run(arguments: argparse.Namespace) -> None:
    given = flags.given_settings(arguments)
    options, how = (
        checked_options(given),
        checked_setting("normalise", given.get("normalise", "none")),
    )
    wanted = checked_terminals(*(checked_setting(name, given.get(name, 1)) for name in _COUNTS))
    if arguments.out:
        check_suffix(arguments.out, SUFFIXES)
        refuse_existing([arguments.out], arguments.force)
    with open_file(arguments.file, options, wanted) as contents:
        held = _held(contents)
        if held and not arguments.json:  # first, since it helps most where the file is refused
            print(f"{arguments.file} holds:\n")
            print_table([[each["name"], each["type"], str(each["shape"])] for each in held[:50]])
        reading = interpret(arguments.file, contents, options, wanted)
    reading = reading._replace(channel=normalised(reading.channel, how))
    point_out_raw_units(reading.channel)
    if arguments.out:
        save_channels(arguments.out, reading.channel, wanted)
    found = _summary(reading, wanted)
    if arguments.json:
        print(to_json({"holds": held} | found), file=arguments.stdout)
    else:
        _print(found)

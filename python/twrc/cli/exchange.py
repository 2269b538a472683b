"""twrc exchange"""

import argparse
from pathlib import Path

from twrc.arguments.console import add_force, add_json
from twrc.cli import flags
from twrc.experiments.exchange import DEFAULTS, MAX_BYTES, exchange
from twrc.files.reading import checked_path
from twrc.files.writing import refuse_existing, to_json, write_bytes
from twrc.scenario import SETTINGS

_NOT_FOR_FILES = ("symbols", "outage_rate", "strategies")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file1", type=Path, help="what S1 sends")
    parser.add_argument("file2", type=Path, help="what S2 sends")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets at_s2/FILE1 and at_s1/FILE2"
    )
    names = [name for name in SETTINGS if name not in _NOT_FOR_FILES]
    flags.add_settings(parser, names, DEFAULTS)
    add_force(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    sources = [checked_path(path, MAX_BYTES) for path in (arguments.file1, arguments.file2)]
    at_s2, at_s1 = (
        arguments.out / "at_s2" / sources[0].name,
        arguments.out / "at_s1" / sources[1].name,
    )
    refuse_existing([at_s2, at_s1], arguments.force)
    from_s1, from_s2 = (path.read_bytes() for path in sources)
    done = exchange(from_s1, from_s2, **flags.given_settings(arguments))
    refuse_existing([at_s2, at_s1], arguments.force)  # either may have appeared meanwhile
    write_bytes(at_s2, done.at_s2)
    write_bytes(at_s1, done.at_s1)
    if arguments.json:
        places = {"at_s1": str(at_s1), "at_s2": str(at_s2)}
        print(
            to_json({**places, "frames": done.frames, "goodput": done.goodput}),
            file=arguments.stdout,
        )
    else:
        for path, data in ((at_s2, done.at_s2), (at_s1, done.at_s1)):
            print(f"{path}: {len(data):,} bytes, intact")
        print(f"{done.frames:,} frames each way; {done.goodput:.3f} bits per channel use")

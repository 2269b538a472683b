"""The scenario's settings as flags."""

import argparse
from collections.abc import Collection
from typing import Any

from twrc.errors import InputError
from twrc.files.channels.options import Options
from twrc.files.sweep_file import as_key
from twrc.scenario import SETTINGS, parse_setting
from twrc.scenario.description import DECLARED, subject_of
from twrc.scenario.parameters import is_reserved

CHANNEL_AND_POWERS = (
    *("antennas", "rho", "channel", *Options._fields, "normalise", "array_gain", "seed"),
    *("gain1_db", "gain2_db", "relay_position", "path_loss_exponent"),
    *("snr_db", "p1_db", "p2_db", "relay_db"),
)


def add_settings(
    parser: argparse.ArgumentParser, names: Collection[str], defaults: dict[str, Any] | None = None
) -> None:
    """Flags that are not given stay out of the parsed arguments."""
    names = [name for name in DECLARED if name in names]
    subjects = dict.fromkeys(map(subject_of, names))
    groups = {subject: parser.add_argument_group(subject) for subject in subjects}
    for name in names:
        setting, flag = SETTINGS[name], name.replace("_", "-")
        kind, text = setting.metadata["kind"], setting.metadata["help"]
        default = (defaults or {}).get(name, setting.default)
        options: dict[str, Any] = {"dest": name, "default": argparse.SUPPRESS}
        if kind is bool:
            flag = f"no-{flag}" if default else flag
            options.update(action="store_const", const=str(not default).lower())
        elif kind is list:
            options.update(nargs="?", const="true", metavar="SHARES")
        else:
            metavars = {
                int: "N",
                float: "X",
                None: "FILE",
                str: "I,J" if name == "users" else "NAME,...",
            }
            options["metavar"] = metavars.get(kind) or "|".join(kind)
            text += "" if default is None else f" (default {default})"
        spellings = [f"--{flag}", "--normalize"] if name == "normalise" else [f"--{flag}"]
        text = text.replace("%", "%%")
        if name == "normalise":
            options.update(nargs="?", const="mean")
        if name == "system":
            options.update(metavar="FILE.py:NAME")
        groups[subject_of(name)].add_argument(*spellings, help=text, **options)
    if "system" in names:
        groups[subject_of("system")].add_argument(
            "--set",
            dest="assignments",
            action="append",
            metavar="NAME=VALUE",
            help="a parameter of that function; give it again for another",
        )


def given_texts(arguments: argparse.Namespace) -> dict[str, str]:
    return {name: text for name, text in vars(arguments).items() if name in SETTINGS}


def given_parameters(arguments: argparse.Namespace, has_system: bool) -> dict[str, str]:
    """The texts of each --set, by name."""
    texts: dict[str, str] = {}
    for assignment in vars(arguments).get("assignments") or ():
        name, is_assigned, text = assignment.partition("=")
        name = name.strip().replace("-", "_")
        if not (is_assigned and name.isidentifier()):
            raise InputError(f"--set takes NAME=VALUE, as in direct_db=-5, not {assignment!r}")
        if as_key(name) in SETTINGS:
            raise InputError(
                f"--set is for the parameters of your system function, and {name} is a setting: "
                "use its own flag, which --help lists"
            )
        if is_reserved(name):
            raise InputError(f"--set is for the parameters of your system function: {name} is none")
        if not has_system:
            raise InputError(f"--set {name} needs a function to take it: add --system FILE.py:NAME")
        if as_key(name) in map(as_key, texts):
            raise InputError(f"--set {name} is given twice: keep one")
        texts[name] = text
    return texts


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    settings = {name: parse_setting(name, text) for name, text in given_texts(arguments).items()}
    return settings | given_parameters(arguments, "system" in settings)

"""What a release promises, as JSON values, and what a later one has broken of that.

`./run python tests/surface.py` prints today's, to be kept as data/released/VERSION/surface.json.
"""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import re

import yaml

import twrc
from twrc.cli.main import COMMANDS
from twrc.runtime.locations import shared_folder

REQUIRED = "(required)"
_SPECIAL = ("__init__", "__getitem__")
# How the scheduler drives a block, which is no part of the interface.
_PLUMBING = ("guard", "start", "stop", "forecast", "advance", "general_work", "process")
_PLUMBING += (
    "take_multiples_of",
    "handle_state",
    "handle_pdu",
    "publish",
    "warn",
    "to_basic_block",
    "set_msg_handler",
    "handle_relay",
    "handle_radio",
    "handle_system",
    "handle_s1",
    "handle_s2",
)


def _arguments(function):
    """Each argument as name: [its place if it has one, its default]."""
    found = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found["**" if each.kind is each.VAR_KEYWORD else "*"] = [None, "(any)"]
        else:
            default = REQUIRED if each.default is each.empty else repr(each.default)
            found[name] = [None if each.kind is each.KEYWORD_ONLY else place, default]
    return found


def _members(kind):
    """What twrc itself gives a class: methods with their arguments, and attributes as None."""
    members = {}
    for base in reversed(kind.__mro__):
        if not base.__module__.startswith("twrc."):
            continue
        if dataclasses.is_dataclass(base):
            members |= dict.fromkeys(field.name for field in dataclasses.fields(base))
        for name, value in vars(base).items():
            if name in _PLUMBING or (name.startswith("_") and name not in _SPECIAL):
                continue
            if isinstance(value, property | functools.cached_property):
                members[name] = None
            elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                members[name] = _arguments(getattr(kind, name))
    return members


def python_surface():
    found = {}
    for name in twrc.__all__:
        value = getattr(twrc, name)
        found[name] = None if inspect.isclass(value) else _arguments(value)
        if inspect.isclass(value):
            found |= {f"{name}.{member}": form for member, form in _members(value).items()}
    return found


def block_surface():
    found = {}
    for path in sorted(shared_folder("grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = None
        for each in block["parameters"]:
            key = f"{block['id']}.{each['id']}"
            found[key] = f"{each['dtype']} = {each.get('default')}"
            found |= dict.fromkeys(f"{key} = {option}" for option in each.get("options", []))
        for side in ("inputs", "outputs"):
            # A flowgraph names a stream port by its place, and a message port by its id.
            for place, port in enumerate(block.get(side, [])):
                key = port["id"] if port["domain"] == "message" else place
                found[f"{block['id']} {side} {key}"] = port.get("dtype", "message")
    return found


def _flags(words, parser):
    found = {words: None}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= _flags(f"{words} {name}", inner)
            continue
        takes = "nothing" if action.nargs == 0 else f"{action.nargs or 1} value"
        default = action.default
        if default is argparse.SUPPRESS:  # a setting's flag: its help has the default
            default = next(iter(re.findall(r"\(default (\S+)\)", action.help)), None)
        form = REQUIRED if action.required else f"takes {takes}, default {default}"
        choices = action.choices or re.findall(r"[^|]+", action.metavar or "")
        for flag in action.option_strings or [action.dest.upper()]:
            found[f"{words} {flag}"] = form
            found |= dict.fromkeys(f"{words} {flag} {each}" for each in choices if len(choices) > 1)
    return found


def command_surface():
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"twrc.cli.{name}").add_arguments(parser)
        found |= _flags(name, parser)
    return found


SURFACES = {"python": python_surface, "blocks": block_surface, "commands": command_surface}


def _still_serves(released, today):
    """An argument may gain a default, and arguments with defaults may be added."""
    if not (isinstance(released, dict) and isinstance(today, dict)):
        return released == today or (released == REQUIRED and today is not None)
    kept = all(
        name in today and place in (None, today[name][0]) and default in (REQUIRED, today[name][1])
        for name, (place, default) in released.items()
    )
    return kept and all(today[name][1] != REQUIRED for name in set(today) - set(released))


def broken(released, today):
    """The names in `released` that are gone or changed, and new flags that a command demands."""
    lost = [
        n for n, form in released.items() if n not in today or not _still_serves(form, today[n])
    ]
    return lost + [
        name
        for name, form in today.items()
        if form == REQUIRED and name not in released and name.rpartition(" ")[0] in released
    ]


if __name__ == "__main__":
    parts = [
        f'"{kind}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(form)}" for name, form in read().items())
        + "\n}"
        for kind, read in SURFACES.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")

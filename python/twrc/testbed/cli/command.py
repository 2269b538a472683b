"""twrc testbed demo, terminal, relay and air"""

import argparse
import functools
import os
import sys
import threading
from pathlib import Path
from typing import Any

from twrc.arguments.console import add_force, add_json
from twrc.errors import InputError
from twrc.files.writing import check_suffix, refuse_existing, to_json
from twrc.testbed.blocks.air_wire import DEFAULT_ADDRESS
from twrc.testbed.cli import demo, flags_by_role, radio_flags
from twrc.testbed.experiments.demo import PROGRESS
from twrc.testbed.flowgraphs.air import run_air
from twrc.testbed.flowgraphs.hookup import Hookup
from twrc.testbed.flowgraphs.relay import run_relay
from twrc.testbed.flowgraphs.terminal import run_interface, run_terminal
from twrc.testbed.flowgraphs.watch import Supervision
from twrc.testbed.flowgraphs.window import check_screen
from twrc.testbed.recordings import Recording, refuse_existing_recording

_ROLES = {
    "demo": "start all four processes, exchange packets, and report beside theory",
    "terminal": "run S1 or S2 with test packets, or as a network interface",
    "relay": "run the relay",
    "air": "emulate the medium between the nodes",
}
_CHANNEL_SUFFIXES = (".npz", ".mat", ".csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    roles = parser.add_subparsers(dest="role", required=True)
    for role, summary in _ROLES.items():
        command = roles.add_parser(role, help=summary, description=summary)
        flags_by_role.add(command, role)
        if role == "demo":
            command.add_argument("--record", type=Path, metavar="DIR", help="for each node's SigMF")
        elif role == "air":
            where = f"listen there and on the next three ports (default {DEFAULT_ADDRESS})"
            command.add_argument("--air", default=DEFAULT_ADDRESS, metavar="HOST:PORT", help=where)
        else:
            radio_flags.add(command)
        if role == "terminal":
            text = "carry a network interface's IP packets, in place of test packets"
            command.add_argument("--tun", metavar="NAME", help=text)
        elif role != "air":
            text = "save the relay's estimates for each cycle and subcarrier, as .npz or .mat"
            command.add_argument("--save-channels", type=Path, metavar="FILE", help=text)
        if role in ("demo", "terminal"):
            text = "show constellations, SINR and goodput live, in a window"
            command.add_argument("--view", action="store_true", help=text)
        if role != "air":
            add_force(command)
        wait = 20 if role == "demo" else 60
        text = f"seconds to wait for a silent peer (default {wait})"
        command.add_argument("--timeout", type=float, default=wait, metavar="S", help=text)
        command.add_argument("--until-input-ends", action="store_true", help=argparse.SUPPRESS)
        add_json(command)


def _take_input() -> int:
    """Standard input, under another descriptor.

    On Windows, a library that looks at standard input as it loads waits for whoever is reading it.
    """
    descriptor = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return descriptor


def _supervision(arguments: argparse.Namespace) -> Supervision:
    ended = threading.Event()

    def wait_for_input_to_end(descriptor: int) -> None:
        while os.read(descriptor, 4096):
            pass
        ended.set()

    @functools.lru_cache(1)
    def report_progress(count: int) -> None:
        if arguments.until_input_ends:
            print(f"{PROGRESS}{count}", file=sys.stderr)

    if arguments.until_input_ends:
        threading.Thread(target=wait_for_input_to_end, args=[_take_input()], daemon=True).start()
    return Supervision(
        arguments.timeout,
        lambda news: print(f"{arguments.role} {news}", file=sys.stderr),
        ended.is_set,
        report_progress,
    )


def _channel_file(arguments: argparse.Namespace) -> Path | None:
    if path := vars(arguments).get("save_channels"):
        check_suffix(path, _CHANNEL_SUFFIXES)
        refuse_existing([path], arguments.force)
    return path


def _replayed_settings(arguments: argparse.Namespace, recording: Recording) -> dict[str, Any]:
    stored = recording.settings | {
        "antennas": recording.antennas,
        "sample_rate": recording.sample_rate,
    }
    if "node" in stored and (stored["node"] == "relay") != (arguments.role == "relay"):
        raise InputError(f"{arguments.replay} was not recorded by a {arguments.role}")
    if "tun" in stored or vars(arguments).get("tun"):
        raise InputError(
            "a replay cannot know what an interface sent, and so cannot cancel its echo: replay a "
            "terminal with test packets, or the relay"
        )
    return stored | ({"per_antenna": "false"} if recording.version == 1 else {})


def _node(arguments: argparse.Namespace) -> dict[str, Any]:
    radio, channel_file = radio_flags.radio_of(arguments), _channel_file(arguments)
    stored = _replayed_settings(arguments, radio) if isinstance(radio, Recording) else None
    settings = flags_by_role.settings(arguments, arguments.role, stored)
    if settings.get("terminal", 0) is None:
        raise InputError("say which terminal this is: --terminal 1 or --terminal 2")
    if arguments.record:
        refuse_existing_recording(arguments.record, arguments.force)
    hookup = Hookup(
        radio, arguments.record, _supervision(arguments), vars(arguments).get("view", False)
    )
    if arguments.role == "relay":
        return run_relay(settings, hookup, channel_file)
    if arguments.tun is not None:
        return run_interface(arguments.tun, settings, hookup)
    return run_terminal(settings, hookup)


def _print_status(values: dict[str, Any], prefix: str = "") -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _print_status(value, f"{name} ")
        else:
            print(f"{prefix}{name}: {f'{value:.4g}' if isinstance(value, float) else value}")


def run(arguments: argparse.Namespace) -> None:
    if vars(arguments).get("view"):
        check_screen()
    if arguments.role == "air":
        result = run_air(
            flags_by_role.impairments(arguments), arguments.air, _supervision(arguments)
        )
    elif arguments.role == "demo":
        result = demo.run(arguments, _supervision(arguments).timeout, _channel_file(arguments))
    else:
        result = _node(arguments)
    if arguments.json:
        print(to_json(result), file=arguments.stdout)
    else:
        (demo.show if arguments.role == "demo" else _print_status)(result)

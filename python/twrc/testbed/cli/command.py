"""twrc testbed demo, terminal, relay and air"""

import argparse
import os
import sys
import threading
from pathlib import Path
from typing import Any

from twrc import checks
from twrc.console import ARROWS, add_force, add_json, print_table
from twrc.errors import InputError
from twrc.files.writing import check_suffix, refuse_existing, to_json
from twrc.model.antenna_limits import parse_limits
from twrc.model.powers import from_db
from twrc.phy.relaying import Policy
from twrc.testbed.air.medium import NODES, Medium
from twrc.testbed.blocks.air_wire import DEFAULT_ADDRESS
from twrc.testbed.cli import flags_by_role, radio_flags
from twrc.testbed.experiments.demo import run_processes, summarise
from twrc.testbed.experiments.expected_quality import expected_quality
from twrc.testbed.flowgraphs.air import run_air
from twrc.testbed.flowgraphs.hookup import Hookup
from twrc.testbed.flowgraphs.relay import run_relay
from twrc.testbed.flowgraphs.terminal import run_interface, run_terminal
from twrc.testbed.flowgraphs.watch import Supervision
from twrc.testbed.nodes.relay import RelayNode
from twrc.testbed.nodes.traffic import MAX_PACKETS
from twrc.testbed.phy.slots import Slots, packet_frame
from twrc.testbed.recordings import Recording, refuse_existing_recording
from twrc.theory.schemes import as_scheme

_ROLES = {
    "demo": "start all four processes, exchange packets, and report beside theory",
    "terminal": "run S1 or S2 with test packets, or as a network interface",
    "relay": "run the relay",
    "air": "emulate the medium between the nodes",
}
_CHANNEL_SUFFIXES = (".npz", ".mat", ".csv")
_DEMO_ROWS = (
    ("delivery{}", "delivery", ".2%"),
    ("sinr{}_db", "SINR in dB", ".2f"),
    ("cancellation{}_db", "cancellation in dB", ".1f"),
    ("goodput{}", "goodput", ".4f"),
)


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
        if role != "air":
            add_force(command)
        wait = 20 if role == "demo" else 60
        text = f"seconds to wait for a silent peer (default {wait})"
        command.add_argument("--timeout", type=float, default=wait, metavar="S", help=text)
        command.add_argument("--until-input-ends", action="store_true", help=argparse.SUPPRESS)
        add_json(command)


def _supervision(arguments: argparse.Namespace) -> Supervision:
    ended = threading.Event()

    def wait_for_input_to_end() -> None:
        while os.read(0, 4096):
            pass
        ended.set()

    if arguments.until_input_ends:
        threading.Thread(target=wait_for_input_to_end, daemon=True).start()
    return Supervision(
        arguments.timeout,
        lambda news: print(f"{arguments.role} {news}", file=sys.stderr),
        ended.is_set,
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
    hookup = Hookup(radio, arguments.record, _supervision(arguments))
    if arguments.role == "relay":
        return run_relay(settings, hookup, channel_file)
    if arguments.tun is not None:
        return run_interface(arguments.tun, settings, hookup)
    return run_terminal(settings, hookup)


def _demo(arguments: argparse.Namespace) -> dict[str, Any]:
    air, values = flags_by_role.impairments(arguments), flags_by_role.settings(arguments, "demo")
    values["antennas"] = air.antennas
    # Bad input is refused here, rather than by one of four processes.
    design = as_scheme(values["scheme"]), values["alpha"], values["objective"]
    policy = Policy(
        air.antennas, from_db(air.snr_db), *design, None, parse_limits(values["per_antenna"])
    )
    frame, medium = packet_frame(values["modulation"], values["code"]), Medium(air)
    RelayNode(Slots(air.antennas, values["lead"]), frame, policy)
    expected_quality([medium.channel()], policy)
    checks.integer("packets", values["packets"], 0, MAX_PACKETS)
    commands = {role: flags_by_role.words(values, role) for role in ("air", "relay")}
    if channel_file := _channel_file(arguments):
        commands["relay"] += [f"--save-channels={channel_file}", "--force"]
    for number in (1, 2):
        commands[f"s{number}"] = flags_by_role.words(values | {"terminal": number}, "terminal")
    for name, words in commands.items():
        # The terminals give up first, since they can tell what is missing.
        timeout = _supervision(arguments).timeout * (1 if name in NODES[:2] else 10)
        words.append(f"--timeout={timeout}")
        if arguments.record and name in NODES:
            refuse_existing_recording(arguments.record / name, arguments.force)
            words += [f"--record={arguments.record / name}", "--force"]
    names = {"scheme": policy.scheme.name, "objective": values["objective"]}
    return names | summarise(run_processes(commands), medium, policy, frame)


def _print_demo(result: dict[str, Any]) -> None:
    counts = f"{result['packets_delivered']:,} of {result['packets_sent']:,}"
    print(f"{counts} packets crossed the emulated air, with scheme {result['scheme']}\n")
    rows = [["", "theory", "measured"]]
    for pattern, label, style in _DEMO_ROWS:
        for way, arrow in ARROWS.items():
            values = (result[part].get(pattern.format(way)) for part in ("theory", "measured"))
            rows.append(
                [f"{label} {arrow}", *("-" if v is None else format(v, style) for v in values)]
            )
    print_table(rows)
    print("\nGoodput is payload bits delivered per sample elapsed. Theory has flawless radios and")
    print("no loss, and for adaptive modulation an ideal code.")


def _print_status(values: dict[str, Any], prefix: str = "") -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _print_status(value, f"{name} ")
        else:
            print(f"{prefix}{name}: {f'{value:.4g}' if isinstance(value, float) else value}")


def run(arguments: argparse.Namespace) -> None:
    if arguments.role == "air":
        result = run_air(
            flags_by_role.impairments(arguments), arguments.air, _supervision(arguments)
        )
    else:
        result = _demo(arguments) if arguments.role == "demo" else _node(arguments)
    if arguments.json:
        print(to_json(result), file=arguments.stdout)
    else:
        (_print_demo if arguments.role == "demo" else _print_status)(result)

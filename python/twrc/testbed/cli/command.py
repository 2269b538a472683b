"""twrc testbed demo, terminal, relay and air"""

import argparse
import os
import sys
import threading
from pathlib import Path
from typing import Any

from twrc import checks
from twrc.console import ARROWS, add_force, add_json, decibels, print_table
from twrc.errors import InputError
from twrc.files.writing import to_json
from twrc.model.powers import from_db
from twrc.testbed.air.medium import NODES, Medium
from twrc.testbed.blocks.air_wire import DEFAULT_ADDRESS
from twrc.testbed.blocks.nodes import OfdmRelay
from twrc.testbed.cli import flags_by_role
from twrc.testbed.experiments.demo import run_processes, summarise
from twrc.testbed.experiments.expected_quality import expected_quality
from twrc.testbed.flowgraphs.air import run_air
from twrc.testbed.flowgraphs.nodes import run_relay, run_terminal
from twrc.testbed.flowgraphs.radios import Radio, Usrp
from twrc.testbed.flowgraphs.watch import Supervision
from twrc.testbed.nodes.traffic import MAX_PACKETS
from twrc.testbed.recordings import Recording, refuse_existing_recording
from twrc.theory.schemes import as_scheme

_ROLES = {
    "demo": "start all four processes, exchange packets, and report beside theory",
    "terminal": "run S1 or S2 with test packets",
    "relay": "run the relay",
    "air": "emulate the medium between the nodes",
}
_DEMO_ROWS = (
    ("delivery{}", "delivery", ".2%"),
    ("sinr{}_db", "SINR in dB", ".2f"),
    ("cancellation{}_db", "cancellation in dB", ".1f"),
    ("goodput{}", "goodput", ".4f"),
)


def _add_radio(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--air", default=DEFAULT_ADDRESS, metavar="HOST:PORT", help="the emulator")
    source.add_argument("--uhd", metavar="DEVICE", help="a USRP, such as serial=1234567")
    source.add_argument("--replay", type=Path, metavar="NAME", help="a SigMF recording")
    parser.add_argument("--frequency", type=float, metavar="HZ", help="needed with --uhd")
    parser.add_argument("--rx-gain", type=decibels, default=20, metavar="DB", help="default 20")
    parser.add_argument("--tx-gain", type=decibels, default=0, metavar="DB", help="default 0")
    parser.add_argument("--record", type=Path, metavar="NAME", help="save what it hears as SigMF")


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
            _add_radio(command)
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


def _node(arguments: argparse.Namespace) -> dict[str, Any]:
    radio: Radio = arguments.air
    stored = None
    if arguments.replay:
        if arguments.record:
            raise InputError("a replay is a recording already: drop --record")
        radio = Recording(arguments.replay)
        stored = radio.settings | {"antennas": radio.antennas, "sample_rate": radio.sample_rate}
        if "node" in stored and (stored["node"] == "relay") != (arguments.role == "relay"):
            raise InputError(f"{arguments.replay} was not recorded by a {arguments.role}")
    elif arguments.uhd is not None:
        if arguments.frequency is None:
            raise InputError("--uhd needs --frequency: give one that you may transmit on")
        radio = Usrp(arguments.uhd, arguments.frequency, arguments.rx_gain, arguments.tx_gain)
    settings = flags_by_role.settings(arguments, arguments.role, stored)
    if settings.get("terminal", 0) is None:
        raise InputError("say which terminal this is: --terminal 1 or --terminal 2")
    if arguments.record:
        refuse_existing_recording(arguments.record, arguments.force)
    run_node = run_relay if arguments.role == "relay" else run_terminal
    return run_node(settings, radio, arguments.record, _supervision(arguments))


def _demo(arguments: argparse.Namespace) -> dict[str, Any]:
    air, values = flags_by_role.impairments(arguments), flags_by_role.settings(arguments, "demo")
    values["antennas"] = air.antennas
    # Bad input is refused here, rather than by one of four processes.
    channel, scheme = Medium(air).channel(), as_scheme(values["scheme"])
    relay = {name: values[name] for name in flags_by_role.OF_ROLE["relay"] if name != "scheme"}
    OfdmRelay(scheme=scheme, **relay)
    expected = expected_quality(
        channel, from_db(air.snr_db), scheme, values["alpha"], values["objective"]
    )
    checks.integer("packets", values["packets"], 0, MAX_PACKETS)
    commands = {role: flags_by_role.words(values, role) for role in ("air", "relay")}
    for number in (1, 2):
        commands[f"s{number}"] = flags_by_role.words(values | {"terminal": number}, "terminal")
    for name, words in commands.items():
        # The terminals give up first, since they can tell what is missing.
        timeout = _supervision(arguments).timeout * (1 if name in NODES[:2] else 10)
        words.append(f"--timeout={timeout}")
        if arguments.record and name in NODES:
            refuse_existing_recording(arguments.record / name, arguments.force)
            words += [f"--record={arguments.record / name}", "--force"]
    return {"scheme": scheme.name, "objective": values["objective"]} | summarise(
        run_processes(commands), expected, air.antennas
    )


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
    print("\nGoodput is payload bits delivered per sample elapsed; its theory is that of no loss.")


def _print_status(values: dict[str, Any], prefix: str = "") -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _print_status(value, f"{name} ")
        else:
            print(f"{prefix}{name}: {f'{value:.4g}' if isinstance(value, float) else value}")


def run(arguments: argparse.Namespace) -> None:
    if arguments.role == "air":
        rate = flags_by_role.settings(arguments, "air")["sample_rate"]
        result = run_air(
            flags_by_role.impairments(arguments), arguments.air, rate, _supervision(arguments)
        )
    else:
        result = _demo(arguments) if arguments.role == "demo" else _node(arguments)
    if arguments.json:
        print(to_json(result), file=arguments.stdout)
    else:
        (_print_demo if arguments.role == "demo" else _print_status)(result)

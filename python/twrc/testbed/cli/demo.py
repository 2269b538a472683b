"""twrc testbed demo: the commands of its four processes, and its table."""

import argparse
from pathlib import Path
from typing import Any

from twrc.arguments import checks
from twrc.arguments.console import ARROWS, print_table
from twrc.model.antenna_limits import parse_limits
from twrc.model.powers import from_db
from twrc.phy.relaying import Policy
from twrc.presentation.progress import progress_bar
from twrc.testbed.air.medium import NODES, Medium
from twrc.testbed.cli import flags_by_role
from twrc.testbed.experiments.demo import gain, run_processes, summarise
from twrc.testbed.experiments.expected_quality import expected_quality
from twrc.testbed.nodes.relay import RelayNode
from twrc.testbed.nodes.traffic import MAX_PACKETS
from twrc.testbed.phy.slots import Slots, is_oneway, packet_frame
from twrc.testbed.recordings import refuse_existing_recording
from twrc.theory.schemes import as_scheme

_DESIGN = ("scheme", "alpha", "objective")
_ROWS = (
    ("delivery{}", "delivery", ".2%"),
    ("sinr{}_db", "SINR in dB", ".2f"),
    ("cancellation{}_db", "cancellation in dB", ".1f"),
    ("goodput{}", "goodput", ".4f"),
)


class _Run:
    """Bad input is refused when it is made, rather than by one of four processes."""

    def __init__(self, arguments: argparse.Namespace, timeout: float, **changes: Any) -> None:
        air, values = (
            flags_by_role.impairments(arguments),
            flags_by_role.settings(arguments, "demo"),
        )
        self._values = values = values | changes | {"antennas": air.antennas}
        design = as_scheme(values["scheme"]), values["alpha"], values["objective"]
        limits = parse_limits(values["per_antenna"])
        policy = Policy(air.antennas, from_db(air.snr_db), *design, None, limits)
        self._frame, self._medium = packet_frame(values["modulation"], values["code"]), Medium(air)
        slots = Slots(air.antennas, values["lead"], oneway=is_oneway(values["protocol"]))
        self._policy = RelayNode(slots, self._frame, policy).policy
        expected_quality([self._medium.channel()], self._policy)
        checks.integer("packets", values["packets"], 0, MAX_PACKETS)
        self.commands = {role: flags_by_role.words(values, role) for role in ("air", "relay")}
        for n in (1, 2):
            self.commands[f"s{n}"] = flags_by_role.words(values | {"terminal": n}, "terminal")
        self.commands["s1"] += ["--view"] * arguments.view
        for name, words in self.commands.items():
            # The terminals give up first, since they can tell what is missing.
            words.append(f"--timeout={timeout * (1 if name in NODES[:2] else 10)}")

    def record(self, folder: Path, force: bool) -> None:
        for name in NODES:
            refuse_existing_recording(folder / name, force)
            self.commands[name] += [f"--record={folder / name}", "--force"]

    def result(self) -> dict[str, Any]:
        protocol, policy = self._values["protocol"], self._policy
        names = {"protocol": protocol, "scheme": policy.scheme.name, "objective": policy.objective}
        due = max(2 * self._values["packets"], 1)
        with progress_bar(f"packets, {protocol}") as progress:
            results = run_processes(self.commands, lambda count: progress(count, due))
        return names | summarise(results, self._medium, policy, self._frame)


def run(arguments: argparse.Namespace, timeout: float, channel_file: Path | None) -> dict[str, Any]:
    """With both protocols, ANC's result holds the other's."""
    if vars(arguments).get("protocol") == flags_by_role.BOTH:
        plain = {name: flags_by_role.FLAGS[name].default for name in _DESIGN}
        runs = [
            _Run(arguments, timeout, protocol="anc"),
            _Run(arguments, timeout, protocol="oneway", **plain),
        ]
    else:
        runs = [_Run(arguments, timeout)]
    if channel_file:
        runs[0].commands["relay"] += [f"--save-channels={channel_file}", "--force"]
    for each, folder in zip(runs, ("", "oneway"), strict=False):
        if arguments.record:
            each.record(arguments.record / folder, arguments.force)
    first, *rival = [each.result() for each in runs]
    return first | ({"oneway": rival[0], "gain": gain(first, rival[0])} if rival else {})


def _cell(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def show(result: dict[str, Any]) -> None:
    results = [result, *([result["oneway"]] if "oneway" in result else [])]
    for each in results:
        counts = f"{each['packets_delivered']:,} of {each['packets_sent']:,}"
        how = (
            "one way at a time" if is_oneway(each["protocol"]) else f"with scheme {each['scheme']}"
        )
        print(f"{counts} packets crossed the emulated air, {how}")
    columns = [each[part] for each in results for part in ("theory", "measured")]
    rows = [["", "theory", "measured"]]
    if "gain" in result:
        rows = [["", "ANC: theory", "measured", "one-way: theory", "measured"]]
    for pattern, label, style in _ROWS:
        for way, arrow in ARROWS.items():
            cells = (_cell(column.get(pattern.format(way)), style) for column in columns)
            rows.append([f"{label} {arrow}", *cells])
    print()
    print_table(rows)
    if "gain" in result:
        theory, measured = (_cell(value, ".2f") for value in result["gain"].values())
        print(f"\nANC's goodput is {measured} times one-way relaying's, and in theory {theory}.")
    print("\nGoodput is payload bits delivered per sample elapsed. Theory has flawless radios and")
    print("no loss, and for adaptive modulation an ideal code.")

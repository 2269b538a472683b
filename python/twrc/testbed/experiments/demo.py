"""The whole testbed on one machine: four processes, and their results beside theory."""

import contextlib
import json
import math
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

from twrc.errors import RunError
from twrc.jit.store import COMPILING, say_compiling
from twrc.model.powers import from_db
from twrc.phy.frames import Frame, is_adaptive
from twrc.phy.relaying import Policy
from twrc.testbed.air.medium import Medium
from twrc.testbed.experiments.expected_quality import expected_quality
from twrc.testbed.phy.block import BLOCKS
from twrc.testbed.phy.slots import Slots, is_oneway

_END_SECONDS = 20
_STATUSES_WITH_A_MESSAGE = (1, 2, 130)
PROGRESS = "packets so far: "  # a line that a terminal of the demo writes


def free_address() -> str:
    """Four loopback ports in a row."""
    for _ in range(100):
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError, OverflowError):
            first = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for port in range(first + 1, first + 4):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return f"127.0.0.1:{first}"
    raise RunError("no four free ports in a row were found on loopback")


class _Process:
    """A `twrc testbed` command. It ends when its input closes, so it cannot outlive the demo."""

    def __init__(self, name: str, words: Sequence[str], out: IO[bytes]) -> None:
        self._name, self._out = name, out
        self.packets_received, self._last_line = 0, ""
        command = [sys.executable, "-m", "twrc", "testbed", *words, "--json", "--until-input-ends"]
        # Ctrl-C is for the demo alone. That takes a session on Unix, and a group on Windows.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._log_reader = threading.Thread(target=self._read_log, daemon=True)
        self._log_reader.start()

    def _read_log(self) -> None:
        assert self.process.stderr is not None
        with self.process.stderr as log:
            for raw in log:
                line = raw.decode(errors="replace").strip()
                if COMPILING in line:
                    say_compiling()
                elif progress := re.search(PROGRESS + r"(\d+)", line):
                    self.packets_received = int(progress[1])
                elif line:
                    self._last_line = line

    def has_ended(self) -> bool:
        if status := self.process.poll():
            self._log_reader.join(_END_SECONDS)
            cause = self._last_line.removeprefix("twrc: ")
            if status not in _STATUSES_WITH_A_MESSAGE or not cause:
                cause = "it was killed"
            raise RunError(f"{self._name} failed: {cause}")
        return status == 0

    def close_input(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()

    def result(self) -> dict[str, Any]:
        self.close_input()
        try:
            self.process.wait(_END_SECONDS)
        except subprocess.TimeoutExpired:
            raise RunError(f"{self._name} did not stop when asked") from None
        self.has_ended()
        self._out.seek(0)
        return dict(json.load(self._out))


@contextlib.contextmanager
def _started(name: str, words: Sequence[str]) -> Iterator[_Process]:
    with tempfile.TemporaryFile() as out:
        child = _Process(name, words, out)
        try:
            yield child
        finally:
            child.process.kill()
            child.process.wait()
            child.close_input()


def run_processes(
    commands: dict[str, list[str]], progress: Callable[[int], None]
) -> dict[str, dict[str, Any]]:
    """Runs air, relay, s1 and s2 until both terminals have ended; returns what each printed.

    `progress` is told how many packets have crossed.
    """
    address = f"--air={free_address()}"
    with contextlib.ExitStack() as stack:
        children = {
            name: stack.enter_context(_started(name, [*words, address]))
            for name, words in commands.items()
        }
        while not {"s1", "s2"} <= {name for name, child in children.items() if child.has_ended()}:
            progress(sum(children[name].packets_received for name in ("s1", "s2")))
            time.sleep(0.05)
        return {name: children[name].result() for name in ("s1", "s2", "relay", "air")}


def summarise(
    results: dict[str, dict[str, Any]], medium: Medium, policy: Policy, frame: Frame
) -> dict[str, Any]:
    """Goodput is the payload bits that arrived, over the samples that passed in sending."""
    oneway = is_oneway(results["relay"]["protocol"])
    size = [each.symbols for each in BLOCKS].index(results["relay"]["block_symbols"])
    block, cycle = BLOCKS[size], Slots(policy.antennas, relayed=size, sent=size).cycle
    end = results["air"]["samples"]
    channels = medium.channels(max(end - results["s1"]["sending_samples"], 0), end)
    expected = expected_quality(channels, policy, block, oneway)
    theory, measured = dict[str, Any](), dict[str, Any]()
    for i, (way, here, there) in enumerate((("21", "s1", "s2"), ("12", "s2", "s1"))):
        got, sent = results[here], results[there]["packets_sent"]
        for part, source in ((theory, expected[i]), (measured, got)):
            part[f"sinr{way}_db"] = source["sinr_db"]
            part[f"cancellation{way}_db"] = source["cancellation_db"]
        bits = 8 * got["packet_bytes"]
        if is_adaptive(frame):
            bits = block.cells * math.log2(1 + from_db(expected[i]["sinr_db"] or -math.inf))
        theory[f"goodput{way}"] = bits / cycle / (1 + oneway)
        measured[f"delivery{way}"] = got["packets_received"] / sent if sent else None
        elapsed = results[there]["sending_samples"]
        measured[f"goodput{way}"] = 8 * got["bytes_received"] / elapsed if sent else None
    return {
        "packets_sent": sum(results[name]["packets_sent"] for name in ("s1", "s2")),
        "packets_delivered": sum(results[name]["packets_received"] for name in ("s1", "s2")),
        "theory": theory,
        "measured": measured,
        "nodes": results,
    }


def gain(anc: dict[str, Any], oneway: dict[str, Any]) -> dict[str, float | None]:
    """Of two summaries: the ratio of their goodputs, summed over both directions."""

    def ratio(part: str) -> float | None:
        over, under = (
            sum(x[part][f"goodput{way}"] or 0 for way in (21, 12)) for x in (anc, oneway)
        )
        return over / under if under else None

    return {part: ratio(part) for part in ("theory", "measured")}

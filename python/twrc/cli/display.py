"""What the commands print for people."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import Progress

from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for (done, due). The bar shows on a terminal, once the job proves to be long."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task, began = bar.add_task(label), time.monotonic()

    def update(done: int, due: int) -> None:
        bar.update(task, completed=done, total=due)
        if time.monotonic() - began > _QUIET_SECONDS:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def channel_and_powers(scenario: Scenario) -> str:
    values = scenario.to_dict()
    parts = [f"{values['antennas']} antenna" + "s" * (values["antennas"] > 1)]
    parts.append(values["channel"] or f"rho {values['rho']:g}")
    if scenario.fading != "none":
        parts.append(f"{scenario.fading.title()} fading")
    levels = [f"{float(values[name]):g}" for name in ("p1_db", "p2_db", "relay_db")]
    parts.append(f"{levels[0]} dB" if len(set(levels)) == 1 else f"{'/'.join(levels)} dB")
    return ", ".join(parts)


def headline(scenario: Scenario) -> str:
    parts, uses = [channel_and_powers(scenario)], PROTOCOLS[scenario.protocol].uses
    if scenario.protocol != Scenario.protocol:
        parts.append(f"protocol {scenario.protocol}")
    if "scheme" in uses:
        parts.append(f"scheme {scenario.scheme}")
    if "alpha" in uses:
        parts.append(f"alpha {scenario.alpha:g}")
    if "cancel" in uses and not scenario.cancel:
        parts.append("echo not cancelled")
    return ", ".join(parts)

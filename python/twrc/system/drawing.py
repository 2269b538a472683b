"""A system as a picture: its nodes and links, and beside them who transmits in which slot."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.presentation.charts import plain
from twrc.runtime.dependencies import require
from twrc.system.actions import Amplify, Decode, Send
from twrc.system.description import System
from twrc.system.tables import each_link_once

_MOST_NODES = 24
_COLOURS = {Send: "#cfe3f5", Amplify: "#fbe0bd", Decode: "#cdebd5"}
_FLOW_COLOUR = "#1f6fb2"
_CELL_WIDTH = 22  # characters
_MARGIN = 27  # points around a node, which arrows keep clear of


def _places(system: System) -> dict[str, np.ndarray]:
    """On a circle, so that no link runs through a third node. The first flow runs from left to
    right, and the other nodes lie above and below it."""
    ends = next(([x, y[0]] for x, y in system.flows.items() if y), [])
    ends = [name for name in dict.fromkeys(ends) if name in system.nodes]
    others = [name for name in system.nodes if name not in ends]
    half = len(others) if len(others) < 3 else -(-len(others) // 2)
    order = ends[:1] + others[:half] + ends[1:] + others[half:][::-1]
    angles = np.pi - 2 * np.pi * np.arange(len(order)) / max(len(order), 1)
    angles += {3: np.pi / 6, 4: np.pi / 4}.get(len(order), 0)
    return dict(zip(order, np.c_[np.cos(angles), np.sin(angles)], strict=True))


def _arrow(axes: Any, start: np.ndarray, end: np.ndarray, bend: float, **style: Any) -> None:
    style |= {"shrinkA": _MARGIN, "shrinkB": _MARGIN, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end, start, arrowprops=style)


def _draw_links(axes: Any, system: System) -> None:
    places, links = _places(system), each_link_once(system)
    for (a, b), link in links.items():
        if a not in places or b not in places:
            continue
        bend = 0.1 if (b, a) in links else 0.0
        heads = "<|-|>" if link.reciprocal else "-|>"
        _arrow(axes, places[a], places[b], bend, arrowstyle=heads, color="0.3")
        if link.gain_db:
            x, y = places[b] - places[a]
            where = places[a] + 0.42 * np.array([x, y]) + bend * np.array([y, -x])
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(*where, f"{link.gain_db:.3g} dB", ha="center", va="center", bbox=box)
    for source, destinations in system.flows.items():
        for name in (x for x in destinations if x in places and source in places):
            style = {"arrowstyle": "-|>", "color": _FLOW_COLOUR, "linestyle": (0, (3, 2))}
            _arrow(axes, places[source], places[name], 0.3, **style)
    for name, place in places.items():
        antennas = system.nodes[name].antennas
        label = plain(name) if antennas == 1 else f"{plain(name)}\n{antennas} ant."
        box = {"boxstyle": "round,pad=0.45", "facecolor": "0.95", "edgecolor": "0.3"}
        axes.text(*place, label, ha="center", va="center", bbox=box)
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal", title="Links, and flows (dashed)")
    axes.axis("off")


def _draw_slots(axes: Any, system: System) -> None:
    rows, labels = {name: row for row, name in enumerate(system.nodes)}, []
    for number, slot in enumerate(system.slots):
        timing = [f"duration {slot.duration:g}"] if slot.duration != 1 else []
        timing += [f"delay {slot.delay:g}"] if slot.delay else []
        labels.append("\n".join([str(number), *timing]))
        for name in (x for x in slot if x in rows):
            colour = _COLOURS.get(type(slot[name]), "0.9")
            axes.barh(rows[name], 0.94, 0.8, number - 0.47, color=colour)
            words = repr(slot[name]).replace("()", "").split(", ")
            text = words[0] + "".join(f",\n{x}" if "=" in x else f", {x}" for x in words[1:])
            text = "\n".join(textwrap.fill(line, _CELL_WIDTH) for line in text.splitlines())
            axes.text(number, rows[name], plain(text), ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(labels)), labels)
    axes.set_yticks(range(len(rows)), [plain(name) for name in rows])
    axes.set(xlim=(-0.5, max(len(labels), 1) - 0.5), ylim=(max(len(rows), 1) - 0.5, -0.5))
    axes.set_title("Who transmits in each slot")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def draw(system: System, path: Any = None) -> Any:
    """A figure of pyplot's. With a `path` it is saved there, and pyplot does not show it."""
    if len(system.nodes) > _MOST_NODES:
        raise InputError(
            f"a picture shows up to {_MOST_NODES} nodes, not {len(system.nodes)}: print the system"
        )
    height = max(0.6 * len(system.nodes), 3.8)
    widths = height + 0.4, max(1.4 * len(system.slots), 3.0)
    size = sum(widths) + 0.5, height
    if path is None:
        figure = require("matplotlib.pyplot", "plotting", "matplotlib").figure(figsize=size)
    else:
        figure = require("matplotlib.figure", "plotting", "matplotlib").Figure(size, dpi=150)
    left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": widths})
    _draw_links(left, system)
    _draw_slots(right, system)
    figure.tight_layout()
    if path is not None:
        try:
            figure.savefig(Path(path))
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"can't save the picture as {path}: {error}") from None
    return figure

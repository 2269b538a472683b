"""A system as tables of its nodes, links and slots."""

import math

from twrc.presentation.tables import Table
from twrc.system.actions import Slot
from twrc.system.description import Link, System

_MOST_ROWS, _MOST_NAMES = 24, 4


def listing(names: list[str]) -> str:
    """
    >>> listing(["R1", "R2", "R3", "R4", "R5"])
    'R1, R2, ..., R5'
    """
    return ", ".join(names if len(names) <= _MOST_NAMES else [*names[:2], "...", names[-1]])


def by_action(slot: Slot) -> dict[str, list[str]]:
    """The nodes that do each thing in it."""
    nodes: dict[str, list[str]] = {}
    for name, action in slot.items():
        nodes.setdefault(repr(action), []).append(str(name))
    return nodes


def each_link_once(system: System) -> dict[tuple[str, str], Link]:
    """A reciprocal link stands for the one back."""
    links: dict[tuple[str, str], Link] = {}
    for (a, b), link in system.links.items():
        if not (link.reciprocal and (b, a) in links):
            links[a, b] = link
    return links


def _table(title: str, head: list[str], rows: list[list[str]], notes: list[str]) -> Table:
    if len(rows) > _MOST_ROWS:
        notes = [f"And {len(rows) - _MOST_ROWS:,} more.", *notes]
    return Table([title], [head, *rows[:_MOST_ROWS]], notes)


def _nodes(system: System) -> Table:
    rows = []
    for name, node in system.nodes.items():
        level = "the SNR"
        if node.power is not None:
            level = f"{10 * math.log10(node.power):.4g}" if node.power > 0 else "-inf"
        flow = system.flows.get(name, ())
        destinations = [flow] if isinstance(flow, str) else list(flow)
        rows.append([name, str(node.antennas), level, listing(destinations) or "-"])
    shared = (list(limit.nodes) for limit in system._limits if len(limit.nodes) > 1)
    notes = [f"{listing(names)} share one power." for names in shared]
    return _table("Nodes", ["", "antennas", "power in dB", "has a flow to"], rows, notes)


def _links(system: System) -> Table:
    rows = []
    for (a, b), link in each_link_once(system).items():
        origin = "the settings'" if link.added_as is None else "drawn"
        ends = f"{a} {'<->' if link.reciprocal else '->'} {b}"
        rows.append([ends, f"{link.gain_db:.4g}", origin if link.matrix is None else "given"])
    return _table("Links", ["", "gain in dB", "channel"], rows, [])


def _slots(system: System) -> Table:
    rows = []
    for number, slot in enumerate(system.slots):
        timing = [str(number), f"{slot.duration:g}", f"{slot.delay:g}"]
        for action, names in (by_action(slot) or {"-": ["-"]}).items():
            rows.append([*timing, listing(names), action])
            timing = ["", "", ""]
    return _table("Slots", ["", "duration", "delay", "nodes", "action"], rows, [])


def tables_of(system: System) -> list[Table]:
    return [_nodes(system), _links(system), _slots(system)]

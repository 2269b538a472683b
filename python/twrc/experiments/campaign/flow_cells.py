"""The results of each flow and node as cells of a row, for a sweep of a user's system."""

from collections.abc import Iterator
from typing import Any

from twrc.errors import InputError
from twrc.files.sweep_columns import FLOW_QUANTITIES, NodeColumn

ENDS = ("", "_low", "_high")


def with_ends(values: dict[str, Any], quantity: str) -> dict[str, Any]:
    """A flow's value and the ends of its interval, by the endings of their columns."""
    low, high = values.get(f"{quantity}_ci95") or (None, None)
    return dict(zip(ENDS, (values.get(quantity), low, high), strict=True))


def _flows_and_destinations(values: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for source, flow in values.get("flows", {}).items():
        yield source, flow
        for destination, received in (flow.get("at") or {}).items():
            yield f"{source}_at_{destination}", received


def _named_values(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for node, flow in _flows_and_destinations(values):
        for quantity in FLOW_QUANTITIES:
            for end, value in with_ends(flow, quantity).items():
                yield NodeColumn(quantity, node).name + end, value
    for node, power in values.get("mean_powers", {}).items():
        yield NodeColumn("mean_power", node).name, power


def flow_cells(values: dict[str, Any]) -> dict[str, Any]:
    """From a report's `theory` or `measured`. What it lacks is None."""
    cells = {}
    for column, value in _named_values(values):
        if column in cells:
            raise InputError(f"two flows would share the column {column}: rename a node")
        cells[column] = value
    return cells

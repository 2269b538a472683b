"""Saved outcomes as one table, with a row for each point."""

import itertools
from collections.abc import Iterable
from typing import Any

from twrc.experiments.campaign.flow_cells import ENDS, flow_cells, with_ends
from twrc.experiments.campaign.grid import PARAMETERS_OF, grid_points
from twrc.experiments.campaign.point import Outcome, versions
from twrc.files.campaign_folder import FORMAT_VERSION, CampaignFolder
from twrc.files.sweep_columns import COLUMNS, node_column
from twrc.files.writing import write_csv, write_json
from twrc.results.values import DIRECTIONS
from twrc.scenario import SETTINGS, wording

Row = dict[str, Any]
# A quantity of each direction, the column for both together, and whether that is a mean or a sum.
_BOTH_WAYS = {
    "r": ("sum_rate", False),
    "outage": ("outage", True),
    "ber": ("ber", True),
    "fer": ("fer", True),
    "bler": ("bler", True),
    "mi": ("mi", False),
    "goodput": ("goodput", False),
}
QUANTITIES = {
    column: name
    for name, (both, _) in _BOTH_WAYS.items()
    for column in (name + "21", name + "12", both)
}
EBN0S = ("ebn0_21_db", "ebn0_12_db", "ebn0_db")


def parameters_of(definition: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By the name of each of the sweep's own systems, its parameters' defaults."""
    return {
        key.removeprefix(PARAMETERS_OF): defaults
        for key, defaults in definition.items()
        if key.startswith(PARAMETERS_OF)
    }


def parameter_names(definition: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*parameters_of(definition).values())))


def axes_of(definition: dict[str, Any]) -> dict[str, list[Any]]:
    names = {*SETTINGS, *parameter_names(definition)}
    return {name: values for name, values in definition.items() if name in names}


def columns_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*rows)))


def _together(values: list[Any], is_mean: bool) -> float | None:
    if not values or None in values:
        return None
    total = float(sum(values))
    return total / len(values) if is_mean else total


def cells_of(values: dict[str, Any]) -> Row:
    """Intervals become two columns. Both directions' add up, which errs on the wide side."""
    cells = dict(values)
    for name, (both, is_mean) in _BOTH_WAYS.items():
        for way in DIRECTIONS:
            low, high = values.get(f"{name}{way}_ci95") or (None, None)
            cells |= {f"{name}{way}_low": low, f"{name}{way}_high": high}
        for end in ENDS:
            pair = [cells.get(name + way + end) for way in DIRECTIONS]
            cells[both + end] = _together(pair, is_mean)
    cells["outage_any_low"], cells["outage_any_high"] = values.get("outage_any_ci95") or (
        None,
        None,
    )
    if "weights" in values:
        cells["weights"] = " ".join(f"{x:.6g}" for pair in values["weights"] for x in pair)
    levels: Any = [cells.get(name) for name in EBN0S[:2]]
    cells["ebn0_db"] = None if None in levels else sum(levels) / 2
    return cells


def _over_all_flows(values: dict[str, Any]) -> Row:
    """The columns that are otherwise for both directions."""
    flows, cells = list(values.get("flows", {}).values()), Row()
    for name, (column, is_mean) in _BOTH_WAYS.items():
        each = [with_ends(flow, "rate" if name == "r" else name) for flow in flows]
        for end in ENDS:
            cells[column + end] = _together([flow[end] for flow in each], is_mean)
    return cells | {"ebn0_db": _together([flow.get("ebn0_db") for flow in flows], is_mean=True)}


def _fixed_cells(index: int, settings: dict[str, Any], outcome: Outcome) -> Row:
    measured, theory = (cells_of(outcome.get(part, {})) for part in ("measured", "theory"))
    if settings.get("system") is not None:
        measured |= _over_all_flows(outcome.get("measured", {}))
        theory |= _over_all_flows(outcome.get("theory", {}))
    cells = {name: setting.default for name, setting in SETTINGS.items()}
    cells |= measured | {"symbols_run": measured.get("symbols"), "symbols": cells["symbols"]}
    cells |= {f"theory_{name}": value for name, value in theory.items()}
    cells |= outcome | outcome.get("scenario", {}) | settings | {"point": index}
    cells["version"] = outcome.get("versions", {}).get("gr-twrc")
    return {column: cells.get(column) for column in COLUMNS}


def to_row(
    definition: dict[str, Any], index: int, settings: dict[str, Any], outcome: Outcome
) -> Row:
    """`settings` are the point's values on the definition's axes."""
    row = _fixed_cells(index, settings, outcome)
    if "system" not in definition:
        return row
    given = parameters_of(definition).get(settings["system"], {}) | settings
    row |= {name: given.get(name) for name in parameter_names(definition)}
    row |= flow_cells(outcome.get("measured", {}))
    return row | {f"theory_{name}": x for name, x in flow_cells(outcome.get("theory", {})).items()}


def to_rows(definition: dict[str, Any], outcomes: dict[int, Outcome]) -> list[Row]:
    """All with the same columns. Of the flows' and nodes', none is empty throughout."""
    rows = [
        to_row(definition, n, settings, outcomes.get(n, {"status": "pending"}))
        for n, settings in enumerate(grid_points(axes_of(definition)))
    ]
    if "system" not in definition:
        return rows
    columns = [
        name
        for name in columns_of(rows)
        if node_column(name) is None or any(row.get(name) is not None for row in rows)
    ]
    return [{name: row.get(name) for name in columns} for row in rows]


def has_further_flows(rows: list[Row]) -> bool:
    """Beside the two between S1 and S2."""
    if any(row["pairs"] > 1 for row in rows):
        return True
    if all(row["system"] is None for row in rows):
        return False
    columns = filter(None, map(node_column, columns_of(rows)))
    sources = {column.node for column in columns if column.quantity != "mean_power"}
    return not all(source.startswith(("S1_", "S2_")) for source in sources - {"S1", "S2"})


def mixed_versions(rows: list[Row]) -> str:
    """Which points came from which release, or nothing if all came from one."""
    runs: dict[str, list[str]] = {}
    for version, alike in itertools.groupby(rows, lambda row: row["version"]):
        first, *others = (row["point"] for row in alike)
        if version:
            runs.setdefault(version, []).append(f"{first}-{others[-1]}" if others else str(first))
    told = [
        f"{version} for points {', '.join(spans[:8])}" + " and more" * (len(spans) > 8)
        for version, spans in runs.items()
    ]
    return "gr-twrc " + "; ".join(told) if len(runs) > 1 else ""


def unequal_limits(rows: list[Row]) -> str:
    """What to say where the rows compare schemes that spread their power otherwise."""
    schemes = {row["scheme"] for row in rows if row["theory_prefix_leak"] is not None}
    return wording.POWER_OVER_THE_BAND if "common" in schemes and len(schemes) > 1 else ""


def write_results(folder: CampaignFolder, outcomes: dict[int, Outcome]) -> list[Row]:
    definition = folder.definition()
    rows = to_rows(definition, outcomes)
    points = [
        {
            "point": row["point"],
            **outcomes[row["point"]],
            "scenario": {name: row[name] for name in (*SETTINGS, *parameter_names(definition))},
        }
        for row in rows
    ]
    header = {"format_version": FORMAT_VERSION, "versions": versions(), "campaign": definition}
    write_json(folder.summary, header | {"points": points})
    write_csv(folder.table, list(rows[0]), rows)
    return rows

"""Saved outcomes as one table, with a row for each point."""

import itertools
from typing import Any

from twrc.experiments import distance
from twrc.experiments.campaign.grid import grid_points
from twrc.experiments.campaign.point import Outcome, versions
from twrc.files.campaign_folder import FORMAT_VERSION, CampaignFolder
from twrc.files.writing import write_csv, write_json
from twrc.results.values import DIRECTIONS, MEAN_POWERS
from twrc.scenario import SETTINGS, wording

Row = dict[str, Any]
_ENDS = ("", "_low", "_high")
# A quantity of each direction, the column for both together, and whether that is a sum or a mean.
_BOTH_WAYS = {
    "r": ("sum_rate", 1.0),
    "outage": ("outage", 0.5),
    "ber": ("ber", 0.5),
    "fer": ("fer", 0.5),
    "bler": ("bler", 0.5),
    "mi": ("mi", 1.0),
    "goodput": ("goodput", 1.0),
}
QUANTITIES = {
    column: name
    for name, (both, _) in _BOTH_WAYS.items()
    for column in (name + "21", name + "12", both)
}
_FIRST_SETTINGS = list(SETTINGS)[: list(SETTINGS).index("seed") + 1]
_MODEL_SETTINGS = list(SETTINGS)[
    list(SETTINGS).index("strategies") + 1 : list(SETTINGS).index("relay_gain") + 1
]
_FIRST_QUANTITIES = [column for column, name in QUANTITIES.items() if name != "bler"]
_COUNTS = ("bits", "bit_errors21", "bit_errors12", "frames", "frame_errors21", "frame_errors12")
_BLERS, EBN0S = ("bler21", "bler12", "bler"), ("ebn0_21_db", "ebn0_12_db", "ebn0_db")
_EACH_WAY = (
    "goodput_share{}",
    "goodput_gap{}_db",
    "modulation{}",
    "code_rate{}",
    "bits{}",
    "words{}",
)
# New columns go at the end, so that a reader that counts columns keeps working.
_PLACED = (
    *("point", *_FIRST_SETTINGS, "status", "stop_reason", "symbols_run"),
    *(name + end for name in _FIRST_QUANTITIES for end in _ENDS),
    *("relay_power", *_COUNTS),
    *(f"theory_{name}{end}" for name in _FIRST_QUANTITIES[:3] for end in _ENDS),
    *(f"theory_{name}" for name in (*_FIRST_QUANTITIES[3:], "relay_power")),
    *("error", "version"),
    *(name + end for name in _BLERS for end in _ENDS),
    *("words", "word_errors21", "word_errors12", *EBN0S, *MEAN_POWERS),
    *(f"theory_{name}" for name in (*_BLERS, *EBN0S, *MEAN_POWERS)),
    *("objective", "relay_delay", "equal_energy", "code_rate"),
    *(pattern.format(way) for pattern in _EACH_WAY for way in DIRECTIONS),
    *("variable", "axes", "users", "skip_empty", "per_antenna", "hottest_antenna"),
    *("pairs", "terminal_antennas", "streams", "strategies"),
    *(
        "min_rate",
        "theory_min_rate",
        "decoded_share",
        *(f"theory_{name}" for name in distance.LABELS),
    ),
    *("outage_any" + end for end in _ENDS),
    *("theory_outage_any", "theory_maximised", "theory_upper_bound", "theory_gap"),
    *(f"theory_outage{way}{end}" for way in (*DIRECTIONS, "", "_any") for end in _ENDS[1:]),
    *("power1", "power2", "theory_power1", "theory_power2"),
    *_MODEL_SETTINGS,
    "theory_prefix_leak",
)
_LATER_RESULTS = ("theory_power_over_band", "theory_fixed_gain_db", "theory_weights")
COLUMNS = (*_PLACED, *(name for name in SETTINGS if name not in _PLACED), *_LATER_RESULTS)


def axes_of(definition: dict[str, Any]) -> dict[str, list[Any]]:
    return {name: values for name, values in definition.items() if name in SETTINGS}


def cells_of(values: dict[str, Any]) -> Row:
    """Intervals become two columns. Both directions' add up, which errs on the wide side."""
    cells = dict(values)
    for name, (both, weight) in _BOTH_WAYS.items():
        for way in DIRECTIONS:
            low, high = values.get(f"{name}{way}_ci95") or (None, None)
            cells |= {f"{name}{way}_low": low, f"{name}{way}_high": high}
        for end in _ENDS:
            pair = [cells.get(name + way + end) for way in DIRECTIONS]
            cells[both + end] = None if None in pair else weight * sum(pair)  # type: ignore[arg-type]
    cells["outage_any_low"], cells["outage_any_high"] = values.get("outage_any_ci95") or (
        None,
        None,
    )
    if "weights" in values:
        cells["weights"] = " ".join(f"{x:.6g}" for pair in values["weights"] for x in pair)
    levels: Any = [cells.get(name) for name in EBN0S[:2]]
    cells["ebn0_db"] = None if None in levels else sum(levels) / 2
    return cells


def to_row(index: int, settings: dict[str, Any], outcome: Outcome) -> Row:
    measured = cells_of(outcome.get("measured", {}))
    cells = {name: setting.default for name, setting in SETTINGS.items()}
    cells |= measured | {"symbols_run": measured.get("symbols"), "symbols": cells["symbols"]}
    cells |= {
        f"theory_{name}": value for name, value in cells_of(outcome.get("theory", {})).items()
    }
    cells |= outcome | outcome.get("scenario", {}) | settings | {"point": index}
    cells["version"] = outcome.get("versions", {}).get("gr-twrc")
    return {column: cells.get(column) for column in COLUMNS}


def to_rows(definition: dict[str, Any], outcomes: dict[int, Outcome]) -> list[Row]:
    points = enumerate(grid_points(axes_of(definition)))
    return [to_row(n, settings, outcomes.get(n, {"status": "pending"})) for n, settings in points]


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
            "scenario": {name: row[name] for name in SETTINGS},
        }
        for row in rows
    ]
    header = {"format_version": FORMAT_VERSION, "versions": versions(), "campaign": definition}
    write_json(folder.summary, header | {"points": points})
    write_csv(folder.table, COLUMNS, rows)
    return rows

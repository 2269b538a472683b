"""A sweep's plots: one for each quantity that it has."""

import re
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.experiments import distance
from twrc.experiments.campaign.curves import Curve, Words, grouped, merge_identical
from twrc.experiments.campaign.results import (
    EBN0S,
    QUANTITIES,
    Row,
    columns_of,
    has_further_flows,
    mixed_versions,
    unequal_limits,
)
from twrc.experiments.chart_files import draw
from twrc.files.campaign_folder import METRICS
from twrc.files.sweep_columns import node_column
from twrc.phy.constellation import ADAPTIVE
from twrc.presentation.charts import Chart, Series, plain
from twrc.protocols import PROTOCOLS
from twrc.results.values import MEAN_POWERS
from twrc.scenario import wording
from twrc.scenario.parameters import is_reserved

_SERIES_A_PAGE, _MOST_PAGES = 8, 4
_TITLE_WIDTH = 88
_DRAWN = ("{}", "{}_low", "{}_high", "theory_{}")  # the columns behind a quantity's curve
_ERROR_RATES = {"ber": "BER", "fer": "FER", "bler": "BLER", "outage": "Outage probability"}
_AMOUNTS = {
    "r": ("Rate", "bits per complex dimension"),
    "rate": ("Rate", "bits per complex dimension"),
    "mi": ("Mutual information", "bits per channel use"),
    "goodput": ("Goodput", "bits per channel use"),
}
_LABELS = {
    "sum_rate": "Sum rate (bits per complex dimension)",
    "min_rate": "Smallest rate (bits per complex dimension)",
    "decoded_share": "Share of frames that the relay decoded",
    "terminal_antennas": "Antennas at each terminal",
    "relay_power": "Relay power, over the noise",
    **{
        name: f"Mean power of {node} over all slots"
        for name, node in zip(MEAN_POWERS, ("S1", "S2", "the relay"), strict=True)
    },
    "ebn0_db": "End-to-end $E_b/N_0$ (dB)",
    "snr_db": "SNR (dB)",
    "p1_db": "Power of S1 (dB)",
    "p2_db": "Power of S2 (dB)",
    "relay_db": "Power of the relay (dB)",
    "antennas": "Relay antennas",
    "rho": r"Channel correlation $\rho$",
    "alpha": r"Rate profile $\alpha$, the share of S2 to S1",
    "k_factor_db": "Rician K factor (dB)",
    "nakagami_m": "Nakagami $m$",
    "gain1_db": "Gain of S1's link (dB)",
    "gain2_db": "Gain of S2's link (dB)",
    "relay_position": "Relay's position, from S1 (0) to S2 (1)",
    "power_budget_db": "Power budget (dB)",
    "evm": "EVM of the relay",
    "terminal_evm": "EVM of the terminals",
    "csi_error": "Share of the channel's power that is unknown",
    "self_interference_db": "Self-interference over own power (dB)",
    "outage_any": "Outage probability, any direction",
    "delay_spread_ns": "RMS delay spread (ns)",
    "spacing_hz": "Subcarrier spacing (Hz)",
    "cyclic_prefix": "Cyclic prefix (samples)",
    "doppler": "Doppler shift times frame duration",
    "relay_delay": "Relay delay (frames)",
    "frame_length": "Payload symbols in a frame",
    "code_rate": "Code rate",
    "pilots": "Pilots in a frame",
    "outage_rate": "Outage rate (bits per complex dimension)",
    "symbols": "Symbols each way",
    "csi": "Channel knowledge",
}
_PLOTTABLE = (
    *QUANTITIES,
    "relay_power",
    *MEAN_POWERS,
    "min_rate",
    "decoded_share",
    "strategies",
    "outage_any",
)


def plottable(rows: list[Row]) -> list[str]:
    """With the columns of the flows and nodes of a user's system, measured or not."""
    names = {name: None for name in _PLOTTABLE}
    for column in filter(None, map(node_column, columns_of(rows))):
        if column.quantity in (*_AMOUNTS, *_ERROR_RATES, "mean_power"):
            names[column.name] = None
    ends = {name + end for name in names for end in ("_low", "_high")}
    return [name for name in names if name not in ends]


def file_stem(quantity: str) -> str:
    """A node's name may hold what a file's may not."""
    return re.sub(r"[^\w-]", "_", quantity)


def _direction(name: str) -> str:
    return name[-2:] if name in QUANTITIES else ""


def _ebn0_column(quantity: str) -> str:
    """Of the same flow or direction."""
    if (column := node_column(quantity)) is not None:
        return column._replace(quantity="ebn0_db").name
    return {"21": EBN0S[0], "12": EBN0S[1]}.get(_direction(quantity), EBN0S[2])


def _kind(name: str) -> str | None:
    column = node_column(name)
    return QUANTITIES.get(name) if column is None else column.quantity


def _axis_label(name: str, has_own_system: bool = False) -> str:
    if not is_reserved(name):  # a parameter of the user's
        return name
    kind, column = _kind(name), node_column(name)
    if name in _LABELS or kind is None:
        return _LABELS.get(name, name.replace("_", " ").capitalize())
    way = {"21": "S2 to S1", "12": "S1 to S2"}.get(_direction(name))
    if column is not None:
        if kind == "mean_power":
            return f"Mean power of {plain(column.node)} over all slots"
        way = f"from {plain(column.node.replace('_at_', ' at '))}"
    whole = "all flows" if has_own_system else "both directions"
    if kind in _ERROR_RATES:
        return f"{_ERROR_RATES[kind]}, {way or f'mean of {whole}'}"
    return "{0}, {2} ({1})".format(*_AMOUNTS[kind], way or whole)


def _is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _along(swept: list[str], rows: list[Row], x: str | None) -> str:
    """The setting that changes along a curve: `x`, or else the longest numeric one."""
    if x not in (None, "ebn0_db"):
        return checks.choice("axis", x, [*(swept or ["snr_db"]), "ebn0_db"])

    def fitness(name: str) -> tuple[bool, bool, int]:
        values = list({row[name] for row in rows})
        return x is not None and name.endswith("_db"), _is_numeric(values), len(values)

    return max(swept or ["snr_db"], key=fitness)


def _styled_as(curves: list[Curve]) -> list[str | None]:
    """Each curve's scheme, or its protocol where that is what differs."""
    by_scheme = len({row["scheme"] for curve in curves for row in curve}) > 1

    def name(row: Row) -> str:
        protocol = PROTOCOLS[row["protocol"]]
        is_schemes = protocol.name == "anc" or (
            by_scheme and protocol.heeds("scheme", row["pairs"])
        )
        return str(row["scheme" if is_schemes else "protocol"])

    names = [set(map(name, curve)) for curve in curves]
    return [each.pop() if len(each) == 1 else None for each in names]


def _series(label: str, curves: list[Curve], quantity: str, place: Any) -> Series:
    theory = [{"x": place(row), quantity: row.get(f"theory_{quantity}")} for row in curves[0]]
    has_theory = any(row[quantity] is not None for row in theory)
    marked = curves if has_theory else curves[:1]  # without theory they are the same points
    measured = [row | {"x": place(row)} for curve in marked for row in curve]
    has_markers = any(row[quantity] is not None for row in measured)
    return Series(plain(label), theory * has_theory, measured * has_markers)


def _beside_the_rate(
    groups: list[list[Curve]], delivered: list[Series], place: Any
) -> list[Series]:
    """Adaptive goodput is there to be held against the rate."""
    both: list[Series] = []
    for group, bits in zip(groups, delivered, strict=True):
        renamed = [
            row | {x.format("goodput"): row[x.format("sum_rate")] for x in _DRAWN}
            for row in group[0]
        ]
        case = f", {bits.label}" * (len(groups) > 1)
        rates = _series("", [renamed], "goodput", place)
        both += (
            replace(rates, label=f"Rate from the SINR{case}", scheme=bits.scheme),
            replace(bits, label=f"Bits delivered{case}"),
        )
    return both


def _charts(
    definition: dict[str, Any], rows: list[Row], quantity: str, x: str | None, title: str | None
) -> list[Chart]:
    words = Words(definition, quantity.startswith("outage"))
    along = _along(words.swept, rows, x)
    note = " ".join(filter(None, [unequal_limits(rows), mixed_versions(rows)]))
    ebn0 = "theory_" + _ebn0_column(quantity)
    rows = [
        {quantity: None} | row  # by theory alone, a flow has no measured column
        for row in rows
        if (row.get(quantity) is not None or row.get(f"theory_{quantity}") is not None)
        and (x != "ebn0_db" or row.get(ebn0) is not None)
    ]
    columns = grouped(rows, lambda row: row[along])
    values, shared = [column[0][along] for column in columns], words.shared(rows)
    numeric = x == "ebn0_db" or _is_numeric(values)
    places = {value: value if numeric else n for n, value in enumerate(values)}

    def place(row: Row) -> float:
        return row[ebn0] if x == "ebn0_db" else places[row[along]]  # type: ignore[no-any-return]

    curves = grouped(
        sorted(rows, key=place), lambda r: tuple(r[n] for n in words.swept if n != along)
    )
    curves.sort(key=lambda curve: min(row["point"] for row in curve))
    groups = merge_identical(curves, quantity, along, _SERIES_A_PAGE * _MOST_PAGES)
    y_label = _axis_label(quantity, has_own_system="system" in definition)
    alone = shared.get("system") or shared.get("scheme") or shared.get("protocol") or y_label
    series = [
        replace(_series(words.label(group, shared) or alone, group, quantity, place), scheme=name)
        for group, name in zip(groups, _styled_as([group[0] for group in groups]), strict=True)
    ]
    if quantity == "goodput" and {row["modulation"] for row in rows} == {ADAPTIVE}:
        whole = "All flows" if "system" in definition else "Both directions"
        y_label = f"{whole} (bits per channel use)"
        series = _beside_the_rate(groups, series, place)
    ticks = [] if numeric else zip(columns, values, strict=True)
    names = [plain(words.label([column], shared, "\n") or str(value)) for column, value in ticks]
    if title is None:
        whole = wording.sentence({name: text.replace(" ", "\xa0") for name, text in shared.items()})
        title = textwrap.fill(whole, _TITLE_WIDTH, break_on_hyphens=False)
    frame = (plain(title), "x", quantity, _axis_label(x or along), y_label)
    log_y = _kind(quantity) in _ERROR_RATES or quantity == "outage_any"
    return [
        Chart(*frame, series[start : start + _SERIES_A_PAGE], log_y, names, note=note)
        for start in range(0, len(series), _SERIES_A_PAGE)
    ]


def _strategy_charts(
    definition: dict[str, Any], rows: list[Row], quantity: str, x: str | None, title: str | None
) -> list[Chart]:
    """For each curve, every strategy's sum rate along alpha, and what the link's flowgraph got."""
    rows, words, charts = [row for row in rows if row["strategies"]], Words(definition), []
    along = _along(words.swept, rows, x) if rows else None
    for curve in grouped(rows, lambda row: tuple(row[n] for n in words.swept if n != along))[
        :_MOST_PAGES
    ]:
        series = []
        for name, label in distance.LABELS.items():
            bare = [
                row | {"sum_rate": None, "theory_sum_rate": row[f"theory_{name}"]} for row in curve
            ]
            for chart in _charts(definition, bare, "sum_rate", x or along, title):
                series.append(replace(chart.series[0], label=label, scheme=name))
        for name, label in (("sum_rate", "Rate from the SINR"), ("goodput", "Bits delivered")):
            if any(row[name] is not None for row in curve):
                got = [
                    row | {"sum_rate" + end: row[name + end] for end in ("", "_low", "_high")}
                    for row in curve
                ]
                measured = (
                    _charts(definition, got, "sum_rate", x or along, title)[0].series[0].measured
                )
                series.append(Series(label, measured=measured))
        charts.append(replace(chart, series=series))
    return charts


def _worth_a_plot(rows: list[Row], quantity: str) -> bool:
    """Not BLER where it repeats FER, nor an outage that never happens."""
    if quantity == "min_rate":
        return has_further_flows(rows)
    if quantity == "bler":
        return any(row["words"] not in (None, row["frames"]) for row in rows)
    return quantity != "outage" or any(row["outage"] or row["theory_outage"] for row in rows)


def _lacking(y: str | None, x: str | None) -> InputError:
    ebn0 = x == "ebn0_db" and "an Eb/N0, which takes bits and an amplifying relay"
    lacking = " and ".join(part for part in (y, ebn0) if part)
    return InputError(f"no point of this sweep has {lacking}: choose another x or y")


def main_quantity(rows: list[Row]) -> str:
    has_bits = any(row["goodput"] is not None for row in rows)
    return "goodput" if has_bits else "sum_rate"


def one_chart(
    definition: dict[str, Any], rows: list[Row], y: str, x: str | None, title: str | None
) -> Chart:
    """With every page's curves."""
    done = [row for row in rows if row["status"] == "done"]
    pages = (_strategy_charts if y == "strategies" else _charts)(definition, done, y, x, title)
    if not pages:
        raise _lacking(y, x)
    notes = [pages[0].note, f"{len(done):,} of {len(rows):,} points" * (len(done) < len(rows))]
    if y == "strategies" and pages[1:]:
        raise InputError("the strategies take a plot for each curve: sweep one setting alone")
    series = [each for page in pages for each in page.series]
    notes += ["later curves may be left out"] * (len(series) >= _SERIES_A_PAGE * _MOST_PAGES)
    return replace(pages[0], series=series, note="; ".join(filter(None, notes)))


def draw_plots(
    folder: Path,
    definition: dict[str, Any],
    rows: list[Row],
    x: str | None = None,
    y: str | None = None,
    title: str | None = None,
) -> list[Path]:
    """The quantity `y`, or each main one, against `x`. Returns the PNG files."""
    rows = [row for row in rows if row["status"] == "done"]
    quantities = [each for each in METRICS if _worth_a_plot(rows, each)]
    written = []
    for quantity in quantities if y is None else [checks.choice("quantity", y, plottable(rows))]:
        charts_of = _strategy_charts if quantity == "strategies" else _charts
        for page, chart in enumerate(charts_of(definition, rows, quantity, x, title)):
            stem = folder / (file_stem(quantity) + (f"_{page + 1}" if page else ""))
            draw(chart, stem)
            written.append(stem.with_suffix(".png"))
    if rows and not written and (y or x == "ebn0_db"):
        raise _lacking(y, x)
    return written

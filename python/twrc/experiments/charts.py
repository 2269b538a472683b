"""Charts of theory as lines and measurements as markers, which stay readable in grey."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from twrc.dependencies import require
from twrc.files.writing import atomic, write_csv

# Colours that colour-blind readers tell apart, each with its own dashes and marker.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_DASHES = ((), (5, 2), (6, 1.5, 1, 1.5), (1, 1.5), (10, 2), (4, 1.5, 1, 1.5, 1, 1.5), (2.5, 2.5))
_MARKERS = "os^Dp<P>"
_STYLE = {
    "font.size": 9,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "mathtext.fontset": "dejavusans",
}
SUFFIXES = (".png", ".pdf", ".csv")


@dataclass(frozen=True)
class Series:
    """One legend entry. Rows map column names to values, and hold the chart's two axes.

    A measured row may have `<axis>_low` and `<axis>_high`. On a logarithmic axis, a measured 0 is
    drawn as a downward triangle at its upper end, beside any others at that place.
    """

    label: str
    theory: Sequence[dict[str, Any]] = ()
    measured: Sequence[dict[str, Any]] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x: str
    y: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    log_y: bool = False
    x_names: Sequence[str] = ()  # for x = 0, 1, ..., where the axis is a list of choices
    square: bool = False  # both axes start at 0, as for a rate region
    note: str = ""  # small print under the legend


def plain(text: str) -> str:
    """Users' text, which matplotlib must not take for a formula."""
    return text.replace("$", r"\$")


def _column(rows: Sequence[dict[str, Any]], name: str) -> np.ndarray:
    return np.array([row.get(name) for row in rows], float)


def _bounds(chart: Chart, series: Series) -> dict[float, float]:
    """By x, the upper ends where nothing was seen. Past the first they add nothing."""
    x, y, high = (_column(series.measured, name) for name in (chart.x, chart.y, f"{chart.y}_high"))
    kept = (y == 0) & np.isfinite(high) & chart.log_y
    if not (chart.x_names or kept.all()):
        kept &= np.r_[False, ~kept[:-1]] | np.r_[~kept[1:], False]
    return dict(zip(x[kept], high[kept], strict=True))


def _draw_bounds(axes: Any, chart: Chart) -> bool:
    """Whether there are any."""
    from matplotlib.transforms import offset_copy

    bounds = [_bounds(chart, series) for series in chart.series]
    for x in set(itertools.chain(*bounds)):
        here = [index for index, each in enumerate(bounds) if x in each]
        for place, index in enumerate(here):
            aside = offset_copy(
                axes.transData, axes.figure, 6 * place - 3 * len(here) + 3, 0, "points"
            )
            style = {"color": _COLOURS[index % len(_COLOURS)], "markersize": 5, "zorder": 4}
            axes.plot(x, bounds[index][x], "v", transform=aside, **style)
            axes.update_datalim([(x, bounds[index][x])])
    return any(bounds)


def _draw_series(axes: Any, chart: Chart, series: Series, index: int) -> Any:
    """Returns the legend's handle."""
    colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    line = {"color": colour, "linewidth": 1.2, "linestyle": (0, dashes) if dashes else "-"}
    dots = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 5, "markerfacecolor": "white"}
    x, y = _column(series.theory, chart.x), _column(series.theory, chart.y)
    has_line = bool(np.isfinite(y).any())
    axes.plot(
        x, np.where(y > 0, y, np.nan) if chart.log_y else y, **line, marker="_" * (len(x) == 1)
    )

    x, y = _column(series.measured, chart.x), _column(series.measured, chart.y)
    low, high = (_column(series.measured, f"{chart.y}_{end}") for end in ("low", "high"))
    none_seen = (y == 0) & chart.log_y
    y = np.where(none_seen, np.nan, y)
    bars = np.nan_to_num(np.maximum([y - low, high - y], 0))
    guide = {
        "linewidth": 0 if has_line else 0.6,
        "linestyle": line["linestyle"] if not has_line else "",
    }
    if np.isfinite(y).any():
        axes.errorbar(x, y, bars, color=colour, elinewidth=0.8, zorder=3, **guide, **dots)
    handle = axes.plot([], [], **(line if has_line else line | guide), **(dots if len(x) else {}))
    return handle[0]


def _tick_at_the_points(axes: Any, chart: Chart) -> None:
    """Where they are few, round, and far enough apart."""
    x = np.unique([row[chart.x] for each in chart.series for row in (*each.theory, *each.measured)])
    if 1 < len(x) <= 16 and np.diff(x).min() > np.ptp(x) / 20 and np.all(x.round(2) == x):
        axes.set_xticks(x)


def _draw(chart: Chart) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 4.6) if chart.square else (5.6, 4.2), dpi=200)
    axes = figure.add_subplot()
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, yscale="log" if chart.log_y else "linear")
    axes.set_title(chart.title, fontsize=8 if "\n" in chart.title else 9)
    handles = [_draw_series(axes, chart, series, i) for i, series in enumerate(chart.series)]
    has_bounds = _draw_bounds(axes, chart)
    axes.autoscale_view()
    axes.grid(color="0.88", linewidth=0.5)
    if chart.x_names:
        axes.set_xticks(range(len(chart.x_names)), chart.x_names)
    elif not chart.square:
        _tick_at_the_points(axes, chart)
    if chart.square:
        axes.set_xlim(left=0)
    if chart.log_y:  # theory falls for ever, so let the measurements set the depth
        shown = [_column(each.measured, chart.y) for each in chart.series]
        shown += [_column(each.measured, f"{chart.y}_high") for each in chart.series]
        lowest = min((v for values in shown for v in values if v > 0), default=1e-7)
        axes.set_ylim(max(lowest / 5, axes.get_ylim()[0]), min(axes.get_ylim()[1], 1.5))
    else:
        axes.set_ylim(0, max(1.05 * axes.dataLim.y1, 0) or 1)

    notes = ["thick lines: theory"] * any(each.theory for each in chart.series)
    notes += ["markers: flowgraph"] * any(each.measured for each in chart.series)
    notes += ["filled triangles: none seen, 95% upper bound"] * has_bounds
    labels = [each.label for each in chart.series]
    legend = axes.legend(
        handles,
        labels,
        title="; ".join(notes).replace("thick ", "", int(all(s.theory for s in chart.series))),
        title_fontsize=7.5,
        ncol=2 if max(map(len, labels)) < 40 else 1,
        handlelength=3.4,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13 - 0.04 * max((n.count("\n") for n in chart.x_names), default=0)),
    )
    if chart.note:
        axes.annotate(chart.note, (0.5, 0), xycoords=legend, ha="center", va="top", fontsize=7)
    return figure


def draw(chart: Chart, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf."""
    with require("matplotlib", "plotting").rc_context(_STYLE):
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        figure = _draw(chart)
        # Asking each format for a tight box would draw the whole figure twice more.
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.1)
        for kind, stamp in (("png", None), ("pdf", {"CreationDate": None})):
            with atomic(stem.with_suffix(f".{kind}")) as file:
                figure.savefig(file, format=kind, dpi="figure", bbox_inches=box, metadata=stamp)


def save(chart: Chart, stem: Path) -> None:
    """Draw the chart, and write every plotted point to `stem`.csv."""
    rows = [
        {
            "series": series.label.translate(str.maketrans("", "", "$\\{}")).replace("mathrm", ""),
            "kind": kind,
            **row,
        }
        for series in chart.series
        for kind in ("theory", "measured")
        for row in getattr(series, kind)
    ]
    write_csv(stem.with_suffix(".csv"), list(dict.fromkeys(itertools.chain(*rows))), rows)
    draw(chart, stem)

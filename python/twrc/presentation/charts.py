"""Charts of theory as lines and measurements as markers, which stay readable in grey."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.presentation.styles import Style, styles
from twrc.runtime.dependencies import require

UNIT = "bits per complex dimension"


@dataclass(frozen=True)
class Series:
    """One legend entry. Rows map column names to values, and hold the chart's two axes.

    A measured row may have `<axis>_low` and `<axis>_high`. On a logarithmic axis, a measured 0 is
    drawn as a downward triangle at its upper end, beside any others at that place.
    """

    label: str
    theory: Sequence[dict[str, Any]] = ()
    measured: Sequence[dict[str, Any]] = ()
    scheme: str | None = None  # or a protocol's or a strategy's name, for its style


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


def region_chart(title: str, series: list[Series]) -> Chart:
    labels = f"$r_{{21}}$, S2 to S1 ({UNIT})", f"$r_{{12}}$, S1 to S2 ({UNIT})"
    return Chart(title, "r21", "r12", *labels, series, square=True)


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


def _draw_bounds(axes: Any, chart: Chart, looks: list[Style]) -> bool:
    """Whether there are any."""
    from matplotlib.transforms import offset_copy

    bounds = [_bounds(chart, series) for series in chart.series]
    for x in set(itertools.chain(*bounds)):
        here = [index for index, each in enumerate(bounds) if x in each]
        for place, index in enumerate(here):
            aside = offset_copy(
                axes.transData, axes.figure, 6 * place - 3 * len(here) + 3, 0, "points"
            )
            style = {"color": looks[index].colour, "markersize": 5, "zorder": 4}
            axes.plot(x, bounds[index][x], "v", transform=aside, **style)
            axes.update_datalim([(x, bounds[index][x])])
    return any(bounds)


def _draw_series(axes: Any, chart: Chart, series: Series, look: Style) -> None:
    colour, dashes = look.colour, look.dashes
    line = {"color": colour, "linewidth": 1.2, "linestyle": (0, dashes) if dashes else "-"}
    dots: dict[str, Any] = {"marker": look.marker, "markersize": 5, "markerfacecoloralt": "white"}
    dots |= {"markerfacecolor": "white"} if look.fill == "none" else {"fillstyle": look.fill}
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
    handle = (line if has_line else line | guide) | (dots if len(x) else {})
    # matplotlib would leave a label that starts with an underscore out of the legend.
    axes.plot([], [], label=series.label.replace("_", " _", series.label.startswith("_")), **handle)


def _tick_at_the_points(axes: Any, chart: Chart) -> None:
    """Where they are few, round, and far enough apart."""
    x = np.unique([row[chart.x] for each in chart.series for row in (*each.theory, *each.measured)])
    if 1 < len(x) <= 16 and np.diff(x).min() > np.ptp(x) / 20 and np.all(x.round(2) == x):
        axes.set_xticks(x)


def size_of(chart: Chart) -> tuple[float, float]:
    """In inches."""
    return (4.6, 4.6) if chart.square else (5.6, 4.2)


def on_axes(chart: Chart, axes: Any = None) -> Any:
    """Draw it beside what the `axes` hold already, or on new ones from pyplot. Returns them."""
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plotting", "matplotlib")
        axes = pyplot.figure(figsize=size_of(chart)).add_subplot()
    elif not hasattr(axes, "errorbar"):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(axes).__name__}")
    # An earlier chart's curves keep their styles, and its limits give way.
    earlier = vars(axes).setdefault("_twrc_series", [])
    names = [each.scheme for each in (*earlier, *chart.series)]
    looks = styles(names, may_regroup=not earlier)[len(earlier) :]
    earlier += chart.series
    axes.set_autoscale_on(True)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, yscale="log" if chart.log_y else "linear")
    if chart.title:
        axes.set_title(chart.title, fontsize=8 if "\n" in chart.title else 9)
    for series, look in zip(chart.series, looks, strict=True):
        _draw_series(axes, chart, series, look)
    has_bounds = _draw_bounds(axes, chart, looks)
    axes.autoscale_view()
    axes.grid(color="0.88", linewidth=0.5)
    if chart.x_names:
        axes.set_xticks(range(len(chart.x_names)), chart.x_names)
    elif not chart.square:
        _tick_at_the_points(axes, chart)
    if chart.square:
        axes.set_xlim(left=0)
    if chart.log_y:  # theory falls for ever, so let the measurements set the depth
        shown = [_column(each.measured, chart.y) for each in earlier]
        shown += [_column(each.measured, f"{chart.y}_high") for each in earlier]
        lowest = min((v for values in shown for v in values if v > 0), default=1e-7)
        axes.set_ylim(max(lowest / 5, axes.get_ylim()[0]), min(axes.get_ylim()[1], 1.5))
    else:
        axes.set_ylim(0, max(1.05 * axes.dataLim.y1, 0) or 1)

    notes = ["thick lines: theory"] * any(each.theory for each in earlier)
    notes += ["markers: flowgraph"] * any(each.measured for each in earlier)
    notes += ["filled triangles: none seen, 95% upper bound"] * has_bounds
    handles, labels = axes.get_legend_handles_labels()
    legend = axes.legend(
        handles,
        labels,
        title="; ".join(notes).replace("thick ", "", int(all(s.theory for s in earlier))),
        title_fontsize=7.5,
        fontsize=8,
        ncol=2 if max(map(len, labels)) < 40 else 1,
        handlelength=3.4,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13 - 0.04 * max((n.count("\n") for n in chart.x_names), default=0)),
    )
    if chart.note:
        axes.annotate(chart.note, (0.5, 0), xycoords=legend, ha="center", va="top", fontsize=7)
    return axes

"""Charts as PNG, PDF and CSV files."""

import itertools
from pathlib import Path
from typing import Any

from twrc.files.writing import atomic, write_csv
from twrc.presentation.charts import Chart, on_axes, size_of
from twrc.runtime.dependencies import require

SUFFIXES = (".png", ".pdf", ".csv")
_FONTS = {"font.size": 9, "pdf.fonttype": 42, "mathtext.fontset": "dejavusans"}


def figure_of(chart: Chart) -> Any:
    """One that pyplot does not know of."""
    from matplotlib.figure import Figure

    return on_axes(chart, Figure(figsize=size_of(chart), dpi=200).add_subplot()).figure


def draw(chart: Chart, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf."""
    with require("matplotlib", "plotting").rc_context(_FONTS):
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        figure = figure_of(chart)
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

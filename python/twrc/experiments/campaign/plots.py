"""A sweep's plots: one for each metric that it has."""

from pathlib import Path
from typing import Any

from twrc import checks
from twrc.experiments.campaign.results import Row, axes_of
from twrc.experiments.charts import Chart, Series, draw, plain
from twrc.files.campaign_folder import METRICS

_SERIES_A_PAGE, _MOST_PAGES = 8, 4
_LABELS = {
    "sum_rate": "Sum rate (bits per complex dimension)",
    "ber": "Bit error rate, mean of both directions",
    "fer": "Frame error rate, mean of both directions",
    "goodput": "Goodput of both directions (bits per channel use)",
    "outage": "Outage probability, mean of both directions",
    "snr_db": "SNR (dB)",
    "p1_db": "Power of S1 (dB)",
    "p2_db": "Power of S2 (dB)",
    "relay_db": "Power of the relay (dB)",
    "antennas": "Relay antennas",
}


def _is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _described(settings: dict[str, Any]) -> str:
    return plain(", ".join(f"{name} {shown(value)}" for name, value in settings.items()))


def _series(label: str, rows: list[Row], metric: str, x: str, places: dict[Any, float]) -> Series:
    rows = sorted(rows, key=lambda row: places[row[x]])
    theory = [{"x": places[row[x]], metric: row[f"theory_{metric}"]} for row in rows]
    measured = [row | {"x": places[row[x]]} for row in rows]
    kept = (
        part if any(row[metric] is not None for row in part) else [] for part in (theory, measured)
    )
    return Series(label, *kept)


def draw_plots(
    folder: Path, definition: dict[str, Any], rows: list[Row], x: str | None = None
) -> list[Path]:
    """Against the setting `x`, or else the longest numeric one. Returns the PNG files."""
    axes = axes_of(definition)
    swept = [name for name, values in axes.items() if len(values) > 1]
    if x is not None:
        x = checks.choice("swept setting", x.replace("-", "_"), swept or ["snr_db"])
    x = x or max(
        swept or ["snr_db"], key=lambda n: (_is_numeric(axes.get(n, [])), len(axes.get(n, [])))
    )
    values = list(dict.fromkeys(row[x] for row in rows))
    places = {value: value if _is_numeric(values) else n for n, value in enumerate(values)}
    names = [] if _is_numeric(values) else [plain(shown(value)) for value in values]
    groups: dict[str, list[Row]] = {}
    for row in rows:
        label = _described({name: row[name] for name in swept if name != x})
        groups.setdefault(label or "all points", []).append(row)
    title = _described({n: v[0] for n, v in axes.items() if n not in (*swept, "symbols")})

    written = []
    for metric in METRICS:
        series = [_series(label, group, metric, x, places) for label, group in groups.items()]
        series = [each for each in series if each.theory or each.measured]
        for page, start in enumerate(range(0, len(series), _SERIES_A_PAGE)[:_MOST_PAGES]):
            stem = folder / (metric + (f"_{page + 1}" if page else ""))
            part = series[start : start + _SERIES_A_PAGE]
            labels, log_y = (_LABELS.get(x, x), _LABELS[metric]), metric in ("ber", "fer", "outage")
            draw(Chart(title, "x", metric, *labels, part, log_y, names), stem)
            written.append(stem.with_suffix(".png"))
    return written

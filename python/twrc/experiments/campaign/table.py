"""`Sweep`: a campaign's rows, which print, plot and export themselves."""

import contextlib
from collections.abc import Iterable
from typing import Any

from twrc.arguments import checks
from twrc.experiments.campaign import plots
from twrc.experiments.campaign.curves import Words, common_settings
from twrc.experiments.campaign.results import (
    Row,
    columns_of,
    has_further_flows,
    mixed_versions,
    unequal_limits,
)
from twrc.presentation.charts import on_axes
from twrc.presentation.tables import Results, Shown, Table
from twrc.runtime.dependencies import require
from twrc.scenario import SETTINGS
from twrc.scenario.parameters import parameters_among

MOST_ROWS = 60
_FORMATS = {
    "sum_rate": ".4f",
    "min_rate": ".4f",
    "ber": ".2e",
    "goodput": ".4f",
    "goodput_share21": ".1%",
}


def _cell(row: Row, column: str) -> str:
    value, style = row[column], _FORMATS.get(column.removeprefix("theory_"))
    if column == "stop_reason":
        return value or row["status"].upper()
    if column == "ber" and value == 0:
        return f"< {row['ber_high']:.2e}"
    if value is None:
        return "none" if column == "system" else "-"
    plain = "g" if isinstance(value, float) else "," if column == "symbols_run" else ""
    return format(value, style or plain)


def _settings_in(rows: list[Row]) -> list[str]:
    return [*SETTINGS, *parameters_among(rows[0])] if rows else []


def result_cells(rows: list[Row]) -> list[list[str]]:
    """The settings that differ between the rows, and the main results that they have."""
    done = [row for row in rows if row["status"] == "done"] or rows
    columns = [name for name in _settings_in(rows) if len({row[name] for row in done}) > 1]
    if "snr_db" in columns:  # these only repeat it
        columns = [c for c in columns if c == "snr_db" or any(r[c] != r["snr_db"] for r in done)]
    names = [name for name in _FORMATS if name != "min_rate" or has_further_flows(rows)]
    results = [prefix + name for name in names for prefix in ("theory_", "")]
    columns += [c for c in (*results, "symbols_run") if any(row.get(c) is not None for row in rows)]
    columns = ["point", *columns, "stop_reason"]
    return [columns, *([_cell(row, column) for column in columns] for row in rows)]


class Sweep(Shown, list[Row]):
    """A row for each point, with the columns of results.csv as keys and as attributes."""

    def __init__(self, rows: Iterable[Row] = (), definition: dict[str, Any] | None = None) -> None:
        super().__init__(map(Results, rows))
        self._definition = definition or {}

    def _size(self) -> str:
        done = sum(row["status"] == "done" for row in self)
        return (
            f"{done:,} of " * (done < len(self)) + f"{len(self):,} point" + "s" * (len(self) != 1)
        )

    def __repr__(self) -> str:
        swept = ", ".join(Words(self._definition).swept)
        return f"<Sweep: {self._size()}{' over ' * bool(swept)}{swept}>"

    def _tables(self) -> list[Table]:
        notes = [f"{self._size()} done.", mixed_versions(self), unequal_limits(self)]
        notes[0] += f" The first {MOST_ROWS} are shown." * (len(self) > MOST_ROWS)
        notes += [f"Point {row['point']} failed: {row['error']}" for row in self if row["error"]][
            :1
        ]
        title = [common_settings(self, self._definition)]
        return [Table(title, result_cells(self)[: MOST_ROWS + 1], list(filter(None, notes)))]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point, and no empty column.

        The swept settings come first, then the results, and then the settings that all rows share.
        """
        pandas, swept = require("pandas", "to_pandas"), Words(self._definition).swept
        names = [name for name in columns_of(self) if any(row[name] is not None for row in self)]
        settings = _settings_in(self)
        names.sort(key=lambda name: (name not in swept, name in settings))
        table = pandas.DataFrame(self, columns=names).set_index("point")
        for name in (name for name in names if name.endswith("_db")):
            with contextlib.suppress(ValueError):  # a system's parameter may be any text
                table[name] = table[name].astype(float)  # silence is stored as the text -inf
        return table

    def plot(
        self, y: str | None = None, x: str | None = None, ax: Any = None, title: str | None = None
    ) -> Any:
        """Draw theory as lines and measurements as markers, and return the matplotlib Axes.

        `y` is a column such as "ber" or "outage": by default the sum rate, or goodput where there
        are bits. `x` is a swept setting or "ebn0_db". `ax` may hold other curves already.
        """
        y = checks.choice("quantity", y or plots.main_quantity(self), plots.plottable(self))
        return on_axes(plots.one_chart(self._definition, self, y, x, title), ax)

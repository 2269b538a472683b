"""A sweep's progress, and its results, as tables."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from twrc.arguments.console import table_lines
from twrc.experiments.campaign.grid import Campaign
from twrc.experiments.campaign.results import Row, axes_of, mixed_versions
from twrc.experiments.campaign.table import result_cells

_LIVE_ROWS, _MOST_VALUES = 12, 40
_LOG_SECONDS = 10


def grid_lines(campaign: Campaign) -> list[str]:
    """The values that will run, for each setting that is not at its default."""
    lines = [f"{campaign.size:,} point" + "s" * (campaign.size > 1)]
    for name, values in axes_of(campaign.definition()).items():
        shown = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
        if len(shown) > _MOST_VALUES:
            shown[_MOST_VALUES - 2 :] = ["...", f"{shown[-1]} ({len(values):,} values)"]
        lines.append(f"  {name}: {', '.join(shown)}")
    return lines


class _Status:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._began = time.monotonic()

    def line(self, done: int, total: int) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        text = f"{done:,} of {total:,} points" + f", {failed:,} failed" * bool(failed)
        if self.rows and done < total:
            seconds = (time.monotonic() - self._began) / len(self.rows) * (total - done)
            text += f", about {datetime.timedelta(seconds=round(seconds))} left"
        return text


@contextlib.contextmanager
def live_table() -> Iterator[Callable[[int, int, Row | None], None]]:
    """On a terminal the latest points; in a log, a line now and then. Both go to standard error."""
    console, status, told = Console(stderr=True), _Status(), time.monotonic()
    live = Live(console=console, transient=True, auto_refresh=False)

    def update(done: int, total: int, row: Row | None) -> None:
        nonlocal told
        status.rows += [row] if row else []
        if time.monotonic() - told < (0.2 if console.is_terminal else _LOG_SECONDS):
            return
        told = time.monotonic()
        if console.is_terminal:
            table = table_lines(result_cells(status.rows[-_LIVE_ROWS:])) if status.rows else []
            live.update(
                Text("\n".join([*table, status.line(done, total)]), no_wrap=True), refresh=True
            )
        else:
            print(status.line(done, total), file=sys.stderr)

    with live if console.is_terminal else contextlib.nullcontext():
        yield update


def warn_of_mixed_versions(rows: list[Row]) -> None:
    if versions := mixed_versions(rows):
        print(
            f"twrc: this campaign ran with {versions}. A release may correct results: "
            "see the column `version`, or run it again into a new folder.",
            file=sys.stderr,
        )

"""`sweep`: run a grid of scenarios, and pick up wherever it was left."""

import contextlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.experiments.campaign import executors
from twrc.experiments.campaign.grid import Campaign, grid_points
from twrc.experiments.campaign.plots import draw_plots
from twrc.experiments.campaign.point import Outcome, task
from twrc.experiments.campaign.results import (
    Row,
    axes_of,
    to_row,
    to_rows,
    unequal_limits,
    write_results,
)
from twrc.experiments.campaign.table import Sweep
from twrc.files.campaign_folder import CampaignFolder
from twrc.files.sweep_file import read_sweep_file
from twrc.files.writing import to_json
from twrc.presentation.progress import is_interactive, progress_bar
from twrc.runtime.dependencies import require, require_gnuradio
from twrc.runtime.workers import cores
from twrc.scenario.idle import say

MAX_WORKERS = 256
Progress = Callable[[int, int, Row | None], None]
# The finished points of sweeps that had no folder, by their definitions.
_interrupted: dict[str, dict[int, Outcome]] = {}


def sweep(
    file: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | Literal[False] | None = None,
    allow_code: bool = False,
    **settings: Any,
) -> Sweep:
    """Run the grid of a TOML `file`, of `settings`, or of both.

    With `out`, results and plots go into that folder. Without it no file is left, and an
    interrupted sweep in a notebook or at the prompt returns what it has. Either way, the same call
    goes on from the finished points.

    Any scenario setting may be a list or a range such as "0:20:5". `theory=True` runs no
    flowgraph; `min_errors`, `min_frame_errors` and `ci_width` stop a point before its `symbols`.
    Points run on `workers` processes, one a core by default, or on the Dask `scheduler`. A point
    that fails has the `status` "failed", and is tried again next time. `progress` replaces the
    progress bar: False, or a function that gets the points done, all points, and the row that has
    just ended or None. Only with `allow_code` may the `file` name a scheme or a system as
    FILE.py:NAME. The parameters of a `system` function sweep as settings do.
    """
    return run_campaign(campaign_of(file, allow_code, settings), out, workers, scheduler, progress)


def keys_of(
    file: str | os.PathLike[str] | None, allow_code: bool, settings: dict[str, Any]
) -> dict[str, Any]:
    stored = {} if file is None else read_sweep_file(file, checks.flag("allow_code", allow_code))
    return stored | settings


def campaign_of(
    file: str | os.PathLike[str] | None, allow_code: bool, settings: dict[str, Any]
) -> Campaign:
    return Campaign(keys_of(file, allow_code, settings))


def _checked_workers(campaign: Campaign, workers: int | None, scheduler: str | None) -> int:
    if workers is not None and scheduler is not None:
        raise InputError("a Dask scheduler brings its own workers: give workers or scheduler")
    if scheduler is not None:
        require("distributed", "a sweep on Dask")
    elif not campaign.rules.theory:
        require_gnuradio()
    return checks.integer("workers", len(cores()) if workers is None else workers, 1, MAX_WORKERS)


def _run_the_rest(
    campaign: Campaign,
    outcomes: dict[int, Outcome],
    save: Callable[[int, Outcome], None],
    where: int | str,
    progress: Progress | Literal[False] | None,
) -> None:
    """Adds to the finished `outcomes`, on so many workers or on a scheduler."""
    if outcomes:
        kept = f"{len(outcomes):,} of {campaign.size:,} points"
        print(f"twrc: kept {kept} from an earlier run", file=sys.stderr)
    if len(outcomes) == campaign.size:
        return
    definition = campaign.definition()
    labels, points = list(grid_points(axes_of(definition))), enumerate(campaign.points())
    todo = ((n, task(each, campaign.rules)) for n, each in points if n not in outcomes)
    on = executors.on_dask if isinstance(where, str) else executors.on_processes
    with (
        contextlib.closing(on(todo, where)) as ending,  # type: ignore[arg-type]
        progress_bar("sweeping", None if progress is None else False) as show,
    ):
        for ended in ending:
            if ended is not None:
                save(*ended)
                outcomes[ended[0]] = ended[1]
            show(len(outcomes), campaign.size)
            if progress:
                row = (
                    None
                    if ended is None
                    else to_row(definition, ended[0], labels[ended[0]], ended[1])
                )
                progress(len(outcomes), campaign.size, row)


def _finished(outcomes: dict[int, Outcome]) -> dict[int, Outcome]:
    return {n: each for n, each in outcomes.items() if each["status"] == "done"}


def _in_memory(
    campaign: Campaign, where: int | str, progress: Progress | Literal[False] | None
) -> Sweep:
    definition = campaign.definition()
    key = to_json(definition)
    outcomes = _interrupted.pop(key, {})
    try:
        _run_the_rest(campaign, outcomes, lambda *_: None, where, progress)
    except KeyboardInterrupt:
        _interrupted[key] = _finished(outcomes)
        if not is_interactive():
            raise
        done = f"{len(outcomes):,} of {campaign.size:,} points"
        print(f"twrc: interrupted after {done}. The same call goes on from there.", file=sys.stderr)
    stored = {n: json.loads(to_json(each)) for n, each in outcomes.items()}  # as from a folder
    rows = Sweep(to_rows(definition, stored), definition)
    if failed := [row for row in rows if row["error"]]:
        say([f"{len(failed):,} of {len(rows):,} points failed: {failed[0]['error']}"])
    return rows


def _in_a_folder(
    campaign: Campaign,
    folder: CampaignFolder,
    where: int | str,
    progress: Progress | Literal[False] | None,
) -> Sweep:
    definition = campaign.definition()
    with folder.claimed(definition):
        _run_the_rest(campaign, _finished(folder.points()), folder.save_point, where, progress)
        rows = write_results(folder, folder.points())
        draw_plots(folder.path, definition, rows)
    return Sweep(rows, definition)


def run_campaign(
    campaign: Campaign,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | Literal[False] | None,
) -> Sweep:
    workers = _checked_workers(campaign, workers, scheduler)
    where = workers if scheduler is None else str(scheduler)
    campaign.point_out_idle_settings()
    if out is None:
        rows = _in_memory(campaign, where, progress)
    else:
        rows = _in_a_folder(campaign, CampaignFolder(Path(out)), where, progress)
    say(filter(None, [unequal_limits(rows)]))
    return rows

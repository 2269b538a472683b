"""Where points run. Each function yields (index, outcome) as points end, and None between."""

import concurrent.futures as futures
import contextlib
import itertools
import os
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from types import ModuleType
from typing import Any

from twrc.errors import RunError
from twrc.experiments.campaign.point import Outcome, failure
from twrc.runtime.dependencies import require
from twrc.runtime.workers import become_worker, ctrl_c_held_back

Tasks = Iterator[tuple[int, Callable[[], Outcome]]]
Outcomes = Generator[tuple[int, Outcome] | None, None, None]
_TICK_SECONDS, _DASK_POLL_SECONDS = 0.25, 0.03
_CONNECT_SECONDS, _NO_WORKER_SECONDS = 10, 60
_DIED = "the worker process died on this point, more than once: check its memory"


def _loky() -> ModuleType:
    loky = require("loky", "a sweep")
    if sys.platform == "win32":
        require("psutil", "a sweep")  # by which a worker sees its parent end
    # The heap of a flowgraph's many threads levels off, but past what loky takes for a leak.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
    # Without psutil and pgrep, loky falls back on a `kill` that fails, and then waits for ever.
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    process = require("loky.backend.process", "a sweep", "loky").LokyProcess
    process.kill = process.terminate
    return loky


def on_processes(tasks: Tasks, workers: int) -> Outcomes:
    """A pool for each worker, so that one that dies takes no other point with it."""
    loky = _loky()
    pools: list[Any] = [None] * workers
    running: dict[futures.Future[Outcome], tuple[int, int, Any, int]] = {}

    def submit(slot: int, index: int, task: Any, attempt: int) -> None:
        for _ in range(2):  # the worker may have died while it was idle
            pools[slot] = pools[slot] or loky.ProcessPoolExecutor(
                1,
                initializer=become_worker,
                initargs=(os.getpid(), slot, workers),
                env={"OPENBLAS_NUM_THREADS": "1"},
            )
            with contextlib.suppress(futures.BrokenExecutor), ctrl_c_held_back():
                running[pools[slot].submit(task)] = slot, index, task, attempt
                return
            pools[slot] = None
        raise RunError("no worker process starts: try `twrc doctor`")

    try:
        for slot, (index, task) in enumerate(itertools.islice(tasks, workers)):
            submit(slot, index, task, 1)
        while running:
            ended = futures.wait(running, _TICK_SECONDS, futures.FIRST_COMPLETED).done
            for future in ended:
                slot, index, task, attempt = running.pop(future)
                if future.exception() and attempt == 1:
                    submit(slot, index, task, 2)
                    continue
                if following := next(tasks, None):
                    submit(slot, *following, 1)
                yield index, failure(_DIED) if future.exception() else future.result()
            yield None
    finally:
        for pool in filter(None, pools):
            pool.shutdown(kill_workers=True)


def on_dask(tasks: Tasks, address: str) -> Outcomes:
    """The scheduler itself moves a lost worker's points to another."""
    distributed = require("distributed", "a sweep on Dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask scheduler answers at {address}: start `dask scheduler`") from error
    running: dict[Any, int] = {}
    lost = RunError(f"lost the Dask scheduler at {address}: the same command resumes")

    # The scheduler opens what it is sent. Bytes and a nested function need no twrc there.
    def run_packed(packed: bytes) -> Any:
        return pickle.loads(packed)()

    with client:
        staffed = time.monotonic()
        while True:
            try:
                threads = sum(client.nthreads().values())
            except (OSError, AttributeError):
                raise lost from None
            staffed = time.monotonic() if threads else staffed
            if time.monotonic() - staffed > _NO_WORKER_SECONDS:
                raise RunError(f"{address} has no workers: start `dask worker`, and run this again")
            for index, task in itertools.islice(tasks, max(4 * threads + 1 - len(running), 0)):
                running[
                    client.submit(run_packed, pickle.dumps(task), key=f"twrc-{client.id}-{index}")
                ] = index
            if not running:
                return
            time.sleep(_DASK_POLL_SECONDS)
            for future in [
                each for each in running if each.status in ("finished", "error", "cancelled")
            ]:
                try:
                    outcome = future.result(timeout=_NO_WORKER_SECONDS)
                except (futures.CancelledError, OSError, distributed.TimeoutError):
                    raise lost from None
                except ImportError as error:
                    raise RunError(
                        f"a Dask worker cannot run twrc ({error}): install gr-twrc on every worker"
                    ) from None
                except Exception as error:
                    outcome = failure(
                        _DIED if isinstance(error, distributed.KilledWorker) else error
                    )
                yield running.pop(future), outcome
            yield None

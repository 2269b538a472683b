"""How long work ends early: on Ctrl-C, after a time-out, or because its run has failed.

Python raises KeyboardInterrupt only in the main thread, and not while that is in a kernel. So the
threads of one piece of work share a `Job`. Their loops call `checkpoint`, and a kernel that may
take over a second runs through `stoppable`.
"""

import atexit
import contextlib
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

import numpy as np

from twrc.errors import RunError
from twrc.runtime.workers import cores

Result = TypeVar("Result")
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0  # for a thread that was told to stop
_EXIT_SECONDS = 20.0
_MOST_THREADS = 4  # more would only wait for Python's lock


class Job:
    """Work that ends after `timeout` seconds, when it is `abandoned`, or with its `parent`."""

    def __init__(self, parent: "Job | None", what: str, timeout: float | None) -> None:
        self.abandoned = False
        self._parent, self._what, self._timeout = parent, what, timeout
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self.has_time_limit: bool = timeout is not None or bool(parent and parent.has_time_limit)
        self.thread = threading.current_thread()  # which began it, and whose caller waits

    def check(self) -> None:
        if self._parent is not None:
            self._parent.check()
        if time.monotonic() > self._deadline:
            raise RunError(f"{self._what} did not end within {self._timeout:g} seconds")
        if self.abandoned:
            raise RunError(f"{self._what} was stopped")


_current_job: ContextVar[Job | None] = ContextVar("job", default=None)
_stragglers: list[threading.Thread] = []


@contextlib.contextmanager
def job(what: str = "the work", timeout: float | None = None) -> Iterator[Job]:
    """After an exception in here, the other threads of this job stop at their next checkpoint."""
    started = Job(_current_job.get(), what, timeout)
    token = _current_job.set(started)
    try:
        yield started
    except BaseException:
        started.abandoned = True
        raise
    finally:
        _current_job.reset(token)


def take_part_in(shared: Job | None) -> None:
    """For a thread that a library has started, as GNU Radio does for each block."""
    _current_job.set(shared)


def checkpoint() -> None:
    """Raises `RunError` if this thread's job is to end. It takes under a microsecond."""
    if (current := _current_job.get()) is not None:
        current.check()


def is_abandoned() -> bool:
    """Whether nobody waits for this thread's job any more."""
    return (current := _current_job.get()) is not None and current.abandoned


def leave_behind(thread: threading.Thread) -> None:
    """Waits a moment for a thread that was told to stop. The compiler or a user's function may
    keep it for longer, and then Python waits for it at its exit."""
    if thread.is_alive():
        thread.join(_GRACE_SECONDS)
    _stragglers[:] = [each for each in (*_stragglers, thread) if each.is_alive()]


def has_stragglers() -> bool:
    return any(thread.is_alive() for thread in _stragglers)


@atexit.register
def _wait_for_stragglers() -> None:
    """A thread that is still in compiled code could crash Python as that shuts down."""
    deadline = time.monotonic() + _EXIT_SECONDS
    with contextlib.suppress(KeyboardInterrupt):
        for thread in _stragglers:
            thread.join(max(deadline - time.monotonic(), 0))


def stoppable(work: Callable[[np.ndarray], Result]) -> Result:
    """Runs `work(stop)` in another thread, while this one waits for Ctrl-C or the job's end.

    A kernel reads `stop[0]` in its loop, and returns as soon as that is not 0. What it returns
    then is dropped. The thread costs about 0.1 ms.
    """
    stop = np.zeros(1, np.int64)
    results: list[Result] = []
    errors: list[BaseException] = []
    ended = threading.Event()

    def attempt() -> None:
        try:
            results.append(work(stop))
        except BaseException as error:
            errors.append(error)
        ended.set()

    checkpoint()
    with job() as waiting:
        thread = threading.Thread(target=copy_context().run, args=(attempt,), daemon=True)
        try:
            thread.start()
            while not ended.wait(_POLL_SECONDS):
                checkpoint()
        except BaseException:
            stop[0], waiting.abandoned = 1, True
            leave_behind(thread)
            raise
    if errors:
        raise errors[0]
    return results[0]


def on_time(work: Callable[[], Result]) -> Result:
    """For work that may have no checkpoint, such as a user's function or a kernel's compilation.

    The thread that has to report a time-out leaves that to another.
    """
    current = _current_job.get()
    if current and current.has_time_limit and current.thread is threading.current_thread():
        return stoppable(lambda stop: work())
    checkpoint()
    return work()


def on_all_cores(work: Callable[[Any], Result], items: Collection[Any]) -> list[Result]:
    """The results for the items, in order. Threads only pay where the work is mostly in kernels."""

    def attempt(item: Any) -> Result:
        checkpoint()
        return work(item)

    if (count := min(len(cores()), len(items), _MOST_THREADS)) < 2:
        return [attempt(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with (
        job() as shared,
        ThreadPoolExecutor(count, initializer=take_part_in, initargs=(shared,)) as pool,
    ):
        try:
            return list(pool.map(attempt, items))
        except BaseException:
            shared.abandoned = True  # before the pool waits for its threads
            raise

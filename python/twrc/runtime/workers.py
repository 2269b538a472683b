"""Work on several cores. It imports little, so that a worker's start takes effect at once."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator


def cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@contextlib.contextmanager
def ctrl_c_held_back() -> Iterator[None]:
    """A process started in here inherits that, and so prints no traceback while it loads."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows cannot hold a signal back
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


def become_worker(parent: int, number: int, workers: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even after kill -9."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a user's function prints must not spoil --json.
    sys.stdout = sys.stderr
    with contextlib.suppress(OSError):  # a program without a console has neither
        os.dup2(2, 1)
    available = cores()
    if workers == len(available) and hasattr(os, "sched_setaffinity"):
        # A flowgraph's threads hand over Python's lock more cheaply on one core.
        os.sched_setaffinity(0, {available[number]})

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

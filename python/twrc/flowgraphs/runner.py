"""The one way that flowgraphs are run."""

import threading
from collections.abc import Callable
from typing import Any

from twrc.blocks.base import supervised_runs
from twrc.blocks.family import running_in
from twrc.runtime import interruption

_POLL_SECONDS = 0.05
_STOP_SECONDS = 20


def run(
    top_block: Any, timeout: float | None = None, poll: Callable[[], bool | None] | None = None
) -> None:
    """Run a flowgraph to its end. Unlike `top_block.run()`, it only returns if all went well.

    An exception in a twrc block is raised here, Ctrl-C raises KeyboardInterrupt, and `timeout`
    seconds raise `RunError`. `poll` is called 20 times a second; if it returns True, the run ends.
    """
    top_block.handle_sigint = False
    ended, stirred = threading.Event(), threading.Event()
    blocks: list[Any] = []

    def wait() -> None:
        top_block.wait()
        ended.set()
        stirred.set()

    def raise_any_error() -> None:
        for block in blocks:
            if block.error:
                raise block.error

    waiter, has_failed = threading.Thread(target=wait, daemon=True), True
    supervised_runs.append(top_block)
    try:
        with interruption.job("the flowgraph", timeout) as job:
            top_block._twrc_job = job  # which each block's thread takes part in
            top_block.start()
            blocks += running_in(top_block)
            for block in blocks:
                block.at_stop.append(stirred.set)
            while not ended.is_set():
                # `unlock()` frees the scheduler under a thread that waits on it, which can crash.
                # So nobody waits until the end is near.
                if waiter.ident is None and not any(block.is_running for block in blocks):
                    waiter.start()
                if stirred.wait(_POLL_SECONDS):
                    stirred.clear()
                else:
                    raise_any_error()
                    if poll is not None and poll():
                        break
                job.check()
        has_failed = False
    finally:
        if not ended.is_set():
            top_block.stop()
            if waiter.ident is None:
                waiter.start()
            if has_failed:
                interruption.leave_behind(waiter)
            if not (has_failed and any(block.is_working for block in blocks)):
                ended.wait(_STOP_SECONDS)
        top_block._twrc_job = None
        supervised_runs.remove(top_block)
        for block in blocks:
            block.at_stop.remove(stirred.set)
    raise_any_error()

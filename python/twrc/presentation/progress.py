"""A progress bar that suits a terminal or a notebook, and is absent from a log."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

Progress = Callable[[int, int], None]  # is told what is done, and of how much
_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.25


def unseen(done: int, due: int) -> None:
    """A `Progress` that shows nothing."""


def in_a_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def is_interactive() -> bool:
    return in_a_notebook() or hasattr(sys, "ps1")


class _NotebookBar:
    """Plain HTML, which needs no widgets."""

    def __init__(self, label: str) -> None:
        from IPython.display import display

        self._label, self._began = label, time.monotonic() - _QUIET_SECONDS
        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, done: int, due: int) -> None:
        text = f"{self._label}: {done / due:.0%}"
        if done:
            seconds = (time.monotonic() - self._began) * (due - done) / done
            text += f", about {datetime.timedelta(seconds=round(seconds))} left"
        bar = f'<progress value="{done}" max="{due}"></progress> {text}'
        self._handle.update({"text/html": bar, "text/plain": text}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _TerminalBar:
    def __init__(self, label: str) -> None:
        from rich import console, progress

        terminal = console.Console(stderr=True)
        self._bar = progress.Progress(console=terminal, transient=True, redirect_stdout=False)
        self._task = self._bar.add_task(label)
        self._bar.start()

    def show(self, done: int, due: int) -> None:
        self._bar.update(self._task, completed=done, total=due)

    def close(self) -> None:
        self._bar.stop()


@contextlib.contextmanager
def progress_bar(label: str, own: Any = None) -> Iterator[Progress]:
    """It shows once the job proves to be long. The caller's `own` callback replaces it, and False
    turns it off."""
    if callable(own):
        yield own
        return
    is_terminal = bool(sys.stderr) and sys.stderr.isatty()
    kind = _NotebookBar if in_a_notebook() else _TerminalBar if is_terminal else None
    bar: Any = None
    next_time = time.monotonic() + _QUIET_SECONDS

    def update(done: int, due: int) -> None:
        nonlocal bar, next_time
        if kind and own is not False and time.monotonic() > next_time:
            bar, next_time = bar or kind(label), time.monotonic() + _REFRESH_SECONDS
            bar.show(done, due)

    try:
        yield update
    finally:
        if bar:
            bar.close()

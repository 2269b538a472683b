"""Giving the terminal over to another Python program."""

import os
import signal
import subprocess
import sys


def hand_over_to_python(*words: str) -> int:
    """Runs this Python with `words`. On Unix that replaces this process, and never returns."""
    command = [sys.executable, *words]
    # Windows' own execv returns to the prompt at once, and splits arguments at their spaces.
    if sys.platform != "win32" and hasattr(os, "execv"):
        os.execv(sys.executable, command)
    # The console sends Ctrl-C to both, and the program decides what it means.
    before = signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        return subprocess.call(command)
    finally:
        signal.signal(signal.SIGINT, before)

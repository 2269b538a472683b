"""Picks the subcommand, and turns errors into a short message and an exit status."""

import argparse
import contextlib
import importlib
import io
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from twrc import __version__
from twrc.arguments.console import real_number, whole_number
from twrc.errors import InputError, Notice, TwrcError

# Only the chosen command's module is imported, which keeps `twrc --help` quick.
COMMANDS = {
    "simulate": "run the link in a flowgraph, and print measured rates beside theory",
    "solve": "compute the relay matrix and its rates, without a flowgraph",
    "channels": "say what a channel file holds and how it is read, and save it in the plain form",
    "region": "plot the rate regions and print the bounds for your channel",
    "figures": "make the paper's seven result figures, with measured markers",
    "exchange": "swap two files through the relay",
    "sweep": "run a grid of scenarios, by theory or through flowgraphs; it resumes",
    "plot": "draw a sweep's plots again",
    "testbed": "S1, S2 and the relay as separate radios: demo, terminal, relay, air",
    "grc": "open GNU Radio Companion with the twrc blocks",
    "lab": "open JupyterLab with the example notebooks, and a kernel that finds GNU Radio",
    "doctor": "find what is wrong with an install",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self.register("type", int, whole_number)
        self.register("type", float, real_number)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _join_negatives(words: Sequence[str]) -> list[str]:
    """argparse would take values such as -10:20:5 and -inf for flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", word):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def _dispatch(words: Sequence[str]) -> int:
    parser = _Parser(prog="twrc", description="Two-way relaying with analogue network coding.")
    parser.add_argument("--version", action="version", version=f"gr-twrc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words and words[0] == name:
            module = importlib.import_module(f"twrc.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(_join_negatives(words) or ["--help"])
    # With --json, whatever else is printed, as by a user's function, goes to standard error.
    arguments.stdout = sys.stdout
    with contextlib.redirect_stdout(sys.stderr if vars(arguments).get("json") else sys.stdout):
        status = arguments.run(arguments) or 0
    sys.stdout.flush()
    return status


@contextlib.contextmanager
def _notices_in_a_line() -> Iterator[None]:
    usual, told = warnings.showwarning, set[str]()

    def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, Notice):
            usual(message, category, *where, **more)
        elif str(message) not in told:
            told.add(str(message))
            print(f"twrc: note: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _fail(message: object, status: int) -> int:
    print(f"twrc: {message}", file=sys.stderr)
    return status


def _end_at_once(status: int) -> int:
    """Python would wait for a thread that is still in the compiler, or in a user's function."""
    interruption = sys.modules.get("twrc.runtime.interruption")
    if interruption and interruption.has_stragglers():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def main(words: Sequence[str] | None = None) -> int:
    # GNU Radio's log would spoil --json, and BLAS threads only fight the scheduler's.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # the terminal may lack a file name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    interrupted = []

    def interrupt(number: int, frame: object) -> None:
        interrupted.append(number)  # a library may swallow the exception, or rename it
        raise KeyboardInterrupt

    before = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        with _notices_in_a_line():
            status = _dispatch(sys.argv[1:] if words is None else words)
        return _fail("interrupted", 130) if interrupted else status
    except BaseException as error:
        if interrupted or isinstance(error, KeyboardInterrupt):
            status = _fail("interrupted", 130)
            return _end_at_once(status) if words is None else status
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        if isinstance(error, TwrcError):
            return _fail(error, 2 if isinstance(error, InputError) else 1)
        if isinstance(error, OSError):
            return _fail(f"{error.filename or 'system error'}: {error.strerror or error}", 1)
        if isinstance(error, MemoryError):
            return _fail("out of memory: try a smaller job", 1)
        if isinstance(error, ImportError):
            return _fail(f"{error}. `twrc doctor` gives the cure.", 1)
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

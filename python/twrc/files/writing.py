"""Writing results: whole or not at all, and never over a file unasked."""

import contextlib
import csv
import io
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from twrc.errors import InputError

PARTIAL_SUFFIX = ".twrc-partial"
_RENAME_TRIES, _RENAME_PAUSE_SECONDS = 10, 0.05


def check_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot tell the format of {path}: end it in {', '.join(suffixes)}")


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    """Call it before the work, so that nothing is computed for a place that cannot take it."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists: choose another place, or pass --force to replace it")
        # On Windows, not even the drive may exist.
        parent = next(filter(Path.exists, path.absolute().parents), path.parent)
        if not (parent.is_dir() and os.access(parent, os.W_OK)):
            raise InputError(f"{parent} is not a folder that you may write to: choose another")


def _rename(partial: Path, path: Path) -> None:
    """Windows refuses while either file is open, as in a virus scanner for a moment."""
    for _ in range(_RENAME_TRIES):
        try:
            partial.replace(path)
            return
        except PermissionError as error:
            refusal = error
        time.sleep(_RENAME_PAUSE_SECONDS)
    cure = "close any program that has it open, or choose another place"
    raise PermissionError(refusal.errno, f"{refusal.strerror}: {cure}")


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears under `path` only once it is complete and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:60]}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename(partial, path)
    except OSError as error:
        error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic(path) as file:
        file.write(data)


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind == "O":
        raise TypeError(f"{type(value).__name__} has no JSON form")
    return (np.stack([array.real, array.imag], -1) if array.dtype.kind == "c" else array).tolist()


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON, with complex numbers as [re, im]."""
    return json.dumps(value, default=_plain, allow_nan=False, indent=indent)


def write_json(path: Path, value: Any) -> None:
    write_bytes(path, (to_json(value, indent=1) + "\n").encode())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) and value != "-inf":
        return "'" + value
    return value


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """A missing value, or None, leaves its cell empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_bytes(path, text.getvalue().encode(errors="backslashreplace"))

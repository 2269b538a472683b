"""FILE.py:NAME, and where in a user's code something went wrong."""

import contextlib
import csv
import functools
import importlib.util
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from twrc.arguments.spellings import suggestion
from twrc.errors import InputError

_LIBRARIES = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
_loading: set[Path] = set()


def names_code(value: Any) -> bool:
    """Whether `value` is meant as FILE.py:NAME. Whatever reads data asks this, and refuses."""
    return isinstance(value, str) and (":" in value or value.strip().lower().endswith(".py"))


@functools.lru_cache(256)
def _installed_in(folder: Path, modified: int) -> frozenset[str]:
    """The files that an installer has recorded there, for as long as the folder is unchanged."""
    files: set[str] = set()
    for record in folder.glob("*.dist-info/RECORD"):
        lines = record.read_text("utf-8", "replace").splitlines()
        files.update(row[0] for row in csv.reader(lines) if row)
    return frozenset(files)


def _is_installed(path: Path) -> bool:
    """In Python's own places, or in any folder, as by `pip install --target`."""
    if {"site-packages", "dist-packages"} & {*path.parts}:
        return True
    for folder in path.parents:
        with contextlib.suppress(OSError, csv.Error):
            files = _installed_in(folder, folder.stat().st_mtime_ns)
            if path.relative_to(folder).as_posix() in files:
                return True
    return False


def is_users(filename: str) -> bool:
    """Whether code is neither Python's, nor an installed library's, nor twrc's."""
    path = Path(filename)
    if filename.startswith("<frozen") or any(map(path.is_relative_to, _LIBRARIES)):
        return False
    return not _is_installed(path)


def place(filename: str, line: int | None) -> str:
    return f"{Path(filename).name}, line {line}"


def _without_partials(function: Any) -> Any:
    while isinstance(function := inspect.unwrap(function), functools.partial):
        function = function.func
    return function


def plain_name(function: Any) -> str:
    """Of a function, a partial application of one, or a callable object."""
    function = _without_partials(function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def where_defined(function: Any) -> str:
    """The file and line of what a partial application, a decorator or an object really calls."""
    function = _without_partials(function)
    if not inspect.isroutine(function):
        function = type(function).__call__
    code = getattr(function, "__code__", None)
    return place(code.co_filename, code.co_firstlineno) if code else "compiled code"


def what_went_wrong(error: BaseException, fallback: str) -> str:
    """'(file, line) raised ...', for the last line of the user's own before `error`."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if is_users(each.filename)]
    where, text = place(frames[-1].filename, frames[-1].lineno) if frames else fallback, str(error)
    if isinstance(error, SyntaxError) and error.filename:
        where, text = place(error.filename, error.lineno), error.msg
    text = " ".join(text.split())[:300]
    return f"({where}) raised {type(error).__name__}" + f": {text}" * bool(text)


def _run_file(path: Path) -> dict[str, Any]:
    if path in _loading:
        raise InputError(
            f'{path.name} loads itself: put its commands under `if __name__ == "__main__":`'
        )
    spec = importlib.util.spec_from_file_location(f"twrc_user_{path.stem.replace('.', '_')}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:  # so that it can import the files beside it
        sys.path.append(str(path.parent))
    _loading.add(path)
    try:
        # Not through the bytecode cache, which misses an edit within the same second.
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {path.name} {what_went_wrong(error, path.name)}") from error
    finally:
        _loading.remove(path)
    return vars(module)


def load_function(reference: str) -> tuple[str, Callable[..., Any]]:
    """Runs the file of FILE.py:NAME, and gives NAME and its function."""
    file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not (file.endswith(".py") and name.isidentifier()):
        raise InputError(f"{reference!r} names no function: write FILE.py:NAME, as in mine.py:mmse")
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{path} is not a file in {Path.cwd()}: check the path")
    names = _run_file(path.resolve())
    if not callable(names.get(name)):
        functions = [each for each, value in names.items() if callable(value)]
        raise InputError(f"{path} has no function {name!r}.{suggestion(name, functions)}")
    return name, names[name]

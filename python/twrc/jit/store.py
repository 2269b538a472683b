"""Compiled kernels on disk, in place of Numba's own cache.

Numba's has an index that processes overwrite for each other, and trusts whatever it reads. Here a
file is named by a digest of all that went into it, appears whole or not at all, and starts with a
checksum. So a file is either right or absent, and one that is damaged is compiled again.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from twrc.jit import internals
from twrc.jit.identity import identity_of
from twrc.runtime.home_folder import has_home, private_folder

COMPILING = "twrc: compiling kernels, which happens only at first use"
_CHECKSUM_BYTES = 32
_LONGEST_WAIT = 120  # seconds, for a process that may have been suspended while it compiled
_VERSIONS = numba.__version__, np.__version__, sys.version, sys.implementation.cache_tag


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "twrc").absolute()
    yield Path(__file__).with_name("__pycache__")
    if has_home():
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "twrc")
    with contextlib.suppress(OSError):
        yield Path(private_folder())


@functools.cache
def folder() -> Path | None:
    """The first place that may be written."""
    for place in _places():
        with contextlib.suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            # Not by `tempfile`, which on Windows tries name after name where it may not write.
            trial = place / f"trial.{os.urandom(8).hex()}"
            trial.touch()
            trial.unlink()
            return place
    return None


@functools.cache
def say_compiling() -> None:
    if not os.environ.get("TWRC_COMPILE_QUIETLY"):
        print(COMPILING, file=sys.stderr, flush=True)


@functools.cache
def _warn_of_no_store() -> None:
    internals.warn_of("every run compiles its kernels again")


class Store:
    """One kernel's. Numba calls `load_overload`, and after a miss compiles and saves."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._locks = kernel, dict[Path, Any]()
        self._numbas_own = kernel._cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas_own, name)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (place := folder()) is None:
            return None
        function = self._kernel.py_func
        key = identity_of(self._kernel), str(signature), codegen.magic_tuple(), _VERSIONS
        digest = hashlib.sha256(repr((function.__module__, key)).encode()).hexdigest()
        return place / f"{function.__name__}-{digest[:32]}.kernel"

    @staticmethod
    def _read(path: Path, context: Any) -> Any:
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        with contextlib.suppress(Exception):  # whatever is wrong with it, compiling mends it
            from numba.core.compiler import CompileResult

            return CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            target_context.refresh()
            path = self._path(sig, target_context.codegen())
        except Exception:  # a private part may have changed in any way
            _warn_of_no_store()
            return None
        if path and (found := self._read(path, target_context)):
            return found
        say_compiling()
        if path is None:
            return None
        self._wait_for_turn(path)
        if found := self._read(path, target_context):
            self._release(path)
        return found

    def _wait_for_turn(self, path: Path) -> None:
        """The lock only saves work: a process that needs the same kernel waits for this one's."""
        self._release(path)  # it is still held if compiling failed
        with contextlib.suppress(OSError, ImportError, NotImplementedError):
            import filelock

            lock = filelock.FileLock(str(path.with_suffix(".lock")))
            lock.acquire(_LONGEST_WAIT)
            self._locks[path] = lock

    def _release(self, path: Path) -> None:
        if lock := self._locks.pop(path, None):
            with contextlib.suppress(OSError):
                lock.release(force=True)  # first, since Windows deletes no open file
                path.with_suffix(".lock").unlink()

    @staticmethod
    def _write(path: Path, compiled: Any) -> None:
        from numba.core import serialize

        if compiled.library.has_dynamic_globals:
            return
        body = serialize.dumps(compiled._reduce())
        partial = path.with_suffix(f".{os.urandom(8).hex()}")
        with contextlib.suppress(OSError):  # a full disk costs only time
            try:
                partial.write_bytes(hashlib.sha256(body).digest() + body)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            if path := self._path(sig, cres.codegen):
                self._write(path, cres)
        except Exception:  # a private part may have changed in any way
            _warn_of_no_store()
        for held in list(self._locks):
            self._release(held)


def _arity(function: Any) -> int:
    return len(inspect.signature(function).parameters)


@functools.cache
def _fits(cache_type: Any) -> bool:
    """Whether Numba calls a cache as `Store` expects, and `identity_of` can see into intrinsics."""
    for name in ("load_overload", "save_overload"):
        theirs, ours = getattr(cache_type, name, None), getattr(Store, name)
        if theirs is None or _arity(theirs) != _arity(ours):
            return False
    return hasattr(intrinsic(lambda context: None), "_defn")


def attach_store(kernel: Any) -> None:
    cache_type: Any = type(getattr(kernel, "_cache", None))
    if _fits(cache_type):
        kernel._cache = Store(kernel)
    else:
        _warn_of_no_store()

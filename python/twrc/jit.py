"""The one way that Numba kernels are declared."""

import os
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Any, **options: Any) -> Any:
    # Numba drops a cached kernel when its own file changes, but not when a kernel that it calls
    # in another file does. Naming the cache entry after those files keeps stale code out.
    callees = {
        (value.py_func.__qualname__, os.stat(value.py_func.__code__.co_filename).st_mtime_ns)
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    }
    if callees:
        function.__qualname__ += f"_{zlib.crc32(repr(sorted(callees)).encode()):x}"
    return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)


def kernel(function: Function) -> Function:
    """Strict IEEE arithmetic, so that a sample never depends on where a stream was cut."""
    return cast(Function, _compile(function))


def summing_kernel(function: Function) -> Function:
    """May reorder additions to vectorise them: give it whole frames, never arbitrary cuts."""
    return cast(Function, _compile(function, fastmath={"reassoc", "contract", "nsz"}))

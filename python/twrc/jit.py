"""The one way that Numba kernels are declared."""

import contextlib
import os
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, is_jitted

from twrc.homeless import private_folder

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
    options |= {"nogil": True, "error_model": "numpy"}
    with contextlib.suppress(RuntimeError):  # Numba finds no folder that it may write to
        return numba.njit(function, cache=True, **options)
    with contextlib.suppress(RuntimeError, OSError):
        os.environ["NUMBA_CACHE_DIR"] = private_folder()
        numba.config.reload_config()  # type: ignore[attr-defined]
        return numba.njit(function, cache=True, **options)
    return numba.njit(function, **options)


def kernel(function: Function) -> Function:
    """Strict IEEE arithmetic, so that a sample never depends on where a stream was cut."""
    return cast(Function, _compile(function))


def summing_kernel(function: Function) -> Function:
    """May reorder additions to vectorise them: give it whole frames, never arbitrary cuts."""
    return cast(Function, _compile(function, fastmath={"reassoc", "contract", "nsz"}))


@intrinsic
def _complex_pointer(context: Any, address: Any) -> Any:
    kind = numba.types.CPointer(numba.complex64)

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], target.get_value_type(kind))

    return kind(address), generate


@kernel
def complex_samples_at(address: int, first: int, count: int) -> Any:
    """For kernels: (count,) complex64 samples of the array at `address`, which must stay alive."""
    return numba.carray(_complex_pointer(address + 8 * first), count)  # type: ignore[call-arg]

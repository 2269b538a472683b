"""The one way that Numba kernels are declared.

Write them as loops. Arithmetic on whole arrays, and above all `a[:] = b`, takes seconds to compile.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from twrc.jit.identity import closed_over
from twrc.jit.store import attach_store

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _is_known(option: str) -> bool:
    """Of Numba's private options, which only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compile(function: Any, **options: Any) -> Any:
    # The linker tells kernels apart by name, and closures from two processes could share one.
    function.__qualname__ += "".join(f"_{value}" for value in closed_over(function))
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    for private in ("no_cfunc_wrapper", "forceinline"):
        if not _is_known(private):
            options.pop(private, None)
    compiled: Any = numba.njit(function, **options)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        attach_store(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """Strict IEEE arithmetic, so that a sample never depends on where a stream was cut."""
    # Left unsaid, it would be taken from whichever caller happened to be compiled first.
    return cast(Function, _compile(function, fastmath=False))


def summing_kernel(function: Function) -> Function:
    """May reorder additions to vectorise them: give it whole frames, never arbitrary cuts."""
    return cast(Function, _compile(function, fastmath={"reassoc", "contract", "nsz"}))


def inlined_kernel(function: Function) -> Function:
    """As `summing_kernel`, for one so short that calling it would cost more than its work."""
    options = {"fastmath": {"reassoc", "contract", "nsz"}, "forceinline": True}
    return cast(Function, _compile(function, **options))


def _pointer_to(values: Any) -> Any:
    def typer(context: Any, address: Any) -> Any:
        kind = numba.types.CPointer(values)

        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], target.get_value_type(kind))

        return kind(address), generate

    return intrinsic(typer)


_complex_pointer, _double_pointer = map(_pointer_to, (numba.complex64, numba.complex128))


@kernel
def complex_array_at(address: int, shape: Any) -> Any:
    """For kernels: complex128 values in memory that must stay alive."""
    return numba.carray(_double_pointer(address), shape)


@kernel
def complex_samples_at(address: int, first: int, count: int) -> Any:
    """For kernels: (count,) complex64 samples of the array at `address`, which must stay alive."""
    return numba.carray(_complex_pointer(address + 8 * first), count)

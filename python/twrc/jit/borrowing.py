"""For kernels: arrays whose references are not counted.

Numba counts them at every slice and call, by an atomic instruction. With small matrices that takes
as long as the arithmetic.
"""

import contextlib
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from twrc.jit import internals, kernel


def _uncounted(target: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = target.make_array(kind)(target, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        members: Any = kind
        for n, each in enumerate(members):
            member = _uncounted(target, builder, each, builder.extract_value(value, n))
            value = builder.insert_value(value, member, n)
    return value


def _borrowed(context: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, kinds: Any, given: Any) -> Any:
        return _uncounted(target, builder, kinds.args[0], given[0])

    return value(value), generate


def _itself(value: Any) -> Any:
    return value


def _borrowing_works(borrow: Any) -> bool:
    def filled(values: np.ndarray, number: int) -> None:
        values, number = borrow((values, number))
        values[1:][0] = number

    numba.njit(filled)(values := np.zeros(2), 3)
    return values.tolist() == [0, 3]


def _chosen() -> Any:
    with contextlib.suppress(Exception):  # a private part may have changed in any way
        borrow = intrinsic(_borrowed)
        if internals.passes(lambda: _borrowing_works(borrow)):
            return borrow
    internals.warn_of("small matrices are slower")
    return kernel(_itself)


# An array, or a tuple of them and of numbers. Borrow only a kernel's own arguments, which its
# caller keeps alive, and return no view of them.
borrowed = _chosen()

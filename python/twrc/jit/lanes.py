"""For kernels: `lanes.LANES` integers of 16 bits that are worked on at once.

`lanes` is the module `vector_lanes` where this Numba can compile that, and else `plain_lanes`.
"""

import contextlib
from typing import Any

import numba
import numpy as np

from twrc.jit import internals


def _vectors_work(vectors: Any) -> bool:
    """The trial takes every operation that leans on Numba. The others are LLVM's alone."""

    def lessened(values: np.ndarray) -> Any:
        less = vectors.subtract(vectors.load(values, 1), vectors.filled(3))
        vectors.store(values, 1, less)
        return vectors.any_negative(less)

    values = np.arange(vectors.LANES + 2, dtype=np.int16)
    expected = [0, *(values[1:-1] - 3), values[-1]]
    return bool(numba.njit(lessened)(values)) and np.array_equal(values, expected)


def _chosen() -> Any:
    with contextlib.suppress(Exception):  # a private part may have changed in any way
        from twrc.jit import vector_lanes

        if internals.passes(lambda: _vectors_work(vector_lanes)):
            return vector_lanes
    from twrc.jit import plain_lanes

    internals.warn_of("LDPC decoding is slower")
    return plain_lanes


lanes = _chosen()

"""The operations of `vector_lanes` on a single lane, in Numba's public language alone."""

from typing import Any

import numpy as np
from numpy import int16

from twrc.jit import kernel

LANES = 1


@kernel
def _unsigned(a: Any) -> Any:
    return np.int64(a) & 0xFFFF


@kernel
def _saturated(value: Any) -> Any:
    return int16(min(max(value, -(2**15)), 2**15 - 1))


@kernel
def add(a: Any, b: Any) -> Any:
    return _saturated(np.int64(a) + b)


@kernel
def subtract(a: Any, b: Any) -> Any:
    return _saturated(np.int64(a) - b)


@kernel
def excess(a: Any, b: Any) -> Any:
    return int16(max(_unsigned(a) - _unsigned(b), 0))


@kernel
def least(a: Any, b: Any) -> Any:
    return int16(min(_unsigned(a), _unsigned(b)))


@kernel
def most(a: Any, b: Any) -> Any:
    return int16(max(_unsigned(a), _unsigned(b)))


@kernel
def equal(a: Any, b: Any) -> Any:
    return int16(-1 if a == b else 0)


@kernel
def xor(a: Any, b: Any) -> Any:
    return int16(a ^ b)


@kernel
def shifted(a: Any, b: Any) -> Any:
    return int16(_unsigned(a) << b)


@kernel
def high_product(a: Any, b: Any) -> Any:
    return int16(_unsigned(a) * _unsigned(b) >> 16)


@kernel
def flipped(a: Any, b: Any) -> Any:
    return int16(-np.int64(a) if b < 0 else np.int64(a))


@kernel
def load(array: np.ndarray, first: Any) -> Any:
    return array[first]


@kernel
def store(array: np.ndarray, first: Any, value: Any) -> None:
    array[first] = value


@kernel
def filled(value: Any) -> Any:
    return int16(value)


@kernel
def any_negative(value: Any) -> Any:
    return value < 0

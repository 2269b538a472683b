"""Products and inverses for kernels. At these sizes a call of LAPACK costs more than its work."""

import math
from typing import Any

import numpy as np

from twrc.jit import complex_array_at, inlined_kernel, summing_kernel
from twrc.jit.borrowing import borrowed
from twrc.model.small_algebra import energy


@summing_kernel
def scratch_for(entries: int) -> np.ndarray:
    """Scratch space for so many complex entries, from which `new`, `times` and `adjoint` take their
    results, since allocating each would cost several times its arithmetic.

    Its first number counts the entries that are taken: set that to 0 to free them all.
    """
    scratch = np.empty(2 * entries + 2, np.int64)
    scratch[0] = 0
    return scratch


@inlined_kernel
def _taken(scratch: np.ndarray, count: int) -> Any:
    first = 2 * scratch[0] + 2
    if first + 2 * count > len(scratch):
        raise MemoryError("a kernel's scratch space for matrices is full")
    scratch[0] += count
    return scratch.ctypes.data + np.uint64(8 * first)


@inlined_kernel
def new(scratch: np.ndarray, shape: Any) -> Any:
    """Complex zeros, which last only as long as the `scratch` does."""
    count = 1
    for size in shape:
        count *= size
    address = _taken(scratch, count)
    complex_array_at(address, count)[:] = 0
    return complex_array_at(address, shape)


@inlined_kernel
def _multiply(
    first: np.ndarray, second: np.ndarray, out: np.ndarray, inner: int, columns: int
) -> None:
    for i in range(np.uint64(len(first))):
        for j in range(np.uint64(columns)):
            total = 0j
            for k in range(np.uint64(inner)):
                total += first[i, k] * second[k, j]
            out[i, j] = total


@inlined_kernel
def _multiply_by_rows(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """It skips the zeros of `first`, as between the blocks of several relays."""
    for i in range(np.uint64(len(first))):
        for j in range(np.uint64(second.shape[1])):
            out[i, j] = 0
        for k in range(np.uint64(first.shape[1])):
            factor = first[i, k]
            if factor != 0:
                for j in range(np.uint64(second.shape[1])):
                    out[i, j] += factor * second[k, j]


@summing_kernel
def times(scratch: np.ndarray, first: np.ndarray, second: np.ndarray) -> Any:
    """The matrix product."""
    scratch, first, second = borrowed((scratch, first, second))
    rows, columns = first.shape[0], second.shape[1]
    out = complex_array_at(_taken(scratch, rows * columns), (rows, columns))
    inner = first.shape[1]
    # Loops of constant length are unrolled, and these lengths are the commonest.
    if inner == 2 and columns == 2:
        _multiply(first, second, out, 2, 2)
    elif inner == 2 and columns == 4:
        _multiply(first, second, out, 2, 4)
    elif inner == 4 and columns == 2:
        _multiply(first, second, out, 4, 2)
    elif inner == 4 and columns == 4:
        _multiply(first, second, out, 4, 4)
    elif columns >= 6:
        _multiply_by_rows(first, second, out)
    else:
        _multiply(first, second, out, inner, columns)
    return out


@summing_kernel
def adjoint(scratch: np.ndarray, matrix: np.ndarray) -> Any:
    scratch, matrix = borrowed((scratch, matrix))
    out = complex_array_at(_taken(scratch, matrix.size), (matrix.shape[1], matrix.shape[0]))
    for i in range(np.uint64(matrix.shape[0])):
        for j in range(np.uint64(matrix.shape[1])):
            out[j, i] = matrix[i, j].conjugate()
    return out


@summing_kernel
def add(out: np.ndarray, weight: complex, matrix: np.ndarray) -> None:
    """`out += weight * matrix`."""
    for i in range(np.uint64(out.shape[0])):
        for j in range(np.uint64(out.shape[1])):
            out[i, j] += weight * matrix[i, j]


@summing_kernel
def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """`Re tr(first^H second)`."""
    total = 0.0
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            total += first[i, j].real * second[i, j].real + first[i, j].imag * second[i, j].imag
    return total


@summing_kernel
def invert(matrix: np.ndarray, shift: float) -> float:
    """Replaces it by the inverse of `matrix + shift I`, which must be positive definite.

    Returns the logarithm of that sum's determinant.
    """
    size = len(matrix)
    logarithm = 0.0
    for k in range(size):
        matrix[k, k] += shift
    for k in range(size):  # Gauss-Jordan, which needs no pivoting here
        pivot = math.sqrt(energy(matrix[k, k]))
        logarithm += math.log(pivot)
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= 1 / pivot
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return logarithm


@summing_kernel
def cholesky(matrix: np.ndarray) -> np.ndarray:
    """L with `L L^H = matrix`, which may be singular."""
    root = np.zeros(matrix.shape, np.complex128)
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k].conjugate()
            if i == j and not rest.real > 1e-14 * matrix[j, j].real + 1e-300:
                break
            root[i, j] = math.sqrt(rest.real) if i == j else rest * (1 / root[j, j].real)
    return root


@summing_kernel
def leading_eigenpair(scratch: np.ndarray, matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """A Hermitian matrix's largest eigenvalue, never rounded down, and its (n, 1) eigenvector.

    A level above that eigenvalue is so by at least one over the norm of `(level I - matrix)^-1`.
    Steps of that size converge cubically, and leave the eigenvector in that inverse's columns.
    """
    scratch, matrix = borrowed((scratch, matrix))
    size = len(matrix)
    scale = math.sqrt(overlap(matrix, matrix)) + 1e-150
    inverse = new(scratch, matrix.shape)
    level = 1.001
    step = 1.0
    while step > 1e-7:
        inverse[:] = 0
        add(inverse, -1 / scale, matrix)
        invert(inverse, level + 1e-13)
        step = 1 / math.sqrt(overlap(inverse, inverse))
        level += 1e-13 - step
    column = 0
    vector = new(scratch, (size, 1))
    for k in range(size):
        column = k if inverse[k, k].real > inverse[column, column].real else column
    for k in range(size):
        vector[k, 0] = inverse[k, column] * step**2
    return scale * (level + 1e-14), times(scratch, inverse, vector)

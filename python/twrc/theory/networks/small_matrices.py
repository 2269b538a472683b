"""Products and inverses for kernels. At these sizes a call of LAPACK costs more than its work."""

import math

import numpy as np

from twrc.jit import summing_kernel
from twrc.model.signal import energy


@summing_kernel
def times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    out = np.zeros((first.shape[0], second.shape[1]), np.complex128)
    for i in range(first.shape[0]):
        for k in range(first.shape[1]):
            for j in range(second.shape[1]):
                out[i, j] += first[i, k] * second[k, j]
    return out


@summing_kernel
def adjoint(matrix: np.ndarray) -> np.ndarray:
    out = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j].conjugate()
    return out


@summing_kernel
def add(out: np.ndarray, weight: float, matrix: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] += weight * matrix[i, j]


@summing_kernel
def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """The real part of their inner product."""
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
    size, logarithm = len(matrix), 0.0
    for k in range(size):
        matrix[k, k] += shift
    for k in range(size):  # Gauss-Jordan, which needs no pivoting here
        pivot = math.sqrt(energy(matrix[k, k]))
        logarithm, matrix[k, k] = logarithm + math.log(pivot), 1.0
        for j in range(size):
            matrix[k, j] *= 1 / pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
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

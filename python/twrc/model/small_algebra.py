"""Linear algebra on stacks of matrices, most of which are 1 x 1."""

import numpy as np

from twrc.jit import kernel
from twrc.model.channel import squared_norm


@kernel
def energy(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """X^H."""
    return matrices.conj().swapaxes(-1, -2)


def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The matrix product, which is faster entry by entry where the inner size is 1."""
    return np.asarray(first * second if first.shape[-1] == 1 else first @ second)


def gram(matrices: np.ndarray) -> np.ndarray:
    """X X^H."""
    if matrices.shape[-2] == 1:
        return np.asarray(squared_norm(matrices), complex)[..., None]
    return product(matrices, adjoint(matrices))


@kernel
def _eliminate(matrices: np.ndarray, right: np.ndarray) -> None:
    """Gauss-Jordan, in place."""
    count, size, width = right.shape
    for n in range(count):
        for k in range(size):
            inverse_size = 1 / abs(matrices[n, k, k])
            scale = matrices[n, k, k].conjugate() * inverse_size * inverse_size  # 1 / pivot
            for j in range(k, size):
                matrices[n, k, j] *= scale
            for j in range(width):
                right[n, k, j] *= scale
            for i in range(size):
                if i == k:
                    continue
                factor = matrices[n, i, k]
                for j in range(k, size):
                    matrices[n, i, j] -= factor * matrices[n, k, j]
                for j in range(width):
                    right[n, i, j] -= factor * right[n, k, j]


def solved(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """X^-1 times `right`, for an X that needs no pivoting: positive definite, or triangular.

    NumPy's `solve` wakes the threads of BLAS, which then spin beside a flowgraph's.
    """
    if (size := matrices.shape[-1]) == 1:
        return np.asarray(right / matrices)
    batch = np.broadcast_shapes(matrices.shape[:-2], right.shape[:-2])
    left, out = (
        np.array(np.broadcast_to(each, batch + each.shape[-2:]), complex, order="C")
        for each in (matrices, right)
    )
    _eliminate(left.reshape(-1, size, size), out.reshape(-1, *out.shape[-2:]))
    return out


def log_det(matrices: np.ndarray) -> np.ndarray:
    """The natural logarithm of `|det X|`."""
    if matrices.shape[-1] == 1:
        return np.asarray(np.log(abs(matrices[..., 0, 0])))
    return np.asarray(np.linalg.slogdet(matrices)[1])


def diagonal(matrices: np.ndarray) -> np.ndarray:
    """The real diagonals of Hermitian matrices."""
    return np.diagonal(matrices, axis1=-2, axis2=-1).real

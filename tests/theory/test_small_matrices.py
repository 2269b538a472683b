"""The kernels' own products and eigenvalues, against NumPy's."""

import numpy as np
import pytest

from twrc.model.small_algebra import adjoint
from twrc.theory.networks.small_matrices import leading_eigenpair, scratch_for, times


def draws(*shape):
    return np.random.default_rng(sum(shape)).standard_normal((*shape, 2)).view(complex)[..., 0]


def test_products_of_every_small_shape():
    for rows, inner, columns in np.ndindex(5, 5, 5):
        first, second = draws(rows + 1, inner + 1), draws(inner + 1, columns + 1)
        scratch = scratch_for(25)
        assert np.allclose(times(scratch, first, second), first @ second)


@pytest.mark.parametrize("size", [2, 4, 16])
@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
@pytest.mark.parametrize("gap", [1, 1e-4, 1e-9, 0])
def test_the_leading_eigenvalue_is_never_rounded_down_even_at_a_tie(size, scale, gap):
    for turn in np.linalg.qr(draws(20, size, size))[0]:
        values = scale * np.r_[1, np.linspace(1 - gap, -3, size - 1)]
        matrix, scratch = turn * values @ adjoint(turn), scratch_for(2 * size**2)
        value, vector = leading_eigenpair(scratch, matrix)
        assert scale <= value < scale * (1 + 1e-5)
        reached = adjoint(vector) @ matrix @ vector / np.vdot(vector, vector)
        assert reached.item() == pytest.approx(scale, rel=1e-7, abs=0)

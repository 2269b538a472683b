"""Linear algebra on stacks of small matrices, against NumPy's."""

import numpy as np
import pytest

from support import gaussian
from twrc.model.small_algebra import adjoint, solved


@pytest.mark.parametrize("size", [1, 2, 5])
def test_definite_and_triangular_systems(size):
    rng = np.random.default_rng(size)
    factors, right = gaussian(rng, 3, 4, size, 2 * size), gaussian(rng, size, 3)
    definite = factors @ adjoint(factors)
    for matrices in (definite, np.linalg.cholesky(definite)):
        assert np.allclose(solved(matrices, right), np.linalg.inv(matrices) @ right)

"""The sums that the meters take over a frame, against NumPy's."""

import numpy as np

from support import gaussian
from twrc.model.small_algebra import adjoint
from twrc.phy.measurement import frame_sums


def test_the_products_of_ports_are_their_gram_matrix():
    ports = gaussian(np.random.default_rng(0), 3, 6, 50).astype(np.complex64)
    payload = ports[..., 7:].swapaxes(0, 1).astype(complex)
    assert np.allclose(frame_sums.products(list(ports), 7), payload @ adjoint(payload))

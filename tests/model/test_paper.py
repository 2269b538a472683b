"""The paper's equations as the package has them, against the same in matrix products."""

import numpy as np
import pytest

import twrc
from support import gaussian


@pytest.mark.parametrize("cancel", [True, False])
def test_sinr_rates_and_relay_power_of_any_matrix(cancel):
    rng = np.random.default_rng(0)
    h1, h2, d1, d2 = gaussian(rng, 4, 3)
    A = gaussian(rng, 3, 3)
    p1, p2 = 2.0, 5.0

    def sinr(d, own, other):
        self_interference = 0 if cancel else abs(d @ A @ own) ** 2
        return abs(d @ A @ other) ** 2 / (self_interference + np.linalg.norm(d @ A) ** 2 + 1)

    from_s1, from_s2 = h1 * p1**0.5, h2 * p2**0.5
    sinrs = np.array([sinr(d1, from_s1, from_s2), sinr(d2, from_s2, from_s1)])
    relay_power = np.linalg.norm(A @ np.c_[from_s1, from_s2, np.eye(3)]) ** 2

    found = twrc.evaluate(twrc.Channel(h1, h2, (d1, d2)), twrc.Powers(p1, p2, 1), A, cancel)
    assert [found.snr1, found.snr2] == pytest.approx(sinrs, rel=1e-12)
    assert [found.r21, found.r12] == pytest.approx(np.log2(1 + sinrs) / 2, rel=1e-12)
    assert found.relay_power == pytest.approx(relay_power, rel=1e-12)

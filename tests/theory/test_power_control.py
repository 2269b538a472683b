"""Sources that may stay under their power, for the largest sum rate."""

import numpy as np
import pytest

import twrc
from support import gaussian
from twrc.theory import power_control


@pytest.mark.parametrize("scheme", ["optimal", "eigen", "direct"])
def test_a_source_that_would_drown_the_relay_turns_itself_down(scheme):
    p1 = np.linspace(0, 1000, 100_001)
    sums = np.log2((1 + 100 / (p1 + 21)) * (1 + 10 * p1 / (p1 + 21))) / 2  # one antenna, by hand
    best = twrc.beamform_mimo([[1]], [[1]], twrc.Powers(1000, 10, 10), scheme)
    assert best.r21 + best.r12 == pytest.approx(sums.max(), abs=1e-5)
    assert best.upper_bound >= sums.max()


def test_power_control_skips_only_settings_that_could_not_win(monkeypatch):
    rng = np.random.default_rng(0)
    h1, h2, d1, d2 = gaussian(rng, 4, 200, 2)
    powers, weights = 10 ** rng.uniform(-1, 4, (200, 3)), rng.uniform(0.1, 1, (200, 2))
    given = twrc.Channel(h1, h2, (d1, d2)), powers, weights
    _, shares = power_control.with_power_control(*given)
    monkeypatch.setattr(power_control, "_one_way_sums", lambda up, *_: np.inf + up[..., 0])
    assert np.array_equal(power_control.with_power_control(*given)[1], shares)
    assert 20 < np.any(shares < 1, axis=1).sum() < 200

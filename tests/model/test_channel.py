import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(2, 64), st.floats(0, 1), st.integers(0, 2**40))
def test_correlated_channels_have_unit_norm_and_the_correlation_asked_for(antennas, rho, seed):
    channel = twrc.Channel.correlated(antennas, rho, seed)
    assert np.linalg.norm([channel.h1, channel.h2], axis=1) == pytest.approx([1, 1])
    assert abs(np.vdot(channel.h1, channel.h2)) ** 2 == pytest.approx(rho, abs=1e-12)


def test_a_channel_keeps_its_own_copy():
    h1 = np.ones(2, complex)
    channel = twrc.Channel(h1, h1)
    h1[0] = 5
    assert channel.h1[0] == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: twrc.Channel([1, np.nan], [1, 1]), "h1 holds NaN"),
        (lambda: twrc.Channel([1, 1], [0, 0]), "h2 is zero"),
        (lambda: twrc.Channel([[1, 1], [0, 0]], np.ones((2, 2))), r"h1\[1\] is zero"),
        (lambda: twrc.Channel([1, 1], [1, 1, 1]), "shape"),
        (lambda: twrc.Channel([[1, 1], [1]], [1, 1]), "h1 must be numbers"),
        (lambda: twrc.Channel("ab", [1, 1]), "h1 must be numbers"),
        (lambda: twrc.Channel([], []), "at least one"),
        (lambda: twrc.Channel([1e200], [1]), "rescale"),
        (lambda: twrc.Channel(np.ones(257), np.ones(257)), "256"),
        (lambda: twrc.Channel([1], [1], downlink=[1]), "pair"),
        (lambda: twrc.Channel.correlated(rho=1.5), "rho"),
        (lambda: twrc.Channel.correlated(antennas=1, rho=0.5), "one antenna"),
        (lambda: twrc.Channel.correlated(antennas=10**9), "antennas"),
        (lambda: twrc.Powers(-1, 1, 1), "p1"),
        (lambda: twrc.Powers(1, np.inf, 1), "p2"),
        (lambda: twrc.Powers(1, 1, [1, np.nan]), "relay"),
        (lambda: twrc.Powers(1j, 1, 1), "real"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(twrc.InputError, match=words):
        make()

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from twrc.phy.channels.noise import gaussian, stream_keys

KEYS = stream_keys(1, "test", 8)


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**50), st.integers(0, 300))
def test_a_sample_does_not_depend_on_where_the_stream_is_cut(start, cut):
    parts = [gaussian(KEYS[0], start, cut), gaussian(KEYS[0], start + cut, 300 - cut)]
    assert np.array_equal(np.concatenate(parts), gaussian(KEYS[0], start, 300))


def test_the_tails_are_gaussian_out_to_five_sigma():
    levels, chunk, chunks = np.array([1, 2, 3, 4, 4.5, 5]), 2**20, 256
    counts = np.zeros(len(levels))
    for n in range(chunks):
        sizes = abs(gaussian(KEYS[0], n * chunk, chunk).view(np.float32))
        counts += [np.count_nonzero(sizes > np.float32(level / np.sqrt(2))) for level in levels]
    expected = 2 * chunk * chunks * 2 * stats.norm.sf(levels)
    assert expected[-1] > 300
    assert np.all(abs(counts - expected) < 4 * np.sqrt(expected))


def test_the_body_is_gaussian_and_circular_and_nothing_repeats():
    noise = gaussian(KEYS[1], 0, 10**6)
    assert stats.kstest(noise.real * np.sqrt(2), "norm").pvalue > 1e-3
    assert stats.kstest(np.angle(noise), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    assert stats.kstest(abs(noise) ** 2, "expon").pvalue > 1e-3
    assert len(np.unique(noise)) == len(noise)


@pytest.mark.parametrize("feature", [lambda z: z, lambda z: abs(z) ** 2 - 1])
def test_streams_are_white_and_independent_at_every_lag(feature):
    count = 2**18
    spectra = [np.fft.fft(feature(gaussian(key, 0, count).astype(complex))) for key in KEYS]
    for i, first in enumerate(spectra):
        for second in spectra[i:]:
            correlation = np.fft.ifft(first * second.conj())[int(first is second) :]
            # Ten million correlations in all, each with a standard error of 1 / sqrt(count).
            assert abs(correlation).max() / np.sqrt(count) < 6.5

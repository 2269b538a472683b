"""`beamform_mimo`: terminals with several antennas. validation/networks.py has the long runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc
from optimisers import best_for_mimo, mimo_rates
from support import gaussian

TEN = twrc.Powers(10, 10, 10)


def test_single_antennas_give_the_certified_sum():
    channel, powers = twrc.Fading().frames(0, 50), twrc.Powers(10, 3, 20)
    ours = twrc.beamform_mimo(channel.h1[..., None], channel.h2[..., None], powers, weights=(1, 3))
    sent = twrc.Powers(*(abs(x[:, 0, 0]) ** 2 for x in (ours.precoder1, ours.precoder2)), 20)
    known, at_the_limits = (twrc.max_sum_rate(channel, each, (1, 3)) for each in (sent, powers))
    assert ours.r21 + 3 * ours.r12 == pytest.approx(known.upper_bound, abs=1e-5)
    assert np.all(ours.r21 + 3 * ours.r12 > at_the_limits.upper_bound - 1e-5)


def test_the_ascent_finds_the_papers_optimum_beside_a_dead_antenna():
    channel = twrc.Channel.correlated(2)
    padded = twrc.beamform_mimo(*(np.c_[each, 0 * each] for each in (channel.h1, channel.h2)), TEN)
    assert padded.r21 + padded.r12 == pytest.approx(2.048197, abs=1e-5)


@pytest.mark.parametrize(("snr_db", "weights"), [(-5, (1, 1)), (12, (1, 3)), (30, (1, 1))])
def test_a_general_optimiser_does_no_better_for_mimo(snr_db, weights):
    rng, power = np.random.default_rng(snr_db + 5), 10 ** (snr_db / 10)
    h1, h2 = gaussian(rng, 2, 3, 2) / 3**0.5
    best = twrc.beamform_mimo(h1, h2, twrc.Powers(power, power, power), weights=weights)
    *rates, spent = mimo_rates(h1, h2, best.matrix, best.precoder1, best.precoder2)
    assert [*rates, spent] == pytest.approx([best.r21, best.r12, power])
    theirs = best_for_mimo(h1, h2, power, rng, 3, weights)
    assert 0.995 * theirs <= np.dot(weights, rates) <= best.upper_bound
    assert theirs <= best.upper_bound


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(2, 3), st.booleans())
def test_mimo_keeps_its_limits_and_lies_between_its_baselines_and_its_bound(
    seed, antennas, own, one
):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, 2, antennas, own) * rng.choice([1, 0.03], (2, 1, 1))
    powers, weights = twrc.Powers(*10 ** rng.uniform(-2, 5, 3)), rng.choice([1, 1, 0.2], 2)
    best, *others = (
        twrc.beamform_mimo(*h, powers, name, tuple(weights), 1 if one else None)
        for name in ("optimal", "eigen", "direct")
    )
    ours, *theirs = (np.dot(weights, [each.r21, each.r12]) for each in (best, *others))
    assert 0.999 * max(theirs) <= ours <= best.upper_bound * (1 + 1e-9)
    assert best.precoder1.shape == (own, 1 if one else min(antennas, own))
    assert np.sum(abs(best.precoder2) ** 2) <= powers.p2 * (1 + 1e-9)


def test_eigen_beams_lift_the_sum_rate_as_trials_found():
    rng = np.random.default_rng(0)
    for own, known in ((1, 1.88), (2, 2.46), (4, 3.12)):
        found = twrc.beamform_mimo(*gaussian(rng, 2, 400, 4, own) / 2, TEN, "eigen")
        assert np.mean(found.r21 + found.r12) == pytest.approx(known, abs=0.12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: twrc.beamform_mimo(np.ones((4, 2)), np.ones((4, 3)), TEN), "Pad"),
        (lambda: twrc.beamform_mimo(np.eye(2), np.eye(2), TEN, streams=3), "1 to 2"),
        (lambda: twrc.beamform_mimo(np.eye(2), np.eye(2), TEN, "zf"), "3 antennas"),
        (lambda: twrc.beamform_mimo(np.eye(2), np.eye(2), TEN, weights=(0, 0)), "both weights"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(twrc.InputError, match=cause):
        call()

"""`beamform_pairs`: several pairs of single antennas. validation/networks.py has the long runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc
from optimisers import best_for_pairs, pair_rates
from support import gaussian
from twrc.theory.networks import pairs_solver
from twrc.theory.networks.pairs_problem import Problem

TEN = twrc.Powers(10, 10, 10)


def test_one_pair_gives_the_certified_answer():
    channel, powers = twrc.Fading().frames(0, 50), twrc.Powers(10, 3, 20)
    for alpha in (0.5, 0.2):
        h = np.stack([channel.h1, channel.h2], axis=1)[:, None]
        ours = twrc.beamform_pairs(h, powers, profile=[alpha, 1 - alpha])
        known = twrc.beamform(channel, powers, alpha=alpha)
        assert ours.rates[:, 0] == pytest.approx(np.c_[known.r21, known.r12])
        assert ours.upper_bound == pytest.approx(known.upper_bound)


@pytest.mark.parametrize("scheme", ["zf", "mr", "direct"])
def test_with_one_pair_a_baseline_is_the_papers(scheme):
    channel = twrc.Channel.correlated()
    ours = twrc.beamform_pairs([[channel.h1, channel.h2]], TEN, scheme)
    assert ours.matrix == pytest.approx(twrc.beamform(channel, TEN, scheme).matrix)
    assert ours.rates.min() < 0.97 * twrc.beamform(channel, TEN).r21


def test_the_dual_for_pairs_finds_the_papers_optimum():
    channel = twrc.Channel.correlated(2)
    h = np.array([channel.h1, channel.h2]) * 10**0.5
    white = np.linalg.solve(np.linalg.cholesky(h.T @ h.conj() + np.eye(2)), h.T).T.copy()
    bound = pairs_solver.solve(Problem(white[None], h[None], np.ones((1, 2))), 0)[1][0]
    assert 2 * bound / np.log(4) == pytest.approx(2.048197, abs=1e-4)


@pytest.mark.parametrize(
    ("pairs", "antennas", "draws"), [(2, 4, 700), (3, 6, 250), (4, 9, 48), (8, 16, 2)]
)
def test_with_enough_antennas_1000_draws_are_certified(pairs, antennas, draws):
    rng = np.random.default_rng(pairs)
    h, power = (
        gaussian(rng, draws, pairs, 2, antennas) / antennas**0.5,
        10 ** rng.uniform(0, 2.5, draws),
    )
    best = twrc.beamform_pairs(h, twrc.Powers(power[:, None], power[:, None], power))
    rates, spent = zip(*map(pair_rates, h, power, best.matrix), strict=True)
    assert best.rates.reshape(draws, -1) == pytest.approx(np.array(rates))
    assert spent == pytest.approx(power)
    gaps = best.upper_bound - np.min(rates, axis=1)
    assert gaps.min() >= 0 and gaps.max() <= 1e-4


@pytest.mark.parametrize(
    ("pairs", "antennas", "profile"),
    [(2, 2, 1), (2, 3, [[1, 0.5], [0.3, 1]]), (3, 2, 1), (2, 1, 1)],
)
def test_a_general_optimiser_does_no_better_for_pairs(pairs, antennas, profile):
    rng = np.random.default_rng(antennas)
    h = gaussian(rng, pairs, 2, antennas)
    best, theirs = (
        twrc.beamform_pairs(h, TEN, profile=profile),
        best_for_pairs(h, 10, rng, 3, profile),
    )
    assert theirs <= best.upper_bound + 1e-9
    assert np.min(best.rates / profile) == pytest.approx(theirs, rel=0.01)


def test_a_bound_that_had_to_branch_still_holds():
    rng = np.random.default_rng(1)
    h = gaussian(rng, 1500, 2, 2, 4) / 2
    best = twrc.beamform_pairs(h, twrc.Powers(2, 2, 2))
    hardest = np.argmax(best.upper_bound - best.rates.min(axis=(1, 2)))
    assert best.upper_bound[hardest] - best.rates[hardest].min() > 5e-5
    near = 20 * best.matrix[hardest] / np.linalg.norm(best.matrix[hardest])
    theirs = max(best_for_pairs(h[hardest], 2, rng, 1, near=each) for each in (0, 0, near))
    assert best.rates[hardest].min() - 1e-4 < theirs <= best.upper_bound[hardest]


def test_the_baselines_for_pairs_are_what_they_say_and_well_tuned():
    h = gaussian(np.random.default_rng(0), 20, 3, 2, 6)
    found = {
        name: twrc.beamform_pairs(h, TEN, name)
        for name in ("optimal", "zf", "mr", "direct", "turns")
    }
    least = {name: each.rates.min(axis=(1, 2)) for name, each in found.items()}
    assert all(
        np.all(least[name] <= found["optimal"].upper_bound) for name in ("zf", "mr", "direct")
    )
    assert np.all(least["mr"] > least["direct"])
    for name in ("zf", "turns"):  # no pair has power or time to spare
        assert found[name].rates.min(axis=2).max(axis=1) == pytest.approx(least[name], rel=0.01)
    leaks = np.einsum("nm,nmk,nk->n", h[:, 0, 0], found["zf"].matrix, h[:, 2, 1])
    assert abs(leaks).max() < 1e-9
    alone = twrc.beamform(twrc.Channel(h[:, :, 0], h[:, :, 1]), TEN).r21
    assert least["turns"] == pytest.approx(1 / np.sum(1 / alone, axis=1))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 3), st.integers(1, 6))
def test_odd_pairs_keep_the_power_and_the_bound(seed, pairs, antennas):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, pairs, 2, antennas) * rng.choice([1, 1, 0.03], (pairs, 2, 1))
    h[-1, -1] = h[rng.integers(pairs), 0] if seed % 3 == 0 else h[-1, -1]
    profile = np.r_[1, rng.choice([1, 1, 0.1, 0], 2 * pairs - 1)].reshape(pairs, 2)
    powers = twrc.Powers(*10 ** rng.uniform(-2, 6, (2, pairs)), 10 ** rng.uniform(-2, 6))
    best, other = (twrc.beamform_pairs(h, powers, name, profile) for name in ("optimal", "mr"))
    ours, theirs = (
        np.min(each.rates[profile > 0] / profile[profile > 0]) for each in (best, other)
    )
    assert best.relay_power == pytest.approx(powers.relay)
    assert 0.99 * theirs - 1e-4 <= ours <= best.upper_bound + 1e-9


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: twrc.beamform_pairs(np.ones((2, 4)), TEN), "K, 2, M"),
        (lambda: twrc.beamform_pairs(np.ones((9, 2, 4)), TEN), "8 pairs"),
        (lambda: twrc.beamform_pairs(np.eye(4).reshape(2, 2, 4), twrc.Powers(0, 1, 1)), "silent"),
        (lambda: twrc.beamform_pairs(np.ones((2, 2, 4)), twrc.Powers([1, 2, 3], 1, 1)), "p1 has"),
        (lambda: twrc.beamform_pairs(np.ones((2, 2, 2)), TEN, "zf"), "3 antennas"),
        (lambda: twrc.beamform_pairs(np.ones((2, 2, 4)), TEN, "zf"), "span"),
        (lambda: twrc.beamform_pairs(np.zeros((2, 2, 4)), TEN), "SNR"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(twrc.InputError, match=cause):
        call()

"""Limits on each antenna, held against a general optimiser and closed forms."""

import numpy as np
import pytest
from scipy import optimize

import twrc
from support import along, gaussian, hard_cases, judge
from twrc.theory.multicast import multicast_beam

TEN = twrc.Powers(10, 10, 10)


def sent_by_each(channel, powers, matrix):
    p1, p2 = (np.asarray(p)[..., None] for p in (powers.p1, powers.p2))
    from1, from2 = (abs(matrix @ h[..., None])[..., 0] ** 2 for h in (channel.h1, channel.h2))
    return p1 * from1 + p2 * from2 + np.sum(abs(matrix) ** 2, axis=-1)


def best_of_slsqp(gains, loads, starts):
    """The largest `min(gains(x))` over complex x with `loads(x) <= 1`."""
    best = 0
    for start in starts:
        found = optimize.minimize(
            lambda v: -v[0],
            np.r_[0, start.view(float)],
            method="SLSQP",
            constraints=[
                {"type": "ineq", "fun": lambda v: gains(v[1:].copy().view(complex)) - v[0]},
                {"type": "ineq", "fun": lambda v: 1 - loads(v[1:].copy().view(complex))},
            ],
            options={"maxiter": 300, "ftol": 1e-10},
        )
        x = found.x[1:].copy().view(complex)
        best = max(best, gains(x / np.sqrt(loads(x).max())).min())
    return best


def test_99_percent_of_10000_rayleigh_draws_are_certified():
    rng, gaps = np.random.default_rng(1), []
    for antennas in range(2, 9):
        channel = twrc.Channel(*gaussian(rng, 2, 1429, antennas) / antennas**0.5)
        powers = twrc.Powers(*[10 ** rng.uniform(0, 3, 1429)] * 3)
        best = twrc.beamform(channel, powers, per_antenna=True)
        sent = sent_by_each(channel, powers, best.matrix)
        assert np.all(sent <= powers.relay[:, None] / antennas * (1 + 1e-9))
        gaps += list(best.upper_bound - along(*judge(channel, powers, best.matrix)[:2], 0.5))
    assert min(gaps) > -1e-9
    assert np.mean(np.array(gaps) <= 1e-4) >= 0.99


@pytest.mark.parametrize(
    ("shares", "alpha"), [((0.5, 0.5), 0.5), ((0.7, 0.2, 0.1), 0.5), ((0.2, 0.3, 0.5), 0.25)]
)
def test_a_general_optimiser_reaches_the_result_and_not_past_the_bound(shares, alpha):
    rng, m = np.random.default_rng(len(shares)), len(shares)
    channel = twrc.Channel(*gaussian(rng, 2, m), gaussian(rng, 2, m))
    best = twrc.beamform(channel, TEN, alpha=alpha, per_antenna=shares)
    theirs = best_of_slsqp(
        lambda x: np.array(judge(channel, TEN, x.reshape(m, m))[:2]) / [alpha, 1 - alpha],
        lambda x: sent_by_each(channel, TEN, x.reshape(m, m)) / (10 * np.array(shares)),
        0.1 * gaussian(rng, 4, m * m),
    )
    assert theirs <= best.upper_bound + 1e-9
    assert along(best.r21, best.r12, alpha) == pytest.approx(theirs, abs=1e-4)


def test_one_direction_gets_equal_gain_transmission():
    channel = twrc.Channel.correlated(4)
    best = twrc.beamform(channel, twrc.Powers(0, 10, 10), per_antenna=True)
    down = 10 / 4 * np.sum(abs(channel.h1)) ** 2
    assert best.r21 == pytest.approx(np.log2(1 + 10 * down / (11 + down)) / 2, abs=1e-4)


@pytest.mark.parametrize("objective", ["profile", "sum"])
def test_hard_cases_keep_the_limits_and_the_bounds(objective):
    channel, powers, alpha = hard_cases(3, 200, reciprocal=False)
    total, each = (
        twrc.beamform(channel, powers, alpha=alpha, objective=objective, per_antenna=limits)
        for limits in (False, True)
    )
    assert np.all(powers.relay / 4 * (1 + 1e-6) >= sent_by_each(channel, powers, each.matrix).T)
    reached = each.r21 + each.r12 if objective == "sum" else along(each.r21, each.r12, alpha)
    assert np.all(reached <= each.upper_bound + 1e-6)
    assert np.all(each.upper_bound <= total.upper_bound + 1e-6)


def test_the_optimum_loses_4_percent_where_backing_off_loses_22():
    rng = np.random.default_rng(0)
    channel = twrc.Channel(
        *(h / np.linalg.norm(h, axis=1)[:, None] for h in gaussian(rng, 2, 4000, 4))
    )

    def total_power_optimum(channel, powers):
        return twrc.beamform(channel, powers).matrix

    rates = [
        np.mean(2 * twrc.beamform(channel, TEN, scheme, per_antenna=limits).r21)
        for scheme, limits in (("optimal", False), ("optimal", True), (total_power_optimum, True))
    ]
    assert 1 - np.array(rates[1:]) / rates[0] == pytest.approx([0.04, 0.22], abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_decoding_relays_beam_is_as_good_as_a_general_optimisers(seed):
    rng, shares = np.random.default_rng(seed), np.array([0.4, 0.3, 0.2, 0.1])
    downlink = gaussian(rng, 2, 4)
    beam = multicast_beam(*downlink, shares)
    theirs = best_of_slsqp(
        lambda w: abs(downlink @ w), lambda w: abs(w) ** 2 / shares, 0.3 * gaussian(rng, 8, 4)
    )
    assert np.all(abs(beam) ** 2 <= shares * (1 + 1e-9))
    assert abs(downlink @ beam).min() == pytest.approx(theirs, rel=2e-3)


def test_regions_lie_inside_those_of_the_total_power():
    channel, alpha = twrc.Channel.correlated(3), np.linspace(0, 1, 9)
    capacity = twrc.capacity_region(channel, TEN, 15, per_antenna=True)
    fixed = twrc.rate_region(channel, TEN, points=15, per_antenna=True)
    assert np.all(capacity.rate_along(alpha) < twrc.capacity_region(channel, TEN).rate_along(alpha))
    assert np.all(fixed.rate_along(alpha) < capacity.rate_along(alpha) + 5e-3)
    sent = sent_by_each(channel, twrc.Powers(capacity.p1, capacity.p2, 10), capacity.matrix)
    assert sent.max(axis=1) == pytest.approx(10 / 3)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_a_backed_off_baseline_has_its_best_split(scheme):
    alpha = np.linspace(0, 1, 41)
    found = twrc.beamform(twrc.Channel.correlated(), TEN, scheme, alpha, per_antenna=True)
    each = along(found.r21, found.r12, alpha[:, None])
    assert np.all(np.diag(each) >= each.max(axis=1) * (1 - 1e-3))


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ([0.5, 0.5], "each of the 4"),
        ([1, 1, 1, 1], "add up to 4"),
        ([1, 0, 0, 0], "at least"),
        (2, "true, false"),
    ],
)
def test_bad_limits(limits, cause):
    with pytest.raises(twrc.InputError, match=cause):
        twrc.beamform(twrc.Channel.correlated(), TEN, per_antenna=limits)

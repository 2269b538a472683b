"""No matrix beats the paper's link's optima, or their bounds."""

import numpy as np
import pytest
from scipy import optimize

import twrc
from support import along, gaussian, hard_cases, judge


def climb(channel, powers, objective, rng, starts=12):
    """The best that BFGS finds over all M x M matrices at full power."""
    size = channel.antennas
    heard = sum(
        p * np.outer(h, h.conj()) for p, h in ((powers.p1, channel.h1), (powers.p2, channel.h2))
    )
    whiten = np.linalg.inv(np.linalg.cholesky(heard + np.eye(size)))

    def rates(x):
        matrix = np.ascontiguousarray(x).view(complex).reshape(-1, size, size) @ whiten
        matrix *= np.sqrt(powers.relay / judge(channel, powers, matrix)[2])[:, None, None]
        return judge(channel, powers, matrix)[:2]

    def loss(x):
        values = -np.log(objective(*rates(x + 1e-7 * np.eye(len(x) + 1, len(x), -1))))
        return values[0], (values[1:] - values[0]) / 1e-7

    found = [
        optimize.minimize(loss, rng.standard_normal(2 * size**2), jac=True) for _ in range(starts)
    ]
    return np.exp(-min(result.fun for result in found))


@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("levels_db", [(10, 10, 10), (-15, 35, 5), (40, -5, 50), (30, 25, -10)])
def test_a_general_optimiser_comes_close_and_never_wins(reciprocal, levels_db):
    rng = np.random.default_rng(sum(levels_db) + reciprocal)
    channel = twrc.Channel(*gaussian(rng, 2, 3), None if reciprocal else gaussian(rng, 2, 3))
    powers, alpha, weight = (
        twrc.Powers(*10 ** (np.array(levels_db) / 10)),
        *rng.uniform(0.2, 0.8, 2),
    )

    best = twrc.beamform(channel, powers, alpha=alpha)
    rival = climb(channel, powers, lambda r21, r12: along(r21, r12, alpha), rng)
    assert 0.97 * best.upper_bound < rival < along(best.r21, best.r12, alpha) + 1e-8

    best = twrc.max_sum_rate(channel, powers, (weight, 1))
    rival = climb(channel, powers, lambda r21, r12: weight * r21 + r12, rng)
    assert 0.999 * best.upper_bound < rival <= best.upper_bound
    assert rival < weight * best.r21 + best.r12 + 1e-6


@pytest.mark.parametrize("reciprocal", [True, False])
def test_no_boundary_point_beats_the_sum_rates_bound_on_hard_cases(reciprocal):
    channel, powers, weight = hard_cases(11, 400, reciprocal=reciprocal)
    best = twrc.max_sum_rate(channel, powers, (weight, 1 - weight))
    r21, r12, power = judge(channel, powers, best.matrix)
    assert np.all(best.upper_bound - (weight * r21 + (1 - weight) * r12) < 1e-6)
    assert power == pytest.approx(powers.relay, rel=1e-9)
    boundary = twrc.beamform(channel, powers, alpha=np.linspace(0, 1, 201)[:, None])
    assert np.all(
        weight * boundary.r21 + (1 - weight) * boundary.r12 <= best.upper_bound * (1 + 1e-9)
    )
    assert np.all(
        twrc.max_sum_rate(channel, powers).upper_bound <= twrc.upper_bound(channel, powers) + 1e-6
    )


@pytest.mark.parametrize("powers", [(0, 10, 10), (10, 0, 10), (0, 0, 1), (1, 1, 0)])
def test_the_sum_capacity_with_silent_nodes(powers):
    link = twrc.Channel.correlated(), twrc.Powers(*powers)
    assert twrc.max_sum_rate(*link).upper_bound == pytest.approx(2 * sum(twrc.one_way_rates(*link)))

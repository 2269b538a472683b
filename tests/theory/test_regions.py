"""The rate regions of ANC and of decode-and-forward."""

import numpy as np
import pytest

import twrc
from support import gaussian, judge

RNG = np.random.default_rng(3)
CHANNEL = twrc.Channel(*gaussian(RNG, 2, 3), gaussian(RNG, 2, 3))
POWERS = twrc.Powers(100, 8, 20)
PROFILES = np.linspace(0, 1, 41)


@pytest.mark.parametrize("scheme", ["optimal", "mr", "zf", "direct", "capacity"])
def test_each_point_carries_a_matrix_and_powers_that_reach_it(scheme):
    link = CHANNEL, POWERS
    region = (
        twrc.capacity_region(*link) if scheme == "capacity" else twrc.rate_region(*link, scheme)
    )
    r21, r12, power = judge(CHANNEL, twrc.Powers(region.p1, region.p2, 20), region.matrix)
    assert np.array([r21, r12]) == pytest.approx(np.array([region.r21, region.r12]))
    assert power == pytest.approx(20)
    assert np.all(np.diff(region.r21) > -1e-9) and np.all(np.diff(region.r12) < 1e-9)
    assert np.all((region.p1 <= 100) & (region.p2 <= 8) & ((region.p1 == 100) | (region.p2 == 8)))


def test_no_pair_of_source_powers_leaves_the_capacity_region():
    region = twrc.capacity_region(CHANNEL, POWERS, points=21)
    shares = np.r_[np.logspace(-5, -1, 20), np.linspace(0.1, 1, 40)]
    grid = twrc.Powers(100 * shares[:, None, None], 8 * shares[:, None], 20)
    on_grid = twrc.beamform(CHANNEL, grid, alpha=region.alpha).upper_bound.max(axis=(0, 1))
    assert np.all(on_grid <= region.r21 + region.r12 + 1e-7)
    assert region.r21[-1] == pytest.approx(2 * twrc.one_way_rates(CHANNEL, POWERS)[0])


def test_the_broadcast_region_holds_every_covariance_and_is_reached():
    region = twrc.df_broadcast_region(CHANNEL, POWERS)

    def rates(covariance):
        return [np.log2(1 + (d @ covariance @ d.conj()).real) for d in CHANNEL.downlink]

    assert np.array(rates(region.matrix)) == pytest.approx(np.array([region.r21, region.r12]))
    assert np.trace(region.matrix, axis1=1, axis2=2) == pytest.approx(20)
    factors = np.conj(CHANNEL.downlink).T @ gaussian(np.random.default_rng(0), 20_000, 2, 2)
    covariances = factors @ factors.conj().swapaxes(1, 2)
    r21, r12 = rates(20 * covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None])
    margin = region.rate_along(r21 / (r21 + r12)) - (r21 + r12)
    assert -1e-3 < margin.min() < 0.02


def test_the_mac_sum_is_the_log_determinant():
    heard = 100 * np.outer(CHANNEL.h1, CHANNEL.h1.conj()) + 8 * np.outer(
        CHANNEL.h2, CHANNEL.h2.conj()
    )
    region = twrc.df_mac_region(CHANNEL, POWERS)
    assert region.r21 + region.r12 == pytest.approx(np.log2(np.linalg.det(np.eye(3) + heard).real))


def test_the_df_region_is_the_union_over_time_splits():
    union = twrc.df_region(CHANNEL, POWERS, points=21)
    for tau in (0.3, union.tau[10], 0.7):
        fixed = twrc.df_region(CHANNEL, POWERS, tau, points=21)
        assert np.all(fixed.r21 + fixed.r12 <= union.r21 + union.r12 + 1e-12)
        assert (fixed.r21[10] == pytest.approx(union.r21[10])) == (tau == union.tau[10])


@pytest.mark.parametrize("rho", [0, 1])
@pytest.mark.parametrize("powers", [(0, 5, 5), (5, 5, 0), (1e8, 1e-3, 1e8), (1e-3, 1e-3, 1e-3)])
def test_degenerate_regions_are_finite(rho, powers):
    link = twrc.Channel.correlated(2, rho), twrc.Powers(*powers)
    for make in (twrc.rate_region, twrc.capacity_region, twrc.df_region):
        assert np.isfinite(make(*link, points=9).rate_along(PROFILES)).all()

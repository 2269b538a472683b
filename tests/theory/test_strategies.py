"""The cut-set bound, and the strategies under it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, spatial

import twrc
from support import along, gaussian
from twrc.experiments.distance import strategy_regions
from twrc.theory import strategies
from twrc.theory.regions import one_link

TEN, DEFAULT = twrc.Powers(10, 10, 10), twrc.Channel.correlated()


def test_the_default_channels_values_with_equal_slots():
    regions = twrc.df_region, twrc.lattice_region, twrc.cut_set_region
    found = [each(DEFAULT, TEN, 0.5).rate_along(0.5) / 2 for each in regions]
    assert [twrc.beamform(DEFAULT, TEN).r21, *found] == pytest.approx(
        [1.024, 1.537, 1.588, 1.627], abs=5e-4
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 4), st.booleans())
def test_every_region_lies_inside_the_cut_set_bound(seed, antennas, reciprocal):
    rng = np.random.default_rng(seed)
    channel = twrc.Channel(
        *gaussian(rng, 2, antennas), None if reciprocal else gaussian(rng, 2, antennas)
    )
    powers = twrc.Powers(*10 ** rng.uniform(-2, 5, 3) * [seed % 7 > 0, 1, 1])
    regions, link = strategy_regions(channel, powers, 7), one_link(channel, powers)[1]
    regions["mr"] = twrc.rate_region(channel, powers, "mr", 5)
    for name, region in regions.items():
        total = region.r21 + region.r12
        alpha = region.r21 / np.maximum(total, 1e-300)
        assert np.all(total <= strategies.cut_set(link, alpha, None)[0] * (1 + 1e-7) + 1e-12), name
        if name not in ("cut_set", "mr") and powers.p1:
            assert np.all(total <= regions["time_sharing"].rate_along(alpha) * (1 + 1e-9)), name


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-10, 40), st.floats(-10, 40), st.floats(-10, 40))
def test_with_one_antenna_lattices_are_within_half_a_bit(p1_db, p2_db, relay_db):
    """Nam, Chung and Lee's half bit a real dimension is one a complex one, in half of the time."""
    link = twrc.Channel([1], [1]), twrc.Powers(*10 ** (np.array([p1_db, p2_db, relay_db]) / 10))
    bound = twrc.cut_set_region(*link, 0.5, 3)
    corner = np.maximum([bound.r21.max() - 0.5, bound.r12.max() - 0.5], 1e-12)
    found = strategies.lattice(one_link(*link)[1], corner[:1] / corner.sum(), 0.5)[0]
    assert found >= corner.sum() - 1e-9 or corner.min() < 1e-11


def test_the_closed_form_of_the_broadcast_agrees_with_the_convex_problem():
    channel, powers = twrc.Channel(*gaussian(np.random.default_rng(2), 2, 3)), twrc.Powers(3, 30, 8)
    theirs = twrc.df_region(channel, powers, points=9)
    ours = strategies.decode_forward(one_link(channel, powers)[1], theirs.alpha, None)[0]
    assert ours == pytest.approx(theirs.r21 + theirs.r12, abs=1e-4)


@pytest.mark.parametrize(("seed", "alpha"), [(0, 0.5), (1, 0.25)])
def test_compress_and_forward_matches_a_general_optimiser(seed, alpha):
    """Over any complex quantiser, beam, source powers and time split, from the informations."""
    rng = np.random.default_rng(seed)
    h = gaussian(rng, 2, 2)

    def rate(values):
        quantiser, beam = np.split(values[2:].copy().view(complex), [4])
        v, beam = quantiser.reshape(2, 2), beam / np.linalg.norm(beam)
        noise = v @ v.conj().T + np.eye(2)
        needs = [
            np.linalg.slogdet(noise + 10 * np.outer(v @ x, (v @ x).conj()))[1]
            for x in h[::-1] * np.cos(values[:2, None])
        ]
        down = np.log1p(10 * abs(h @ beam) ** 2)
        rates = np.min(down / (down + needs)) * (needs - np.linalg.slogdet(noise)[1]) / np.log(2)
        return -along(*rates, alpha)

    best = np.r_[0.2, 0.2, gaussian(rng, 6).view(float)]
    for _ in range(6):
        best = optimize.minimize(rate, best, method="Nelder-Mead", options={"adaptive": True}).x
    ours = strategies.compress_forward(one_link(twrc.Channel(*h), TEN)[1], np.array([alpha]), None)[
        0
    ]
    assert -rate(best) * (1 - 1e-4) <= ours[0] <= -rate(best) * 1.01


def test_compress_and_forward_has_its_closed_form_on_one_antenna():
    region = twrc.compress_forward_region(twrc.Channel([1], [1]), twrc.Powers(10, 10, 30), 0.5, 3)
    assert region.rate_along(0.5) == pytest.approx(np.log2(1 + 10 / (1 + 11 / 30)), rel=1e-5)


def test_lattices_carry_nothing_both_ways_at_low_snr():
    region = twrc.lattice_region(DEFAULT, twrc.Powers(0.3, 0.3, 0.3))
    assert region.rate_along([0.5, 0.4321]) == pytest.approx([0, 0])
    assert region.rate_along(1) == pytest.approx(region.r21[-1]) != 0


def test_time_sharing_is_the_convex_hull():
    regions = [
        twrc.Region(np.array([x]), np.array([y]))
        for x, y in np.random.default_rng(0).random((40, 2))
    ]
    corners = np.vstack([[0, 0], *(np.transpose(each.outline()) for each in regions)])
    x, y = twrc.time_sharing_region(regions).outline()
    assert np.diff(x) @ (y[1:] + y[:-1]) / 2 == pytest.approx(spatial.ConvexHull(corners).volume)


def test_lattices_with_one_source_far_too_strong():
    """S1 turns down to S2's power, so each has log2(1/2 + 1) up and log2(101) down."""
    up, down = 2 * np.log2(1.5), 2 * np.log2(101)
    region = twrc.lattice_region(twrc.Channel([1], [1]), twrc.Powers(100, 1, 100))
    assert (
        region.rate_along(0.5)
        == pytest.approx(up * down / (up + down))
        == pytest.approx(1.075, abs=1e-3)
    )


def test_compression_with_one_source_far_too_strong():
    link = twrc.Channel([1], [1]), twrc.Powers(1e4, 10, 30)
    region = twrc.compress_forward_region(*link, 0.5, 3)
    assert region.rate_along(0.5) == pytest.approx(np.log2(1 + 10 / (1 + 11 / 30)), rel=1e-5)

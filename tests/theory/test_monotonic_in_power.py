"""No region or optimum shrinks when a limit on a power is raised."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc
from support import along, gaussian
from twrc.experiments.distance import strategy_regions

cases = given(st.integers(0, 2**32), st.integers(1, 3), st.integers(0, 2))


def raised(rng, node):
    """Powers, and the same with one of them up to a thousand times higher."""
    low = 10 ** rng.uniform(-1, 3, 3)
    return twrc.Powers(*low), twrc.Powers(*low * 10 ** (rng.uniform(0, 3) * np.eye(3)[node]))


@settings(max_examples=12, derandomize=True, deadline=None)
@cases
def test_no_strategys_region_shrinks(seed, antennas, node):
    rng = np.random.default_rng(seed)
    channel = twrc.Channel(*gaussian(rng, 2, antennas), gaussian(rng, 2, antennas))

    def reached(powers):
        regions = strategy_regions(channel, powers, 3)
        for region in (twrc.lattice_region, twrc.compress_forward_region, twrc.cut_set_region):
            regions[region] = region(channel, powers, 0.5, 3)
        # Between their few points these two are only straight lines.
        rough = {name: regions.pop(name).rate_along([0, 1]) for name in ("anc", "time_sharing")}
        return rough | {name: each.rate_along([0, 0.5, 1]) for name, each in regions.items()}

    before, after = map(reached, raised(rng, node))
    for name in before:
        assert np.all(after[name] >= before[name] * (1 - 1e-3) - 1e-9), name


@settings(max_examples=10, derandomize=True, deadline=None)
@cases
def test_the_capacity_region_keeps_every_point(seed, antennas, node):
    rng = np.random.default_rng(seed)
    channel, (low, high) = twrc.Channel(*gaussian(rng, 2, antennas)), raised(rng, node)
    before = twrc.capacity_region(channel, low, 5)
    after = twrc.capacity_region(channel, high, 101).rate_along(before.alpha)
    assert np.all(after >= along(before.r21, before.r12, before.alpha) * 0.99)


@settings(max_examples=20, derandomize=True, deadline=None)
@cases
def test_terminals_that_choose_their_power_lose_nothing(seed, antennas, node):
    rng = np.random.default_rng(seed)
    h, powers = gaussian(rng, 2, antennas, rng.integers(1, 3)), raised(rng, node)
    for scheme in ("optimal", "eigen", "direct"):
        before, after = (twrc.beamform_mimo(*h, each, scheme) for each in powers)
        # The eigen-beams are chosen as if a terminal listened on its own beam alone.
        slack = 0.02 if scheme == "eigen" and h.shape[2] > 1 else 1e-3
        assert after.r21 + after.r12 >= (before.r21 + before.r12) * (1 - slack), scheme
        assert after.upper_bound >= max(before.upper_bound * 0.999, after.r21 + after.r12)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 4))
def test_optima_at_given_source_powers_grow_with_the_relays(seed, antennas):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, 2, 2, antennas)
    channel = twrc.Channel(*h[0])

    def optima(powers):
        results = [twrc.beamform(channel, powers, per_antenna=each) for each in (False, True)]
        best_sum, pairs = twrc.max_sum_rate(channel, powers), twrc.beamform_pairs(h, powers)
        return [
            *(min(x.r21, x.r12) for x in results),
            best_sum.r21 + best_sum.r12,
            pairs.rates.min(),
        ]

    before, after = np.array([optima(each) for each in raised(rng, 2)])
    assert np.all(after >= before * (1 - 1e-3))

"""`beamform(..., objective="sum")`: each scheme's largest sum rate."""

import numpy as np
import pytest

import twrc
from support import hard_cases, judge


@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("count", [200, pytest.param(3000, marks=pytest.mark.long)])
def test_the_quick_search_agrees_with_branch_and_bound_on_hard_cases(reciprocal, count):
    channel, powers, _ = hard_cases(7, count, reciprocal=reciprocal)
    quick = twrc.beamform(channel, powers, objective="sum")
    thorough = twrc.max_sum_rate(channel, powers)
    r21, r12, spent = judge(channel, powers, quick.matrix)
    assert spent == pytest.approx(powers.relay)
    assert r21 + r12 == pytest.approx(thorough.upper_bound, abs=1e-6)
    assert np.all(quick.upper_bound >= thorough.r21 + thorough.r12)


@pytest.mark.parametrize("scheme", ["optimal", "mr", "zf", "direct"])
def test_no_profile_of_a_scheme_beats_its_sum(scheme):
    channel = twrc.Fading(3).frames(0, 300)
    powers = twrc.Powers(*10 ** np.random.default_rng(0).uniform(-1, 4, (3, 300)))
    best = twrc.beamform(channel, powers, scheme, objective="sum")
    along = twrc.beamform(channel, powers, scheme, np.linspace(0, 1, 501)[:, None])
    lead = best.r21 + best.r12 - (along.r21 + along.r12).max(axis=0)
    assert lead.min() > -1e-6
    assert np.median(lead) < 1e-4


def test_a_function_that_takes_alpha_is_searched_over_it():
    def traced(channel, powers, alpha):
        return twrc.beamform(channel, powers, "mr", alpha).matrix

    link = twrc.Fading().frames(0, 20), twrc.Powers(100, 10, 100)
    own, built_in = (twrc.beamform(*link, scheme, objective="sum") for scheme in (traced, "mr"))
    assert own.r21 + own.r12 == pytest.approx(built_in.r21 + built_in.r12, abs=5e-3)


def test_a_silent_source_leaves_the_other_direction_everything():
    best = twrc.beamform(twrc.Channel.correlated(), twrc.Powers(0, 10, 10), objective="sum")
    assert (best.r12, best.snr1) == (0, pytest.approx(100 / 21))

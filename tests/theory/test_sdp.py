"""The paper's own solver: the SDP relaxation, and its rank-one construction."""

import numpy as np
import pytest

import twrc
from support import along, hard_cases, one_case
from twrc.theory import sdp
from twrc.theory.rank_one import decompose

TEN = twrc.Powers(10, 10, 10)


@pytest.mark.parametrize("reciprocal", [True, False])
def test_the_two_methods_agree_on_hard_cases(reciprocal):
    cases = hard_cases(7, 30, reciprocal=reciprocal)
    for n in range(30):
        channel, powers, alpha = one_case(cases, n)
        exact = twrc.beamform(channel, powers, alpha=alpha).upper_bound
        paper = twrc.beamform(channel, powers, alpha=alpha, method="sdp")
        assert along(paper.r21, paper.r12, alpha) == pytest.approx(exact, rel=1e-4)
        assert paper.upper_bound >= exact * (1 - 1e-9)


def test_a_failing_sdp_solver_is_an_error_not_a_low_rate(monkeypatch):
    monkeypatch.setattr(sdp, "_relax", lambda *_: (None, None))
    with pytest.raises(twrc.SolverError):
        twrc.beamform(twrc.Channel.correlated(), TEN, method="sdp")
    with pytest.raises(twrc.SolverError):
        twrc.min_relay_power(twrc.Channel.correlated(), 10, 10, 2, 2, method="sdp")


def test_the_decomposition_keeps_the_solution_and_evens_the_constraint():
    rng = np.random.default_rng(1)
    factor, difference = rng.standard_normal((8, 5)), rng.standard_normal((8, 8))
    difference += difference.T
    parts = np.array(decompose(factor @ factor.T, difference))
    assert parts.T @ parts == pytest.approx(factor @ factor.T)
    assert np.ptp([x @ difference @ x for x in parts]) < 1e-10

"""`min_relay_power`: the paper's problem (18)."""

import numpy as np
import pytest

import twrc
from support import hard_cases, judge, one_case


@pytest.mark.parametrize("reciprocal", [True, False])
def test_the_answer_meets_the_targets_and_less_power_does_not(reciprocal):
    channel, powers, alpha = hard_cases(3, 2000, reciprocal=reciprocal)
    reachable = twrc.beamform(channel, powers, alpha=np.clip(alpha, 0.05, 0.95))
    rates = np.minimum(reachable.r21, reachable.r12) * np.array([[0.9], [0.6]])
    least = twrc.min_relay_power(channel, powers.p1, powers.p2, *np.expm1(rates * np.log(4)))
    r21, r12, power = judge(channel, powers, least.matrix)
    assert np.all([r21, r12] >= rates * (1 - 1e-6))
    assert np.all(power <= powers.relay)
    keep = power * np.minimum(*(np.sum(abs(d) ** 2, -1) for d in channel.downlink)) > 1e-29
    less = twrc.Powers(powers.p1[keep], powers.p2[keep], 0.999 * power[keep])
    assert np.all(twrc.beamform(channel[keep], less, alpha=0.6).upper_bound < rates.sum(0)[keep])


def test_the_two_methods_agree():
    cases = hard_cases(4, 40)
    for n in range(40):
        channel, powers, _ = one_case(cases, n)
        best = twrc.beamform(channel, powers, alpha=0.4)
        asked = (channel, powers.p1, powers.p2, 0.9 * best.snr1, 0.9 * best.snr2)
        paper = twrc.min_relay_power(*asked, method="sdp")
        assert paper.relay_power == pytest.approx(twrc.min_relay_power(*asked).relay_power, 1e-4)
        assert min(paper.snr1 / best.snr1, paper.snr2 / best.snr2) >= 0.9 * (1 - 1e-6)


@pytest.mark.parametrize("method", ["dual", "sdp"])
@pytest.mark.parametrize("rho", [0, 0.5, 1])
def test_one_target_or_none(method, rho):
    channel = twrc.Channel.correlated(rho=rho)
    one_way = twrc.min_relay_power(channel, 0, 10, 5, 0, method)
    assert one_way.relay_power == pytest.approx(5 * 11 / (10 - 5), rel=1e-6)
    assert twrc.min_relay_power(channel, 10, 10, 0, 0, method).relay_power == 0


@pytest.mark.parametrize("method", ["dual", "sdp"])
def test_targets_out_of_reach(method):
    with pytest.raises(twrc.InfeasibleError, match="raise p2"):
        twrc.min_relay_power(twrc.Channel.correlated(), 10, 10, 10, 1, method)
    with pytest.raises(twrc.InfeasibleError, match="raise p1"):
        twrc.min_relay_power(twrc.Channel.correlated(), 0, 10, 1, 1, method)
    # One combiner for orthogonal sources: the two SNRs add up to 10 at the most.
    shared = twrc.Channel([1, 0], [0, 1], downlink=([1, 0], [1, 0]))
    assert twrc.min_relay_power(shared, 10, 10, 4.9, 4.9, method).snr1 == pytest.approx(4.9)
    with pytest.raises(twrc.InfeasibleError, match="together"):
        twrc.min_relay_power(shared, 10, 10, 5.1, 5.1, method)

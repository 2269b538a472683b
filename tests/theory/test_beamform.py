"""`beamform` on the paper's link: reference rates, certificates, and the baselines."""

import json
from pathlib import Path

import numpy as np
import pytest

import twrc
from support import along, gaussian, hard_cases, judge

REFERENCE = json.loads((Path(__file__).parents[1] / "data/optimal_rates.json").read_text())
TEN = twrc.Powers(10, 10, 10)


@pytest.mark.parametrize(("method", "tolerance"), [("dual", 1e-6), ("sdp", 1e-4)])
def test_reference_rates(method, tolerance):
    assert len(REFERENCE) == 32
    for case in REFERENCE:
        channel = twrc.Channel(*(np.array(case[name]) @ [1, 1j] for name in ("h1", "h2")))
        powers = twrc.Powers(case["p1"], case["p2"], case["relay"])
        best = twrc.beamform(channel, powers, alpha=case["alpha"], method=method)
        r21, r12, power = judge(channel, powers, best.matrix)
        assert along(r21, r12, case["alpha"]) == pytest.approx(case["sum_rate"], abs=tolerance)
        assert power <= powers.relay * (1 + 1e-9)
        assert (best.r21, best.r12, best.relay_power) == pytest.approx((r21, r12, power))


@pytest.mark.parametrize(("antennas", "reciprocal"), [(1, True), (2, False), (4, True), (5, False)])
def test_ten_thousand_hard_cases_are_certified(antennas, reciprocal):
    channel, powers, alpha = hard_cases(antennas, 10_000, antennas, reciprocal)
    best = twrc.beamform(channel, powers, alpha=alpha)
    r21, r12, power = judge(channel, powers, best.matrix)
    gap = best.upper_bound - along(r21, r12, alpha)
    assert gap.min() > -1e-12
    assert gap.max() < 1e-6
    assert power == pytest.approx(powers.relay, rel=1e-9)
    if reciprocal:  # tiny rates are right too, not merely close to zero
        assert np.max(gap / best.upper_bound) < 1e-6


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_the_split_beats_a_fine_grid_of_the_papers_matrices(scheme):
    rng = np.random.default_rng(2)
    ratio = np.logspace(-5, 5, 4001)
    for _ in range(40):
        channel = twrc.Channel(*gaussian(rng, 2, 3) * 10 ** rng.uniform(-1, 1, (2, 1)))
        powers = twrc.Powers(*10 ** rng.uniform(-1, 4, 3))
        alpha = rng.choice([0, 1, 0.02, rng.random(), rng.random()])
        up, down = np.stack([channel.h1, channel.h2], 1), np.stack([channel.h2, channel.h1])
        left, right = (x.conj().T if scheme == "mr" else np.linalg.pinv(x) for x in (down, up))
        grid = np.outer(left[:, 0], right[0]) + ratio[:, None, None] * np.outer(
            left[:, 1], right[1]
        )
        grid *= np.sqrt(powers.relay / judge(channel, powers, grid)[2])[:, None, None]
        on_grid = along(*judge(channel, powers, grid)[:2], alpha).max()
        found = twrc.beamform(channel, powers, scheme, alpha)
        assert on_grid * (1 - 1e-9) <= along(found.r21, found.r12, alpha) <= on_grid * 1.01
        assert found.relay_power == pytest.approx(powers.relay)
        assert found.upper_bound is None


def test_direct_relaying_is_a_scaled_identity():
    direct = twrc.beamform(twrc.Channel.correlated(), TEN, "direct")
    assert direct.matrix == pytest.approx(np.sqrt(10 / 24) * np.eye(4))


@pytest.mark.parametrize("channel", [twrc.Channel.correlated(4, 1), twrc.Channel([1], [2j])])
def test_zero_forcing_says_why_it_does_not_exist(channel):
    with pytest.raises(twrc.InputError, match="parallel"):
        twrc.beamform(channel, TEN, "zf")


@pytest.mark.parametrize(
    ("scheme", "method"), [("optimal", "dual"), ("optimal", "sdp"), ("mr", "dual")]
)
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_beside_a_silent_source_the_other_gets_the_one_way_capacity(scheme, method, alpha):
    best = twrc.beamform(twrc.Channel.correlated(), twrc.Powers(0, 10, 10), scheme, alpha, method)
    assert (best.r21, best.r12) == pytest.approx((np.log2(1 + 100 / 21) / 2, 0), abs=1e-5)


@pytest.mark.parametrize("scheme", ["optimal", "mr", "zf", "direct"])
@pytest.mark.parametrize("powers", [twrc.Powers(10, 10, 0), twrc.Powers(0, 0, 10)])
def test_nothing_passes_without_power(scheme, powers):
    best = twrc.beamform(twrc.Channel.correlated(), powers, scheme)
    assert (best.r21, best.r12) == (0, 0)
    assert np.isfinite(best.matrix).all()


def test_path_loss_that_power_makes_up_for_changes_nothing():
    near = twrc.Channel.correlated()
    far = twrc.Channel(near.h1 * 1e-6, near.h2 * 1e-6)
    for method in ("dual", "sdp"):
        best = twrc.beamform(far, twrc.Powers(1e13, 1e13, 1e13), method=method)
        assert best.r21 + best.r12 == pytest.approx(2.048197, abs=1e-5)


def test_batches_broadcast_and_match_single_calls():
    channels = twrc.Channel.correlated(64, 0.3, draws=3)
    alpha = np.array([[0.2], [0.7]])
    batch = twrc.beamform(channels, TEN, alpha=alpha)
    assert batch.matrix.shape == (2, 3, 64, 64)
    single = twrc.beamform(channels[2], TEN, alpha=0.7)
    assert np.array_equal(batch.matrix[1, 2], single.matrix)
    assert isinstance(single.r21, float)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: twrc.beamform(c, TEN, "optimum"), "Did you mean 'optimal'"),
        (lambda c: twrc.beamform(c, TEN, method="cvx"), "unknown method"),
        (lambda c: twrc.beamform(c, TEN, alpha=1.1), "alpha"),
        (lambda c: twrc.beamform(c, TEN, alpha=[0.5, np.nan]), "alpha"),
        (lambda c: twrc.beamform(c, (10, 10, 10)), "twrc.Powers"),
        (lambda c: twrc.beamform(c.h1, TEN), "twrc.Channel"),
        (lambda c: twrc.beamform(c, twrc.Powers(1e20, 1, 1)), "200 dB"),
        (lambda c: twrc.beamform(c, twrc.Powers([1, 2], [1, 2, 3], 1)), "broadcast"),
        (lambda c: twrc.beamform(c, twrc.Powers(np.ones((9999, 1)), np.ones(9999), 1)), "split"),
        (lambda c: twrc.evaluate(c, TEN, np.eye(3)), "4 rows of 4"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(twrc.InputError, match=words):
        call(twrc.Channel.correlated())


@pytest.mark.parametrize("alpha", [0, 0.3, 0.5])
@pytest.mark.parametrize("powers", [(10, 3, 7), (0, 3, 7), (1e6, 1e-3, 0)])
def test_a_lone_channel_gets_what_it_would_in_a_batch(powers, alpha):
    draws, powers = twrc.Fading(3).frames(0, 2), twrc.Powers(*powers)
    channels = twrc.Channel(draws.h1, draws.h2, (draws.h2[::-1], draws.h1[::-1]))
    alone, batch = (twrc.beamform(each, powers, alpha=alpha) for each in (channels[1], channels))
    for name, value in vars(alone).items():
        assert value == pytest.approx(getattr(batch, name)[1], rel=1e-13, abs=1e-300)

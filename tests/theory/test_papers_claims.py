"""The paper's lemmas, theorems, bounds and quoted values."""

import numpy as np
import pytest

import twrc
from support import along, gaussian, judge

TEN, HUNDRED = twrc.Powers(10, 10, 10), twrc.Powers(100, 100, 100)


def total(result):
    return result.r21 + result.r12


@pytest.mark.parametrize(
    ("rho", "power", "optimal", "mr", "zf", "half_mac"),
    [
        (0.1, 10, 2.044862, 1.977058, 1.916084, 3.397208),
        (0.5, 10, 2.048197, 1.957772, 1.256340, 3.074874),
        (0.8, 10, 2.055853, 2.024384, 0.502500, 2.678776),
        (0.8, 100, 5.092465, 5.029143, 2.865782, 5.551972),
        (0.95, 100, 5.093165, 5.079433, 1.215835, 4.726635),
    ],
)
def test_reference_values(rho, power, optimal, mr, zf, half_mac):
    link = twrc.Channel.correlated(4, rho), twrc.Powers(power, power, power)
    found = [total(twrc.beamform(*link, scheme)) for scheme in ("optimal", "mr", "zf")]
    found.append(twrc.df_mac_region(*link).rate_along(0.5) / 2)
    assert found == pytest.approx([optimal, mr, zf, half_mac], abs=1e-6)


@pytest.mark.parametrize(("scheme", "gap"), [("mr", 0.1699), ("zf", 0.5850), ("optimal", 0)])
def test_gaps_at_high_snr(scheme, gap):
    link = twrc.Channel.correlated(4, 1 / 3), twrc.Powers(1e6, 1e6, 1e6)
    bound = twrc.upper_bound(*link, "symmetric")
    assert bound - total(twrc.beamform(*link, scheme)) == pytest.approx(gap, abs=5e-5)
    assert twrc.upper_bound(*link) == pytest.approx(bound)
    if gap:
        assert twrc.high_snr_gap(1 / 3, scheme) == pytest.approx(gap, abs=5e-5)
        forms = twrc.upper_bound(*link, "symmetric", True), twrc.lower_bound(*link, scheme, True)
        assert forms[0] - forms[1] == pytest.approx(gap, abs=5e-5)


@pytest.mark.parametrize(("scheme", "rho"), [("mr", 0), ("mr", 1), ("zf", 0)])
def test_where_the_simple_schemes_are_optimal(scheme, rho):
    unit, alpha = twrc.Channel.correlated(3, rho), np.linspace(0, 1, 21)
    link = twrc.Channel(2 * unit.h1, 0.4j * unit.h2), twrc.Powers(3, 50, 20)
    simple, best = twrc.beamform(*link, scheme, alpha), twrc.beamform(*link, alpha=alpha)
    assert along(simple.r21, simple.r12, alpha) == pytest.approx(best.upper_bound, abs=1e-8)


@pytest.mark.parametrize(("rho", "af_wins"), [(0.95, True), (0.8, False)])
def test_af_against_df_near_equal_rates(rho, af_wins):
    link, near = (twrc.Channel.correlated(4, rho), HUNDRED), np.array([0.48, 0.5, 0.52])
    af = twrc.capacity_region(*link).rate_along(near)
    assert np.all((af > twrc.df_region(*link, tau=0.5).rate_along(near)) == af_wins)
    assert np.all(twrc.df_region(*link).rate_along(near) > af)


def asymmetric(count, low_db=-20, high_db=50):
    rng = np.random.default_rng(5)
    channel = twrc.Channel(*gaussian(rng, 2, count, 3) * 10 ** rng.uniform(-1, 1, (2, count, 1)))
    return channel, twrc.Powers(*10 ** (rng.uniform(low_db, high_db, (3, count)) / 10))


def equal_split(channel, powers, scheme):
    up, down = np.stack([channel.h1, channel.h2], -1), np.stack([channel.h2, channel.h1], -2)
    invert = np.linalg.pinv if scheme == "zf" else lambda x: x.conj().swapaxes(-1, -2)
    matrix = invert(down) @ invert(up)
    return matrix * np.sqrt(powers.relay / judge(channel, powers, matrix)[2])[:, None, None]


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_the_chain_of_bounds(scheme):
    link = asymmetric(1500)
    r21, r12, _ = judge(*link, equal_split(*link, scheme))
    chain = [
        twrc.lower_bound(*link, scheme),
        r21 + r12,
        total(twrc.beamform(*link, scheme, r21 / (r21 + r12))),
        (best := twrc.max_sum_rate(*link)).upper_bound,
    ]
    assert np.all(np.diff(chain, axis=0) >= -1e-9)
    chain = [total(best), twrc.upper_bound(*link), twrc.upper_bound(*link, "simple")]
    assert np.all(np.diff(chain, axis=0) >= -1e-9)
    if scheme == "mr":
        assert twrc.lower_bound(*link, "mr") == pytest.approx(r21 + r12)


def test_the_min_max_bound_equals_a_grid_search_of_its_definition():
    (theta1, theta2), (p1, p2, relay) = (4, 0.5), (0.3, 2, 1.5)
    kappa, p21 = np.linspace(0, 1, 1001)[:, None], np.linspace(1e-6, relay - 1e-6, 2001)
    c21 = np.log2(1 + theta2 * p2 / (1 + theta2 / theta1 * p2 / p21 + kappa / (theta1 * p21)))
    p12 = relay - p21
    c12 = np.log2(1 + theta1 * p1 / (1 + theta1 / theta2 * p1 / p12 + (1 - kappa) / (theta2 * p12)))
    link = twrc.Channel([2, 0], [0.5, 0.5]), twrc.Powers(p1, p2, relay)
    assert twrc.upper_bound(*link) == pytest.approx((c21 + c12).max(1).min() / 2, abs=1e-6)


def test_high_snr_forms_with_unequal_ratios():
    channel, powers = asymmetric(300, 95, 115)
    for bound, kind in (
        (twrc.upper_bound, "simple"),
        (twrc.lower_bound, "mr"),
        (twrc.lower_bound, "zf"),
    ):
        assert bound(channel, powers, kind, True) == pytest.approx(
            bound(channel, powers, kind), abs=1e-3
        )
    # The paper's form, with its two misprinted ratios the right way round.
    k1, k2, rho = powers.relay / powers.p1, powers.relay / powers.p2, channel.rho
    t1, t2 = (np.sum(abs(h) ** 2, -1) for h in (channel.h1, channel.h2))
    factors = (
        (k2 + k2 / k1 + t2 / t1) * (k1 + k1 / k2 + t1 / t2) * (1 + 3 * rho) ** 2 / (1 + rho) ** 4
    )
    printed = np.log2(powers.relay) + np.log2(t1 * t2 / factors) / 2
    assert twrc.lower_bound(channel, powers, "mr", True) == pytest.approx(printed)


def test_closed_forms_refuse_what_they_do_not_cover():
    other_downlink = twrc.Channel([1, 0], [0, 1], ([0, 1], [1, 0]))
    for call in (
        lambda: twrc.lower_bound(other_downlink, TEN, "mr"),
        lambda: twrc.upper_bound(other_downlink, TEN, "symmetric"),
        lambda: twrc.upper_bound(other_downlink, TEN, "simple", high_snr=True),
        lambda: twrc.upper_bound(twrc.Channel([1], [2]), TEN, "symmetric"),
        lambda: twrc.upper_bound(twrc.Channel([1], [1]), twrc.Powers(1, 1, 2), "symmetric"),
    ):
        with pytest.raises(twrc.InputError, match="assumes"):
            call()
    with pytest.raises(twrc.InputError, match="parallel"):
        twrc.lower_bound(twrc.Channel([1], [1]), TEN, "zf")

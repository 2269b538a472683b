"""The fast exact solver of the paper's problem (15), by Lagrange duality.

    maximise    R  over the real 2 x 2 matrix B of `reduction`
    subject to  r21 >= alpha R,  r12 >= (1 - alpha) R,  relay power <= P_R

It fits one pair of single antennas, and one ideal relay with a limit on its total power.

The two SNR constraints get the Lagrange multipliers t and 1 - t. Each t bounds the SNR region by a
hyperbola, a `Cut`, and proposes a matrix. The search ends when that matrix reaches the bound. It
runs on the logit of t, which resolves t near 0 and 1. docs/theory.md derives it, and defines K, F
and W. Rates that are not said to be in bits are `log(1 + SNR)`.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.paper import NATS_PER_ANC_BIT, rate_along
from twrc.theory.balance import balance
from twrc.theory.profile import served_share
from twrc.theory.reduction import (
    Link,
    Matrix,
    linear_combination,
    link_at,
    snrs,
    store_at_full_power,
)
from twrc.theory.roots import MAX_STEPS, advance, begin

_REACH = 250.0
_SNR_TOLERANCE = 1e-10  # relative, and so a limit on the relative gap in rate
_TO_BITS = 1 / NATS_PER_ANC_BIT
_ROUNDING = 1 + 1e-13  # keeps a bound above rates that are computed another way


class Modes(NamedTuple):
    """The eigenvalues of the relay's input covariance Theta, and the turn to its eigenvectors."""

    strong: float
    weak: float
    cos: float
    sin: float


class Cut(NamedTuple):
    """For one t: no SNR pair lies beyond `(snr1 - a)(snr2 - d) = c`, with snr1 > a, snr2 > d.

    The matrix for the curve's point with `snr1 = a + x` is `for_r21 + x for_r12`.
    """

    a: float
    d: float
    c: float
    for_r21: Matrix
    for_r12: Matrix


@kernel
def covariance_modes(link: Link) -> Modes:
    along = link.up1 + link.up2 * link.up_cos**2
    across = link.up2 * link.up_sin**2
    coupling = link.up2 * link.up_cos * link.up_sin
    half_gap = (along - across) / 2
    spread = math.sqrt(half_gap**2 + coupling**2)
    strong = (along + across) / 2 + spread
    if spread == 0:
        return Modes(1 + strong, 1 + strong, 1.0, 0.0)
    x, y = (half_gap + spread, coupling) if half_gap > 0 else (coupling, spread - half_gap)
    length = math.sqrt(x**2 + y**2)
    return Modes(1 + strong, 1 + link.up1 * across / strong, x / length, y / length)


@kernel
def _columns(
    link: Link, modes: Modes, t: float, rest: float
) -> tuple[float, float, float, Matrix, Matrix]:
    """W11, W22, W12 and both columns of K^-1 F; `rest` is 1 - t, without its rounding."""
    cos, sin = link.down_cos, link.down_sin
    noise_weight = t / link.down1 + rest / link.down2
    w11 = w22 = w12 = 0.0
    first = second = (0.0, 0.0, 0.0, 0.0)
    for eigenvalue, x, y in (
        (modes.strong, modes.cos, modes.sin),
        (modes.weak, -modes.sin, modes.cos),
    ):
        mu = noise_weight * eigenvalue
        inverse = 1 / (mu * mu + mu + t * rest * sin * sin)
        q1, q2 = x, x * link.up_cos + y * link.up_sin
        top, bottom = q2 * (mu + rest * sin * sin) * inverse, -q2 * rest * cos * sin * inverse
        first = linear_combination(first, (top * x, top * y, bottom * x, bottom * y), 1.0, 1.0)
        w11 += q2 * top
        top, bottom = q1 * mu * cos * inverse, q1 * (mu + t) * sin * inverse
        second = linear_combination(second, (top * x, top * y, bottom * x, bottom * y), 1.0, 1.0)
        w22 += q1 * q1 * (mu + t * sin * sin) * inverse
        w12 += q2 * top
    return w11, w22, w12, first, second


@kernel
def cut_at(link: Link, modes: Modes, logit: float) -> Cut:
    """The bound for the multiplier `t = 1 / (1 + exp(-logit))`."""
    odds = math.exp(logit)
    rest = 1 / (1 + odds)
    t = odds * rest
    w11, w22, w12, first, second = _columns(link, modes, t, rest)
    weight1, weight2 = t * link.up2, rest * link.up1
    # Raising the coupling keeps the bound valid, and the corner at W12 = 0 becomes a tight bend.
    coupling = max(abs(w12), 1e-15 * math.sqrt(w11) * math.sqrt(w22))
    size = 1 / math.sqrt(w11)
    return Cut(
        weight1 * w11,
        weight2 * w22,
        (weight1 * coupling) * (weight2 * coupling),
        linear_combination(first, first, size, 0.0),
        linear_combination(second, second, math.copysign(size / (weight1 * coupling), w12), 0.0),
    )


@kernel
def _rate_past_corner(share: float, other_share: float, lead: float, product: float) -> float:
    """The x > 0 with `first * second = product`, by Newton's method on log x.

        first  = exp(share x) - 1
        second = (1 + lead) exp(other_share x) - 1

    Their derivatives in x are `share (first + 1)` and `other_share (second + 1)`. So that of
    `log(first * second)` in log x is `x (share (1 + 1 / first) + other_share (1 + 1 / second))`.
    """
    linear = share * lead
    square = share * other_share * (1 + lead)
    x = 2 * product / (linear + math.sqrt(linear**2 + 4 * square * product))
    if x < 1e-16:
        return x
    if x > 1:
        x = min(x, max(1.0, math.log1p(product / share)) / other_share)
        x = min(x, max(1.0, math.log1p(product / other_share)) / share)
    # x starts above the root, and Newton's steps on log x stay above it: the bound is always valid.
    for _ in range(MAX_STEPS):
        first = math.expm1(share * x)
        second = lead + (1 + lead) * math.expm1(other_share * x)
        slope = x * (share * (1 + 1 / first) + other_share * (1 + 1 / second))
        step = math.log(first * second / product) / slope
        x *= math.exp(-step)
        if step < 1e-7:
            break
    return x


@kernel
def _intersection(cut: Cut, alpha: float) -> tuple[float, float, float]:
    """Where the profile meets the cut: the sum rate, `snr1 - a` and `snr2 - d`."""
    if alpha == 0.5:  # equal SNRs: a quadratic, which spares the default case most of its time
        half_gap = abs(cut.a - cut.d) / 2
        larger = math.sqrt(half_gap**2 + cut.c) + half_gap
        excess1, excess2 = (cut.c / larger, larger) if cut.a > cut.d else (larger, cut.c / larger)
        return 2 * math.log1p(cut.a + excess1), excess1, excess2
    rate1, rate2 = math.log1p(cut.a) / alpha, math.log1p(cut.d) / (1 - alpha)
    if rate1 > rate2:
        share = alpha
        other_share = 1 - alpha
        corner = cut.a
    else:
        share = 1 - alpha
        other_share = alpha
        corner = cut.d
    lead = math.expm1(min(other_share * abs(rate1 - rate2), 100.0))
    x = _rate_past_corner(share, other_share, lead, cut.c / ((1 + cut.a) * (1 + cut.d)))
    excess = (1 + corner) * math.expm1(share * x)
    if rate1 > rate2:
        return rate1 + x, excess, cut.c / excess
    return rate2 + x, cut.c / excess, excess


@kernel
def outer_rate(cut: Cut, alpha: float) -> float:
    """The sum rate in bits that the cut allows along alpha, for 0 < alpha < 1."""
    return _intersection(cut, alpha)[0] * _TO_BITS * _ROUNDING


@kernel
def _unit(b: Matrix) -> Matrix:
    return linear_combination(b, b, 1 / max(abs(b[0]), abs(b[1]), abs(b[2]), abs(b[3])), 0.0)


@kernel
def _rate(link: Link, b: Matrix, alpha: float) -> float:
    snr1, snr2 = snrs(link, b)
    return rate_along(math.log1p(snr1), math.log1p(snr2), alpha)


@kernel
def best_matrix(link: Link, modes: Modes, alpha: float) -> tuple[Matrix, float, float]:
    """The best B along alpha, the upper bound in bits, and the logit of t that gives it."""
    if alpha == 0 or alpha == 1:
        w11, w22, _, first, second = _columns(link, modes, alpha, 1 - alpha)
        b, snr = (first, link.up2 * w11) if alpha == 1 else (second, link.up1 * w22)
        return _unit(b), math.log1p(snr) * _TO_BITS * _ROUNDING, (2 * alpha - 1) * _REACH

    search = begin(0.0)
    bound = math.inf
    short1 = short2 = math.nan  # the last proposals that left S1, or S2, short
    for _ in range(MAX_STEPS):
        logit = search.trial
        cut = cut_at(link, modes, logit)
        rate, excess1, excess2 = _intersection(cut, alpha)
        bound = min(bound, rate * _TO_BITS * _ROUNDING)
        b = _unit(linear_combination(cut.for_r21, cut.for_r12, 1.0, excess1))
        snr1, snr2 = snrs(link, b)
        # Each SNR over the one that the cut allows.
        ratio1, ratio2 = snr1 / (cut.a + excess1), snr2 / (cut.d + excess2)
        if min(ratio1, ratio2) >= 1 - _SNR_TOLERANCE:
            return b, bound, logit
        if ratio1 < ratio2:
            short1 = excess1
        else:
            short2 = excess1
        search = advance(search, math.log((ratio1 + 1e-300) / (ratio2 + 1e-300)), _REACH)
        if search.settled:
            break

    # Near rho = 0 the proposal jumps across the profile, and the answer lies between its two sides.
    if not math.isnan(short1 + short2):
        favours_r21 = _unit(linear_combination(cut.for_r21, cut.for_r12, 1.0, short2))
        favours_r12 = _unit(linear_combination(cut.for_r21, cut.for_r12, 1.0, short1))
        between = balance(link, favours_r21, favours_r12, alpha)
        if _rate(link, between, alpha) > _rate(link, b, alpha):
            b = between
    return b, bound, logit


@kernel
def solve_profiles(links: np.ndarray, alphas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 4) matrices B at full power, and (N,) upper bounds in bits."""
    reduced = np.zeros((len(links), 4))
    bounds = np.zeros(len(links))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            share = served_share(link, alphas[n])
            b, bound, _ = best_matrix(link, covariance_modes(link), share)
            store_at_full_power(link, b, reduced[n])
            if link.up1 == 0 or link.up2 == 0:
                bound = rate_along(share * bound, (1 - share) * bound, alphas[n])
            bounds[n] = bound
    return reduced, bounds

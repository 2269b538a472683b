"""The paper's link, equation by equation: its signals, SINR, rates, relay power and problems.

"The paper" is Zhang, Liang, Chai and Cui, "Optimal Beamforming for Two-Way Multi-Antenna Relay
Channel with Analogue Network Coding", 2009. Numbers in brackets, here and in `twrc.theory`, are its
equations'. S1 and S2 have one antenna each, the relay has M, and all noise has unit variance.

    (1)  the relay receives    y_R = h1 sqrt(p1) s1 + h2 sqrt(p2) s2 + z_R
    (2)  the relay transmits   x_R = A y_R
    (4)  S1 receives           y_1 = d1^T x_R + z_1,   and S2 likewise

The paper's channels are reciprocal, so its downlinks d1 and d2 are h1 and h2. Its problems are
below, with the function that solves each. It writes them in the 2 x 2 matrix B to which its Theorem
3.1 reduces A, as `theory.reduction` does.

    (14)  maximise    weighted_sum_rate(r21, r12, w21, w12)          twrc.max_sum_rate
          subject to  relay_power(A) <= P_R

    (15)  maximise    rate_along(r21, r12, alpha)                    twrc.beamform
          subject to  relay_power(A) <= P_R

    (18)  minimise    relay_power(A)                                 twrc.min_relay_power
          subject to  each terminal's sinr >= its target

Numba compiles each function that is marked `@kernel`, which is why those are written as loops.
"""

import math
from typing import Any

import numpy as np

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model.rates import ANC_SLOTS, BITS_PER_NAT
from twrc.model.small_algebra import energy

# `log(1 + SINR)` over this is a rate in bits, with both slots counted.
NATS_PER_ANC_BIT = ANC_SLOTS / BITS_PER_NAT
# A share of a rate profile this close to 0 or 1 is rounding, and counts as 0 or 1.
NEGLIGIBLE_SHARE = 1e-12


@kernel
def relay_power(A: np.ndarray, h1: np.ndarray, h2: np.ndarray, p1: float, p2: float) -> float:
    """(3): `p1 |A h1|^2 + p2 |A h2|^2 + tr(A A^H)`, for an (M, M) matrix and (M,) channels."""
    A, h1, h2 = borrowed((A, h1, h2))
    power = 0.0
    for i in range(len(A)):  # the antenna that transmits
        from_s1 = 0j  # entry i of A h1
        from_s2 = 0j  # entry i of A h2
        for j in range(len(A)):
            from_s1 += A[i, j] * h1[j]
            from_s2 += A[i, j] * h2[j]
            power += energy(A[i, j])  # the relay's own noise, amplified
        power += p1 * energy(from_s1)
        power += p2 * energy(from_s2)
    return power


@kernel
def received_signal(
    A: np.ndarray, d: np.ndarray, h_own: np.ndarray, h_other: np.ndarray
) -> tuple[complex, complex, float]:
    """(4): the three terms of what a terminal receives through its (M,) downlink d.

    They are the gain `d^T A h_own` of its self-interference, the gain `d^T A h_other` of the signal
    that it wants, and the variance `|d^T A|^2 + 1` of the relay's noise and its own.
    """
    A, d, h_own, h_other = borrowed((A, d, h_own, h_other))
    self_interference_gain = 0j
    gain = 0j
    noise = 1.0
    for j in range(len(A)):  # the antenna that receives
        forwarded = 0j  # entry j of d^T A
        for i in range(len(A)):
            forwarded += d[i] * A[i, j]
        self_interference_gain += forwarded * h_own[j]
        gain += forwarded * h_other[j]
        noise += energy(forwarded)
    return self_interference_gain, gain, noise


def sinr(gain: Any, other_power: Any, noise: Any, interference: Any = 0.0) -> Any:
    """(17): at S1, `|d1^T A h2|^2 p2 / (|d1^T A|^2 + 1)`, from the terms of `received_signal`.

    A terminal knows its own symbols and subtracts them (5), so the paper has no `interference`.

    >>> sinr(gain=1j, other_power=6, noise=2)
    3.0
    """
    return abs(gain) ** 2 * other_power / (noise + interference)


@kernel
def anc_rate(sinr: float) -> float:
    """(6), (7): `log2(1 + SINR) / 2`, for two slots. It is r21 at S1, and r12 at S2.

    For arrays this is `rates.rate(sinr, ANC_SLOTS)`.
    """
    return math.log1p(sinr) / NATS_PER_ANC_BIT


@kernel
def weighted_sum_rate(r21: float, r12: float, w21: float, w12: float) -> float:
    """The objective of (14)."""
    return w21 * r21 + w12 * r12


@kernel
def rate_along(r21: float, r12: float, alpha: float) -> float:
    """The objective of (15): the largest sum rate R with `r21 >= alpha R`, `r12 >= (1 - alpha) R`.

    The paper calls (alpha, 1 - alpha) the rate profile.
    """
    if alpha < NEGLIGIBLE_SHARE:
        return r12
    if alpha > 1 - NEGLIGIBLE_SHARE:
        return r21
    return min(r21 / alpha, r12 / (1 - alpha))

"""An upper bound on the weighted sum rate of terminals with several antennas.

Give each direction a relay matrix of its own, and charge the relay for the signals alone. Each is
then a one-way link, at its best on the two hops' eigenmodes, strongest with strongest. A mode with
the hop SNRs a and b carries `ab / (a + b)`, which is concave, so any prices on the three powers
bound the sum by water-filling.
"""

import math

import numpy as np

_STEPS = 150


def weighted_sum_bound(modes: np.ndarray, powers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(N,) bits, from each channel's (N, 2, streams) singular values, strongest first, the (N, 3)
    powers of S1, S2 and the relay, and the (N, 2) weights of r21 and r12."""
    # The roots of what a unit of SNR takes of each power, towards S1 and towards S2.
    up = 1 / np.maximum(modes * np.sqrt(powers[:, :2, None]), 1e-100)[:, ::-1]
    down = 1 / np.maximum(modes * np.sqrt(powers[:, 2:, None]), 1e-100)
    prices = np.minimum(1, 1 / (up + down).min(axis=(1, 2)) ** 2)[:, None] * np.full(3, 0.1)
    bound, paces, moves = np.full(len(modes), np.inf), np.full_like(prices, 0.5), 0 * prices
    for _ in range(_STEPS):
        roots = np.sqrt(prices)
        by_source, by_relay = up * roots[:, :2, None], down * roots[:, 2:, None]
        root_cost = by_source + by_relay
        snr = np.maximum(weights[..., None] / root_cost**2 - 1, 0)
        gains = weights[..., None] * np.log1p(snr) - snr * root_cost**2
        bound = np.minimum(bound, gains.sum(axis=(1, 2)) + prices.sum(axis=1))
        paid = (
            (snr * root_cost * by_source).sum(axis=2),
            (snr * root_cost * by_relay).sum(axis=(1, 2)),
        )
        move = np.log(np.clip(np.column_stack(paid) / prices, 0.3, 3))
        paces, moves = np.minimum(paces * np.where(move * moves < 0, 0.6, 1.1), 1), move
        prices = np.maximum(prices * np.exp(paces * move), 1e-30)
    return np.asarray(bound / math.log(4))

"""Pairs that take turns: each has the relay to itself for a share of the time."""

import numpy as np

TURNS = "turns"


def pair_levels(rates: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """(..., K): each pair's smaller rate over its share, of (..., K, 2) rates and shares."""
    levels = np.where(profile > 0, rates / np.maximum(profile, 1e-30), np.inf)
    return np.asarray(levels.min(axis=-1))


def time_shares(levels: np.ndarray) -> np.ndarray:
    """The (..., K) shares of the time that bring pairs of these `levels` to the same one."""
    needs = 1 / np.maximum(levels, 1e-300)
    return np.asarray(needs / needs.sum(axis=-1, keepdims=True))


def shares_of_time(rates: np.ndarray, profile: np.ndarray, for_sum: bool) -> np.ndarray:
    """For (K, 2) mean rates within the turns. The sum would give all to one pair, so it gets equal
    turns. A direction that nobody sends in does not count."""
    profile = np.where(rates.any(axis=0), profile, 0)
    if for_sum or not profile.any():
        return np.full(len(rates), 1 / len(rates))
    return time_shares(pair_levels(rates, profile))

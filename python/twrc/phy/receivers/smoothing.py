"""Estimates over a band. A channel of short length changes slowly from subcarrier to subcarrier.

Each function takes a row for each frame and subcarrier, and leaves a flat link's as they are.
"""

from typing import Any

import numpy as np
from scipy import fft

_NEIGHBOURS, _NEAR_DELAYS = 17, 5
_WORTH_KEEPING = 1.5  # times the noise
_LEAST_WEIGHT = 0.05


def _running_means(values: np.ndarray, width: int, axis: int) -> np.ndarray:
    from scipy.ndimage import convolve1d

    return np.asarray(convolve1d(values, np.full(width, 1 / width), axis))


def neighbours(subcarriers: int) -> int:
    """That are pooled."""
    return min(_NEIGHBOURS, subcarriers | 1)


def pooled(noise: np.ndarray, subcarriers: int) -> np.ndarray:
    """(F N, ...) variances or covariances, each averaged with its neighbours'."""
    if subcarriers == 1:
        return noise
    by_frame = noise.reshape(-1, subcarriers, *noise.shape[1:])
    return _running_means(by_frame, neighbours(subcarriers), 1).reshape(noise.shape)


def smoothed(gains: np.ndarray, errors: Any, subcarriers: int) -> tuple[np.ndarray, Any]:
    """(F N, ...) gains of one channel, each with an error of the variance `errors`, through a
    Wiener filter over their delays. And the (F N,) share of the error that is left.

    The profile of delays is that of these very gains, so a long channel is smoothed less. The
    cosine transform finds it, since the two ends of the band do not meet.
    """
    if subcarriers == 1:
        return gains, 0.0
    shape = len(gains) // subcarriers, subcarriers, -1
    by_delay = fft.dct(gains.reshape(shape), axis=1, norm="ortho")
    noise = np.broadcast_to(errors, gains.shape).reshape(shape).mean(axis=1, keepdims=True)
    profile = np.mean(abs(by_delay) ** 2 / np.maximum(noise, 1e-100), axis=2)
    length = np.argmax(np.cumsum(profile - _WORTH_KEEPING, axis=1), axis=1)
    weights = 1 - 1 / np.maximum(_running_means(profile, _NEAR_DELAYS, 1), 1 / (1 - _LEAST_WEIGHT))
    weights *= np.arange(subcarriers) <= length[:, None]
    found = fft.idct(by_delay * weights[..., None], axis=1, norm="ortho").reshape(gains.shape)
    return found, np.repeat(weights.mean(axis=1), subcarriers)


def in_phase(weights: np.ndarray, subcarriers: int) -> np.ndarray:
    """A relay's (F N, ...) weights, each turned to the phase of its neighbour's.

    That changes no rate, and keeps short the channel that the receivers have to estimate.
    """
    if subcarriers == 1:
        return weights
    rows = weights.reshape(-1, subcarriers, weights[0].size)
    steps = np.angle(np.einsum("fkm,fkm->fk", rows[:, 1:], rows[:, :-1].conj()))
    turns = np.exp(-1j * np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1))
    return np.asarray(rows * turns[..., None]).reshape(weights.shape)

"""The beam on which a relay sends one word to several receivers."""

import itertools
from collections.abc import Sequence

import numpy as np

from twrc.theory.multicast import multicast_beam

_STEPS = 100


def _within_limits(beams: np.ndarray, shares: np.ndarray | None) -> np.ndarray:
    if shares is None:
        return np.asarray(beams / np.maximum(np.linalg.norm(beams, axis=-1, keepdims=True), 1e-300))
    return np.asarray(np.sqrt(shares) * np.exp(1j * np.angle(beams)))


def beam_for_all(downlinks: Sequence[np.ndarray], shares: np.ndarray | None) -> np.ndarray:
    """The (..., M) beam w of unit power with the largest `min |d^T w|` over the (..., M) downlinks.

    With (M,) `shares`, each antenna keeps to its own. For more than two receivers it is a local
    search from the best beam for any two, which keeps leaning towards the weaker ones.
    """
    if len(downlinks) <= 2:
        return multicast_beam(downlinks[0], downlinks[-1], shares)
    channels = np.stack(downlinks, axis=-2)
    best, most = np.zeros_like(downlinks[0]), np.full(channels.shape[:-2], -1.0)

    def keep_if_better(beam: np.ndarray) -> np.ndarray:
        gains = np.sum(channels * beam[..., None, :], axis=-1)
        is_better = abs(gains).min(axis=-1) > most
        best[is_better], most[is_better] = beam[is_better], abs(gains).min(axis=-1)[is_better]
        return np.asarray(gains)

    for first, second in itertools.islice(itertools.combinations(downlinks, 2), _STEPS):
        keep_if_better(multicast_beam(first, second, shares))
    beam = best.copy()
    for step in range(_STEPS):
        gains = keep_if_better(beam)
        weakest = abs(gains).argmin(axis=-1)[..., None]
        phase = np.exp(1j * np.angle(np.take_along_axis(gains, weakest, axis=-1)))
        towards = (
            phase * np.take_along_axis(channels, weakest[..., None], axis=-2)[..., 0, :].conj()
        )
        beam = _within_limits(beam + _within_limits(towards, None) / (step + 3), shares)
    return best

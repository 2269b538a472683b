"""Powers as the samples show them, beside those that were declared."""

import numpy as np

_STRETCHES = 32
_TOLERANCE, _SIGMAS = 0.05, 7


def contradicts(energy: np.ndarray, expected: np.ndarray) -> bool:
    """Whether (n,) samples' `energy` is surely not what is `expected` of each.

    The margin comes from the spread between stretches of them, so bursts and filters widen it.
    """
    usable = len(energy) // _STRETCHES * _STRETCHES
    ratios = np.where(expected > 0, energy / np.maximum(expected, 1e-300), 1)
    means = ratios[:usable].reshape(_STRETCHES, -1).mean(axis=1)
    error = means.std(ddof=1) / np.sqrt(_STRETCHES)
    return bool(abs(means.mean() - 1) > _TOLERANCE + _SIGMAS * error)

"""Max-min fairness of the mean rates.

    maximise  min(mean rates / profile)  over the design in every frame

Equal rates in every frame spend the relay on whoever has faded. The boundary of the mean rates is
instead reached by a weighted sum in every frame, with the weights that bring the means into line.
Those weights are the problem's Lagrange multipliers.
"""

from collections.abc import Callable

import numpy as np

_STEPS = 14
_CHANCE, _SETTLED, _NEAR_ENOUGH = 3.0, 0.3, 1e-3  # two in standard errors, and one relative


def fair_weights(
    rates_for: Callable[[np.ndarray, bool], np.ndarray], profile: np.ndarray, is_sample: bool
) -> np.ndarray | None:
    """(U,) weights with the largest `min(mean rates / profile)`, or None if following the profile
    in every frame does better, as it may over a few channels.

    `rates_for(shares, for_sum)` gives the (F, U) rates on typical channels. Where those are a
    sample, terminals keep equal weights unless they differ by more than chance.
    """
    rates = rates_for(profile, False)
    is_served = (profile > 0) & rates.any(axis=0)
    if not is_served.any():
        return None
    best = None
    most = np.min(rates.mean(axis=0)[is_served] / profile[is_served])
    weights = is_served.astype(float)
    step_sizes = np.full(is_served.sum(), 0.4)
    moves = np.zeros(is_served.sum())
    for step in range(_STEPS):
        levels = rates_for(weights, True)[:, is_served] / profile[is_served]
        means = levels.mean(axis=0)
        deviations = levels - levels.mean(axis=1, keepdims=True)
        errors = deviations.std(axis=0) / len(levels) ** 0.5 if is_sample else 0.0
        tolerance = (_SETTLED if step else _CHANCE) * errors + _NEAR_ENOUGH * means.mean()
        if np.all(abs(deviations.mean(axis=0)) <= tolerance):
            return weights if means.mean() > most else best
        if means.min() > most:
            best, most = weights.copy(), means.min()
        move = np.log(np.clip(means.mean() / (means + 1e-300), 1 / 3, 3))
        step_sizes = step_sizes * np.where(move * moves < 0, 0.5, 1.3)
        moves = move
        weights[is_served] *= np.exp(step_sizes * move)
    return best

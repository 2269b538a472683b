"""A bracketing root search that kernels drive step by step.

SciPy's cannot be called from a kernel, and a kernel that takes a function cannot be cached.
"""

import math
from typing import NamedTuple

from twrc.jit import kernel

MAX_STEPS = 200


class Search(NamedTuple):
    """The search for the zero of a function that goes from negative to positive once.

    Evaluate it at `trial` and call `advance`. The search first walks out in growing strides until
    the sign changes, then closes in by Chandrupatla's method, which also copes with a jump.
    """

    trial: float
    newest: float
    newest_value: float  # NaN before the first step
    across: float  # the nearest point of the other sign; NaN until there is one
    across_value: float
    settled: bool


@kernel
def begin(start: float) -> Search:
    return Search(start, start, math.nan, math.nan, math.nan, False)


@kernel
def advance(search: Search, value: float, reach: float) -> Search:
    """The state after seeing `value` at `search.trial`. It gives up beyond +-`reach`."""
    x, dropped, dropped_value = search.trial, search.newest, search.newest_value
    across, across_value = search.across, search.across_value
    if not math.isnan(dropped_value) and (value > 0) != (dropped_value > 0):
        across, across_value, dropped, dropped_value = dropped, dropped_value, across, across_value
    if math.isnan(across):
        stride = max(1.0, 2 * abs(x - dropped))
        trial = min(max(x - math.copysign(stride, value), -reach), reach)
        return Search(trial, x, value, across, across_value, trial == x or value == 0)

    fraction = 0.5
    if math.isnan(dropped):
        fraction = value / (value - across_value)
    else:
        place = (x - across) / (dropped - across)
        height = (value - across_value) / (dropped_value - across_value)
        if height**2 < place and (1 - height) ** 2 < 1 - place:  # a parabola is safe here
            near, far = value / (across_value - value), value / (dropped_value - value)
            fraction = (
                near * dropped_value - far * across_value * (dropped - x) / (across - x)
            ) / (across_value - dropped_value)
    margin = 1e-14 * (1 + abs(x)) / abs(across - x)
    trial = x + min(max(fraction, margin), 1 - margin) * (across - x)
    return Search(trial, x, value, across, across_value, margin > 0.5 or value == 0)

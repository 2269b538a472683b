"""A solver's bound on each frame, as a bound on the mean rates that a report shows."""

import numpy as np

from twrc.scenario.description import Scenario
from twrc.scenario.planning import turn_profile
from twrc.scenario.setup import Setup
from twrc.theory.profile import FAIR_ON_AVERAGE
from twrc.theory.task import Task

ROUNDING = 1e-6  # bits, to which the solvers certify


def _task_of(setup: Setup) -> Task:
    """For its objective alone, which is the same in every frame."""
    powers = setup.given.powers
    return setup.given.policy.task(setup.channels(0, 1)[:1], (powers.p1, powers.p2))


def planned_weights(scenario: Scenario, setup: Setup) -> np.ndarray | None:
    """The (U,) weights of the sum that each frame maximises for the objective `mean`.

    Their scale makes the weighted sum of rates that follow alpha equal to the rate along alpha.
    So a bound on the weighted sum is also one on the mean rate along alpha.
    """
    aim = setup.given.policy.aim
    if scenario.objective != FAIR_ON_AVERAGE or aim is None or not aim.for_sum:
        return None
    return np.asarray(aim.profile / (aim.profile @ _shares_along_alpha(scenario, setup)))


def _shares_along_alpha(scenario: Scenario, setup: Setup) -> np.ndarray:
    return np.resize(turn_profile(scenario), setup.topology.terminals)


def objective_scale(scenario: Scenario, setup: Setup) -> float:
    """From a solver's objective, over two slots and with a largest weight of 1, to a report's."""
    weights = planned_weights(scenario, setup)
    return 2 / setup.protocol.slots * (1.0 if weights is None else float(weights.max()))


def checked_bound(
    scenario: Scenario, setup: Setup, bound: float | None, rates: np.ndarray
) -> float | None:
    """The mean of the frames' bounds, or None if it is no bound on these (U,) mean rates.

    That happens where the weaker direction changes from frame to frame: the smaller of two means
    is more than the mean of the smaller.
    """
    weights = planned_weights(scenario, setup)
    is_for_each_frame = weights is None and setup.has_several_channels
    if bound is None or (scenario.objective == FAIR_ON_AVERAGE and is_for_each_frame):
        return None
    reached = _task_of(setup).reached(rates[None])[0] if weights is None else weights @ rates
    return bound if reached <= bound + ROUNDING else None

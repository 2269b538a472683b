"""A solver's bound on each frame, as a bound on the mean rates that a report shows."""

import numpy as np

from twrc.model.band import frame_means
from twrc.model.rates import ANC_SLOTS, rate
from twrc.scenario.description import Scenario
from twrc.scenario.planning import schemes_of, sources_by_terminal, turn_profile
from twrc.scenario.recipe import described
from twrc.system.evaluation import Evaluation
from twrc.system.setup import Setup
from twrc.theory.beamform import require_certified
from twrc.theory.profile import FAIR_ON_AVERAGE

ROUNDING = 1e-6  # bits, to which the solvers certify


def planned_weights(scenario: Scenario, setup: Setup) -> np.ndarray | None:
    """The (U,) weights of the sum that each frame maximises for the objective `mean`.

    Their scale makes the weighted sum of rates that follow alpha equal to the rate along alpha.
    So a bound on the weighted sum is also one on the mean rate along alpha.
    """
    weighting = schemes_of(setup)[0].policy.weighting if schemes_of(setup) else None
    if scenario.objective != FAIR_ON_AVERAGE or weighting is None or not weighting.for_sum:
        return None
    shares_along_alpha = np.resize(turn_profile(scenario), len(weighting.profile))
    return np.asarray(weighting.profile / (weighting.profile @ shares_along_alpha))


def objective_scale(scenario: Scenario, setup: Setup) -> float:
    """From a solver's objective, whose rates are the paper's and whose largest weight is 1, to a
    report's."""
    weights = planned_weights(scenario, setup)
    return ANC_SLOTS / setup.routes.duration * (1.0 if weights is None else float(weights.max()))


def _solves_this_very_problem(scenario: Scenario, setup: Setup, evaluation: Evaluation) -> bool:
    is_outdated = setup.coherence_frames and any(slot.delay for slot in setup.system.slots)
    return (
        described(scenario).is_the_settings
        and len(schemes_of(setup)) == 1
        and scenario.cancel
        and not (setup.system._gains or is_outdated)
        and evaluation.channels.known is evaluation.channels
    )


def bound_and_gap(
    scenario: Scenario, setup: Setup, evaluation: Evaluation
) -> tuple[np.ndarray, np.ndarray] | None:
    """(F,): what no design beats, and by how much this one is under it. None where nothing is
    proved."""
    certificate = evaluation.design.certificate
    if certificate is None or not _solves_this_very_problem(scenario, setup, evaluation):
        return None
    task, bounds = certificate
    deliveries = (setup.routes.deliveries[name][0] for name in sources_by_terminal(scenario, setup))
    rates = [rate(evaluation.sinr(x, x.direct), ANC_SLOTS).sum(axis=2).ravel() for x in deliveries]
    reached = task.reached(np.stack(rates, axis=1))
    if task.is_papers_link and task.shares is None:
        require_certified(bounds, reached)
    # A frame that passes its own bound shows a fault, and then neither value is reported.
    scale = np.where(bounds - reached >= -ROUNDING, objective_scale(scenario, setup), np.nan)
    bound, gap = scale * bounds, scale * np.maximum(bounds - reached, 0)
    return frame_means(bound, setup.subcarriers), frame_means(gap, setup.subcarriers)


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
    if weights is None:  # the objective is the same in every frame
        task = schemes_of(setup)[0].task(
            setup.system, setup.changed(subcarriers=1).channels(range(1))
        )
        reached = task.reached(rates[None])[0]
    else:
        reached = weights @ rates
    return bound if reached <= bound + ROUNDING else None

"""A scenario, resolved into its setups: one, unless the pairs take turns."""

from typing import Literal

import numpy as np

from twrc.model.powers import from_db
from twrc.presentation.progress import Progress, progress_bar, unseen
from twrc.scenario import planning
from twrc.scenario.budget import with_budget
from twrc.scenario.description import Scenario
from twrc.scenario.equal_energy import with_the_energy_of_anc
from twrc.scenario.fixed_gain import with_fixed_gains
from twrc.scenario.links import Randomness, redrawn
from twrc.scenario.recipe import described
from twrc.system.setup import Setup
from twrc.theory.networks.inputs import require_snrs
from twrc.theory.profile import FAIR_ON_AVERAGE

_PLANNING_SEED = 1


def unplanned_setups(scenario: Scenario) -> list[Setup]:
    """Which takes no time. Planning may yet change their powers."""
    turns, setups = described(scenario).routes, []
    for number, routes in enumerate(turns):
        system = routes.system
        if scenario.equal_energy and scenario.power_budget_db is None:
            system = with_the_energy_of_anc(scenario, system)
        setups.append(Setup(system, scenario.frame, number if len(turns) > 1 else None))
        setups[-1].check_size()
    return setups


def _for_planning(scenario: Scenario, setups: list[Setup], doppler: float | None) -> list[Setup]:
    """On fading that is drawn from one seed, whatever the run's.

    A plan that followed the run's seed would move its results by more than their intervals show.
    """
    if scenario.fading == "none":
        return setups
    randomness = Randomness(_PLANNING_SEED, doppler)
    return [setup.changed(redrawn(setup.system, randomness)) for setup in setups]


def _planned(scenario: Scenario, setups: list[Setup], progress: Progress) -> list[Setup]:
    has_budget = scenario.power_budget_db is not None
    is_fair = scenario.objective == FAIR_ON_AVERAGE
    shares_energy = scenario.equal_energy and len(setups) > 1 and not has_budget
    if has_budget or is_fair or shares_energy:
        setups = _for_planning(scenario, setups, scenario.doppler)
    if scenario.power_budget_db is not None:
        total = from_db(scenario.power_budget_db)
        setups = [with_budget(scenario, each, total, progress) for each in setups]
    if is_fair:
        setups = [planning.fair_on_average(scenario, each, progress) for each in setups]
    if shares_energy:
        setups = planning.with_equal_energy(scenario, setups, progress)
    if scenario.relay_gain == "fixed":
        each = zip(setups, _for_planning(scenario, setups, None), strict=True)
        setups = [with_fixed_gains(scenario, *both, progress) for both in each]
    return setups


def _check_mean_snrs(scenario: Scenario) -> None:
    """As the networks' solvers would, but before a large channel is drawn."""
    is_a_network = scenario._topology.links > 1 and scenario.power_budget_db is None
    if scenario.fading == "none" or not is_a_network or not described(scenario).is_the_settings:
        return
    gains = np.max([x.mean_powers.sum(axis=2)[:, 0] for x in scenario.bundle], axis=0)
    gains = gains * scenario.terminal_antennas
    p1, p2, relay = vars(scenario.powers).values()
    snrs = np.array([np.max(gains * [p1, p2]), np.max(gains * relay)])
    require_snrs(snrs[snrs > 0])


def _resolved(scenario: Scenario, progress: Progress) -> list[Setup]:
    unplanned = unplanned_setups(scenario)
    _check_mean_snrs(scenario)
    setups = []
    for before, planned in zip(unplanned, _planned(scenario, unplanned, progress), strict=True):
        system = planned.system.copy()
        system.links = before.system.links  # the run's own draws again
        setups.append(before if planned is before else before.changed(system))
    return setups


def setups_of(scenario: Scenario, progress: Progress = unseen) -> list[Setup]:
    """Planning may take minutes, so the scenario keeps them."""
    if "_setups" not in vars(scenario):
        vars(scenario)["_setups"] = _resolved(scenario, progress)
    return vars(scenario)["_setups"]  # type: ignore[no-any-return]


def plan_with_progress(scenario: Scenario, own: Progress | Literal[False] | None = None) -> None:
    """With a bar of its own. The caller's `own` function hears that no sample is done yet."""
    waiting = (lambda done, due: own(0, scenario.samples)) if callable(own) else own
    with progress_bar("planning", waiting) as tell:
        setups_of(scenario, tell)


def planned_time_shares(scenario: Scenario) -> np.ndarray:
    """Of each setup, from the channel's statistics."""
    if "_time_shares" not in vars(scenario):
        setups = setups_of(scenario)
        vars(scenario)["_time_shares"] = (
            planning.time_shares(scenario, setups) if setups[1:] else np.ones(1)
        )
    return vars(scenario)["_time_shares"]  # type: ignore[no-any-return]

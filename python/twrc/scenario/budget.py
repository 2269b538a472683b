"""How the terminals and the relay split one power budget."""

from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.model.powers import from_db
from twrc.presentation.progress import Progress
from twrc.scenario.description import Scenario
from twrc.scenario.names import relay_names, terminals_of
from twrc.scenario.planning import (
    FEWER_TYPICAL_FRAMES,
    Typical,
    pairs_of,
    schemes_of,
    with_policy,
    with_powers,
)
from twrc.system.setup import Setup
from twrc.theory.networks import budget

_FEWEST_TYPICAL_FRAMES = 32  # where each step of a search solves them all, slowly
_SEARCH_PASSES = 150  # over the typical frames, for a progress bar
_LOG_ODDS = (-14.0, 14.0)  # of a source's share of a budget
_HARMLESS = 1e-8  # bits


def _split_each_way(setup: Setup, typical: Typical, total: float) -> Setup:
    """Each direction has slots of its own, in which its source and the relay share the budget."""
    from scipy import optimize, special  # which are slow to import

    def split(log_odds: Sequence[float]) -> Setup:
        # In the order of the rates: r21 comes from S2.
        powers = dict(zip(terminals_of(0)[::-1], total * special.expit(log_odds), strict=True))
        system = with_powers(setup, powers).system
        for (slot, group), decoding in setup.routes.decodings.items():
            left = float(total - powers[decoding.flows[0]])
            system._slot_powers |= {(slot, relay): left for relay in group}
        return setup.changed(system)

    def best_for(direction: int) -> float:
        def loss(log_odds: float) -> float:
            return -float(typical.rates(split([log_odds] * 2))[:, direction].mean())

        return float(optimize.minimize_scalar(loss, bounds=_LOG_ODDS, method="bounded").x)

    return split([best_for(0), best_for(1)])


def _split_once(setup: Setup, typical: Typical, total: float, relays: Sequence[str]) -> Setup:
    """For the largest smaller mean rate."""
    first, second = terminals_of(0)
    at_once = any(first in slot and second in slot for slot in setup.system.slots)
    is_slow = False
    for scheme in schemes_of(setup):
        task = scheme.task(
            setup.system, setup.changed(subcarriers=typical.subcarriers).channels(typical.frames)
        )
        is_slow = is_slow or not budget.is_solved_fast(scheme.policy.scheme, task)
    typical.thin(_FEWEST_TYPICAL_FRAMES if is_slow else FEWER_TYPICAL_FRAMES)

    def split(point: np.ndarray) -> Setup:
        p1, p2, relay = budget.shares_at(point, np.ones(2))[0]
        scale = total / (1 if at_once else max(p1, p2) + relay)
        powers = {first: scale * p1, second: scale * p2} | dict.fromkeys(relays, scale * relay)
        return with_powers(setup, powers)

    def objective_at(point: np.ndarray) -> np.ndarray:
        return np.array([typical.rates(split(point)).mean(axis=0).min()])

    best = budget.best_power_splits(
        objective_at, 1, budget.QUICK if is_slow else budget.THOROUGH[:2], False
    )
    # Terminals that never send at once each have all that the relay leaves, unless that harms.
    raised = np.full_like(best, best.max())
    return split(
        best if at_once or objective_at(raised) < objective_at(best) - _HARMLESS else raised
    )


def _check(scenario: Scenario, setup: Setup, relays: Sequence[str]) -> None:
    """A user's system may lack what a budget is split for."""
    *terminal_levels, relay_level = map(from_db, scenario._levels_db)
    powers = dict.fromkeys(relays, relay_level)
    for pair in pairs_of(scenario, setup):
        powers |= dict(zip(pair, terminal_levels, strict=True))
    nodes, routes = setup.system.nodes, setup.routes
    for name, power in powers.items():
        if not setup.system._limits or name not in nodes or nodes[name].power != power:
            raise InputError(
                f"power_budget_db sets the powers of the settings' nodes, such as {name}: leave "
                "them as they are in your system, or drop the budget"
            )
    decoded = {flow for decoding in routes.decodings.values() for flow in decoding.flows}
    groups = {group for slot in routes.groups for group in slot}
    slots = sum(len(slot) for slot in routes.groups)
    is_decoded = decoded == {*terminals_of(0)} and slots == len(routes.decodings) <= 2
    is_designed = not decoded and 0 < len(schemes_of(setup)) == slots
    if groups != {tuple(relays)} or not (is_decoded or is_designed):
        raise InputError(
            "power_budget_db is split for two hops, on which the settings' relay amplifies by the "
            "scheme or decodes both terminals: give your system's nodes their own powers instead"
        )


def with_budget(scenario: Scenario, setup: Setup, total: float, progress: Progress) -> Setup:
    """A relay that amplifies splits it anew for each frame. Terminals behind one that decodes keep
    their powers, so there one split serves the run."""
    relays = relay_names(scenario.relays)
    _check(scenario, setup, relays)
    if not setup.routes.decodings:
        return with_policy(setup, budget=total)
    typical = Typical(scenario, setup, progress, _SEARCH_PASSES)
    if len(setup.routes.decodings) == 1:
        return _split_once(setup, typical, total, relays)
    typical.thin(FEWER_TYPICAL_FRAMES)
    return _split_each_way(setup, typical, total)

"""What the nodes settle before a run, from the channel's statistics."""

import dataclasses
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.model.rates import ANC_SLOTS
from twrc.phy.relaying import Weighting
from twrc.presentation.progress import Progress, unseen
from twrc.runtime.interruption import checkpoint
from twrc.scenario.description import Scenario
from twrc.scenario.names import terminals_of
from twrc.scenario.recipe import pairs_by_turn
from twrc.scenario.scheme_designer import SchemeDesigner
from twrc.system.channels import DrawnChannels
from twrc.system.evaluation import Evaluation
from twrc.system.setup import Setup
from twrc.theory.networks.fairness import fair_weights
from twrc.theory.networks.turns import shares_of_time

# For one pair of single antennas, and where solvers are slower. MIMO takes a quarter of those.
_TYPICAL_FRAMES, FEWER_TYPICAL_FRAMES = 4096, 256
_TYPICAL_SUBCARRIERS = 4
FAR_FRAME = 2**40  # which no run reaches
_USUAL_PASSES = 15  # over the typical frames, for a progress bar
_ENERGY_STEPS, _SETTLED = 30, 1e-4


def schemes_of(setup: Setup) -> list[SchemeDesigner]:
    return [each for each in setup.system._designers if isinstance(each, SchemeDesigner)]


def with_policy(setup: Setup, **changes: Any) -> Setup:
    system = setup.system.copy()
    system._designers = [
        dataclasses.replace(each, policy=dataclasses.replace(each.policy, **changes))
        for each in schemes_of(setup)
    ]
    return setup.changed(system)


def with_powers(setup: Setup, powers: dict[str, float]) -> Setup:
    system = setup.system.copy()
    for name, power in powers.items():
        system.nodes[name].power = float(power)
    return setup.changed(system)


def pairs_of(scenario: Scenario, setup: Setup) -> list[tuple[str, str]]:
    return [terminals_of(pair) for pair in pairs_by_turn(scenario)[setup.turn or 0]]


def sources_by_terminal(scenario: Scenario, setup: Setup) -> list[str]:
    """For each terminal in the solvers' order, the one whose flow it receives."""
    return [name for first, second in pairs_of(scenario, setup) for name in (second, first)]


def solver_rates(evaluation: Evaluation, sources: list[str]) -> np.ndarray:
    """(F, flows), as the solvers count them: over the two slots of ANC."""
    rates = np.stack([evaluation.rates[name] for name in sources], axis=1)
    return rates * (evaluation.routes.duration / ANC_SLOTS)


class Typical:
    """What the nodes may know beforehand: the channel's statistics, and not the frames to come.

    It has so many `subcarriers` of some `frames`. `progress` is told of the frames solved, out of
    those of so many `passes`.
    """

    def __init__(self, scenario: Scenario, setup: Setup, progress: Progress, passes: int) -> None:
        topology, size = scenario._topology, setup.frame.subcarriers
        is_fast = topology.links == 1 and scenario.power_budget_db is None
        count = _TYPICAL_FRAMES if is_fast else FEWER_TYPICAL_FRAMES
        count //= min(topology.antennas**2, 4)
        gap = setup.coherence_frames  # frames that are so far apart are independent
        if setup.period:
            self.frames = range(0, setup.period, -(-setup.period // count))
        elif gap <= 1 + scenario.relay_delay:
            self.frames = range(FAR_FRAME, FAR_FRAME + count)
        else:
            self.frames = range(FAR_FRAME, FAR_FRAME + gap * min(count, FEWER_TYPICAL_FRAMES), gap)
        self.subcarriers = min(size, max(count // len(self.frames), _TYPICAL_SUBCARRIERS))
        if not setup.period and len(self.frames) * size > count:
            self.subcarriers = min(size, _TYPICAL_SUBCARRIERS)  # since all fade alike
        self._sources = [x for x in sources_by_terminal(scenario, setup) if x in setup.system.flows]
        self._progress, self._passes, self._solved = progress, passes, 0
        self._drawn: dict[range, DrawnChannels] = {}

    def thin(self, frames: int) -> None:
        self.frames = self.frames[:: -(-len(self.frames) // frames)]

    def rates(self, setup: Setup) -> np.ndarray:
        """(F, U) `solver_rates`. A relay that decides for each frame plans for those that it
        amplifies."""
        setup = (setup.fallback or setup).changed(subcarriers=self.subcarriers)
        parts = []
        for first in range(0, len(self.frames), setup.most_frames):
            checkpoint()
            self._progress(self._solved, max(self._passes * len(self.frames), self._solved + 1))
            frames = self.frames[first : first + setup.most_frames]
            if frames not in self._drawn:
                self._drawn[frames] = setup.channels(frames)
            parts.append(solver_rates(setup.evaluate(self._drawn[frames]), self._sources))
            self._solved += len(frames)
        return np.concatenate(parts)


def turn_profile(scenario: Scenario) -> np.ndarray:
    """The (2,) shares of a pair's sum rate that its S1 and its S2 are to receive, over a run."""
    alpha = scenario.alpha if scenario._heeds("alpha") else 0.5
    return np.array([alpha, 1 - alpha])


def fair_on_average(scenario: Scenario, setup: Setup, progress: Progress) -> Setup:
    profile = np.resize(turn_profile(scenario), scenario._topology.terminals)
    weights = None
    among_pairs = scenario._topology.pairs
    if (
        setup.has_several_channels
        and schemes_of(setup)
        and scenario._heeds("objective", among_pairs)
    ):
        for name in sources_by_terminal(scenario, setup):
            if name not in setup.system.flows:
                raise InputError(
                    f"objective mean weighs the terminals' rates, and {name} has no flow: choose "
                    "another objective"
                )
        typical = Typical(scenario, setup, progress, _USUAL_PASSES)
        rows = setup.period * setup.frame.subcarriers or np.inf
        is_sample = len(typical.frames) * typical.subcarriers < rows

        def rates_for(shares: np.ndarray, for_sum: bool) -> np.ndarray:
            rates = typical.rates(with_policy(setup, weighting=Weighting(shares, for_sum)))
            if scenario._heeds("alpha"):
                return rates
            # Directions in slots of their own can't trade, so each is held against its own mean.
            sides = rates.reshape(-1, 2).mean(axis=0) + 1e-300
            return np.asarray(rates * np.resize(np.sqrt(sides[::-1] / sides), rates.shape[1]))

        weights = fair_weights(rates_for, profile, is_sample)
    return with_policy(
        setup, weighting=Weighting(profile, False) if weights is None else Weighting(weights, True)
    )


def _shares_of_time(scenario: Scenario, setups: list[Setup], typical: list[Typical]) -> np.ndarray:
    means = [each.rates(setup).mean(axis=0) for setup, each in zip(setups, typical, strict=True)]
    return shares_of_time(np.array(means), turn_profile(scenario), scenario.objective == "sum")


def time_shares(scenario: Scenario, setups: list[Setup]) -> np.ndarray:
    typical = [Typical(scenario, each, unseen, 1) for each in setups]
    return _shares_of_time(scenario, setups, typical)


def with_equal_energy(scenario: Scenario, setups: list[Setup], progress: Progress) -> list[Setup]:
    """A source spends all its energy in its own turn, whose length follows from that power."""
    shares, planned = np.full(len(setups), 1 / len(setups)), setups
    typical = [Typical(scenario, each, progress, _USUAL_PASSES) for each in setups]
    for _ in range(_ENERGY_STEPS):
        planned = [
            with_powers(setup, {x: setup.system.nodes[x].power / share for x in setup.system.flows})
            for setup, share in zip(setups, shares.tolist(), strict=True)
        ]
        shares, before = _shares_of_time(scenario, planned, typical), shares
        if abs(shares - before).max() < _SETTLED:
            break
    return planned

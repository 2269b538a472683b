"""What the nodes settle before a run, from the channel's statistics."""

from collections.abc import Sequence

import numpy as np

from twrc.interruption import checkpoint
from twrc.model.band import frame_means, rows_of
from twrc.model.channel import Channel, joined
from twrc.model.powers import Powers
from twrc.phy.channels.fading import Playback
from twrc.phy.relaying import Aim
from twrc.presentation.progress import Progress, unseen
from twrc.protocols import PROTOCOLS
from twrc.scenario.description import Scenario
from twrc.scenario.setup import Setup
from twrc.theory.networks import budget
from twrc.theory.networks.fairness import fair_weights
from twrc.theory.networks.turns import shares_of_time

# For one pair of single antennas, and where solvers are slower. MIMO takes a quarter of those.
_TYPICAL_FRAMES, _FEWER_TYPICAL_FRAMES = 4096, 256
_FEWEST_TYPICAL_FRAMES = 32  # where each step of a search solves them all, slowly
_TYPICAL_SUBCARRIERS = 4
FAR_FRAME = 2**40  # which no run reaches
_USUAL_PASSES, _SEARCH_PASSES = 15, 150  # over the typical frames, for a progress bar
_LOG_ODDS = (-14.0, 14.0)  # of a source's share of a budget
_ENERGY_STEPS, _SETTLED = 30, 1e-4


def _typical_paths(scenario: Scenario, setup: Setup, count: int) -> Channel:
    if isinstance(scenario.series, Playback):
        whole = setup.series.frames(0, scenario.series.length)
        return whole[:: -(-scenario.series.length // count)]
    # Far enough apart to be independent.
    gap = setup.series.coherence_frames
    if gap <= 1 + scenario.relay_delay:
        return setup.series.frames(FAR_FRAME, count)
    draws = [
        setup.series.frames(FAR_FRAME + n * gap, 1)
        for n in range(min(count, _FEWER_TYPICAL_FRAMES))
    ]
    return joined(draws, np.concatenate)


class _Typical:
    """What the nodes may know beforehand: the channel's statistics, and not the frames to come.

    `channel` has a row for so many `subcarriers` of each frame. `progress` is told of the rows
    solved, out of those of so many `passes`.
    """

    def __init__(self, scenario: Scenario, setup: Setup, progress: Progress, passes: int) -> None:
        is_fast = setup.topology.links == 1 and scenario.power_budget_db is None
        count = _TYPICAL_FRAMES if is_fast else _FEWER_TYPICAL_FRAMES
        count //= min(setup.topology.antennas**2, 4)
        paths, size = _typical_paths(scenario, setup, count), scenario.frame.subcarriers
        self.subcarriers = min(size, max(count // paths.shape[0], _TYPICAL_SUBCARRIERS))
        if not isinstance(scenario.series, Playback) and paths.shape[0] * size > count:
            self.subcarriers = min(size, _TYPICAL_SUBCARRIERS)  # since all fade alike
        self.channel = setup.changed(subcarriers=self.subcarriers).over_the_band(paths)
        self._progress, self._passes, self._solved = progress, passes, 0

    def thin(self, frames: int) -> None:
        count = self.channel.shape[0] // self.subcarriers
        kept = np.arange(0, count, -(-count // frames))
        self.channel = self.channel[rows_of(kept, self.subcarriers)]

    def rates(self, setup: Setup) -> np.ndarray:
        """(F, U). A relay that decides for each frame plans for those that it amplifies."""
        protocol = PROTOCOLS["anc"] if setup.protocol.checksum else setup.protocol
        given, rows = setup.changed(subcarriers=self.subcarriers).given, self.channel.shape[0]
        step, parts = given.policy.most_frames * self.subcarriers, []
        for first in range(0, rows, step):
            checkpoint()
            self._progress(self._solved, max(self._passes * rows, self._solved + 1))
            parts.append(protocol.theory(given, self.channel[first : first + step]).rates())
            self._solved += len(parts[-1])
        return frame_means(np.concatenate(parts), self.subcarriers)


def fair_on_average(scenario: Scenario, setup: Setup, progress: Progress) -> Setup:
    profile = np.resize(turn_profile(scenario), setup.topology.terminals)
    weights = None
    if setup.has_several_channels and setup.protocol.heeds("objective", setup.topology.pairs):
        typical, series = _Typical(scenario, setup, progress, _USUAL_PASSES), scenario.series
        rows = (
            series.length * scenario.frame.subcarriers if isinstance(series, Playback) else np.inf
        )
        is_sample = typical.channel.shape[0] < rows

        def rates_for(shares: np.ndarray, for_sum: bool) -> np.ndarray:
            rates = typical.rates(setup.changed(aim=Aim(shares, for_sum)))
            if setup.protocol.heeds("alpha", setup.topology.pairs):
                return rates
            # Directions in slots of their own can't trade, so each is held against its own mean.
            sides = rates.reshape(-1, 2).mean(axis=0) + 1e-300
            return np.asarray(rates * np.resize(np.sqrt(sides[::-1] / sides), rates.shape[1]))

        weights = fair_weights(rates_for, profile, is_sample)
    return setup.changed(aim=Aim(profile, False) if weights is None else Aim(weights, True))


def turn_profile(scenario: Scenario) -> np.ndarray:
    """The (2,) claims of a pair's S1 and S2, over a run."""
    alpha = scenario.alpha if PROTOCOLS[scenario.protocol].heeds("alpha", scenario.pairs) else 0.5
    return np.array([alpha, 1 - alpha])


def _shares_of_time(scenario: Scenario, setups: list[Setup], typical: list[_Typical]) -> np.ndarray:
    means = [each.rates(setup).mean(axis=0) for setup, each in zip(setups, typical, strict=True)]
    return shares_of_time(np.array(means), turn_profile(scenario), scenario.objective == "sum")


def time_shares(scenario: Scenario, setups: list[Setup]) -> np.ndarray:
    typical = [_Typical(scenario, each, unseen, 1) for each in setups]
    return _shares_of_time(scenario, setups, typical)


def with_equal_energy(scenario: Scenario, setups: list[Setup], progress: Progress) -> list[Setup]:
    """A terminal spends all its energy in its own turn, whose length follows from that power."""
    shares, (p1, p2, relay) = np.full(len(setups), 1 / len(setups)), vars(scenario.powers).values()
    typical = [_Typical(scenario, each, progress, _USUAL_PASSES) for each in setups]
    for _ in range(_ENERGY_STEPS):
        each = zip(setups, shares.tolist(), strict=True)
        setups = [setup.changed(Powers(p1 / share, p2 / share, relay)) for setup, share in each]
        shares, before = _shares_of_time(scenario, setups, typical), shares
        if abs(shares - before).max() < _SETTLED:
            break
    return setups


def _split_each_way(setup: Setup, typical: _Typical, total: float) -> Setup:
    """Each direction has slots of its own, in which its source and the relay share the budget."""
    from scipy import optimize, special  # which are slow to import

    def split(log_odds: Sequence[float]) -> Setup:
        p2, p1 = total * special.expit(log_odds)  # r21 comes from S2
        return setup.changed(Powers(p1, p2, total - (p1 + p2) / 2), budget=total)

    def best_for(listener: int) -> float:
        def loss(log_odds: float) -> float:
            return -float(typical.rates(split([log_odds] * 2))[:, listener].mean())

        return float(optimize.minimize_scalar(loss, bounds=_LOG_ODDS, method="bounded").x)

    return split([best_for(0), best_for(1)])


def with_budget(scenario: Scenario, setup: Setup, total: float, progress: Progress) -> Setup:
    """A relay that amplifies splits it anew for each frame. Terminals behind one that decodes keep
    their powers, so there one split serves the run, for the largest smaller mean rate."""
    if setup.protocol.amplifies:
        return setup.changed(budget=total)
    typical, policy = _Typical(scenario, setup, progress, _SEARCH_PASSES), setup.given.policy
    is_slow = setup.protocol.checksum and not budget.is_solved_fast(
        policy.scheme, policy.task(typical.channel, (1, 1))
    )
    typical.thin(_FEWEST_TYPICAL_FRAMES if is_slow else _FEWER_TYPICAL_FRAMES)
    if not setup.protocol.sends_xor:
        return _split_each_way(setup, typical, total)
    at_once = setup.protocol.slots_heard == 1

    def split(point: np.ndarray) -> Setup:
        p1, p2, relay = budget.shares_at(point, np.ones(2))[0]
        scale = total / (1 if at_once else max(p1, p2) + relay)
        return setup.changed(Powers(scale * p1, scale * p2, scale * relay))

    def worth_at(point: np.ndarray) -> np.ndarray:
        return np.array([typical.rates(split(point)).mean(axis=0).min()])

    searches = budget.QUICK if is_slow else budget.THOROUGH[:2]
    best = budget.best_points(worth_at, 1, searches, False)
    # Terminals that never send at once each have all that the relay leaves, unless that harms.
    raised = np.full_like(best, best.max())
    return split(best if at_once or worth_at(raised) < worth_at(best) - _SETTLED**2 else raised)

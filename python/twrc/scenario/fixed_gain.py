"""The fixed gain at which a relay's mean powers meet their limits.

Its mean power is linear in the gain, but depends on the shape that the scheme gives A in each
frame. So it is a mean over the user's own channels, or a Monte Carlo estimate over the fading.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.model.antenna_limits import back_off
from twrc.presentation.progress import Progress
from twrc.runtime.interruption import checkpoint
from twrc.scenario.description import Scenario
from twrc.scenario.idle import say
from twrc.scenario.planning import FAR_FRAME, pairs_of, schemes_of
from twrc.scenario.recipe import described
from twrc.system.actions import Amplify, forwarded_slots
from twrc.system.channels import Channels
from twrc.system.design import Shares
from twrc.system.medium import given_power
from twrc.system.setup import Setup
from twrc.system.signals import band_mean, joined
from twrc.system.sources import Group
from twrc.system.variation import model_of
from twrc.theory.networks.budget import is_solved_fast
from twrc.theory.schemes import is_built_in

_AIM, _WORTH_A_NOTE = 0.003, 0.01  # standard errors of the mean power, as shares of it
# Short of that aim, the draws stop at what a closed form, a dual or an ascent can afford. A long
# run can afford more: so many for each of its own designs.
_MOST_DRAWS, _DRAWS_OF_A_DUAL, _FEWEST_DRAWS, _DRAWS_A_DESIGN = 2**18, 2**12, 64, 8
_TRUSTED_DRAWS = 256  # from which their spread is known well enough to stop early
_SMALL_RELAY = 16  # antennas, past which no solver is quick


class _Draws(NamedTuple):
    """For A of unit norm: the (F, G) `loads` of the limits, the (F, G, C) powers of the `channels`
    from the S1s and from the S2s to their antennas, and the relay's (F,) `allowed` power."""

    loads: np.ndarray
    channels: np.ndarray
    allowed: np.ndarray


class _Relay:
    """A `group` that amplifies in one `slot`, in a setup where its gain is 1."""

    def __init__(self, scenario: Scenario, setup: Setup, slot: int, group: Group) -> None:
        self.setup, self._slot, self._group = setup, slot, group
        self.scheme = next(
            (x for x in schemes_of(setup) if (x.slot, x.relays) == (slot, group)), None
        )
        self.limits = Shares(setup.routes, group)
        # No law of fading and no built-in scheme favours an antenna, so equal limits share a mean.
        self.is_even = (
            not setup.period
            and described(scenario).is_the_settings
            and is_built_in(scenario._scheme)
            and np.ptp(self.limits.shares) == 0
        )
        links = setup.system.links
        self._sides = [
            side
            for side in zip(*pairs_of(scenario, setup), strict=True)
            if all((name, relay) in links for name in side for relay in group)
        ]

    def _by_limit(self, powers: np.ndarray) -> np.ndarray:
        """(..., M) to (..., G)."""
        return powers.sum(axis=-1, keepdims=True) if self.is_even else self.limits.loads(powers)

    def _channel_powers(self, channels: Channels) -> np.ndarray:
        powers = np.zeros((channels.shape[0], len(self._sides), self._antennas))
        for place, side in enumerate(self._sides):
            for name in side:
                gains = joined([channels.response(name, x, 0) for x in self._group], axis=2)
                powers[:, place] += band_mean(np.sum(abs(gains) ** 2, axis=3))[:, 0]
        return self._by_limit(powers).swapaxes(1, 2)

    @property
    def _antennas(self) -> int:
        return sum(self.setup.system.nodes[name].antennas for name in self._group)

    def mean_channel_powers(self) -> np.ndarray:
        """(G, C)."""
        powers = np.zeros((len(self._sides), self._antennas))
        for place, side in enumerate(self._sides):
            for name in side:
                models = [model_of(self.setup.routes, name, relay) for relay in self._group]
                powers[place] += np.concatenate([x.mean_powers.sum(axis=1) for x in models])
        return np.maximum(self._by_limit(powers).T, 1e-300)

    def drawn(self, frames: range, progress: Progress) -> _Draws:
        setup, parts = self.setup, []
        for first in frames[:: setup.most_frames]:
            checkpoint()
            progress(first % FAR_FRAME, frames.stop % FAR_FRAME)
            channels = setup.channels(range(first, min(first + setup.most_frames, frames.stop)))
            evaluation = setup.evaluate(channels)
            powers = setup.frame_powers(evaluation)
            loads = np.concatenate([powers[self._slot, name] for name in self._group], axis=1)
            allowed = given_power(setup.routes, evaluation.design, self._slot, self._group[0])
            allowed = np.broadcast_to(band_mean(allowed)[:, 0], len(loads))
            parts.append((self._by_limit(loads), self._channel_powers(channels), allowed))
        return _Draws(*map(np.concatenate, zip(*parts, strict=True)))


def _mean_loads(draws: _Draws, mean_channels: np.ndarray) -> tuple[np.ndarray, float]:
    """The (G,) means, and their largest relative standard error.

    The channels' (G, C) mean powers are known, and serve as control variates. Where the loads are
    linear in them, as for one antenna, that makes the means exact.
    """
    count, limits = draws.loads.shape
    means, errors = np.empty(limits), np.empty(limits)
    for g in range(limits):
        regressors = np.c_[np.ones(count), draws.channels[:, g] / mean_channels[g] - 1]
        fit = np.linalg.lstsq(regressors, draws.loads[:, g], rcond=None)[0]
        means[g] = fit[0] if fit[0] > 0 else draws.loads[:, g].mean()
        errors[g] = np.std(draws.loads[:, g] - regressors @ fit, ddof=len(fit)) / math.sqrt(count)
    return means, float(np.max(errors / np.maximum(means, 1e-300)))


def _affordable_draws(relay: _Relay) -> int:
    if relay.scheme is None:
        return _MOST_DRAWS if relay.setup.entries <= 4 * _SMALL_RELAY**2 else _DRAWS_OF_A_DUAL
    policy = relay.scheme.policy
    task = relay.scheme.task(
        relay.setup.system, relay.setup.channels(range(FAR_FRAME, FAR_FRAME + 1))
    )
    has_a_search = policy.budget is not None or task.common
    has_a_search |= task.precoded and policy.scheme.searches_precoders
    is_a_sum = task.for_sum and np.count_nonzero(task.served().profile[0]) > 1
    if has_a_search:
        return _FEWEST_DRAWS
    if not policy.scheme.follows_objective or is_solved_fast(policy.scheme, task):
        return _MOST_DRAWS if policy.antennas <= _SMALL_RELAY else _DRAWS_OF_A_DUAL
    if not is_a_sum and policy.antennas <= _SMALL_RELAY:
        return _DRAWS_OF_A_DUAL
    return _TRUSTED_DRAWS


def _over_the_fading(
    scenario: Scenario, relay: _Relay, progress: Progress
) -> tuple[np.ndarray, float]:
    """The (G,) mean loads, and the mean power that is allowed."""
    designs = scenario.frames * scenario.frame.subcarriers // relay.setup.subcarriers
    most = min(max(_DRAWS_A_DESIGN * designs, _affordable_draws(relay)), _MOST_DRAWS)
    mean_channels = relay.mean_channel_powers()
    draws = relay.drawn(range(FAR_FRAME, FAR_FRAME + _FEWEST_DRAWS), progress)
    while True:
        (means, error), count = _mean_loads(draws, mean_channels), len(draws.loads)
        is_exact = error < 1e-9
        if is_exact or count >= most or (error <= _AIM and count >= _TRUSTED_DRAWS):
            break
        needed = min(max(math.ceil(1.1 * count * (error / _AIM) ** 2), _TRUSTED_DRAWS), most)
        more = relay.drawn(range(FAR_FRAME + count, FAR_FRAME + needed), progress)
        draws = _Draws(*map(np.concatenate, zip(draws, more, strict=True)))
    if error > _WORTH_A_NOTE:
        cure = ": raise symbols, and it takes more" if most < _MOST_DRAWS else ""
        say(
            [
                f"the fixed gain comes from {count:,} draws, so the relay's mean power may miss "
                f"its limit by {2 * error:.0%}{cure}"
            ]
        )
    return means * relay.limits.shares if relay.is_even else means, float(draws.allowed.mean())


def _up_to(setup: Setup, slot: int) -> Setup:
    """With only the designers that the relay's input depends on. Delays matter only in slots that
    are forwarded, and there they become whole, since the frames are now independent."""
    system = setup.system.copy()
    forwarded = {
        n for each in system.slots for action in each.values() for n in forwarded_slots(action)
    }
    for number, each in enumerate(system.slots):
        each.delay = math.ceil(each.delay) if number in forwarded else 0
    system._designers = [each for each in system._designers if each.slot in {slot, *forwarded}]
    return setup.changed(system)


def _gain(scenario: Scenario, setup: Setup, slot: int, group: Group, progress: Progress) -> float:
    setup = _up_to(setup, slot)
    # Every subcarrier fades alike, so one will do unless a design spans them.
    spans_band = any(each.spans_band for each in setup.system._designers)
    has_own_band = setup.period or scenario.channel is not None
    relay = _Relay(
        scenario, setup if has_own_band or spans_band else setup.changed(subcarriers=1), slot, group
    )
    if setup.period:
        draws = relay.drawn(range(setup.period), progress)
        loads, allowed = draws.loads.mean(axis=0), float(draws.allowed.mean())
    else:
        loads, allowed = _over_the_fading(scenario, relay, progress)
    return float(back_off(loads, allowed * relay.limits.shares))


def with_fixed_gains(
    scenario: Scenario, setup: Setup, independent: Setup, progress: Progress
) -> Setup:
    """With the norm of A wherever a relay amplifies. They are planned slot after slot, on the same
    setup with `independent` frames."""
    system, independent = setup.system.copy(), independent.fallback or independent
    for slot, groups in enumerate(independent.routes.groups):
        for group in groups:
            if isinstance(independent.system.slots[slot][group[0]], Amplify):
                trial = independent.system.copy()
                trial._gains = system._gains | {(slot, group[0]): 1.0}
                gain = _gain(scenario, independent.changed(trial), slot, group, progress)
                system._gains[slot, group[0]] = gain
    return setup.changed(system)

"""The fixed gain at which a relay's mean powers meet their limits.

Its mean power is linear in the gain, but depends on the shape that the scheme gives A in each
frame. So it is a mean over the user's own channels, or a Monte Carlo estimate over the fading.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.interruption import checkpoint
from twrc.model.antenna_limits import back_off
from twrc.model.band import frame_means
from twrc.model.network import Links
from twrc.phy.channels.fading import Playback
from twrc.phy.frames import Frame
from twrc.presentation.progress import Progress
from twrc.scenario.description import Scenario
from twrc.scenario.idle import say
from twrc.scenario.planning import FAR_FRAME
from twrc.scenario.setup import Setup
from twrc.theory.networks.budget import is_solved_fast
from twrc.theory.schemes import is_built_in

_AIM, _WORTH_A_NOTE = 0.003, 0.01  # standard errors of the mean power, as shares of it
# Short of that aim, the draws stop at what a closed form, a dual or an ascent can afford. A long
# run can afford more: so many for each of its own designs.
_MOST_DRAWS, _DRAWS_OF_A_DUAL, _FEWEST_DRAWS, _DRAWS_A_DESIGN = 2**18, 2**12, 64, 8
_TRUSTED_DRAWS = 256  # from which their spread is known well enough to stop early
_SMALL_RELAY = 16  # antennas, past which no solver is quick


class _Draws(NamedTuple):
    """For A of unit norm: the (F, G) `loads` of the limits, the (F, G, 2) powers of the `channels`
    from the S1s and the S2s to their antennas, and the relay's (F,) `allowed` power."""

    loads: np.ndarray
    channels: np.ndarray
    allowed: np.ndarray


def _by_limit(values: np.ndarray, limits: int) -> np.ndarray:
    """(..., M) to the (..., G) sums over each limit's antennas."""
    return np.asarray(values.reshape(*values.shape[:-1], limits, -1).sum(axis=-1))


def _drawn(
    setup: Setup, sources: tuple[float, float], limits: int, frames: range, progress: Progress
) -> _Draws:
    policy, parts = setup.given.policy, []
    for first in frames[:: policy.most_frames]:
        checkpoint()
        progress(first % FAR_FRAME, frames.stop % FAR_FRAME)
        channel = setup.channels(first, min(policy.most_frames, frames.stop - first))
        task, design = policy.meet(channel, sources, setup.given.stale)
        powers = (abs(Links.of(channel, policy.topology).up) ** 2).sum(axis=2)
        sides = np.stack([powers[:, ::2].sum(axis=1), powers[:, 1::2].sum(axis=1)], axis=1)
        rows = (
            _by_limit(setup.given.mean_loads(task, design), limits),
            _by_limit(sides, limits).swapaxes(1, 2),
            task.relay if design.relay is None else design.relay,
        )
        parts.append([frame_means(each, policy.subcarriers) for each in rows])
    return _Draws(*map(np.concatenate, zip(*parts, strict=True)))


def _mean_loads(draws: _Draws, mean_channels: np.ndarray) -> tuple[np.ndarray, float]:
    """The (G,) means, and their largest relative standard error.

    The channels' (G, 2) mean powers are known, and serve as control variates. Where the loads are
    linear in them, as for one antenna, that makes the means exact.
    """
    count, limits = draws.loads.shape
    means, errors = np.empty(limits), np.empty(limits)
    for g in range(limits):
        regressors = np.c_[np.ones(count), draws.channels[:, g] / mean_channels[g] - 1]
        fit = np.linalg.lstsq(regressors, draws.loads[:, g], rcond=None)[0]
        means[g] = fit[0] if fit[0] > 0 else draws.loads[:, g].mean()
        errors[g] = np.std(draws.loads[:, g] - regressors @ fit, ddof=3) / math.sqrt(count)
    return means, float(np.max(errors / np.maximum(means, 1e-300)))


def _most_draws(scenario: Scenario, setup: Setup, sources: tuple[float, float]) -> int:
    policy = setup.given.policy
    task = policy.task(setup.channels(FAR_FRAME, 1), sources)
    has_a_search = policy.budget is not None or task.common
    has_a_search |= task.precoded and policy.scheme.searches_precoders
    is_a_sum = task.for_sum and np.count_nonzero(task.served().profile[0]) > 1
    if has_a_search:
        affordable = _FEWEST_DRAWS
    elif not policy.scheme.follows_objective or is_solved_fast(policy.scheme, task):
        affordable = _MOST_DRAWS if policy.antennas <= _SMALL_RELAY else _DRAWS_OF_A_DUAL
    elif not is_a_sum and policy.antennas <= _SMALL_RELAY:
        affordable = _DRAWS_OF_A_DUAL
    else:
        affordable = _TRUSTED_DRAWS
    designs = scenario.frames * scenario.frame.subcarriers // policy.subcarriers
    return min(max(_DRAWS_A_DESIGN * designs, affordable), _MOST_DRAWS)


def _over_the_fading(
    scenario: Scenario, setup: Setup, sources: tuple[float, float], progress: Progress
) -> tuple[np.ndarray, float]:
    """The (G,) mean loads, and the mean power that is allowed."""
    policy, most = setup.given.policy, _most_draws(scenario, setup, sources)
    shares = np.ones(1) if policy.shares is None else policy.shares
    # No law of fading and no built-in scheme favours an antenna, so equal limits share one mean.
    is_even = is_built_in(policy.scheme) and np.ptp(shares) == 0
    limits = 1 if is_even else len(shares)
    mean_channels = _by_limit(setup.series.mean_powers.sum(axis=1), limits).T
    draws = _drawn(setup, sources, limits, range(FAR_FRAME, FAR_FRAME + _FEWEST_DRAWS), progress)
    while True:
        (means, error), count = _mean_loads(draws, mean_channels), len(draws.loads)
        is_exact = error < 1e-9
        if is_exact or count >= most or (error <= _AIM and count >= _TRUSTED_DRAWS):
            break
        needed = min(max(math.ceil(1.1 * count * (error / _AIM) ** 2), _TRUSTED_DRAWS), most)
        more = _drawn(
            setup, sources, limits, range(FAR_FRAME + count, FAR_FRAME + needed), progress
        )
        draws = _Draws(*map(np.concatenate, zip(draws, more, strict=True)))
    if error > _WORTH_A_NOTE:
        cure = ": raise symbols, and it takes more" if most < _MOST_DRAWS else ""
        say(
            [
                f"the fixed gain comes from {count:,} draws, so the relay's mean power may miss "
                f"its limit by {2 * error:.0%}{cure}"
            ]
        )
    return means * shares if is_even else means, float(draws.allowed.mean())


def _gain(
    scenario: Scenario, setup: Setup, sources: tuple[float, float], progress: Progress
) -> float:
    policy = setup.given.policy
    shares = np.ones(1) if policy.shares is None else policy.shares
    if isinstance(scenario.series, Playback):
        draws = _drawn(setup, sources, len(shares), range(scenario.series.length), progress)
        loads, allowed = draws.loads.mean(axis=0), float(draws.allowed.mean())
    else:
        # Every subcarrier fades alike, so one will do unless a design spans them.
        one = setup if policy.scheme.spans_band else setup.changed(subcarriers=1)
        loads, allowed = _over_the_fading(scenario, one, sources, progress)
    return float(back_off(loads, allowed * shares))


def with_fixed_gain(scenario: Scenario, setup: Setup, progress: Progress) -> Setup:
    """With the norm of A for each of the relay's slots. Fading must have independent frames."""
    p1, p2 = setup.given.powers.p1, setup.given.powers.p2
    rounds = [(p1, p2)] if setup.protocol.slots_sent(Frame())[1] == 1 else [(0, p2), (p1, 0)]
    who_sends = [(first > 0, second > 0) for first, second in rounds]
    unit = setup.changed(gains=dict.fromkeys(who_sends, 1.0))
    gains = [_gain(scenario, unit, sources, progress) for sources in rounds]
    return setup.changed(gains=dict(zip(who_sends, gains, strict=True)))

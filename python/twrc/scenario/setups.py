"""A scenario, resolved into its setups."""

import dataclasses
import math
from typing import Any, Literal

import numpy as np

from twrc.errors import InputError
from twrc.model.antenna_limits import parse_limits
from twrc.model.channel import squared_norm
from twrc.model.powers import from_db
from twrc.phy.channels.fading import ChannelSeries, Playback, bundled
from twrc.phy.channels.noise import derived_seed
from twrc.phy.channels.reshaped import Uncertain
from twrc.phy.channels.taps import over_the_band
from twrc.phy.relaying import Policy, check_size
from twrc.presentation.progress import Progress, progress_bar, unseen
from twrc.protocols.definition import Conditions, Protocol
from twrc.scenario import planning
from twrc.scenario.description import Scenario
from twrc.scenario.fixed_gain import with_fixed_gain
from twrc.scenario.setup import Setup
from twrc.theory.networks.inputs import require_snrs
from twrc.theory.profile import FAIR_ON_AVERAGE

MAX_SNR_DB = 100  # beyond it, the rounding of complex64 samples would add to the noise
_PLANNING_SEED = 1
_JUDGED_ENTRIES = 2**20  # of the user's channels, at a time


def protocol_of(scenario: Scenario) -> Protocol:
    """With its slots under the scenario's duplex."""
    return scenario._protocol


def _as_the_nodes_know_it(scenario: Scenario) -> list[ChannelSeries]:
    """Each turn's channels, with any error in what the nodes believe of them."""
    links, found = scenario._topology.links, []
    parts = [scenario.bundle[first:][:links] for first in range(0, len(scenario.bundle), links)]
    for n, members in enumerate(parts):
        series = bundled(members)
        if error := _csi_error(scenario):
            period = members[0].length if isinstance(members[0], Playback) else 0
            seed = derived_seed(scenario.seed, f"turn {n if parts[1:] else None}")
            series = Uncertain(series, error, seed, period)
        found.append(series)
    return found


def _csi_error(scenario: Scenario) -> float:
    return 0.0 if scenario.frame.pilots else scenario.csi_error


def _unplanned(scenario: Scenario, series: ChannelSeries, turn: int | None) -> Setup:
    policy = Policy(
        series.antennas,
        scenario.powers.relay,
        scenario._scheme,
        scenario.alpha,
        "profile" if scenario.objective == FAIR_ON_AVERAGE else scenario.objective,
        per_antenna=scenario.antenna_limits,
        topology=scenario._topology,
        even_streams=scenario.modulation != "gaussian",
        per_relay=parse_limits(scenario.per_relay, "relay"),
        hardware=scenario._hardware,
        cancel=scenario.cancel,
        unknown_powers=tuple(_csi_error(scenario) * series.mean_powers.mean(axis=(1, 2))),
        subcarriers=scenario.frame.subcarriers,
    )
    given = Conditions(scenario.powers, scenario.frame, policy, series.stale)
    return Setup(series, scenario._protocol, given, turn)


def _for_planning(scenario: Scenario, setups: list[Setup], **changes: Any) -> list[Setup]:
    """On fading that is drawn from one seed, whatever the run's.

    A plan that followed the run's seed would move its results by more than their intervals show.
    """
    if scenario.fading == "none":
        return setups
    fading = dataclasses.replace(scenario, seed=_PLANNING_SEED, **changes)
    each = zip(setups, _as_the_nodes_know_it(fading), strict=True)
    return [dataclasses.replace(setup, series=series) for setup, series in each]


def _planned(scenario: Scenario, setups: list[Setup], progress: Progress) -> list[Setup]:
    has_budget, is_fair = (
        scenario.power_budget_db is not None,
        scenario.objective == FAIR_ON_AVERAGE,
    )
    shares_energy = scenario.equal_energy and len(setups) > 1 and not has_budget
    if has_budget or is_fair or shares_energy:
        setups = _for_planning(scenario, setups)
    if scenario.power_budget_db is not None:
        total = from_db(scenario.power_budget_db)
        setups = [planning.with_budget(scenario, each, total, progress) for each in setups]
    if is_fair:
        setups = [planning.fair_on_average(scenario, each, progress) for each in setups]
    if shares_energy:
        setups = planning.with_equal_energy(scenario, setups, progress)
    if scenario.relay_gain == "fixed" and scenario._protocol.heeds("relay_gain", scenario.pairs):
        # What the relay sends depends on each frame's uplink alone.
        setups = _for_planning(scenario, setups, doppler=None, relay_delay=0.0)
        setups = [with_fixed_gain(scenario, each, progress) for each in setups]
    return setups


def _check_mean_snrs(scenario: Scenario, series: ChannelSeries) -> None:
    """As the networks' solvers would, but before a large channel is drawn."""
    if scenario.fading != "none" and series.links > 1 and scenario.power_budget_db is None:
        gains = series.mean_powers.sum(axis=2).max(axis=1) * scenario.terminal_antennas
        p1, p2, relay = vars(scenario.powers).values()
        snrs = np.array([np.max(gains * [p1, p2]), np.max(gains * relay)])
        require_snrs(snrs[snrs > 0])


def _resolved(scenario: Scenario, progress: Progress) -> list[Setup]:
    turns = _as_the_nodes_know_it(scenario)
    _check_mean_snrs(scenario, turns[0])
    setups = [_unplanned(scenario, each, n if turns[1:] else None) for n, each in enumerate(turns)]
    planned = zip(_planned(scenario, setups, progress), turns, strict=True)
    return [dataclasses.replace(setup, series=series) for setup, series in planned]


def setups_of(scenario: Scenario, progress: Progress = unseen) -> list[Setup]:
    """One, unless the pairs take turns. Planning may take minutes, so the scenario keeps them."""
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


def _strongest_gains(scenario: Scenario) -> np.ndarray:
    """Of h1, h2, d1 and d2: the mean squared norms of fading, or else the largest ones."""
    whole, frame = bundled(scenario.bundle), scenario.frame
    if not isinstance(scenario.series, Playback):
        return np.tile(whole.mean_powers.sum(axis=2).max(axis=1), 2)
    kept, count, gains = min(frame.subcarriers, 8), scenario.series.length, np.zeros(4)
    step = max(_JUDGED_ENTRIES // (max(len(whole.delays), kept) * whole.links * whole.antennas), 1)
    for first in range(0, count, step):
        channel = over_the_band(whole.frames(first, min(step, count - first)), whole, frame, kept)
        vectors = channel.h1, channel.h2, *channel.downlink
        gains = np.maximum(gains, [squared_norm(h).max() for h in vectors])
    return gains


def check_runnable(scenario: Scenario) -> None:
    """Refuse what a flowgraph would get wrong."""
    scenario._protocol.check(scenario.frame)
    check_size(scenario.series.antennas, scenario.frame.subcarriers)
    p1, p2, relay = vars(scenario.powers).values()
    strongest = np.max(_strongest_gains(scenario) * [p1, p2, relay, relay])
    if strongest > 1.5 * 10 ** (MAX_SNR_DB / 10):
        raise InputError(
            f"a received SNR of {10 * math.log10(strongest):.0f} dB is past the {MAX_SNR_DB} dB "
            "that complex64 samples carry: lower the powers, or normalise the channel"
        )
    has_own_downlink = scenario.channel is not None and not scenario.fixed_channel.reciprocal
    if scenario.frame.pilots and has_own_downlink:
        raise InputError(
            "uplink pilots tell the relay nothing of a downlink that differs: use csi 'perfect'"
        )

"""What a frame holds: its symbols, its code and its pilots."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import squared_norm
from twrc.model.hardware import IDEAL
from twrc.model.powers import from_db
from twrc.phy.adaptation.pilots import pilots_for
from twrc.phy.channels.fading import Playback, bundled
from twrc.phy.channels.taps import delays_in_samples, shortest_prefix
from twrc.phy.coding import CODES
from twrc.phy.constellation import ADAPTIVE, MODULATIONS
from twrc.phy.frames import MAX_WIDEBAND_LENGTH, SHORTEST, Frame
from twrc.scenario.band import DEFAULT_SUBCARRIERS
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.recipe import described
from twrc.system.fallback import variants_of
from twrc.system.pilots import PilotPlan
from twrc.system.routes import Routes
from twrc.system.variation import Variation, variation_of

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario

_USUAL_PREFIX = 144 / 2048  # of an OFDM symbol, as in LTE and NR
_JUDGED_FRAMES, _RELAYING_LOSS = 64, 0.25  # for a rough SINR
_SYMBOLS_AN_ANTENNA = 8  # on each subcarrier, for a meter's covariances


def _usual_pilots(symbols: int) -> int:
    return 2 * (3 * symbols // 64)


def _overhead_is_unused(scenario: Scenario) -> str | bool:
    return (
        scenario.modulation == "gaussian"
        and not scenario.csi_error
        and scenario.relay_gain != "fixed"  # which allows for the pilots' power
        and "theory's rates assume perfect CSI"
    )


def _has_amplitudes(scenario: Scenario) -> bool:
    return scenario.modulation.endswith(("qam", ADAPTIVE))


def _has_no_frames(scenario: Scenario) -> str | bool:
    is_steady = not scenario._varies and scenario.csi == "perfect" and scenario._hardware == IDEAL
    is_steady &= not scenario._is_wideband
    return is_steady and scenario.modulation == "gaussian" and "nothing changes between frames"


@dataclass(frozen=True, kw_only=True)
class Modem:
    _SUBJECT = "modem and channel knowledge (CSI)"

    modulation: str = setting(
        "gaussian", MODULATIONS, "the symbols sent; auto adapts them, and the code rate"
    )
    code: str = setting("none", tuple(CODES), "the channel code")
    code_rate: float | None = setting(
        None, float, "of ldpc, from 0.029 to 0.93 (default 1/2)", 0, 1, tried=(0.25,)
    )
    shaping: bool = setting(
        False,
        bool,
        "probabilistic amplitude shaping of 16-QAM and up, with the code ldpc",
        idle=lambda s: not _has_amplitudes(s) and "this modulation has no amplitudes to shape",
        idle_in_theory=lambda s: s.modulation == ADAPTIVE and "its rates are of Gaussian symbols",
    )
    frame_length: int = setting(
        1024,
        int,
        "payload symbols in a frame",
        SHORTEST,
        MAX_WIDEBAND_LENGTH,
        tried=(512,),
        idle=_has_no_frames,
    )
    csi: str = setting(
        "perfect",
        ("perfect", "pilots"),
        "how the nodes know the channel",
        idle_in_theory=_overhead_is_unused,
    )
    csi_error: float = setting(
        0.0,
        float,
        "the share of the channel's power that the nodes don't know (imperfect CSI)",
        0,
        0.99,
        tried=(0.02,),
        idle=lambda s: s.csi == "pilots" and "the nodes have their own estimates, from pilots",
    )
    pilots: int | None = setting(
        None,
        int,
        "pilots a frame (default 3/32 of it, and fewer with auto)",
        4,
        MAX_WIDEBAND_LENGTH,
        tried=(400,),
        idle_in_theory=_overhead_is_unused,
    )


def refusals(scenario: Scenario) -> Refusals:
    yield (
        scenario.pilots is not None and scenario.csi != "pilots",
        "pilots are only sent when csi is 'pilots': set that too",
    )
    fewest = scenario._fewest_pilots
    yield (
        (scenario.pilots or fewest) < fewest,
        f"{2 * scenario._links} terminal antennas need {fewest} pilots or more: raise pilots",
    )


def fewest_pilots_of(scenario: Scenario) -> int:
    """One for each antenna that sends, and enough left over to show the noise's covariance."""
    return 2 * (scenario._links + scenario.terminal_antennas)


def own_routes_of(scenario: Scenario) -> list[Routes]:
    """Of each turn of a user's system, unless that is the settings' own in all but powers."""
    if scenario.system is None or described(scenario).is_the_settings:
        return []
    return described(scenario).routes


def needed_pilots_of(scenario: Scenario) -> int:
    """On each subcarrier."""
    plans = (PilotPlan(variants_of(routes)) for routes in scenario._own_routes)
    return max([scenario._fewest_pilots, *(plan.fewest for plan in plans)])


def most_streams_of(scenario: Scenario) -> int:
    """Of any flow."""
    counts = (
        sum(map(routes.streams, routes.symbols_of(flow)))
        for routes in scenario._own_routes
        for flow in routes.deliveries
    )
    return max([scenario.terminal_antennas, *counts])


def default_pilots_of(scenario: Scenario) -> int:
    """Among several streams they must also show the noise's covariance, so they stay many."""
    usual = max(_usual_pilots(scenario.frame_length), 4 * scenario._links)
    if scenario._own_routes:
        return max(usual, 2 * scenario._needed_pilots)
    if scenario.modulation != ADAPTIVE or scenario._links > 1:
        return usual
    draws = scenario.series.frames(0, _JUDGED_FRAMES)
    gain = min(np.mean(squared_norm(h)) for h in (draws.h1, draws.h2))
    sinr = from_db(min(scenario._levels_db)) * gain * _RELAYING_LOSS
    return pilots_for(scenario.frame_length, sinr, scenario.series.coherence_frames, usual)


def prefix(scenario: Scenario, size: int) -> int:
    if scenario.cyclic_prefix is not None:
        return scenario.cyclic_prefix
    series = bundled(scenario.bundle)
    needed = shortest_prefix(delays_in_samples(series, size, scenario.spacing_hz), series.shares)
    return max(needed, math.ceil(_USUAL_PREFIX * size))


def frame_of(scenario: Scenario) -> Frame:
    """With OFDM, its length and its pilots are rounded up to whole symbols."""
    sent, has_pilots = (
        (scenario.modulation, scenario.code, scenario.code_rate),
        scenario.csi == "pilots",
    )
    shaping = scenario.shaping and _has_amplitudes(scenario)
    if not scenario._is_wideband:
        pilots = (scenario.pilots or scenario._default_pilots) if has_pilots else 0
        if 0 < pilots < scenario._needed_pilots:
            raise InputError(
                f"this system needs {scenario._needed_pilots} pilots or more: raise pilots"
            )
        return Frame(scenario.frame_length, pilots, *sent, shaping=shaping)
    size = scenario.subcarriers or DEFAULT_SUBCARRIERS
    symbols = max(
        -(-scenario.frame_length // size), SHORTEST, _SYMBOLS_AN_ANTENNA * scenario._most_streams
    )
    pilots = 2 * -(-scenario.pilots // (2 * size)) if scenario.pilots else _usual_pilots(symbols)
    pilots = max(pilots, scenario._needed_pilots) if has_pilots else 0
    return Frame(
        size * symbols,
        size * pilots,
        *sent,
        size,
        scenario._prefix(size),
        scenario.spacing_hz,
        shaping,
    )


def variation_in_time(scenario: Scenario) -> Variation:
    if not (turns := [variation_of(routes) for routes in scenario._own_routes]):
        period = scenario.series.length if isinstance(scenario.series, Playback) else 0
        return Variation(period, scenario.series.coherence_frames)
    period = math.lcm(*(turn.period for turn in turns))
    return Variation(period, max(turn.coherence_frames for turn in turns))


def coherence_frames_of(scenario: Scenario) -> int:
    """For how many frames the channels stay alike; 0 if they never change."""
    return scenario._variation.coherence_frames


def is_steady(scenario: Scenario) -> bool:
    """Whether every symbol meets the same channel, and the same estimate of it."""
    return not (scenario.coherence_frames or scenario.frame.pilots or scenario._is_wideband)

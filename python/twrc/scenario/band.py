"""OFDM, for a channel with memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from twrc.files.channels.delays import checked_delays
from twrc.model.band import MAX_SUBCARRIERS
from twrc.phy.frames import LONGEST_DELAY, Frame
from twrc.scenario.declaration import setting

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario

DEFAULT_SUBCARRIERS = 64


def _is_flat(scenario: Scenario) -> str | bool:
    return not scenario._is_wideband and "the channel is flat"


def _has_no_delays(scenario: Scenario) -> str | bool:
    is_response = scenario.channel is not None and scenario.path_delays is None
    return _is_flat(scenario) or (is_response and "the channel is given on its subcarriers")


@dataclass(frozen=True, kw_only=True)
class Band:
    _SUBJECT = "wideband links (OFDM)"

    subcarriers: int | None = setting(
        None,
        int,
        f"the FFT's size (default {DEFAULT_SUBCARRIERS}). With your own channel, it takes the "
        "axis subcarrier as one wideband channel",
        2,
        MAX_SUBCARRIERS,
        tried=(8,),
        idle=_is_flat,
    )
    spacing_hz: float = setting(
        Frame.spacing_hz,
        float,
        "the subcarrier spacing",
        1e-3,
        1e12,
        tried=(120e3,),
        idle=_has_no_delays,
    )
    cyclic_prefix: int | None = setting(
        None,
        int,
        "samples before each OFDM symbol (default 7% of it, or as long as the channel)",
        0,
        LONGEST_DELAY * MAX_SUBCARRIERS,
        tried=(8,),
        idle=_is_flat,
        idle_in_theory=lambda s: s.modulation == "gaussian" and "theory's rates leave it out",
    )
    path_delays: Any = setting(
        None,
        str,
        "the delays along your own channel's axis path, as 0,5e-8 or 0,50ns, or the file's array "
        "of them, as tau or tau:ns",
        check=checked_delays,
    )

"""What a frame holds: its symbols, its code and its pilots."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
from twrc.scenario.radios import Radios
from twrc.scenario.recipe import described
from twrc.system.fallback import variants_of
from twrc.system.pilots import PilotPlan
from twrc.system.routes import Routes
from twrc.system.variation import Variation, variation_of

_USUAL_PREFIX = 144 / 2048  # of an OFDM symbol, as in LTE and NR
_JUDGED_FRAMES, _RELAYING_LOSS = 64, 0.25  # for a rough SINR
_SYMBOLS_AN_ANTENNA = 8  # on each subcarrier, for a meter's covariances


def _usual_pilots(symbols: int) -> int:
    return 2 * (3 * symbols // 64)


def _overhead_is_unused(scenario: Any) -> str | bool:
    return (
        scenario.modulation == "gaussian"
        and not scenario.csi_error
        and scenario.relay_gain != "fixed"  # which allows for the pilots' power
        and "theory's rates assume perfect CSI"
    )


def _has_amplitudes(scenario: "Modem") -> bool:
    return scenario.modulation.endswith(("qam", ADAPTIVE))


def _has_no_frames(scenario: "Modem") -> str | bool:
    is_steady = not scenario._varies and scenario.csi == "perfect" and scenario._hardware == IDEAL
    is_steady &= not scenario._is_wideband
    return is_steady and scenario.modulation == "gaussian" and "nothing changes between frames"


@dataclass(frozen=True, kw_only=True)
class Modem(Radios):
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

    def _refusals(self) -> Refusals:
        yield from super()._refusals()
        yield (
            self.pilots is not None and self.csi != "pilots",
            "pilots are only sent when csi is 'pilots': set that too",
        )
        fewest = self._fewest_pilots
        yield (
            (self.pilots or fewest) < fewest,
            f"{2 * self._links} terminal antennas need {fewest} pilots or more: raise pilots",
        )

    @property
    def _fewest_pilots(self) -> int:
        """One for each antenna that sends, and enough left over to show the noise's covariance."""
        return 2 * (self._links + self.terminal_antennas)

    @property
    def _own_routes(self) -> list[Routes]:
        """Of each turn of a user's system, unless that is the settings' own in all but powers."""
        if getattr(self, "system", None) is None or described(self).is_the_settings:  # type: ignore[arg-type]
            return []
        return described(self).routes  # type: ignore[arg-type]

    @property
    def _needed_pilots(self) -> int:
        """On each subcarrier."""
        plans = (PilotPlan(variants_of(routes)) for routes in self._own_routes)
        return max([self._fewest_pilots, *(plan.fewest for plan in plans)])

    @property
    def _most_streams(self) -> int:
        """Of any flow."""
        counts = (
            sum(map(routes.streams, routes.symbols_of(flow)))
            for routes in self._own_routes
            for flow in routes.deliveries
        )
        return max([self.terminal_antennas, *counts])

    @property
    def _default_pilots(self) -> int:
        """Among several streams they must also show the noise's covariance, so they stay many."""
        usual = max(_usual_pilots(self.frame_length), 4 * self._links)
        if self._own_routes:
            return max(usual, 2 * self._needed_pilots)
        if self.modulation != ADAPTIVE or self._links > 1:
            return usual
        draws = self.series.frames(0, _JUDGED_FRAMES)
        gain = min(np.mean(squared_norm(h)) for h in (draws.h1, draws.h2))
        sinr = from_db(min(self._levels_db)) * gain * _RELAYING_LOSS
        return pilots_for(self.frame_length, sinr, self.series.coherence_frames, usual)

    def _prefix(self, size: int) -> int:
        if self.cyclic_prefix is not None:
            return self.cyclic_prefix
        series = bundled(self.bundle)
        needed = shortest_prefix(delays_in_samples(series, size, self.spacing_hz), series.shares)
        return max(needed, math.ceil(_USUAL_PREFIX * size))

    @cached_property
    def frame(self) -> Frame:
        """With OFDM, its length and its pilots are rounded up to whole symbols."""
        sent, has_pilots = (self.modulation, self.code, self.code_rate), self.csi == "pilots"
        shaping = self.shaping and _has_amplitudes(self)
        if not self._is_wideband:
            pilots = (self.pilots or self._default_pilots) if has_pilots else 0
            if 0 < pilots < self._needed_pilots:
                raise InputError(
                    f"this system needs {self._needed_pilots} pilots or more: raise pilots"
                )
            return Frame(self.frame_length, pilots, *sent, shaping=shaping)
        size = self.subcarriers or DEFAULT_SUBCARRIERS
        symbols = max(
            -(-self.frame_length // size), SHORTEST, _SYMBOLS_AN_ANTENNA * self._most_streams
        )
        pilots = 2 * -(-self.pilots // (2 * size)) if self.pilots else _usual_pilots(symbols)
        pilots = max(pilots, self._needed_pilots) if has_pilots else 0
        return Frame(
            size * symbols, size * pilots, *sent, size, self._prefix(size), self.spacing_hz, shaping
        )

    @cached_property
    def _variation(self) -> Variation:
        if not (turns := [variation_of(routes) for routes in self._own_routes]):
            period = self.series.length if isinstance(self.series, Playback) else 0
            return Variation(period, self.series.coherence_frames)
        period = math.lcm(*(turn.period for turn in turns))
        return Variation(period, max(turn.coherence_frames for turn in turns))

    @property
    def coherence_frames(self) -> int:
        """For how many frames the channels stay alike; 0 if they never change."""
        return self._variation.coherence_frames

    @property
    def is_steady(self) -> bool:
        """Whether every symbol meets the same channel, and the same estimate of it."""
        return not (self.coherence_frames or self.frame.pilots or self._is_wideband)

"""Who takes part, and with how much power."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from twrc.model.channel import MAX_ANTENNAS
from twrc.model.network import MAX_PAIRS, MAX_TERMINAL_ANTENNAS
from twrc.scenario.declaration import decibels, setting

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario


def _has_a_budget(scenario: Scenario) -> str | bool:
    return scenario.power_budget_db is not None and "power_budget_db sets the powers"


@dataclass(frozen=True, kw_only=True)
class Nodes:
    _SUBJECT = "nodes and their powers"

    antennas: int | None = setting(
        None, int, "antennas at each relay (default 4)", 1, MAX_ANTENNAS, tried=(1, 6)
    )
    relays: int = setting(
        1,
        int,
        "relays, which can't share samples (distributed beamforming, relay selection)",
        1,
        MAX_ANTENNAS,
        tried=(2,),
    )
    pairs: int = setting(
        1, int, "pairs of terminals that share the relay", 1, MAX_PAIRS, tried=(2,)
    )
    terminal_antennas: int = setting(
        1, int, "antennas at each terminal (MIMO)", 1, MAX_TERMINAL_ANTENNAS, tried=(2,)
    )
    streams: int | None = setting(
        None,
        int,
        "the most that a terminal sends (default: all that fit)",
        1,
        MAX_TERMINAL_ANTENNAS,
        tried=(1, 2),
        idle=lambda s: s._why_streams_are_idle(),
    )
    snr_db: float = decibels(
        10.0,
        "all three powers, over the noise",
        tried=(22.0,),
        idle=lambda s: (
            _has_a_budget(s)
            or (None not in (s.p1_db, s.p2_db, s.relay_db) and "each node has its own power")
        ),
    )
    p1_db: float | None = decibels(
        None, "S1's power; -inf is silent", tried=(16.0,), idle=_has_a_budget
    )
    p2_db: float | None = decibels(
        None, "S2's power; -inf is silent", tried=(12.0,), idle=_has_a_budget
    )
    relay_db: float | None = decibels(
        None, "the relay's power, or the relays' together", tried=(18.0,), idle=_has_a_budget
    )
    power_budget_db: float | None = setting(
        None,
        float,
        "one power for all terminals and relays, split for the objective (power allocation)",
        -100,
        100,
        tried=(21.0,),
    )
    seed: int = setting(
        1,
        int,
        "fixes the channel, the symbols and the noise",
        0,
        2**63 - 1,
        tried=(2,),
        idle_in_theory=lambda s: s.channel is not None and not s.csi_error and "nothing is drawn",
    )


def links_of(scenario: Scenario) -> int:
    return scenario.pairs * scenario.terminal_antennas


def levels_db_of(scenario: Scenario) -> list[float]:
    """Of S1, S2 and the relay. Of a budget the relay has half, until that is split."""
    if scenario.power_budget_db is not None:
        return [
            scenario.power_budget_db - 10 * math.log10(x) for x in (4 * scenario.pairs,) * 2 + (2,)
        ]
    return [
        scenario.snr_db if x is None else x
        for x in (scenario.p1_db, scenario.p2_db, scenario.relay_db)
    ]

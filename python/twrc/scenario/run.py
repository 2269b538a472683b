"""How long to run, and what to report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from twrc.model.hardware import IDEAL
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.propagation import NEVER_CHANGES
from twrc.system.actions import Decode

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario

MAX_SYMBOLS = 10**12


def _has_no_outage(scenario: Scenario) -> str | bool:
    actions = (action for slot in scenario._slots for action in slot.values())
    if any(isinstance(action, Decode) and action.otherwise for action in actions):
        return "a relay that decides for each frame reports no outage"
    if scenario.takes_turns:
        return "pairs that take turns report no outage"
    return not scenario.coherence_frames and NEVER_CHANGES


@dataclass(frozen=True, kw_only=True)
class Run:
    _SUBJECT = "the run and its report"

    symbols: int = setting(
        1_000_000,
        int,
        "payload symbols each way",
        100,
        MAX_SYMBOLS,
        idle_in_theory=lambda s: s.fading == "none" and "theory draws no frames without fading",
    )
    outage_rate: float = setting(
        0.5,
        float,
        "a frame below this rate is an outage",
        0,
        100,
        tried=(1.0,),
        idle=_has_no_outage,
    )
    strategies: bool = setting(False, bool, "add the cut-set bound, and the strategies near it")


def refusals(scenario: Scenario) -> Refusals:
    yield (
        scenario.strategies and scenario._links > 1,
        "in the strategies a relay that decodes serves one pair of single antennas: drop "
        "strategies, or pairs and terminal_antennas",
    )
    yield (
        scenario.strategies and scenario.system is not None,
        "the strategies are those of the paper's relay, and not of your system: drop one",
    )
    is_ideal = scenario._hardware == IDEAL and not scenario.csi_error and scenario.duplex == "half"
    yield (
        scenario.strategies
        and not (is_ideal and scenario.relays == 1 and scenario.power_budget_db is None),
        "the strategies are those of one ideal half-duplex relay at given powers: drop them, "
        "or compare the protocols' own theory",
    )


def frames_of(scenario: Scenario) -> int:
    """Frames in a run: two at least, and whole passes over your own channels."""
    one_pass = scenario._variation.period or 1
    return max(math.ceil(scenario.symbols / scenario.frame.length / one_pass) * one_pass, 2)


def samples_of(scenario: Scenario) -> int:
    """Symbols that each terminal sends in a run, with its pilots."""
    is_ideal = scenario._hardware == IDEAL and all(x.is_ideal for x in scenario._own_routes)
    if scenario.is_steady and scenario.modulation == "gaussian" and is_ideal:
        return scenario.symbols
    return scenario.frames * scenario.frame.period

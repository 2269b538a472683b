"""How long to run, and what to report."""

import math
from dataclasses import dataclass

from twrc.model.hardware import IDEAL
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.propagation import NEVER_CHANGES
from twrc.scenario.relaying import Relaying
from twrc.system.actions import Decode

MAX_SYMBOLS = 10**12


def _has_no_outage(scenario: "Run") -> str | bool:
    actions = (action for slot in scenario._slots for action in slot.values())
    if any(isinstance(action, Decode) and action.otherwise for action in actions):
        return "a relay that decides for each frame reports no outage"
    if scenario.takes_turns:
        return "pairs that take turns report no outage"
    return not scenario.coherence_frames and NEVER_CHANGES


@dataclass(frozen=True, kw_only=True)
class Run(Relaying):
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

    def _refusals(self) -> Refusals:
        yield from super()._refusals()
        yield (
            self.strategies and self._links > 1,
            "in the strategies a relay that decodes serves one pair of single antennas: drop "
            "strategies, or pairs and terminal_antennas",
        )
        yield (
            self.strategies and getattr(self, "system", None) is not None,
            "the strategies are those of the paper's relay, and not of your system: drop one",
        )
        is_ideal = self._hardware == IDEAL and not self.csi_error and self.duplex == "half"
        yield (
            self.strategies
            and not (is_ideal and self.relays == 1 and self.power_budget_db is None),
            "the strategies are those of one ideal half-duplex relay at given powers: drop them, "
            "or compare the protocols' own theory",
        )

    @property
    def frames(self) -> int:
        """Frames in a run: two at least, and whole passes over your own channels."""
        one_pass = self._variation.period or 1
        return max(math.ceil(self.symbols / self.frame.length / one_pass) * one_pass, 2)

    @property
    def samples(self) -> int:
        """Symbols that each terminal sends in a run, with its pilots."""
        is_ideal = self._hardware == IDEAL and all(x.is_ideal for x in self._own_routes)
        if self.is_steady and self.modulation == "gaussian" and is_ideal:
            return self.symbols
        return self.frames * self.frame.period

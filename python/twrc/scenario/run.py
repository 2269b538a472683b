"""How long to run, and what to report."""

import math
from dataclasses import dataclass

from twrc.model.hardware import IDEAL
from twrc.phy.channels.fading import Playback
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.propagation import NEVER_CHANGES
from twrc.scenario.relaying import Relaying

MAX_SYMBOLS = 10**12


def _has_no_outage(scenario: "Run") -> str | bool:
    if scenario._protocol.checksum:
        return f"protocol {scenario.protocol} reports no outage"
    if scenario.takes_turns:
        return "pairs that take turns report no outage"
    return not scenario._varies and NEVER_CHANGES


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
        one_pass = self.series.length if isinstance(self.series, Playback) else 1
        return max(math.ceil(self.symbols / self.frame.length / one_pass) * one_pass, 2)

    @property
    def samples(self) -> int:
        """Symbols that each terminal sends in a run, with its pilots."""
        if self.is_steady and self.modulation == "gaussian" and self._hardware == IDEAL:
            return self.symbols
        return self.frames * self.frame.period

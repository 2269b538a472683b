"""The radios' hardware: distortion, and full duplex."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from twrc.model.hardware import Hardware
from twrc.model.powers import from_db
from twrc.scenario.declaration import decibels, setting

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario


@dataclass(frozen=True, kw_only=True)
class Radios:
    _SUBJECT = "hardware impairments and duplex"

    evm: float = setting(
        0.0,
        float,
        "the relay's distortion at each input and output, such as 0.1 or 10%",
        0,
        1,
        tried=(0.08,),
    )
    terminal_evm: float = setting(
        0.0, float, "the terminals' distortion (error vector magnitude)", 0, 1, tried=(0.05,)
    )
    duplex: str = setting(
        "half", ("half", "full"), "full duplex runs both hops at once, so rates have no 1/2"
    )
    self_interference_db: float | None = decibels(
        None,
        "what a full-duplex node hears of its own power, as noise (default none)",
        tried=(-15.0,),
        idle=lambda s: s.duplex != "full" and "the duplex is not full",
    )


def hardware_of(scenario: Scenario) -> Hardware:
    leak = scenario.self_interference_db if scenario.duplex == "full" else None
    return Hardware(scenario.evm, scenario.terminal_evm, 0.0 if leak is None else from_db(leak))

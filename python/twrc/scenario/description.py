"""`Scenario`: every stage's settings, and how long to run."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from twrc.errors import InputError
from twrc.model.antenna_limits import parse_limits, shares_of
from twrc.model.channel import Channel
from twrc.phy.relaying import check_size
from twrc.scenario.band import DEFAULT_SUBCARRIERS
from twrc.scenario.declaration import checked, parsed, setting
from twrc.scenario.own_system import as_own_system, unknown_name
from twrc.scenario.parameters import label_of
from twrc.scenario.propagation import Propagation
from twrc.scenario.run import Run


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(Run):
    """A network, and how long to run it. The defaults are the paper's case.

    docs/simulate.md lists the settings. Those left as None follow from the others. With a
    function as `system`, that function's parameters are settings too.
    """

    _SUBJECT = "system of your own"

    system: Any = setting(
        None, None, "a function that changes the nodes, links, flows or slots", check=as_own_system
    )

    def __post_init__(self) -> None:
        for name, declared in SETTINGS.items():
            object.__setattr__(self, name, checked(declared, getattr(self, name)))
        for broken, message in self._refusals():
            if broken:
                raise InputError(message)
        if self.channel is None:
            if self._is_wideband:
                check_size(self._antennas, self.subcarriers or DEFAULT_SUBCARRIERS)
            shares_of(self.antenna_limits, self._each_relay)
        shares_of(parse_limits(self.per_relay, "relay"), self.relays, "relay")

    @property
    def _parameters(self) -> dict[str, Any]:
        """Those of the user's system function."""
        return {} if self.system is None else dict(self.system.parameters)

    if not TYPE_CHECKING:  # or any misspelt attribute would pass the type check

        def __getattr__(self, name: str) -> Any:
            if name in self._parameters:
                return self._parameters[name]
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in SETTINGS}
        changed = {name: x for name, x in values.items() if x != SETTINGS[name].default}
        shown = (f"{name}={x!r}" for name, x in (changed | self._parameters).items())
        return f"Scenario({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        """What follows from the settings may hold functions, and is soon made again."""
        return {name: getattr(self, name) for name in SETTINGS}

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON values, with what was left open filled in."""
        values = {name: getattr(self, name) for name in SETTINGS}
        values["antennas"] = self.series.antennas // self.relays
        values["scheme"] = str(self.scheme)
        if self.channel is not None:
            is_file = not isinstance(self.channel, Channel)
            values["channel"] = os.fspath(self.channel) if is_file else repr(self.channel)
        else:
            values["rho"], values["array_gain"] = self._drawn_rho, self._has_array_gain
        if (frame := self.frame).subcarriers > 1:
            values |= {"subcarriers": frame.subcarriers, "cyclic_prefix": frame.cyclic_prefix}
            values["frame_length"] = frame.length
        values["pilots"] = self.frame.pilots or None
        values["self_interference_db"] = (
            None if self.self_interference_db == -math.inf else self.self_interference_db
        )
        for name in ("snr_db", "p1_db", "p2_db", "relay_db"):
            level = self.snr_db if values[name] is None else values[name]
            values[name] = "-inf" if level == -math.inf else level
        values["system"] = None if self.system is None else self.system.name
        return values | {name: label_of(value) for name, value in self._parameters.items()}


# A stored sweep numbers its points in this order. Settings that are not named here follow.
_ORDER = """antennas rho channel antenna_axis normalise array_gain snr_db p1_db p2_db relay_db
scheme alpha cancel protocol modulation code csi pilots frame_length fading k_factor_db doppler
outage_rate symbols seed objective relay_delay equal_energy code_rate variable axes users skip_empty
per_antenna pairs terminal_antennas streams strategies relays power_budget_db nakagami_m gain1_db
gain2_db relay_position path_loss_exponent evm terminal_evm duplex self_interference_db csi_error
per_relay relay_gain"""
DECLARED = {declared.name: declared for declared in dataclasses.fields(Scenario)}
SETTINGS = {name: DECLARED[name] for name in _ORDER.split()} | DECLARED


def _take_the_systems_parameters() -> None:
    """Lets `Scenario(...)`, and so `dataclasses.replace`, take them beside the settings."""
    declared_only = Scenario.__init__

    @functools.wraps(declared_only)
    def with_parameters(self: Scenario, **given: Any) -> None:
        parameters = {name: given.pop(name) for name in list(given) if name not in SETTINGS}
        system = checked_setting("system", given.pop("system", None))
        systems = [] if system is None else [system]
        for name in parameters:
            if system is None or name not in system.parameters:
                raise unknown_name("setting", name, SETTINGS, systems)
        if system is not None:
            system = system.with_parameters(parameters)
        declared_only(self, system=system, **given)

    Scenario.__init__ = with_parameters  # type: ignore[method-assign]


_take_the_systems_parameters()


def subject_of(name: str) -> str:
    """That of the stage which declares the setting. A law's own go with the channel."""
    stage = next(kind for kind in Scenario.__mro__ if name in vars(kind).get("__annotations__", ()))
    return str(vars(stage).get("_SUBJECT", Propagation._SUBJECT))


def checked_setting(name: str, value: Any) -> Any:
    """The value in its working type, whatever the other settings are."""
    return checked(SETTINGS[name], value)


def parse_setting(name: str, text: str) -> Any:
    """A setting's value from what a person typed. `Scenario` checks it."""
    return parsed(SETTINGS[name], text)


def as_scenario(scenario: Scenario | None, settings: dict[str, Any]) -> Scenario:
    """`scenario`, or the default one, with `settings` changed."""
    if scenario is None:
        return Scenario(**settings)
    if not isinstance(scenario, Scenario):
        raise InputError("give a twrc.Scenario, or settings by name, such as snr_db=10")
    return dataclasses.replace(scenario, **settings) if settings else scenario

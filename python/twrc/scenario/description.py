"""`Scenario`: every group's settings, and what follows from them."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from twrc.errors import InputError
from twrc.model.antenna_limits import parse_limits, shares_of
from twrc.model.channel import Channel
from twrc.phy.relaying import check_size
from twrc.scenario import modem, nodes, propagation, radios, relaying, run
from twrc.scenario.band import DEFAULT_SUBCARRIERS, Band
from twrc.scenario.declaration import checked, parsed, setting
from twrc.scenario.fading_laws import LawSettings
from twrc.scenario.own_system import as_own_system, unknown_name
from twrc.scenario.parameters import label_of


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(
    run.Run,
    relaying.Relaying,
    modem.Modem,
    radios.Radios,
    propagation.Propagation,
    LawSettings,
    Band,
    nodes.Nodes,
):
    """A network, and how long to run it. The defaults are the paper's case.

    docs/simulate.md lists the settings. Those left as None follow from the others. With a
    function as `system`, that function's parameters are settings too.
    """

    _SUBJECT = "system of your own"

    system: Any = setting(
        None, None, "a function that changes the nodes, links, flows or slots", check=as_own_system
    )

    # What follows from the settings, group by group.
    _links = cached_property(nodes.links_of)
    _levels_db = cached_property(nodes.levels_db_of)

    _is_independent = cached_property(propagation.is_independent)
    _is_wideband = cached_property(propagation.is_wideband)
    _has_array_gain = cached_property(propagation.has_array_gain)
    _drawn_rho = cached_property(propagation.drawn_rho_of)
    _own_channel = cached_property(propagation.own_channel_of)
    _antennas = cached_property(propagation.antennas_of)
    _each_relay = cached_property(propagation.each_relay_of)
    _varies = cached_property(propagation.varies)
    _gains = cached_property(propagation.gains_of)
    _relays_seeds = propagation.relays_seeds
    _drawn_once = propagation.drawn_once
    _fft_size = cached_property(propagation.fft_size_of)
    _own_paths = cached_property(propagation.own_paths_of)
    _scaled_own_channel = propagation.scaled_own_channel
    fixed_channel = cached_property(propagation.fixed_channel_of)
    _played_paths = cached_property(propagation.played_paths_of)
    _own_series = propagation.own_series
    _series_of = propagation.link_series
    series = cached_property(propagation.series_of)
    bundle = cached_property(propagation.bundle_of)

    _hardware = cached_property(radios.hardware_of)

    _fewest_pilots = cached_property(modem.fewest_pilots_of)
    _own_routes = cached_property(modem.own_routes_of)
    _needed_pilots = cached_property(modem.needed_pilots_of)
    _most_streams = cached_property(modem.most_streams_of)
    _default_pilots = cached_property(modem.default_pilots_of)
    _prefix = modem.prefix
    frame = cached_property(modem.frame_of)
    _variation = cached_property(modem.variation_in_time)
    coherence_frames = property(modem.coherence_frames_of)
    is_steady = property(modem.is_steady)

    _slots = cached_property(relaying.slots_of)
    _duty_cycles = cached_property(relaying.duty_cycles_of)
    _heeds = relaying.heeds
    _scheme = cached_property(relaying.scheme_of)
    _with_streams = relaying.with_streams
    _topology = cached_property(relaying.topology_of)
    _why_streams_are_idle = relaying.why_streams_are_idle
    powers = cached_property(relaying.powers_of)
    antenna_limits = cached_property(relaying.antenna_limits_of)
    takes_turns = property(relaying.takes_turns)
    pair_scheme = property(relaying.pair_scheme_of)
    mimo_design = property(relaying.mimo_design_of)

    frames = property(run.frames_of)
    samples = property(run.samples_of)

    def __post_init__(self) -> None:
        for name, declared in SETTINGS.items():
            object.__setattr__(self, name, checked(declared, getattr(self, name)))
        for group in (propagation, modem, relaying, run):
            for broken, message in group.refusals(self):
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
    """That of the group which declares the setting. A law's own go with the channel."""
    stage = next(kind for kind in Scenario.__mro__ if name in vars(kind).get("__annotations__", ()))
    return str(vars(stage).get("_SUBJECT", propagation.Propagation._SUBJECT))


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

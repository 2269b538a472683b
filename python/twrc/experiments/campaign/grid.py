"""What a sweep is asked to run."""

import contextlib
import hashlib
import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.arguments.spellings import as_number
from twrc.errors import InputError
from twrc.experiments.campaign.axes import (
    MAX_POINTS,
    parameter_values,
    plain,
    setting_values,
    too_many,
)
from twrc.experiments.campaign.own_functions import (
    Packed,
    named_apart,
    packed_system,
    require_that_one_runs,
    with_packed_schemes,
)
from twrc.experiments.campaign.stopping import RULES, Rules
from twrc.files.channels import read_with
from twrc.files.channels.options import Options, checked_options
from twrc.files.channels.scaling import point_out_raw_units
from twrc.files.channels.wideband import Paths
from twrc.files.sweep_file import as_key
from twrc.model.channel import Channel
from twrc.scenario import SETTINGS, Scenario
from twrc.scenario.checks import check_modem
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.scenario.own_system import REQUIRED, OwnSystem, unknown_name
from twrc.scenario.parameters import by_key, is_plain, label_of
from twrc.user_code.shipping import unpacked

_JUDGED_POINTS = 1000
_KEYS = (*SETTINGS, *RULES)
PARAMETERS_OF = "parameters of "  # in a definition, before the name of a system


def _fingerprint(channel: Channel) -> str:
    vectors = np.array([channel.h1, channel.h2, *channel.downlink], "<c16")
    delays = channel.delays.astype("<f8").tobytes() if isinstance(channel, Paths) else b""
    return hashlib.sha256(repr(vectors.shape).encode() + vectors.tobytes() + delays).hexdigest()


def grid_points(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Every combination, the last axis changing fastest."""
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _reading(settings: dict[str, Any]) -> tuple[Any, ...]:
    """The arguments of `read_with`."""
    shape = settings.get("pairs", 1), settings.get("terminal_antennas", 1)
    band = settings.get("path_delays") or bool(settings.get("subcarriers"))
    return settings.get("channel"), checked_options(settings), *shape, band


def _parameter_axes(given: dict[str, Any], systems: Collection[OwnSystem]) -> dict[str, list[Any]]:
    """In the functions' own order, and without those that stay as they are."""
    names = by_key(name for system in systems for name in system.parameters)
    for key in given:
        if as_key(key) not in names:
            raise unknown_name("key", key, _KEYS, systems)
    given = {names[as_key(key)]: values for key, values in given.items()}
    for system in systems:
        system.require_values(given)
    axes = {}
    for name in (name for name in names.values() if name in given):
        takers = [system for system in systems if name in system.parameters]
        values = parameter_values(name, given[name], takers[0].defaults[name])
        usual = [system.parameters[name] for system in takers]
        if not all(is_plain(value) and values == [value] for value in usual):
            axes[name] = values
    return axes


def _label(value: Any) -> Any:
    if isinstance(value, Packed):
        return value.name
    return label_of(value) if isinstance(value, float) else value


class Campaign:
    """A checked grid. Channel files are read here, so that workers need no shared disk."""

    def __init__(self, keys: dict[str, Any]) -> None:
        others = {name: x for name, x in keys.items() if name not in (*_KEYS, "no_cancel")}
        keys = {name: plain(given) for name, given in keys.items() if name not in others}
        if "no_cancel" in keys:
            keys["cancel"] = not checks.flag("no_cancel", keys.pop("no_cancel"))
        systems = named_apart(setting_values("system", keys.pop("system", None)))
        self._systems = {each.name: each for each in systems if each is not None}
        parameters = _parameter_axes(others, self._systems.values())
        self.rules = Rules(**{name: as_number(name, keys[name]) for name in RULES if name in keys})
        # In the settings' own order and without defaults, so that the wording does not matter.
        axes = {name: setting_values(name, keys[name]) for name in SETTINGS if name in keys}
        self.axes = {
            name: values for name, values in axes.items() if values != [SETTINGS[name].default]
        }
        if self._systems:
            self.axes["system"] = [None if x is None else packed_system(x) for x in systems]
            self.axes |= parameters
        self.size = math.prod(map(len, self.axes.values()))
        if self.size > MAX_POINTS:
            raise too_many(self.size)
        self._channels = self._load_channels()
        if "scheme" in self.axes:
            self.axes["scheme"] = with_packed_schemes(self.axes["scheme"])
        self._require_a_valid_point()
        for name in ("system", "scheme"):
            for own in self._packed(name):
                require_that_one_runs(map(self._sent, grid_points(self.axes | {name: [own]})))

    def _packed(self, name: str) -> list[Packed]:
        return [each for each in self.axes.get(name, []) if isinstance(each, Packed)]

    def _load_channels(self) -> dict[tuple[Any, ...], Channel]:
        names = (
            "channel",
            *Options._fields,
            "pairs",
            "terminal_antennas",
            "subcarriers",
            "path_delays",
        )
        ways = grid_points({name: self.axes[name] for name in names if name in self.axes})
        channels = {
            key: key[0] if isinstance(key[0], Channel) else read_with(*key)
            for key in map(_reading, ways)
            if key[0] is not None
        }
        if "none" in self.axes.get("normalise", ["none"]):
            levels = [x for n in ("snr_db", "p1_db", "p2_db") for x in self.axes.get(n, [])]
            for channel in channels.values():
                level = max((x for x in levels if x is not None), default=10)
                point_out_raw_units(channel, level, isinstance(channel, Paths))
        return channels

    def _require_a_valid_point(self) -> None:
        wants_bits = self.rules.min_errors or self.rules.min_frame_errors
        if wants_bits and "modulation" not in self.axes:
            raise InputError("errors are only counted with bits: choose a modulation")
        for settings in self.points():
            if settings.get("system") is None:  # a scheme that does not fit fails its own points
                settings.pop("scheme", None)
            try:
                scenario = Scenario(**unpacked(settings))
                _ = scenario.series
                if not self.rules.theory:
                    check_modem(scenario)
            except InputError as error:
                refusal = error
            else:
                return
        raise refusal

    def point_out_idle_settings(self) -> None:
        """Once for each, from a sample of a large grid's points."""
        rng, sizes = np.random.default_rng(0), list(map(len, self.axes.values()))
        chosen = rng.permutation(self.size)[:_JUDGED_POINTS]
        found, active, said = dict[str, str](), set[str](), dict[str, str]()
        for place in zip(*np.unravel_index(chosen, sizes), strict=True) if sizes else ():
            settings = self._sent(
                {x: axis[n] for (x, axis), n in zip(self.axes.items(), place, strict=True)}
            )
            settings = unpacked(settings)
            with contextlib.suppress(InputError):
                idle = idle_settings(scenario := Scenario(**settings), self.rules.theory)
                said = cautions(scenario) | said
                found |= {x: why for x, why in idle.items() if x not in Options._fields}
                active |= {
                    x
                    for x in settings
                    if x in SETTINGS and x not in idle and settings[x] != SETTINGS[x].default
                }
        for name in (name for name in self.axes if name not in SETTINGS):
            takers = [each for each, x in self._systems.items() if name in x.parameters]
            if len(takers) < len(self.axes["system"]):
                found[name] = f"it is a parameter only of {' and '.join(takers)}"
                active.add(name)
        point_out({x: why for x, why in found.items() if x not in active}, "in this sweep")
        point_out({x: why for x, why in found.items() if x in active}, "at some points")
        say(f"at one or more points, {text}" for text in said.values())

    def _sent(self, settings: dict[str, Any]) -> dict[str, Any]:
        if settings.get("channel") is not None:
            settings["channel"] = self._channels[_reading(settings)]
        if "system" in settings:
            system = settings["system"]
            taken = {} if system is None else self._systems[system.name].parameters
            settings = {
                name: x for name, x in settings.items() if name in SETTINGS or name in taken
            }
        return {name: x.parcel if isinstance(x, Packed) else x for name, x in settings.items()}

    def points(self) -> Iterator[dict[str, Any]]:
        """Each point's settings, with channels for their files, and users' code as parcels."""
        return map(self._sent, grid_points(self.axes))

    def _about_users_code(self) -> dict[str, Any]:
        about: dict[str, Any] = {f"function {x.name}": x.sha256 for x in self._packed("scheme")}
        about |= {f"system {x.name}": x.sha256 for x in self._packed("system")}
        for name, system in self._systems.items():
            about[PARAMETERS_OF + name] = {
                parameter: None if value is REQUIRED else label_of(value)
                for parameter, value in system.parameters.items()
            }
        for name in self.axes:
            if name not in SETTINGS and self._packed(name):
                about[f"values of {name}"] = [each.sha256 for each in self._packed(name)]
        return about

    def definition(self) -> dict[str, Any]:
        """What decides the results, as JSON values."""
        values: dict[str, Any] = {name: list(map(_label, axis)) for name, axis in self.axes.items()}
        values |= self._about_users_code()
        if self._channels:
            names = [
                Path(s).name if isinstance(s, str | Path) else s and "channel"
                for s in values["channel"]
            ]
            values["channel"] = [
                f"{name} ({n + 1})" if names.count(name) > 1 else name
                for n, name in enumerate(names)
            ]
            values["channel_sha256"] = list(map(_fingerprint, self._channels.values()))
        return values | {name: value for name, value in asdict(self.rules).items() if value}

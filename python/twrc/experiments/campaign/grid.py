"""What a sweep is asked to run."""

import contextlib
import hashlib
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from twrc import checks
from twrc.errors import InputError
from twrc.experiments.campaign.own_schemes import OwnScheme, with_own_schemes
from twrc.experiments.campaign.ranges import parse_range
from twrc.experiments.campaign.stopping import RULES, Rules
from twrc.files.channels import read_with
from twrc.files.channels.options import Options, checked_options
from twrc.files.channels.scaling import point_out_raw_units
from twrc.files.channels.wideband import Paths
from twrc.model.channel import Channel
from twrc.scenario import SETTINGS, Scenario, checked_setting, parse_setting
from twrc.scenario.checks import check_modem
from twrc.scenario.idle import cautions, idle_settings, point_out, say
from twrc.spellings import as_number, suggestion
from twrc.user_code.shipping import Parcel

MAX_POINTS = 100_000
_JUDGED_POINTS = 1000


def _too_many(count: float) -> InputError:
    return InputError(f"the grid has {count:,.0f} points, and the limit is {MAX_POINTS:,}: thin it")


def _range(name: str, text: str) -> list[Any]:
    start, step, count = parse_range(name, text)
    if count > MAX_POINTS:
        raise _too_many(count)
    return [parse_setting(name, str(start + n * step)) for n in range(int(count))]


def _is_one_file(name: str, text: str) -> bool:
    """Then its commas part no list."""
    if name == "scheme":
        path, _, function = text.rpartition(":")
        return "," not in function and os.path.exists(os.path.expanduser(path))
    return name == "channel" and os.path.exists(text)


def _plain(given: Any) -> Any:
    """Python's own lists and numbers, for arrays, pandas columns, iterators and their items."""
    if isinstance(given, str | bytes | Mapping | Channel) or callable(given):
        return given
    if isinstance(given, np.ndarray | np.generic) and given.ndim == 0:
        # A float32 of 0.1 is meant as 0.1, and not as 0.10000000149.
        return float(str(given)) if given.dtype.kind == "f" else given.item()
    if isinstance(given, set | frozenset):
        given = sorted(given, key=None if all(map(checks.is_number, given)) else str)
    elif hasattr(given, "__array__"):
        given = np.asarray(given)
        if given.ndim == 0:
            return _plain(given)
    if not isinstance(given, Iterable):
        return given
    items = list(itertools.islice(given, MAX_POINTS + 1))
    if len(items) > MAX_POINTS:
        raise _too_many(len(given) if isinstance(given, Sized) else math.inf)
    return [_plain(item) for item in items]


def _flags_or_numbers(given: Any) -> Any:
    """Numbers side by side are one value, and `false,true` are two."""
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, list):
        return given
    if all(str(item).strip().lower() in ("true", "false") for item in items):
        return items
    return [given] if isinstance(given, str) or all(map(checks.is_number, items)) else given


def _values(name: str, given: Any) -> list[Any]:
    """The checked values of one setting, from a value, a list, or text as on a command line."""
    is_text = SETTINGS[name].metadata["kind"] is str  # its own commas part no list
    if is_text and isinstance(given, list) and not any("," in str(x) for x in given):
        given = [given]
    if SETTINGS[name].metadata["kind"] is list:
        given, is_text = _flags_or_numbers(given), True
    values = []
    for item in given if isinstance(given, list) else [given]:
        if is_text or not isinstance(item, str) or _is_one_file(name, item):
            values.append(item)
            continue
        for part in item.split(","):
            is_range = ":" in part and SETTINGS[name].metadata["kind"] in (int, float)
            values += _range(name, part) if is_range else [parse_setting(name, part.strip())]
            if len(values) > MAX_POINTS:
                raise _too_many(len(values))
    values = [checked_setting(name, value) for value in values]
    if name == "channel" and not all(isinstance(v, str | Path | Channel | None) for v in values):
        raise InputError("channel must be a file's path, a twrc.Channel, or a list of them")
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} has {'a value twice' if values else 'no value'}: list each once")
    return values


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


class Campaign:
    """A checked grid. Channel files are read here, so that workers need no shared disk."""

    def __init__(self, keys: dict[str, Any]) -> None:
        keys = {name: _plain(given) for name, given in keys.items()}
        if "no_cancel" in keys:
            keys["cancel"] = not checks.flag("no_cancel", keys.pop("no_cancel"))
        for key in keys:
            if key not in SETTINGS and key not in RULES:
                raise InputError(f"unknown key {key!r}.{suggestion(key, [*SETTINGS, *RULES])}")
        self.rules = Rules(**{name: as_number(name, keys[name]) for name in RULES if name in keys})
        # In the settings' own order and without defaults, so that the wording does not matter.
        axes = {name: _values(name, keys[name]) for name in SETTINGS if name in keys}
        self.axes = {
            name: values for name, values in axes.items() if values != [SETTINGS[name].default]
        }
        self.size = math.prod(map(len, self.axes.values()))
        if self.size > MAX_POINTS:
            raise _too_many(self.size)
        self._channels = self._load_channels()
        if "scheme" in self.axes:
            self.axes["scheme"] = with_own_schemes(self.axes["scheme"])
        self._own = [each for each in self.axes.get("scheme", []) if isinstance(each, OwnScheme)]
        self._require_a_valid_point()
        for own in self._own:
            own.require_that_it_runs(self.points())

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
            try:
                scenario = Scenario(**{k: v for k, v in settings.items() if k != "scheme"})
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
            if isinstance(parcel := settings.get("scheme"), Parcel):
                settings["scheme"] = parcel.unpack()
            with contextlib.suppress(InputError):
                idle = idle_settings(scenario := Scenario(**settings), self.rules.theory)
                said = cautions(scenario) | said
                found |= {x: why for x, why in idle.items() if x not in Options._fields}
                active |= {
                    x for x in settings if x not in idle and settings[x] != SETTINGS[x].default
                }
        point_out({x: why for x, why in found.items() if x not in active}, "in this sweep")
        point_out({x: why for x, why in found.items() if x in active}, "at some points")
        say(f"at one or more points, {text}" for text in said.values())

    def _sent(self, settings: dict[str, Any]) -> dict[str, Any]:
        if settings.get("channel") is not None:
            settings["channel"] = self._channels[_reading(settings)]
        if isinstance(settings.get("scheme"), OwnScheme):
            settings["scheme"] = settings["scheme"].parcel
        return settings

    def points(self) -> Iterator[dict[str, Any]]:
        """Each point's settings, with channels for their files, and own schemes as parcels."""
        return map(self._sent, grid_points(self.axes))

    def definition(self) -> dict[str, Any]:
        """What decides the results, as JSON values."""
        values: dict[str, Any] = {
            name: ["-inf" if value == -math.inf else value for value in axis]
            for name, axis in self.axes.items()
        }
        if self._own:
            values["scheme"] = [getattr(each, "name", each) for each in values["scheme"]]
            values |= {f"function {each.name}": each.sha256 for each in self._own}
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

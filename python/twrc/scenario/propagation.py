"""The channels: drawn once, fading, or the user's own."""

from __future__ import annotations

import functools
import math
import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels import read_with
from twrc.files.channels.delays import about_units
from twrc.files.channels.options import Options, checked_options, listed
from twrc.files.channels.scaling import (
    NORMALISATIONS,
    normalised,
    point_out_gain,
    point_out_raw_units,
    scaled_over_the_band,
)
from twrc.files.channels.wideband import Paths, checked_band
from twrc.model.channel import MAX_ANTENNAS, Channel, default_rho, joined, squared_norm, vectors_of
from twrc.model.powers import from_db
from twrc.phy.channels.fading import MAX_DELAY, ChannelSeries, Playback
from twrc.phy.channels.noise import derived_seed
from twrc.phy.channels.own_paths import (
    Multipath,
    PathPlayback,
    as_paths,
    band_powers,
    fills_the_symbol,
    on_common_delays,
)
from twrc.phy.channels.reshaped import SideBySide, WithPathLoss, with_gains
from twrc.phy.frames import LONGEST_DELAY
from twrc.scenario.band import DEFAULT_SUBCARRIERS
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.fading_laws import LAWS
from twrc.scenario.fading_laws.definition import Draw

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario

NEVER_CHANGES = "the channel never changes"


def _no_file(scenario: Scenario) -> str | bool:
    return isinstance(scenario.channel, Channel) and "the channel is not read from a file"


def _checked_list(name: str, value: Any) -> str:
    checked_options({name: value})
    return ",".join(listed(name, value))


def _about_the_file(name: str, text: str) -> Any:
    return setting(None, str, text, check=functools.partial(_checked_list, name), idle=_no_file)


@dataclass(frozen=True, kw_only=True)
class Propagation:
    _SUBJECT = "channel, fading and path loss"

    rho: float | None = setting(
        None, float, "correlation of h1 and h2 (default 0.5), 0 for TDL", 0, 1, tried=(0.2,)
    )
    gain1_db: float = setting(
        0.0,
        float,
        "the mean power gain of S1's link, both ways (path loss)",
        -200,
        200,
        tried=(3.0,),
    )
    gain2_db: float = setting(
        0.0, float, "the mean power gain of S2's link", -200, 200, tried=(-2.0,)
    )
    relay_position: float | None = setting(
        None,
        float,
        "d, the relay's distance from S1 on the way to S2: the gains are d^-n and (1 - d)^-n",
        1e-3,
        1 - 1e-3,
        tried=(0.4,),
    )
    path_loss_exponent: float = setting(
        3.0,
        float,
        "n in the gains d^-n of relay_position",
        0,
        10,
        tried=(2.0,),
        idle=lambda s: s.relay_position is None and "there is no relay_position",
    )
    array_gain: bool = setting(
        False,
        bool,
        "unit gain for each antenna, not for all together",
        idle=lambda s: (s._is_independent or s._each_relay == 1) and "each antenna has it anyway",
    )
    fading: str = setting(
        "none",
        ("none", *LAWS),
        "a new channel for each frame: the first two with rho and a mean squared norm of 1, the "
        "others with independent entries of unit power. The TDL profiles are wideband",
    )
    doppler: float | None = setting(
        None,
        float,
        "Doppler shift times frame duration (default: independent frames)",
        1e-6,
        0.5,
        tried=(0.1,),
    )
    relay_delay: float = setting(
        0.0,
        float,
        "frames from the uplink that A was designed for to the downlink",
        0,
        MAX_DELAY,
        tried=(1.0,),
        idle=lambda s: not s._varies and NEVER_CHANGES,
    )
    channel: Any = setting(None, None, "a file of your own channels, in place of rho")
    normalise: str = setting(
        "none", NORMALISATIONS, "scale the file's mean gain, or each vector's, to 1"
    )
    antenna_axis: int | None = setting(
        None, int, "which axis of the file is antennas", -8, 7, idle=_no_file
    )
    variable: Any = _about_the_file("variable", "the file's arrays to use: H, or h1 and h2 as A,B")
    axes: Any = _about_the_file("axes", "the file's axes, such as draw,antenna,user,reim")
    users: Any = _about_the_file(
        "users", "which of the file's users are each pair's S1 and S2, from 0"
    )
    skip_empty: bool = setting(
        False, bool, "leave out packets in which h1 or h2 is zero or NaN", idle=_no_file
    )


def refusals(scenario: Scenario) -> Refusals:
    given = scenario.channel is not None
    yield (
        given and not isinstance(scenario.channel, str | os.PathLike | Channel),
        "channel must be a file's path or a twrc.Channel",
    )
    yield (
        given and (scenario.rho is not None or scenario.fading != "none" or scenario.array_gain),
        "your own channel leaves no room for rho, fading or array_gain: drop one side",
    )
    yield (
        not given
        and (scenario.normalise != "none" or checked_options(vars(scenario)) != Options()),
        f"normalise, {', '.join(Options._fields)} apply to your own channel: "
        "give one, or drop them",
    )
    yield (
        not given and scenario.path_delays is not None,
        "path_delays apply to your own channel: give one, or drop them",
    )
    yield (
        scenario.doppler is not None and scenario.fading == "none",
        f"doppler needs fading: choose from {', '.join(LAWS)}",
    )
    yield (
        scenario._is_independent and bool(scenario.rho) and not LAWS[scenario.fading].takes_rho,
        f"fading {scenario.fading} has no correlation: drop rho, or use rayleigh with array_gain",
    )

    yield (
        not given and scenario._antennas > MAX_ANTENNAS,
        f"the relays have up to {MAX_ANTENNAS} antennas in all: lower relays or antennas",
    )


def is_independent(scenario: Scenario) -> bool:
    return scenario.fading in LAWS and LAWS[scenario.fading].independent


def is_wideband(scenario: Scenario) -> bool:
    if scenario.channel is not None:
        return scenario.subcarriers is not None or scenario.path_delays is not None
    return scenario.fading in LAWS and LAWS[scenario.fading].wideband


def has_array_gain(scenario: Scenario) -> bool:
    return scenario.array_gain or scenario._is_independent


def drawn_rho_of(scenario: Scenario) -> float:
    """Under fading it correlates distributions, so one antenna does not force it to 1."""
    if scenario.rho is not None or scenario._is_independent:
        return scenario.rho or 0.0
    return default_rho(scenario._each_relay) if scenario.fading == "none" else 0.5


def own_channel_of(scenario: Scenario) -> Channel:
    """Of a wideband one, the batch is (frames, subcarriers or paths), before any links."""
    if not isinstance(channel := scenario.channel, Channel):
        options, band = (
            checked_options(vars(scenario)),
            scenario.path_delays or scenario._is_wideband,
        )
        channel = read_with(channel, options, scenario.pairs, scenario.terminal_antennas, band)
    if not scenario._is_wideband:
        return channel
    return checked_band(channel, scenario.subcarriers, scenario.path_delays, scenario._links)


def antennas_of(scenario: Scenario) -> int:
    """Of all relays together."""
    return (
        scenario.relays * (scenario.antennas or 4)
        if scenario.channel is None
        else scenario._own_channel.antennas
    )


def each_relay_of(scenario: Scenario) -> int:
    return max(scenario._antennas // scenario.relays, 1)


def varies(scenario: Scenario) -> bool:
    if scenario.channel is None:
        return scenario.fading != "none"
    shape = scenario._own_channel.shape
    return shape[0] > 1 if scenario._is_wideband else math.prod(shape) > scenario._links


def gains_of(scenario: Scenario) -> tuple[float, float]:
    near, exponent = scenario.relay_position, scenario.path_loss_exponent
    first, second = (1, 1) if near is None else (near**-exponent, (1 - near) ** -exponent)
    return from_db(scenario.gain1_db) * first, from_db(scenario.gain2_db) * second


def relays_seeds(scenario: Scenario, seed: int) -> list[int]:
    return [seed, *(derived_seed(seed, f"relay {r}") for r in range(1, scenario.relays))]


def drawn_once(scenario: Scenario, seed: int) -> Channel:
    each = [
        Channel.correlated(scenario._each_relay, scenario.rho, x)
        for x in scenario._relays_seeds(seed)
    ]
    drawn = joined(each, np.concatenate)
    drawn = drawn.map(lambda h: h * scenario._each_relay**0.5) if scenario.array_gain else drawn
    return with_gains(drawn, *scenario._gains)


def fft_size_of(scenario: Scenario) -> int:
    return scenario.subcarriers or DEFAULT_SUBCARRIERS


def own_paths_of(scenario: Scenario) -> Multipath:
    """Your own paths, on delays that all links share, and not yet scaled."""
    own = scenario._own_channel
    assert isinstance(own, Paths)
    longest, limit = own.delays.max(), LONGEST_DELAY / scenario.spacing_hz
    if longest > limit * (1 + 1e-12):
        raise InputError(
            f"the last path comes {longest:.3g} s late, which is over {LONGEST_DELAY} OFDM "
            "symbols: lower the delays or spacing_hz"
            + about_units(scenario.path_delays, longest, limit)
        )
    delays = (own.delays * scenario._fft_size * scenario.spacing_hz).round(9)
    if delays.ndim == 1:
        return Multipath(own, delays)
    return on_common_delays(vectors_of(own), list(delays))


def scaled_own_channel(scenario: Scenario) -> Channel:
    level, is_from_file = max(scenario._levels_db[:2]), not isinstance(scenario.channel, Channel)
    if not scenario._is_wideband:
        channel = with_gains(
            normalised(scenario._own_channel, scenario.normalise), *scenario._gains
        )
        if is_from_file:
            point_out_raw_units(channel, level)
        return channel
    if scenario.path_delays is None:
        vectors = vectors_of(scenario._own_channel)
        norms = [squared_norm(h) for h in vectors]
    else:
        gains, delays = scenario._own_paths
        vectors = vectors_of(gains)
        norms = [band_powers(h, delays, scenario._fft_size).sum(axis=-1)[:, None] for h in vectors]
    channel, gain = scaled_over_the_band(vectors, norms, scenario.normalise, scenario._gains)
    if is_from_file:
        point_out_gain(gain, level)
    return channel


def fixed_channel_of(scenario: Scenario) -> Channel:
    """Your own channel or channels, or else the seeded draw that is used without fading."""
    if scenario.channel is None:
        return scenario._drawn_once(scenario.seed)
    channel = scenario._scaled_own_channel()
    if (
        wanted := scenario.relays * (scenario.antennas or scenario._each_relay)
    ) != channel.antennas:
        raise InputError(
            f"the channel has {channel.antennas} antennas, not {wanted}: "
            f"{'change relays or' if scenario.relays > 1 else 'drop'} antennas, "
            "or set axes or antenna_axis"
        )
    if scenario._links > 1 and channel.shape[-1:] != (scenario._links,):
        raise InputError(
            f"pairs times terminal_antennas is {scenario._links}, so h1 and h2 need the shape "
            f"(draws, {scenario._links}, antennas), not {channel.h1.shape}"
        )
    return channel


def played_paths_of(scenario: Scenario) -> Multipath:
    """Of your own wideband channel."""
    if scenario.path_delays is not None:
        return scenario._own_paths._replace(gains=scenario.fixed_channel)
    paths = as_paths(scenario.fixed_channel, scenario.cyclic_prefix)
    if scenario.cyclic_prefix is None and fills_the_symbol(paths):
        warnings.warn(
            "neighbouring subcarriers of this channel are unrelated, so it is taken to be as "
            "long as an OFDM symbol, and so is the prefix. Check that the axis subcarrier is "
            "the right one, and in the order of frequency, or set cyclic_prefix",
            Notice,
            2,
        )
    return paths


def own_series(scenario: Scenario, link: int, delay: float) -> ChannelSeries:
    def of_the_link(channel: Channel) -> Channel:
        return channel[..., link] if scenario._links > 1 else channel

    if not scenario._is_wideband:
        return Playback(of_the_link(scenario.fixed_channel), delay)
    paths = scenario._played_paths._replace(gains=of_the_link(scenario._played_paths.gains))
    return PathPlayback(paths, scenario._fft_size, scenario.spacing_hz, delay)


def link_series(
    scenario: Scenario, link: int, seed: int, doppler: float | None, delay: float
) -> ChannelSeries:
    """With a downlink that is `delay` frames later."""
    if scenario.channel is not None:
        return scenario._own_series(link, delay)
    seed = derived_seed(seed, f"link {link}") if link else seed
    if scenario.fading == "none":
        return Playback(scenario._drawn_once(seed))
    law, seeds = (
        LAWS[scenario.fading],
        [seed] if scenario._is_independent else scenario._relays_seeds(seed),
    )
    antennas = scenario._antennas // len(seeds)
    gain = antennas if scenario._has_array_gain else 1
    draw = Draw(antennas, scenario._drawn_rho, doppler, gain, seed, delay)
    each = [law.series(draw._replace(seed=x), scenario) for x in seeds]
    series = SideBySide(each) if each[1:] else each[0]
    return series if scenario._gains == (1, 1) else WithPathLoss(series, *scenario._gains)


def series_of(scenario: Scenario) -> ChannelSeries:
    """The channel of every frame: of the first pair's first antennas, if there are more."""
    return scenario._series_of(0, scenario.seed, scenario.doppler, scenario.relay_delay)


def bundle_of(scenario: Scenario) -> list[ChannelSeries]:
    """`series`, and the like for each further terminal antenna and pair."""
    drawn = scenario.seed, scenario.doppler, scenario.relay_delay
    return [scenario.series, *(scenario._series_of(n, *drawn) for n in range(1, scenario._links))]

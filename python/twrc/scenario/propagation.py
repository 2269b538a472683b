"""The channels: drawn once, fading, or the user's own."""

import functools
import math
import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
from twrc.scenario.band import DEFAULT_SUBCARRIERS, Band
from twrc.scenario.declaration import Refusals, setting
from twrc.scenario.fading_laws import LAWS, LawSettings
from twrc.scenario.fading_laws.definition import Draw

NEVER_CHANGES = "the channel never changes"


def _no_file(scenario: "Propagation") -> str | bool:
    return isinstance(scenario.channel, Channel) and "the channel is not read from a file"


def _checked_list(name: str, value: Any) -> str:
    checked_options({name: value})
    return ",".join(listed(name, value))


def _about_the_file(name: str, text: str) -> Any:
    return setting(None, str, text, check=functools.partial(_checked_list, name), idle=_no_file)


@dataclass(frozen=True, kw_only=True)
class Propagation(LawSettings, Band):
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

    def _refusals(self) -> Refusals:
        yield from super()._refusals()
        given = self.channel is not None
        yield (
            given and not isinstance(self.channel, str | os.PathLike | Channel),
            "channel must be a file's path or a twrc.Channel",
        )
        yield (
            given and (self.rho is not None or self.fading != "none" or self.array_gain),
            "your own channel leaves no room for rho, fading or array_gain: drop one side",
        )
        yield (
            not given and (self.normalise != "none" or checked_options(vars(self)) != Options()),
            f"normalise, {', '.join(Options._fields)} apply to your own channel: "
            "give one, or drop them",
        )
        yield (
            not given and self.path_delays is not None,
            "path_delays apply to your own channel: give one, or drop them",
        )
        yield (
            self.doppler is not None and self.fading == "none",
            f"doppler needs fading: choose from {', '.join(LAWS)}",
        )
        yield (
            self._is_independent and bool(self.rho) and not LAWS[self.fading].takes_rho,
            f"fading {self.fading} has no correlation: drop rho, or use rayleigh with array_gain",
        )

        yield (
            not given and self._antennas > MAX_ANTENNAS,
            f"the relays have up to {MAX_ANTENNAS} antennas in all: lower relays or antennas",
        )

    @property
    def _is_independent(self) -> bool:
        return self.fading in LAWS and LAWS[self.fading].independent

    @property
    def _is_wideband(self) -> bool:
        if self.channel is not None:
            return self.subcarriers is not None or self.path_delays is not None
        return self.fading in LAWS and LAWS[self.fading].wideband

    @property
    def _has_array_gain(self) -> bool:
        return self.array_gain or self._is_independent

    @property
    def _drawn_rho(self) -> float:
        """Under fading it correlates distributions, so one antenna does not force it to 1."""
        if self.rho is not None or self._is_independent:
            return self.rho or 0.0
        return default_rho(self._each_relay) if self.fading == "none" else 0.5

    @cached_property
    def _own_channel(self) -> Channel:
        """Of a wideband one, the batch is (frames, subcarriers or paths), before any links."""
        if not isinstance(channel := self.channel, Channel):
            options, band = checked_options(vars(self)), self.path_delays or self._is_wideband
            channel = read_with(channel, options, self.pairs, self.terminal_antennas, band)
        if not self._is_wideband:
            return channel
        return checked_band(channel, self.subcarriers, self.path_delays, self._links)

    @property
    def _antennas(self) -> int:
        """Of all relays together."""
        return (
            self.relays * (self.antennas or 4)
            if self.channel is None
            else self._own_channel.antennas
        )

    @property
    def _each_relay(self) -> int:
        return max(self._antennas // self.relays, 1)

    @property
    def _varies(self) -> bool:
        if self.channel is None:
            return self.fading != "none"
        shape = self._own_channel.shape
        return shape[0] > 1 if self._is_wideband else math.prod(shape) > self._links

    @property
    def _gains(self) -> tuple[float, float]:
        near, exponent = self.relay_position, self.path_loss_exponent
        first, second = (1, 1) if near is None else (near**-exponent, (1 - near) ** -exponent)
        return from_db(self.gain1_db) * first, from_db(self.gain2_db) * second

    def _relays_seeds(self, seed: int) -> list[int]:
        return [seed, *(derived_seed(seed, f"relay {r}") for r in range(1, self.relays))]

    def _drawn_once(self, seed: int) -> Channel:
        each = [Channel.correlated(self._each_relay, self.rho, x) for x in self._relays_seeds(seed)]
        drawn = joined(each, np.concatenate)
        drawn = drawn.map(lambda h: h * self._each_relay**0.5) if self.array_gain else drawn
        return with_gains(drawn, *self._gains)

    @property
    def _fft_size(self) -> int:
        return self.subcarriers or DEFAULT_SUBCARRIERS

    @cached_property
    def _own_paths(self) -> Multipath:
        """Your own paths, on delays that all links share, and not yet scaled."""
        own = self._own_channel
        assert isinstance(own, Paths)
        longest, limit = own.delays.max(), LONGEST_DELAY / self.spacing_hz
        if longest > limit * (1 + 1e-12):
            raise InputError(
                f"the last path comes {longest:.3g} s late, which is over {LONGEST_DELAY} OFDM "
                "symbols: lower the delays or spacing_hz"
                + about_units(self.path_delays, longest, limit)
            )
        delays = (own.delays * self._fft_size * self.spacing_hz).round(9)
        if delays.ndim == 1:
            return Multipath(own, delays)
        return on_common_delays(vectors_of(own), list(delays))

    def _scaled_own_channel(self) -> Channel:
        level, is_from_file = max(self._levels_db[:2]), not isinstance(self.channel, Channel)
        if not self._is_wideband:
            channel = with_gains(normalised(self._own_channel, self.normalise), *self._gains)
            if is_from_file:
                point_out_raw_units(channel, level)
            return channel
        if self.path_delays is None:
            vectors = vectors_of(self._own_channel)
            norms = [squared_norm(h) for h in vectors]
        else:
            gains, delays = self._own_paths
            vectors = vectors_of(gains)
            norms = [band_powers(h, delays, self._fft_size).sum(axis=-1)[:, None] for h in vectors]
        channel, gain = scaled_over_the_band(vectors, norms, self.normalise, self._gains)
        if is_from_file:
            point_out_gain(gain, level)
        return channel

    @cached_property
    def fixed_channel(self) -> Channel:
        """Your own channel or channels, or else the seeded draw that is used without fading."""
        if self.channel is None:
            return self._drawn_once(self.seed)
        channel = self._scaled_own_channel()
        if (wanted := self.relays * (self.antennas or self._each_relay)) != channel.antennas:
            raise InputError(
                f"the channel has {channel.antennas} antennas, not {wanted}: "
                f"{'change relays or' if self.relays > 1 else 'drop'} antennas, "
                "or set axes or antenna_axis"
            )
        if self._links > 1 and channel.shape[-1:] != (self._links,):
            raise InputError(
                f"pairs times terminal_antennas is {self._links}, so h1 and h2 need the shape "
                f"(draws, {self._links}, antennas), not {channel.h1.shape}"
            )
        return channel

    @cached_property
    def _played_paths(self) -> Multipath:
        """Of your own wideband channel."""
        if self.path_delays is not None:
            return self._own_paths._replace(gains=self.fixed_channel)
        paths = as_paths(self.fixed_channel, self.cyclic_prefix)
        if self.cyclic_prefix is None and fills_the_symbol(paths):
            warnings.warn(
                "neighbouring subcarriers of this channel are unrelated, so it is taken to be as "
                "long as an OFDM symbol, and so is the prefix. Check that the axis subcarrier is "
                "the right one, and in the order of frequency, or set cyclic_prefix",
                Notice,
                2,
            )
        return paths

    def _own_series(self, link: int, delay: float) -> ChannelSeries:
        def of_the_link(channel: Channel) -> Channel:
            return channel[..., link] if self._links > 1 else channel

        if not self._is_wideband:
            return Playback(of_the_link(self.fixed_channel), delay)
        paths = self._played_paths._replace(gains=of_the_link(self._played_paths.gains))
        return PathPlayback(paths, self._fft_size, self.spacing_hz, delay)

    def _series_of(
        self, link: int, seed: int, doppler: float | None, delay: float
    ) -> ChannelSeries:
        """With a downlink that is `delay` frames later."""
        if self.channel is not None:
            return self._own_series(link, delay)
        seed = derived_seed(seed, f"link {link}") if link else seed
        if self.fading == "none":
            return Playback(self._drawn_once(seed))
        law, seeds = LAWS[self.fading], [seed] if self._is_independent else self._relays_seeds(seed)
        antennas = self._antennas // len(seeds)
        gain = antennas if self._has_array_gain else 1
        draw = Draw(antennas, self._drawn_rho, doppler, gain, seed, delay)
        each = [law.series(draw._replace(seed=x), self) for x in seeds]
        series = SideBySide(each) if each[1:] else each[0]
        return series if self._gains == (1, 1) else WithPathLoss(series, *self._gains)

    @cached_property
    def series(self) -> ChannelSeries:
        """The channel of every frame: of the first pair's first antennas, if there are more."""
        return self._series_of(0, self.seed, self.doppler, self.relay_delay)

    @cached_property
    def bundle(self) -> list[ChannelSeries]:
        """`series`, and the like for each further terminal antenna and pair."""
        drawn = self.seed, self.doppler, self.relay_delay
        return [self.series, *(self._series_of(n, *drawn) for n in range(1, self._links))]

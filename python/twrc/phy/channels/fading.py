"""Channels that change from frame to frame. Frame n's channel is a function of n alone."""

import functools
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.jit import kernel
from twrc.model.channel import MAX_ANTENNAS, Channel, as_channel, joined
from twrc.model.network import MAX_PAIRS, MAX_TERMINAL_ANTENNAS
from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.presentation.tables import Table

_SINUSOIDS = 64
FAINTEST_DRAW = 1e-4  # for what single precision rounds to 0, once in 30 million
MAX_DELAY = 1000  # frames
MAX_BUNDLED = MAX_PAIRS * MAX_TERMINAL_ANTENNAS


class ChannelSeries(ABC):
    antennas: int
    # For how many frames the channel stays alike; 0 if it never changes.
    coherence_frames: int
    # Whether the downlink comes later than the uplink, which is then all that the relay knows.
    stale = False
    # How many vectors h1 has in a frame. With more than one, they are the batch's last axis.
    links = 1
    # (2, links, antennas): the mean of |h1|^2 and of |h2|^2 in each entry.
    mean_powers: np.ndarray
    # A channel with memory has P paths, on the batch's second axis: their delays in seconds, and
    # their shares of the mean power.
    delays, shares = np.zeros(1), np.ones(1)

    @abstractmethod
    def frames(self, start: int, count: int) -> Channel:
        """The batch (count,) of channels from frame `start` on."""


def _checked_delay(frames: float, whole: bool) -> float:
    frames = checks.number("relay_delay", frames, 0, MAX_DELAY)
    if whole and frames % 1:
        raise InputError(
            "only fading with doppler has a channel between two frames: set doppler, "
            "or make relay_delay, and any slot's delay, a whole number"
        )
    return frames


class Playback(ChannelSeries):
    """Given channels, one a frame in row-major order, over and over.

    With `delays`, the batch's last axis has the paths of one frame.
    """

    def __init__(
        self, channel: Channel, relay_delay: float = 0.0, delays: np.ndarray | None = None
    ) -> None:
        self.antennas, paths = channel.antennas, () if delays is None else delays.shape
        self._channels = channel.map(lambda vectors: vectors.reshape(-1, *paths, self.antennas))
        self.length = self._channels.shape[0]
        self.coherence_frames = int(self.length > 1)
        powers = np.mean(abs(np.array([self._channels.h1, self._channels.h2])) ** 2, axis=1)
        powers = powers.reshape(2, -1, self.antennas)
        self.mean_powers = powers.sum(axis=1, keepdims=True)
        if delays is not None:
            self.delays, self.shares = delays, powers.sum(axis=(0, 2)) / powers.sum()
        if relay_delay and self.length > 1:
            if not channel.reciprocal:
                raise InputError("relay_delay would replace your own downlink: drop one of the two")
            now, frames = self._channels, int(_checked_delay(relay_delay, whole=True))
            d1, d2 = (np.roll(vectors, -frames, axis=0) for vectors in now.downlink)
            self._channels, self.stale = Channel(now.h1, now.h2, (d1, d2)), True

    def frames(self, start: int, count: int) -> Channel:
        return self._channels[np.arange(start, start + count) % self.length]


class Following(ChannelSeries):
    """A series that is made from another, and changes when that does."""

    def __init__(self, series: ChannelSeries) -> None:
        self.antennas, self.coherence_frames = series.antennas, series.coherence_frames
        self.stale, self.links, self.mean_powers = series.stale, series.links, series.mean_powers
        self.delays, self.shares, self._series = series.delays, series.shares, series


class Bundle(ChannelSeries):
    """Several series side by side: one for each pair, and in it for each terminal antenna."""

    def __init__(self, channels: Any) -> None:
        if not isinstance(channels, list | tuple) or not 0 < len(channels) <= MAX_BUNDLED:
            raise InputError(
                f"channels must be a list of 1 to {MAX_BUNDLED} Channel or Fading values"
            )
        self.members = [as_series(each) for each in channels]
        self.antennas = self.members[0].antennas
        self.coherence_frames = max(each.coherence_frames for each in self.members)
        self.links, self.stale = len(channels), any(each.stale for each in self.members)
        if any(each.antennas != self.antennas for each in self.members):
            raise InputError("these channels need the same antennas")
        self.delays = self.members[0].delays
        if not all(np.array_equal(each.delays, self.delays) for each in self.members):
            raise InputError("these channels need the same paths: give them one profile and spread")
        self.shares = np.mean([each.shares for each in self.members], axis=0)
        self.mean_powers = np.concatenate([each.mean_powers for each in self.members], axis=1)

    def frames(self, start: int, count: int) -> Channel:
        """The batch is (count, L), or (count, P, L)."""
        each = [member.frames(start, count) for member in self.members]
        return joined(each, functools.partial(np.stack, axis=-2))


def bundled(members: list[ChannelSeries]) -> ChannelSeries:
    return Bundle(members) if members[1:] else members[0]


@kernel
def _sum_of_sinusoids(
    speeds: np.ndarray, phases: np.ndarray, start: float, count: int
) -> np.ndarray:
    out = np.zeros((count, len(speeds)), np.complex128)
    for frame in range(count):
        for path in range(len(speeds)):
            for k in range(_SINUSOIDS):
                angle = speeds[path, k] * (start + frame) + phases[path, k]
                out[frame, path] += complex(math.cos(angle), math.sin(angle))
    return out / math.sqrt(_SINUSOIDS)


class Fading(ChannelSeries):
    """Reciprocal block fading with `E|h|^2 = gain`: Rayleigh, or Rician if `k_factor` > 0.

    The scattered parts obey `h2 = sqrt(rho) h1 + sqrt(1 - rho) w`, and the line of sight is
    `Channel.correlated(antennas, rho, seed)` with `k_factor` (linear) times their power. Frames
    are independent unless `doppler` is given: the largest Doppler shift times a frame's duration,
    which correlates frames n apart by `J0(2 pi doppler n)`.

    With a `relay_delay` the downlink is that of so many frames later, while the relay still takes
    it to equal the uplink: its channel knowledge is outdated. A fraction of a frame needs
    `doppler`.
    """

    def __init__(
        self,
        antennas: int = 4,
        rho: float = 0.5,
        k_factor: float = 0.0,
        doppler: float | None = None,
        gain: float = 1.0,
        seed: int = 1,
        relay_delay: float = 0.0,
    ) -> None:
        self.antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        self._rho = checks.number("rho", rho, 0, 1)
        k_factor, gain = checks.number("k_factor", k_factor, 0), checks.number("gain", gain, 1e-30)
        sight = Channel.correlated(antennas, rho if antennas > 1 else 1, seed)
        self._directions = np.stack([sight.h1, sight.h2])
        self._sight = math.sqrt(gain * k_factor / (1 + k_factor)) * self._directions
        self._scatter = math.sqrt(gain / (1 + k_factor) / antennas)
        self.mean_powers = (abs(self._sight) ** 2 + self._scatter**2)[:, None]
        self._key = stream_keys(seed, "fading")[0]
        self._sinusoids = None
        self.coherence_frames = 1
        if doppler is not None:
            doppler = checks.number("doppler", doppler, 1e-6, 0.5)
            rng, shape = np.random.default_rng(self._key), (2 * self.antennas, _SINUSOIDS)
            arrivals = np.pi * (np.arange(_SINUSOIDS) + rng.random(shape)) / _SINUSOIDS
            self._sinusoids = 2 * np.pi * doppler * np.cos(arrivals), 2 * np.pi * rng.random(shape)
            self.coherence_frames = math.ceil(2 / doppler)
        self._delay = _checked_delay(relay_delay, doppler is None)
        self.stale = self._delay > 0
        self.coherence_frames += math.ceil(self._delay)

    def frames(self, start: int, count: int) -> Channel:
        later = self._vectors(start + self._delay, count) if self.stale else None
        return Channel(*self._vectors(start, count), later)

    def _vectors(self, start: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        paths = 2 * self.antennas
        if self._sinusoids is None:
            draws = gaussian(self._key, int(start) * paths, count * paths).astype(complex)
            draws[draws == 0] = FAINTEST_DRAW
        else:
            draws = _sum_of_sinusoids(*self._sinusoids, float(start), count)
        first, other = self._scatter * draws.reshape(count, 2, self.antennas).swapaxes(0, 1)
        second = math.sqrt(self._rho) * first + math.sqrt(1 - self._rho) * other
        return self._sight[0] + first, self._sight[1] + second

    def _repr_html_(self) -> str:
        return summary_html(self)

    def __repr__(self) -> str:
        return f"<Fading antennas={self.antennas} rho={self._rho:g}>"


def summary_html(series: ChannelSeries) -> str:
    rows = [
        ["mean power gain of an antenna's link", f"{series.mean_powers.mean():.4g}"],
        ["frames that are alike", f"{series.coherence_frames:,}"],
        ["paths", str(len(series.delays))],
        ["the last path's delay in ns", f"{1e9 * series.delays.max():.5g}"],
    ]
    return Table([repr(series).strip("<>")], [["", "value"], *rows]).html()


def vectors_at(fading: Fading, frame: float, count: int = 1) -> np.ndarray:
    """(2, count, M): h1 and h2. With Doppler, they may start between two frames."""
    return np.array(fading._vectors(frame, count))


def directions_of(fading: Fading) -> np.ndarray:
    """(2, M): the unit vectors of S1's and S2's lines of sight."""
    return fading._directions


def as_series(channel: Channel | ChannelSeries) -> ChannelSeries:
    return channel if isinstance(channel, ChannelSeries) else Playback(as_channel(channel))

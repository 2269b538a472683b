"""Series of channels that are made from others."""

import functools
import math

import numpy as np
from scipy import special

from twrc.model.channel import Channel, joined, with_estimate
from twrc.phy.channels.fading import ChannelSeries, Following
from twrc.phy.channels.noise import gaussian, stream_keys

_LOG_POWERS = np.linspace(-24, 4, 7169)  # of a CN(0, 1) draw, past all that its generator gives


def with_gains(channel: Channel, gain1: float, gain2: float) -> Channel:
    """S1's and S2's links times these power gains, both ways."""
    if gain1 == gain2 == 1:
        return channel
    first, second, (d1, d2) = math.sqrt(gain1), math.sqrt(gain2), channel.downlink
    downlink = None if d1 is channel.h1 else (first * d1, second * d2)
    return Channel(first * channel.h1, second * channel.h2, downlink)


class WithPathLoss(Following):
    def __init__(self, series: ChannelSeries, gain1: float, gain2: float) -> None:
        super().__init__(series)
        self._gains = gain1, gain2
        self.mean_powers = series.mean_powers * np.reshape(self._gains, (2, 1, 1))

    def frames(self, start: int, count: int) -> Channel:
        return with_gains(self._series.frames(start, count), *self._gains)


class SideBySide(Following):
    """The channels of several relays, as those of all their antennas."""

    def __init__(self, members: list[ChannelSeries]) -> None:
        super().__init__(members[0])
        self._members, self.antennas = members, sum(each.antennas for each in members)
        self.mean_powers = np.concatenate([each.mean_powers for each in members], axis=-1)

    def frames(self, start: int, count: int) -> Channel:
        each = [member.frames(start, count) for member in self._members]
        return joined(each, functools.partial(np.concatenate, axis=-1))


@functools.lru_cache(16)
def _nakagami_gains(m: float) -> np.ndarray:
    """The logarithms of the amplitudes' ratios, for equal quantiles."""
    powers = np.exp(_LOG_POWERS)
    low, high = special.gammaincinv(m, -np.expm1(-powers)), special.gammainccinv(m, np.exp(-powers))
    return np.asarray(np.log(np.where(powers < 1, low, high) / m / powers) / 2)


class Nakagami(Following):
    """Nakagami-m entries from CN(0, 1) ones. Each keeps its phase and its quantile, and so fades
    when they do."""

    def __init__(self, series: ChannelSeries, m: float) -> None:
        super().__init__(series)
        self._gains = _nakagami_gains(m)

    def _reshaped(self, vectors: np.ndarray) -> np.ndarray:
        places = (np.log(vectors.real**2 + vectors.imag**2) - _LOG_POWERS[0]) / np.diff(
            _LOG_POWERS[:2]
        )
        steps = places.clip(0, len(_LOG_POWERS) - 2).astype(int)
        low, high = self._gains[steps], self._gains[steps + 1]
        return np.asarray(vectors * np.exp(low + (places - steps) * (high - low)))

    def frames(self, start: int, count: int) -> Channel:
        return self._series.frames(start, count).map(self._reshaped)


class Uncertain(Following):
    """The same channels, with what the nodes know of them: an MMSE estimate that misses the
    share `error` of their power. Its errors repeat after a `period` of frames, if that is not 0."""

    def __init__(self, series: ChannelSeries, error: float, seed: int, period: int) -> None:
        super().__init__(series)
        self._known, self._key, self._period = 1 - error, stream_keys(seed, "csi error")[0], period
        powers = series.mean_powers.mean(axis=2, keepdims=True)
        by_path = np.tile(powers, (2, 1, 1))[:, None] * series.shares[:, None, None]
        self._spread = np.sqrt(error * (1 - error) * by_path)

    def frames(self, start: int, count: int) -> Channel:
        channel, size = self._series.frames(start, count), self._spread.size * self.antennas
        first, drawn = (0, self._period) if self._period else (start, count)
        draws = gaussian(self._key, first * size, drawn * size)
        draws = draws.reshape(drawn, *self._spread.shape[:-1], -1)
        errors = (
            draws[np.arange(start - first, start - first + count) % drawn] * self._spread
        ).swapaxes(0, 1)
        true = zip((channel.h1, channel.h2, *channel.downlink), errors, strict=True)
        h1, h2, d1, d2 = (self._known * h + error.reshape(h.shape) for h, error in true)
        return with_estimate(channel, Channel(h1, h2, None if channel.reciprocal else (d1, d2)))

"""A user's wideband channel, as the paths with common delays that a series plays.

Gains have the batch (F, P, ...), for F frames and P paths, and delays are in samples.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from twrc.errors import InputError
from twrc.model.channel import Channel, squared_norm, vectors_of, with_nulls
from twrc.phy import ofdm
from twrc.phy.channels.delay_estimation import Profile, estimated_profile
from twrc.phy.channels.fading import Playback
from twrc.phy.channels.taps import NEGLIGIBLE_LEAK, leak, response_of, shortest_prefix

MAX_GAINS = 2**25
_NODES = 10  # in each sample, which interpolate a delay to 1e-7
_TIMING_SLACK = 0.2  # samples, by which an estimated channel may overrun its prefix
_LEAST_SHARE = 1e-30  # so that an estimation error is never a vector of zeros
_FEWEST_TO_TELL = 16  # subcarriers
_GAINS_AT_ONCE = 2**20


class Multipath(NamedTuple):
    gains: Channel
    delays: np.ndarray  # (P,)


def band_powers(gains: np.ndarray, delays: np.ndarray, size: int) -> np.ndarray:
    """(F, ...): each entry's mean power over `size` subcarriers, on which paths may cancel."""
    step = max(_GAINS_AT_ONCE // (size * math.prod(gains.shape[2:])), 1)
    parts = (gains[first : first + step] for first in range(0, len(gains), step))
    responses = (response_of(part, delays, ofdm.offsets(size), size) for part in parts)
    return np.concatenate([np.mean(abs(each) ** 2, axis=1) for each in responses])


class PathPlayback(Playback):
    """The frames of one link, whose mean powers are those on the subcarriers."""

    def __init__(self, paths: Multipath, size: int, spacing_hz: float, relay_delay: float) -> None:
        super().__init__(paths.gains, relay_delay, paths.delays / size / spacing_hz)
        uplink = paths.gains.h1, paths.gains.h2
        powers = np.array([band_powers(h, paths.delays, size).mean(axis=0) for h in uplink])
        self.mean_powers, self.shares = powers[:, None], np.maximum(self.shares, _LEAST_SHARE)


def _on_nodes(
    delays: np.ndarray, lags: np.ndarray, nodes: np.ndarray
) -> list[tuple[np.ndarray, Any]]:
    """For each node: its place among those of all `lags`, and Lagrange's weight, by delay."""
    fractions = delays - (np.ceil(delays) - 1)
    first = np.searchsorted(lags, np.ceil(delays)) * len(nodes)
    return [
        (first + n, math.prod((fractions - x) / (node - x) for x in np.delete(nodes, n)))
        for n, node in enumerate(nodes)
    ]


def on_common_delays(vectors: list[np.ndarray], delays: list[np.ndarray]) -> Multipath:
    """From h1, h2 and any d1, d2, each with delays of its own that broadcast against it.

    Where the delays are too many to list, each path is interpolated from fixed ones. Those lie
    between the same two samples as the path, so it overruns a prefix just as far.
    """
    common = np.unique(np.concatenate([np.unique(each) for each in delays]))
    lags = np.unique(np.ceil(common))
    nodes = (np.polynomial.chebyshev.chebpts1(_NODES) + 1) / 2
    if is_interpolated := len(common) > _NODES * len(lags):
        common = np.add.outer(lags - 1, nodes).ravel()
    shape = len(vectors[0]), len(common), *vectors[0].shape[2:]
    if (count := len(vectors) * math.prod(shape)) > MAX_GAINS:
        raise InputError(
            f"on delays that all links share, its paths are {count:,} numbers, and the limit is "
            f"{MAX_GAINS:,}: split it into files of {shape[0] * MAX_GAINS // count:,} draws"
        )
    spread = [np.zeros(shape, complex) for _ in vectors]
    for out, gains, own in zip(spread, vectors, delays, strict=True):
        frames, _, *others = np.indices(gains.shape, sparse=True)
        terms = _on_nodes(own, lags, nodes) if is_interpolated else [(common.searchsorted(own), 1)]
        for places, weights in terms:
            np.add.at(out, (frames, places, *others), gains * weights)
    return Multipath(with_nulls(spread), common)


def _taps(response: np.ndarray) -> np.ndarray:
    return np.asarray(fft.ifft(fft.ifftshift(response, axes=1), axis=1))


class _Timing(NamedTuple):
    """A receiver's choice of the first path. The least is the best."""

    leak: float
    length: int  # the shortest prefix that holds the channel
    first: int


def _whole_timing(taps: list[np.ndarray], prefix: int | None) -> _Timing:
    """If the channel is its inverse FFT."""
    size = taps[0].shape[1]
    powers = sum(np.moveaxis(squared_norm(h), 1, 0).reshape(size, -1).sum(1) for h in taps[:2])
    lags, shares = np.arange(size), powers / np.sum(powers)

    def timing(first: int) -> _Timing:
        moved = np.roll(shares, -first)
        lost = 0.0 if prefix is None else leak(lags, moved, size, prefix)
        return _Timing(max(lost, NEGLIGIBLE_LEAK), shortest_prefix(lags, moved), first)

    return min(map(timing, range(size)))


def _surely_late(profile: Profile, first: int, size: int) -> np.ndarray:
    """(P,): by how much each path is later than the `first`, at the least."""
    delays = (profile.delays - profile.delays[first]) % size
    start = np.min(delays + profile.errors)
    return np.asarray(np.maximum(delays - profile.errors - start - _TIMING_SLACK, 0))


def _estimated_timing(profile: Profile, size: int) -> _Timing:
    """From the earliest path, whatever the prefix: a path before it would come a symbol late."""

    def timing(first: int) -> _Timing:
        delays = _surely_late(profile, first, size)
        return _Timing(NEGLIGIBLE_LEAK, shortest_prefix(delays, profile.shares), first)

    return min(map(timing, range(len(profile.delays))))


def _profile_of(vectors: list[np.ndarray]) -> Profile | None:
    """A weak terminal counts as much as a strong one."""
    rows = [np.moveaxis(h, 1, -1).reshape(-1, h.shape[1]) / np.linalg.norm(h) for h in vectors]
    return estimated_profile(np.concatenate(rows))


def _through(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """An (A, B) matrix times (F, B, ...) values."""
    return np.moveaxis(np.tensordot(matrix, values, (1, 1)), 0, 1)


def _from_profile(vectors: list[np.ndarray], profile: Profile, prefix: int | None) -> Multipath:
    """The paths that overrun the prefix, and all the rest as taps that act on each subcarrier.

    A tap past the prefix is then only the tail of an earlier path, or noise. It gets the delay of
    one symbol less, which is the same on the subcarriers and reaches no other symbol.
    """
    size = vectors[0].shape[1]
    _, length, first = _estimated_timing(profile, size)
    held, lags = length if prefix is None else min(prefix, length), np.arange(size)
    advance = ofdm.steering(-profile.delays[[first]], ofdm.offsets(size), size)
    vectors = [h * advance.reshape(size, *[1] * (h.ndim - 2)) for h in vectors]
    harmless = np.where(lags <= held, lags, lags - size).astype(float)
    if held == length:
        return Multipath(with_nulls([_taps(h) for h in vectors]), harmless)

    delays = (profile.delays - profile.delays[first]) % size
    is_late = _surely_late(profile, first, size) > held
    steering = ofdm.steering(delays, ofdm.offsets(size), size).T
    gram = steering.conj().T @ steering + np.diag(profile.errors**2)
    fit, overrun = np.linalg.solve(gram, steering.conj().T), slice(held + 1, length + 1)

    def paths(response: np.ndarray) -> np.ndarray:
        gains = _through(fit, response)
        # In a dense channel, the few paths of the profile leave much unexplained.
        unexplained = _taps(response - _through(steering, gains))[:, overrun]
        rest = _taps(response - _through(steering[:, is_late], gains[:, is_late]))
        rest[:, overrun] -= unexplained
        return np.concatenate([rest, unexplained, gains[:, is_late]], axis=1)

    every_delay = np.concatenate([harmless, lags[overrun], delays[is_late]])
    return Multipath(with_nulls([paths(h) for h in vectors]), every_delay)


def as_paths(response: Channel, prefix: int | None) -> Multipath:
    """Paths that have exactly this batch (F, N, ...) of subcarriers, and its length in time.

    A measurement's own delay is arbitrary. So the first path is the one from which all fit in the
    shortest prefix. Of whole taps it is that from which the least leaks past the given one.
    """
    vectors, size = vectors_of(response), response.shape[1]
    taps, profile = [_taps(h) for h in vectors], _profile_of(vectors)
    if profile is not None:
        estimated = _estimated_timing(profile, size).length
        if estimated < _whole_timing(taps, None).length:
            return _from_profile(vectors, profile, prefix)
    order = np.roll(np.arange(size), -_whole_timing(taps, prefix).first)
    return Multipath(with_nulls([h[:, order] for h in taps]), np.arange(size, dtype=float))


def fills_the_symbol(paths: Multipath) -> bool:
    """Whether `as_paths` found no end to a channel, on enough subcarriers to expect one."""
    size = len(paths.delays)
    last_tap = sum(squared_norm(h[:, -1]).sum() for h in vectors_of(paths.gains))
    total = sum(squared_norm(h).sum() for h in vectors_of(paths.gains))
    is_whole = paths.delays.min() == 0
    return bool(size >= _FEWEST_TO_TELL and is_whole and last_tap > NEGLIGIBLE_LEAK * total)

"""Channels with memory: paths at any delays, as a response over the band and as taps on samples.

Between its samples an OFDM symbol is the sum of its subcarriers, from the start of its prefix to
its end. A path reads that waveform at its own delay, so no delay is rounded and no filter's tails
are added. A path that is later than the prefix brings the symbol before into the FFT's window.
A negative delay turns each subcarrier, and brings in no other symbol.
"""

import functools

import numpy as np
from scipy import fft

from twrc.errors import InputError
from twrc.jit import summing_kernel
from twrc.model.channel import NULL, Channel, squared_norm
from twrc.phy import ofdm
from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.channels.matrix_streams import mix_subcarriers
from twrc.phy.frames import LONGEST_DELAY, Frame

NEGLIGIBLE_LEAK = 1e-7  # of a channel's power
_DEEPEST_FADE = 1e-10  # of the mean amplitude: paths may cancel exactly, and solvers divide
_FEWEST_FOR_AN_FFT = 65  # paths


def delays_in_samples(series: ChannelSeries, subcarriers: int, spacing_hz: float) -> np.ndarray:
    """(P,). They are rounded only so far that a whole number stays one."""
    delays = (series.delays * subcarriers * spacing_hz).round(9)
    if delays.max() > LONGEST_DELAY * subcarriers:
        raise InputError(
            f"the last path comes {series.delays.max():.3g} s late, which is over {LONGEST_DELAY} "
            "OFDM symbols: lower the delays or spacing_hz"
        )
    return np.asarray(delays)


def leak(delays: np.ndarray, shares: np.ndarray, subcarriers: int, prefix: int) -> float:
    """The share of the power that misses its own cell, for paths with these `shares` of it."""
    missed = np.clip(np.ceil(delays) - prefix, 0, subcarriers) / subcarriers
    return float(shares @ (missed * (2 - missed)))


def shortest_prefix(delays: np.ndarray, shares: np.ndarray) -> int:
    """That holds all paths but the negligible."""
    order = np.argsort(-delays)
    counts = 2 * np.cumsum(shares[order]) > NEGLIGIBLE_LEAK
    return max(int(np.ceil(delays[order][counts][0])), 0)


def leak_of(series: ChannelSeries, frame: Frame) -> float:
    delays = delays_in_samples(series, frame.subcarriers, frame.spacing_hz)
    return leak(delays, series.shares, frame.subcarriers, frame.cyclic_prefix)


def about_a_short_prefix(series: ChannelSeries, frame: Frame) -> str:
    """What to tell the user, if the frame's prefix is too short."""
    if (lost := leak_of(series, frame)) <= NEGLIGIBLE_LEAK:
        return ""
    delays = delays_in_samples(series, frame.subcarriers, frame.spacing_hz)
    return (
        f"the cyclic prefix of {frame.cyclic_prefix} samples is shorter than the channel, so on "
        f"each hop {100 * lost:.2g}% of the power leaks into other symbols and subcarriers (ISI "
        "and ICI). Theory and the receivers leave that out: raise cyclic_prefix to "
        f"{shortest_prefix(delays, series.shares)}"
    )


@functools.lru_cache(8)
def _steering(delays: bytes, places: bytes, size: int) -> np.ndarray:
    turns = ofdm.steering(np.frombuffer(delays), np.frombuffer(places, int), size)
    return np.array([turns.real, turns.imag])


@summing_kernel
def _steered(gains: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(F, P, C) gains and (2, P, K) turns to (F, K, C). BLAS's threads would fight the blocks'."""
    frames, paths, columns = gains.shape
    out, total = (
        np.empty((frames, turns.shape[2], columns), np.complex128),
        np.empty((2, turns.shape[2])),
    )
    real, imaginary = total[0], total[1]
    for f in range(frames):
        for c in range(columns):
            total[:] = 0
            for p in range(paths):
                a, b, cos, sin = gains[f, p, c].real, gains[f, p, c].imag, turns[0, p], turns[1, p]
                for k in range(np.uint64(len(cos))):
                    real[k] += a * cos[k] - b * sin[k]
                    imaginary[k] += a * sin[k] + b * cos[k]
            for k in range(len(real)):
                out[f, k, c] = complex(real[k], imaginary[k])
    return out


def _as_taps(gains: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """(F, P, ...) gains at (P,) whole lags to (F, length, ...)."""
    taps = np.zeros((len(gains), length, *gains.shape[2:]), gains.dtype)
    for path, lag in enumerate(lags):
        taps[:, lag] += gains[:, path]
    return taps


def response_of(gains: np.ndarray, delays: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    """(F, P, ...) gains of the paths to (F, K, ...), at the subcarriers in K `places`."""
    flat, parts = gains.reshape(*gains.shape[:2], -1), []
    if len(delays) >= _FEWEST_FOR_AN_FFT:  # a file's many taps, whole samples apart, take one
        fractions, is_left = (delays % 1).round(9), np.ones(len(delays), bool)
        different, counts = np.unique(fractions, return_counts=True)
        for fraction in different[counts >= _FEWEST_FOR_AN_FFT]:
            own = fractions == fraction
            lags = np.rint(delays[own] - fraction).astype(int) % size
            whole = fft.fft(_as_taps(flat[:, own], lags, size), axis=1)[:, places]
            parts.append(whole * ofdm.steering(fraction, places, size).T if fraction else whole)
            is_left &= ~own
        flat, delays = flat[:, is_left], delays[is_left]
    if len(delays):
        turns = _steering(delays.tobytes(), places.tobytes(), size)
        parts.append(_steered(np.array(flat, complex, order="C"), turns))
    return sum(parts[1:], parts[0]).reshape(len(gains), len(places), *gains.shape[2:])


def over_the_band(
    paths: Channel, series: ChannelSeries, frame: Frame, kept: int | None = None
) -> Channel:
    """From a series' batch of F frames, a row for each subcarrier, or for so many evenly spaced."""
    if frame.subcarriers == 1:
        return paths
    size, links = frame.subcarriers, (series.links,) * (series.links > 1)
    places = ofdm.offsets(size)[(2 * np.arange(kept or size) + 1) * size // (2 * (kept or size))]
    delays = delays_in_samples(series, size, frame.spacing_hz)
    deepest = max(_DEEPEST_FADE * np.sqrt(series.mean_powers.sum(axis=-1).min()), NULL)

    def response(gains: np.ndarray) -> np.ndarray:
        gains = gains.reshape(len(gains), len(delays), -1, series.antennas)
        found = response_of(gains, delays, places, size)
        for row, place, link in np.argwhere(squared_norm(found) < deepest**2):
            # The direction of a path keeps two terminals' nulls from being parallel.
            strongest = gains[row, squared_norm(gains[row, :, link]).argmax(), link]
            found[row, place, link] = deepest * strongest / np.linalg.norm(strongest)
        return found.reshape(-1, *links, series.antennas)

    return paths.map(response)


def channels_of(series: ChannelSeries, frame: Frame, start: int, count: int) -> Channel:
    """The flat links of so many frames."""
    return over_the_band(series.frames(start, count), series, frame)


def convolved(samples: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(K, ..., n) samples through (K, ..., taps) filters, and added up over K."""
    *shape, count = samples.shape
    tail = filters.shape[-1] - 1
    # Overlap-save, since short FFTs are the faster ones.
    size = min(1 << (6 * tail + 6).bit_length(), fft.next_fast_len(count + 2 * tail))
    step = size - tail
    padded = np.zeros((*shape, -(-(count + tail) // step) * step + tail), samples.dtype)
    padded[..., tail : tail + count] = samples
    pieces = np.lib.stride_tricks.sliding_window_view(padded, size, axis=-1)[..., ::step, :]
    spectra = fft.fft(pieces) * fft.fft(filters, size)[..., None, :]
    out = fft.ifft(spectra.sum(axis=0) if len(spectra) > 1 else spectra[0], overwrite_x=True)
    return np.asarray(out[..., tail:].reshape(*out.shape[:-2], -1)[..., : count + tail])


class DelayLine:
    """Carries whole frames of OFDM samples, and remembers their last symbols for the next.

    Where nobody reads the prefix, the paths that end within it take one product in each subcarrier.
    That is their very convolution on every sample but the prefix's own.
    """

    def __init__(self, frame: Frame, prefix_is_read: bool) -> None:
        self._size, self._prefix = frame.subcarriers, frame.cyclic_prefix
        self._harmless = 0 if prefix_is_read else self._prefix
        self._places = fft.ifftshift(ofdm.offsets(self._size))
        self._before: np.ndarray | None = None

    def _late(self, gains: np.ndarray, delays: np.ndarray, grids: np.ndarray) -> np.ndarray:
        """(F, O, n) samples. The (I, F, T, N) grids begin with symbols of the frame before."""
        size, prefix = self._size, self._prefix
        lags, total = np.ceil(delays).astype(int), np.zeros((), np.complex64)
        first, count = LONGEST_DELAY * (size + prefix), grids.shape[2] * (size + prefix)
        for ahead in np.unique(aheads := (lags - delays).round(9)):
            own = np.flatnonzero(aheads == ahead)
            turns = ofdm.steering(np.array([-ahead]), self._places, size).astype(np.complex64)
            between = ofdm.grid_to_samples(grids * turns, prefix)
            if len(own) <= 4:
                for path in own:
                    shifted = between[..., first - lags[path] : count - lags[path]]
                    total = total + gains[:, path] @ shifted.swapaxes(0, 1)
            else:
                taps = _as_taps(gains[:, own], lags[own], lags.max() + 1)
                whole = convolved(between[:, :, None], taps.transpose(3, 0, 2, 1))
                total = total + whole[..., first:count]
        return total

    def carry(
        self,
        gains: np.ndarray,
        delays: np.ndarray,
        inputs: list[np.ndarray],
        outputs: list[np.ndarray],
    ) -> None:
        """Through (F, P, O, I) `gains` at (P,) `delays` in samples, for streams of F frames."""
        size, prefix, late = self._size, self._prefix, delays > self._harmless
        grids = [ofdm.samples_to_grid(stream, size, prefix).ravel() for stream in inputs]
        weights = response_of(gains * ~late[:, None, None], delays, self._places, size)
        mixed = np.empty((len(outputs), len(grids[0])), np.complex64)
        mix_subcarriers(weights.astype(np.complex64), grids, mixed, len(grids[0]) // len(gains))
        for grid, out in zip(mixed, outputs, strict=True):
            ofdm.grid_to_samples(grid.reshape(-1, size), prefix, out)

        ends = np.array([grid[-LONGEST_DELAY * size :].reshape(-1, size) for grid in grids])
        before, self._before = 0 * ends if self._before is None else self._before, ends
        if late.any():
            frames = np.reshape(grids, (len(grids), len(gains), -1, size))
            tails = np.concatenate([before[:, None], frames[:, :-1, -LONGEST_DELAY:]], axis=1)
            both = np.concatenate([tails, frames], axis=2)
            added = self._late(gains[:, late].astype(np.complex64), delays[late], both)
            for port, out in enumerate(outputs):
                out += added[:, port].ravel()

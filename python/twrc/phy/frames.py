"""The frame: optional pilots, then payload symbols. The channel holds still for one frame."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc.arguments import checks, spellings
from twrc.errors import InputError
from twrc.model.band import MAX_SUBCARRIERS
from twrc.phy import constellation, ofdm
from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.coding import CODES
from twrc.phy.coding.definition import Code, Layout, Room
from twrc.phy.shaping.words import ShapedCodec, Word, word_of

MAX_LENGTH, MAX_WIDEBAND_LENGTH = 8192, 2**18
SHORTEST = 16  # payload symbols on a subcarrier
LONGEST_DELAY = 4  # OFDM symbols, for a path or a prefix
_SHORTEST_ADAPTIVE = 256


@dataclass(frozen=True)
class Frame:
    """The frame format that all blocks of a link share.

    `length` payload symbols follow `pilots` known ones. Without pilots, blocks read the true
    channel from tags; with them, they estimate it. The codes "conv" and "polar" have rate 1/2
    and codewords of `length` bits, which for "polar" is a power of two. "ldpc" has one word over
    the whole frame, at any `code_rate` from 0.029 to 0.93, and 1/2 by default. With that code the
    modulation "auto" picks both for each frame.

    With several `subcarriers`, `spacing_hz` apart, a frame is whole OFDM symbols: an even number
    of pilots, and 16 or more of payload. Its symbols run through the band, one OFDM symbol after
    the other. On the air each of those has a `cyclic_prefix` of so many samples.

    With `shaping` and the code "ldpc", 16-QAM and up send their inner points more often.
    `code_rate` is then that of the distribution matcher and the code together.
    """

    length: int = 1024
    pilots: int = 0
    modulation: str = "gaussian"
    code: str = "none"
    code_rate: float | None = None
    subcarriers: int = 1
    cyclic_prefix: int = 0
    spacing_hz: float = 30e3
    shaping: bool = False

    _LONGEST = MAX_LENGTH

    def __post_init__(self) -> None:
        for name in ("length", "pilots", "code_rate", "subcarriers", "cyclic_prefix", "spacing_hz"):
            object.__setattr__(self, name, spellings.as_number(name, getattr(self, name)))
        size = checks.integer("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        most, longest = self._LONGEST if size == 1 else MAX_WIDEBAND_LENGTH, LONGEST_DELAY * size
        for name, value in {
            "subcarriers": size,
            "length": checks.integer("the frame length", self.length, SHORTEST, most),
            "pilots": checks.integer("pilots", self.pilots, 0, most),
            "cyclic_prefix": checks.integer("cyclic_prefix", self.cyclic_prefix, 0, longest),
            "shaping": checks.flag("shaping", self.shaping),
            "spacing_hz": checks.number("spacing_hz", self.spacing_hz, 1e-3, 1e12),
        }.items():
            object.__setattr__(self, name, value)
        for name, choices in (("modulation", constellation.MODULATIONS), ("code", CODES)):
            object.__setattr__(self, name, checks.word(name, getattr(self, name), choices))
        _check_band(self)
        if self.pilots % 2 or self.pilots == 2:
            raise InputError(f"pilots must be 0, or an even number from 4 up, not {self.pilots}")
        if self.code_rate is not None:
            object.__setattr__(self, "code_rate", _checked_rate(self.code, self.code_rate))
        if self.shaping and self.code != "ldpc":
            raise InputError("shaping needs a systematic code: use the code ldpc")
        if is_adaptive(self):
            _check_adaptive(self)
        elif is_coded(self):
            if self.modulation == "gaussian":
                raise InputError("a code needs bits: choose a modulation, such as qpsk")
            layout_of(self)

    def __str__(self) -> str:
        """Short enough for Companion's canvas."""
        size = f"{self.pilots}+{self.length}" if self.pilots else str(self.length)
        band = [f"on {self.subcarriers}"] * (self.subcarriers > 1)
        coding = [self.code] * is_coded(self) + ["shaped"] * self.shaping
        return " ".join([size, *band, self.modulation, *coding])

    @property
    def period(self) -> int:
        """Symbols in a frame, which on a flat link are its samples."""
        return self.pilots + self.length

    @property
    def coded_bits(self) -> int:
        return self.length * layout_of(self).bits_per_symbol

    @property
    def data_bits(self) -> int:
        layout = layout_of(self)
        return layout.words * layout.data


class Payload(Frame):
    """The coded part of an adaptive frame, which may be as long as a wideband one."""

    _LONGEST = MAX_WIDEBAND_LENGTH


def _check_band(frame: Frame) -> None:
    if (size := frame.subcarriers) == 1:
        if frame.cyclic_prefix:
            raise InputError("a cyclic prefix needs subcarriers: give the frame some, or drop it")
    elif frame.length % size or frame.length < SHORTEST * size:
        raise InputError(
            f"with {size} subcarriers the frame length is a multiple of {size}, from "
            f"{SHORTEST * size} up, not {frame.length}"
        )
    elif frame.pilots % (2 * size) or frame.pilots == 2 * size:
        raise InputError(
            f"with {size} subcarriers pilots is 0, or a multiple of {2 * size} from {4 * size} up, "
            f"not {frame.pilots}"
        )


def air_samples(frame: Frame) -> int:
    """In a frame, with its prefixes."""
    return frame.period // frame.subcarriers * (frame.subcarriers + frame.cyclic_prefix)


@functools.lru_cache(64)
def of_a_subcarrier(frame: Frame) -> Frame:
    """The flat frame that each one carries, without the code."""
    size = frame.subcarriers
    return frame if size == 1 else Payload(frame.length // size, frame.pilots // size)


def _checked_rate(code: str, rate: Any) -> float:
    lowest, highest = CODES[code].rates
    if lowest == highest != rate:
        free = " or ".join(name for name, each in CODES.items() if each.rates[0] < each.rates[1])
        raise InputError(f"the code {code} has the rate {lowest:g}: drop code_rate, or use {free}")
    return checks.number("code_rate", rate, lowest, highest)


def _check_adaptive(frame: Frame) -> None:
    if frame.code != "ldpc" or frame.code_rate is not None:
        raise InputError(
            "modulation auto picks the code rate too: use the code ldpc, without a rate"
        )
    if frame.length < _SHORTEST_ADAPTIVE:
        raise InputError(f"modulation auto needs a frame length of {_SHORTEST_ADAPTIVE} or more")


def is_adaptive(frame: Frame) -> bool:
    return frame.modulation == constellation.ADAPTIVE


def is_coded(frame: Frame) -> bool:
    return frame.code != Frame.code


def _room(frame: Frame) -> Room:
    bits_each = constellation.bits_per_symbol(frame.modulation)
    return Room(frame.length, bits_each, frame.code_rate or 0.5, frame.subcarriers)


def is_shaped(frame: Frame) -> bool:
    """Whether its one format has amplitudes, and shapes them."""
    return frame.shaping and frame.modulation.endswith("qam")


def shaped_word(frame: Frame) -> Word | None:
    return word_of(_room(frame)) if is_shaped(frame) else None


@functools.lru_cache(2048)
def layout_of(frame: Frame) -> Layout:
    """The frame's codewords."""
    if frame.modulation == "gaussian":
        raise InputError("Gaussian symbols carry no bits: give the frame a modulation")
    if is_adaptive(frame):
        raise InputError(
            "with modulation auto a frame's bits vary: choose a fixed one here, "
            "or use PacketTransmitter and PacketReceiver"
        )
    return word.layout if (word := shaped_word(frame)) else CODES[frame.code].layout(_room(frame))


class Codec:
    """The frame's code, from among `codes`. One thread at a time may use it."""

    def __init__(self, frame: Frame, codes: Mapping[str, Code] = CODES) -> None:
        self._layout = layout_of(frame)
        self._used = self._layout.words * self._layout.coded
        self._spare = np.zeros(frame.coded_bits - self._used, np.uint8)
        word = shaped_word(frame)
        if word:  # an innermost point, since zeros would be a corner at many times the mean power
            self._spare[1 :: self._layout.bits_per_symbol // 2] = 1
        self._words = ShapedCodec(word) if word else codes[frame.code].codec(self._layout)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """(F, data_bits) to (F, coded_bits), a bit in each uint8."""
        words = np.asarray(bits, np.uint8).reshape(-1, self._layout.data) & 1
        coded = self._words.encode(words).reshape(len(bits), -1)
        return (
            np.hstack([coded, np.tile(self._spare, (len(bits), 1))]) if len(self._spare) else coded
        )

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        """(F, coded_bits) LLRs, positive for 1, to (F, data_bits)."""
        words = llrs[:, : self._used].reshape(-1, self._layout.coded)
        return self._words.decode(words).reshape(len(llrs), -1)


def as_frame(value: Any) -> Frame:
    if value is not None and not isinstance(value, Frame):
        raise InputError(f"frame must be a twrc.Frame(...), not a {type(value).__name__}")
    return value or Frame()


@functools.cache
def pilot_symbols(count: int, ports: int = 2) -> np.ndarray:
    """(ports, count) orthogonal chirps of unit modulus, for every S1's antennas and every S2's.

    The first of each side are those of a single pair.
    """
    n, tones = np.arange(count), np.arange(ports)[:, None] * count // ports
    chirp = np.exp(1j * np.pi * n**2 / max(count, 1))
    turns = np.exp(2j * np.pi * (tones * n % max(count, 1)) / max(count, 1)).round(15)
    return np.asarray(chirp * turns, np.complex64)


@functools.cache
def pilot_phases(subcarriers: int) -> np.ndarray:
    """(N,) turns of each subcarrier's pilots, without which an OFDM symbol would be one peak."""
    draws = gaussian(stream_keys(0, "pilot phases")[0], 0, subcarriers)
    return np.asarray(draws / abs(draws)) if subcarriers > 1 else np.ones(1, np.complex64)


@functools.lru_cache(64)
def pilots_of(frame: Frame, ports: int = 2) -> np.ndarray:
    """(ports, pilots) as they are sent. Every subcarrier has all of `pilot_symbols`."""
    each = pilot_symbols(frame.pilots // frame.subcarriers, ports)
    return (each[..., None] * pilot_phases(frame.subcarriers)).reshape(ports, -1)


def assemble(frame: Frame, payload: np.ndarray, terminal: int) -> np.ndarray:
    """(F, length) payload symbols to (F, period) frames of terminal 1 or 2."""
    return with_pilots(frame, payload, pilots_of(frame)[terminal - 1])


def with_pilots(frame: Frame, payload: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """(F, length) payload symbols to (F, period) frames."""
    frames = np.empty((len(payload), frame.period), np.complex64)
    frames[:, : frame.pilots] = pilots
    frames[:, frame.pilots :] = payload
    return frames


@functools.cache
def _interleaver(size: int) -> np.ndarray:
    return np.argsort(gaussian(stream_keys(0, "interleaver")[0], 0, size).real, kind="stable")


@functools.cache
def _deinterleaver(size: int) -> np.ndarray:
    return np.argsort(_interleaver(size))


@functools.lru_cache(32)
def _bit_orders(frame: Frame) -> tuple[np.ndarray, np.ndarray] | None:
    """From the codewords to the symbols, and back. Over a band, whole symbols change places."""
    if CODES[frame.code].interleaved:
        return _interleaver(frame.coded_bits), _deinterleaver(frame.coded_bits)
    if frame.subcarriers == 1 or not is_coded(frame):
        return None
    bits = np.arange(frame.coded_bits).reshape(frame.length, -1)
    return bits[_interleaver(frame.length)].ravel(), bits[_deinterleaver(frame.length)].ravel()


def spread(frame: Frame, symbols: np.ndarray) -> np.ndarray:
    """(F, length) symbols, interleaved over the band if there is one."""
    return symbols if frame.subcarriers == 1 else symbols.take(_interleaver(frame.length), axis=1)


def gathered(frame: Frame, cells: np.ndarray) -> np.ndarray:
    """The inverse of `spread`."""
    return cells if frame.subcarriers == 1 else cells.take(_deinterleaver(frame.length), axis=1)


def on_payload(frame: Frame, values: np.ndarray) -> np.ndarray:
    """(..., F N) values of the subcarriers, such that they broadcast against (..., F, length)."""
    return ofdm.on_cells(values, frame.subcarriers, frame.length)


def payload_symbols(
    frame: Frame, coded_bits: np.ndarray, amplitude: float = 1.0, out: np.ndarray | None = None
) -> np.ndarray:
    """(F, coded_bits) to (F, length), in the contiguous `out` if that is given."""
    if orders := _bit_orders(frame):
        coded_bits = coded_bits.take(orders[0], axis=1)
    if word := shaped_word(frame):
        amplitude *= word.amplitudes.gain
    return constellation.modulate(coded_bits, frame.modulation, amplitude, out)


def deinterleave(frame: Frame, llrs: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """(F, coded_bits) LLRs, from the order of the symbols to that of the codewords."""
    orders = _bit_orders(frame)
    return llrs.take(orders[1], axis=1, out=out, mode="clip") if orders else llrs


def payload_llrs(
    frame: Frame, symbols: np.ndarray, variance: Any, out: np.ndarray | None = None
) -> np.ndarray:
    """The soft inverse of `payload_symbols`."""
    if word := shaped_word(frame):
        # A Gaussian prior moves a symbol towards 0 and lessens its noise, as in MMSE estimation.
        _, gain, slope = word.amplitudes
        shrink = 1 / (1 + slope * np.asarray(variance))
        symbols, variance = symbols * np.float32(shrink / gain), variance * shrink / gain**2
    direct = None if _bit_orders(frame) else out
    llrs = constellation.demodulate(symbols, variance, frame.modulation, direct)
    return deinterleave(frame, llrs, out)

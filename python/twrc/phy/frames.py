"""The frame: optional pilots, then payload symbols. The channel holds still for one frame."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc import checks
from twrc.errors import InputError
from twrc.phy import constellation
from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.coding import CODES
from twrc.phy.coding.definition import Layout, Room

MAX_LENGTH = 4096


@dataclass(frozen=True)
class Frame:
    """The frame format that all blocks of a link share.

    `length` payload symbols follow `pilots` known ones. Without pilots, blocks read the true
    channel from tags; with them, they estimate it. Both codes have rate 1/2 and codewords of
    `length` bits, which must then be a power of two.
    """

    length: int = 1024
    pilots: int = 0
    modulation: str = "gaussian"
    code: str = "none"

    def __post_init__(self) -> None:
        length = checks.integer("the frame length", self.length, 16, MAX_LENGTH)
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "pilots", checks.integer("pilots", self.pilots, 0, MAX_LENGTH))
        checks.choice("modulation", self.modulation, constellation.MODULATIONS)
        checks.choice("code", self.code, CODES)
        if self.pilots % 2 or self.pilots == 2:
            raise InputError(f"pilots must be 0, or an even number from 4 up, not {self.pilots}")
        if is_coded(self):
            if self.modulation == "gaussian":
                raise InputError("a code needs bits: choose a modulation, such as qpsk")
            layout_of(self)

    @property
    def period(self) -> int:
        """Samples in a frame."""
        return self.pilots + self.length

    @property
    def coded_bits(self) -> int:
        layout = layout_of(self)
        return layout.words * layout.coded

    @property
    def data_bits(self) -> int:
        layout = layout_of(self)
        return layout.words * layout.data


def is_coded(frame: Frame) -> bool:
    return frame.code != Frame.code


@functools.lru_cache(1024)
def layout_of(frame: Frame) -> Layout:
    """The frame's codewords."""
    if frame.modulation == "gaussian":
        raise InputError("Gaussian symbols carry no bits: give the frame a modulation")
    room = Room(frame.length, constellation.bits_per_symbol(frame.modulation))
    return CODES[frame.code].layout(room)


class Codec:
    """The frame's code. One thread at a time may use it."""

    def __init__(self, frame: Frame) -> None:
        self._layout = layout_of(frame)
        self._words = CODES[frame.code].codec(self._layout)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """(F, data_bits) to (F, coded_bits), a bit in each uint8."""
        words = bits.astype(np.uint8).reshape(-1, self._layout.data) & 1
        return self._words.encode(words).reshape(len(bits), -1)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        """(F, coded_bits) LLRs, positive for 1, to (F, data_bits)."""
        return self._words.decode(llrs.reshape(-1, self._layout.coded)).reshape(len(llrs), -1)


def as_frame(value: Any) -> Frame:
    if value is not None and not isinstance(value, Frame):
        raise InputError(f"frame must be a twrc.Frame(...), not a {type(value).__name__}")
    return value or Frame()


@functools.cache
def pilot_symbols(count: int) -> np.ndarray:
    """(2, count) orthogonal chirps of unit modulus, for S1 and S2."""
    n = np.arange(count)
    chirp = np.exp(1j * np.pi * n**2 / max(count, 1))
    return np.stack([chirp, chirp * (-1) ** n]).astype(np.complex64)


def assemble(frame: Frame, payload: np.ndarray, terminal: int) -> np.ndarray:
    """(F, length) payload symbols to (F, period) frames of terminal 1 or 2."""
    frames = np.empty((len(payload), frame.period), np.complex64)
    frames[:, : frame.pilots] = pilot_symbols(frame.pilots)[terminal - 1]
    frames[:, frame.pilots :] = payload
    return frames


@functools.cache
def _interleaver(size: int) -> np.ndarray:
    return np.argsort(gaussian(stream_keys(0, "interleaver")[0], 0, size).real, kind="stable")


def payload_symbols(frame: Frame, coded_bits: np.ndarray) -> np.ndarray:
    """(F, coded_bits) to (F, length)."""
    if CODES[frame.code].interleaved:
        coded_bits = coded_bits[:, _interleaver(frame.coded_bits)]
    return constellation.modulate(coded_bits, frame.modulation)


def deinterleave(frame: Frame, llrs: np.ndarray) -> np.ndarray:
    """(F, coded_bits) LLRs, from the order of the symbols to that of the codewords."""
    if not CODES[frame.code].interleaved:
        return llrs
    ordered = np.empty_like(llrs)
    ordered[:, _interleaver(frame.coded_bits)] = llrs
    return ordered


def payload_llrs(frame: Frame, symbols: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The soft inverse of `payload_symbols`."""
    return deinterleave(frame, constellation.demodulate(symbols, variance, frame.modulation))

"""The frame: optional pilots, then payload symbols. The channel holds still for one frame."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc import checks
from twrc.errors import InputError
from twrc.phy import constellation
from twrc.phy.channels.noise import gaussian, stream_keys

CODES = ("none", "conv", "polar")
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
        if self.code != "none" and self.modulation == "gaussian":
            raise InputError("a code needs bits: choose a modulation, such as qpsk")
        # gr-fec's tail-biting decoder wraps 72 bits round, and errs on a word shorter than that.
        if self.code != "none" and (length < 128 or length & (length - 1)):
            raise InputError(
                f"with a code the frame length must be a power of two from 128 up, not {length}"
            )

    @property
    def period(self) -> int:
        """Samples in a frame."""
        return self.pilots + self.length

    @property
    def coded_bits(self) -> int:
        if self.modulation == "gaussian":
            raise InputError("Gaussian symbols carry no bits: give the frame a modulation")
        return self.length * constellation.bits_per_symbol(self.modulation)

    @property
    def data_bits(self) -> int:
        return self.coded_bits if self.code == "none" else self.coded_bits // 2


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
    """(F, coded_bits) to (F, length). Interleaving spreads weak bit positions over codewords."""
    if frame.code != "none":
        coded_bits = coded_bits[:, _interleaver(frame.coded_bits)]
    return constellation.modulate(coded_bits, frame.modulation)


def deinterleave(frame: Frame, llrs: np.ndarray) -> np.ndarray:
    """(F, coded_bits) LLRs, from the order of the symbols to that of the codewords."""
    if frame.code == "none":
        return llrs
    ordered = np.empty_like(llrs)
    ordered[:, _interleaver(frame.coded_bits)] = llrs
    return ordered


def payload_llrs(frame: Frame, symbols: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The soft inverse of `payload_symbols`."""
    return deinterleave(frame, constellation.demodulate(symbols, variance, frame.modulation))

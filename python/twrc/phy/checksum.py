"""A CRC on a frame's data bits, which a relay can also check on the XOR of two frames.

A CRC is linear, so the XOR of two words has the XOR of their CRCs. Each terminal inverts its own
half of the CRC's bits, so that neither one word alone nor a word of zeros passes for the XOR.
"""

import functools

import numpy as np

from twrc.errors import InputError
from twrc.phy.frames import Frame

_POLYNOMIALS = {8: 0x9B, 16: 0x1021}  # those of 3GPP
_LEAST_BITS_FOR_16 = 800


def checksum_bits(frame: Frame) -> int:
    """So many of its data bits. A mistake only costs a frame, so short ones make do with 8."""
    if frame.data_bits < 16:
        raise InputError(f"{frame.data_bits} data bits leave no room for a CRC: lengthen the frame")
    return 16 if frame.data_bits >= _LEAST_BITS_FOR_16 else 8


@functools.cache
def _remainders(count: int, size: int) -> np.ndarray:
    """(count,): what each bit of a message adds to its CRC."""
    values, value = np.empty(count, np.uint16), _POLYNOMIALS[size]
    for place in reversed(range(count)):
        values[place] = value
        value = (value << 1 ^ _POLYNOMIALS[size] * (value >> size - 1)) % 2**size
    return values


def _crc(payloads: np.ndarray, size: int, senders: tuple[int, ...]) -> np.ndarray:
    values = np.bitwise_xor.reduce(_remainders(payloads.shape[1], size) * (payloads & 1), axis=1)
    inverted = np.isin(np.arange(size) % 2 + 1, senders)
    return np.asarray((values[:, None] >> np.arange(size)[::-1] & 1) ^ inverted, np.uint8)


def with_checksum(frame: Frame, payloads: np.ndarray, terminal: int) -> np.ndarray:
    """(F, data_bits - checksum_bits) to (F, data_bits)."""
    return np.hstack([payloads, _crc(payloads, checksum_bits(frame), (terminal,))])


def is_intact_xor(frame: Frame, bits: np.ndarray, words: int = 2) -> np.ndarray:
    """(F,), for the (F, data_bits) XOR of the first so many terminals' words."""
    size = checksum_bits(frame)
    return np.asarray((_crc(bits[:, :-size], size, (1, 2)[:words]) == bits[:, -size:]).all(axis=1))

"""Packets: a 16-bit length, the payload, zero padding and a CRC-32, scrambled into one frame."""

import functools
import zlib
from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.phy.channels.noise import gaussian, stream_keys

_OVERHEAD = 6  # bytes
_IDLE = 0xFFFF  # the length of a frame that carries no packet


def capacity(bits: int) -> int:
    """The most payload bytes in a frame of `bits` data bits."""
    if bits // 8 <= _OVERHEAD:
        raise InputError(f"a frame of {bits} data bits has no room for a packet: lengthen it")
    return bits // 8 - _OVERHEAD


@functools.cache
def _scrambler(bits: int, terminal: int) -> np.ndarray:
    # It keeps runs of zeros at nominal power, and equal packets of S1 and S2 uncorrelated.
    return (gaussian(stream_keys(terminal, "scrambler")[0], 0, bits).real > 0).astype(np.uint8)


def check_size(payload: bytes, bits: int) -> None:
    if len(payload) > capacity(bits):
        raise InputError(
            f"a packet of {len(payload)} bytes does not fit a frame, which holds "
            f"{capacity(bits)}: split it, or use a longer frame"
        )


def pack(payloads: Sequence[bytes | None], bits: int, terminal: int) -> np.ndarray:
    """(len(payloads), bits) uint8 bits sent by terminal 1 or 2; None makes an idle frame."""
    rows = np.zeros((len(payloads), -(-bits // 8)), np.uint8)
    for row, payload in zip(rows, payloads, strict=True):
        check_size(payload or b"", bits)
        length = _IDLE if payload is None else len(payload)
        body = length.to_bytes(2, "big") + (payload or b"").ljust(capacity(bits), b"\0")
        row[: bits // 8] = np.frombuffer(body + zlib.crc32(body).to_bytes(4, "big"), np.uint8)
    return np.unpackbits(rows, axis=1, count=bits) ^ _scrambler(bits, terminal)


def unpack(frames: np.ndarray, terminal: int) -> tuple[list[bytes], int]:
    """The packets in (F, bits) frames from `terminal`, and how many frames failed their CRC.

    >>> unpack(pack([b"hello", None], 512, terminal=1), terminal=1)
    ([b'hello'], 0)
    """
    bits = frames.shape[1]
    payloads, damaged = [], 0
    for row in np.packbits(frames ^ _scrambler(bits, terminal), axis=1)[:, : bits // 8]:
        body, length = row[:-4].tobytes(), 256 * int(row[0]) + int(row[1])
        if zlib.crc32(body).to_bytes(4, "big") != row[-4:].tobytes():
            damaged += 1
        elif length <= capacity(bits):
            payloads.append(body[2 : 2 + length])
    return payloads, damaged

"""Packets: a 16-bit length, the payload, zero padding and a CRC-32, scrambled into one frame."""

import functools
import zlib
from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.fragments import Fragment

CRC_BYTES = 4
_OVERHEAD = 2 + CRC_BYTES
_IDLE = 0xFFFF  # the length of a frame that carries no packet
_FRAGMENT = 0x8000  # in the length of one that carries a piece of a longer packet


def capacity(bits: int) -> int:
    """The most payload bytes in a frame of `bits` data bits."""
    if bits // 8 <= _OVERHEAD:
        raise InputError(f"a frame of {bits} data bits has no room for a packet: lengthen it")
    return bits // 8 - _OVERHEAD


@functools.cache
def _scrambler(bits: int, terminal: int) -> np.ndarray:
    # It keeps runs of zeros at nominal power, and equal packets of S1 and S2 uncorrelated.
    return (gaussian(stream_keys(terminal, "scrambler")[0], 0, bits).real > 0).astype(np.uint8)


def seal(bodies: Sequence[bytes], bits: int, terminal: int) -> np.ndarray:
    """(len(bodies), bits) uint8 bits: each body padded with zeros, with a CRC-32, and scrambled."""
    rows = np.zeros((len(bodies), -(-bits // 8)), np.uint8)
    for row, body in zip(rows, bodies if bits // 8 >= CRC_BYTES else (), strict=False):
        padded = body.ljust(bits // 8 - CRC_BYTES, b"\0")
        row[: bits // 8] = np.frombuffer(padded + zlib.crc32(padded).to_bytes(4, "big"), np.uint8)
    return np.unpackbits(rows, axis=1, count=bits) ^ _scrambler(bits, terminal)


def unseal(frames: np.ndarray, terminal: int) -> list[bytes | None]:
    """The padded body of each of (F, bits) frames from `terminal`, or None if its CRC fails."""
    bits = frames.shape[1]
    rows = np.packbits(frames ^ _scrambler(bits, terminal), axis=1)[:, : bits // 8]
    parts = ((row[:-CRC_BYTES].tobytes(), row[-CRC_BYTES:].tobytes()) for row in rows)
    return [body if zlib.crc32(body).to_bytes(4, "big") == crc else None for body, crc in parts]


def pack(payloads: Sequence[bytes | None], bits: int, terminal: int) -> np.ndarray:
    """(len(payloads), bits) uint8 bits sent by terminal 1 or 2; None makes an idle frame."""
    bodies = []
    for payload in payloads:
        length = (
            _IDLE if payload is None else len(payload) | _FRAGMENT * isinstance(payload, Fragment)
        )
        bodies.append(length.to_bytes(2, "big") + (payload or b""))
    return seal(bodies, bits, terminal)


def unpack(frames: np.ndarray, terminal: int) -> tuple[list[bytes], int]:
    """The packets in (F, bits) frames from `terminal`, and how many frames failed their CRC.

    >>> unpack(pack([b"hello", None], 512, terminal=1), terminal=1)
    ([b'hello'], 0)
    """
    bodies = unseal(frames, terminal)
    return packets_in(bodies), bodies.count(None)


def packets_in(bodies: Sequence[bytes | None]) -> list[bytes]:
    """Those in bodies that `unseal` gave."""
    sized = [(int.from_bytes(body[:2], "big"), body[2:]) for body in bodies if body is not None]
    return [
        (Fragment if length & _FRAGMENT else bytes)(rest[: length & ~_FRAGMENT])
        for length, rest in sized
        if length & ~_FRAGMENT <= len(rest)
    ]

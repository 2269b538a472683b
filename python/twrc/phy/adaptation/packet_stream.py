"""Packets over frames of any size: one stream of bytes, in which each packet follows its length.

A frame has a count, the place where the first packet in it starts, its piece of the stream and a
CRC-32, all scrambled. After a lost frame the receiver drops the packet under way, and finds the
next.
"""

import struct
from collections.abc import Callable

import numpy as np

from twrc.phy import packets

_HEAD = struct.Struct(">HH")
_NO_START = 0xFFFF
_OVERHEAD = _HEAD.size + packets.CRC_BYTES


class Writer:
    def __init__(self, terminal: int, next_packet: Callable[[], bytes | None]) -> None:
        self._terminal, self._next_packet = terminal, next_packet
        self._rest, self._count = b"", 0

    @property
    def is_within_a_packet(self) -> bool:
        return bool(self._rest)

    def frame(self, bits: int) -> np.ndarray:
        """The next (bits,) to send."""
        room = bits // 8 - _OVERHEAD
        if room < 2:
            return packets.seal([b""], bits, self._terminal)[0]
        stream, start = bytearray(self._rest), len(self._rest)
        while len(stream) + 2 <= room and (packet := self._next_packet()) is not None:
            stream += (len(packet) + 1).to_bytes(2, "big") + packet  # 0 is padding
        head = _HEAD.pack(self._count, min(start, _NO_START))
        self._rest, self._count = bytes(stream[room:]), (self._count + 1) % 2**16
        return packets.seal([head + stream[:room]], bits, self._terminal)[0]


class Reader:
    """`damaged` counts the frames that failed their CRC."""

    def __init__(self, sender: int) -> None:
        self._sender, self._count, self.damaged = sender, 0, 0
        self._partial, self._missing = bytearray(), 0

    def frame(self, bits: np.ndarray) -> list[bytes]:
        """The packets that end in a frame's bits."""
        if len(bits) // 8 - _OVERHEAD < 2:
            return []
        (body,) = packets.unseal(bits[None], self._sender)
        if body is None:
            self.damaged += 1
            return []
        (count, place), piece = _HEAD.unpack_from(body), body[_HEAD.size :]
        found = []
        if self._missing and count == self._count and place == min(self._missing, _NO_START):
            found += self._take(piece[: self._missing])
        else:
            self._missing = 0
        self._count = (count + 1) % 2**16
        while place + 2 <= len(piece) and (size := int.from_bytes(piece[place : place + 2], "big")):
            self._partial, self._missing = bytearray(), size - 1
            found += self._take(piece[place + 2 : place + 1 + size])
            place += 1 + size
        return found

    def _take(self, piece: bytes) -> list[bytes]:
        self._partial += piece
        self._missing -= len(piece)
        return [] if self._missing else [bytes(self._partial)]

"""Packets longer than a frame. Each piece starts with its packet's number and its own."""

import struct

from twrc.errors import InputError

MAX_BYTES = 0xFFFE
_HEAD = struct.Struct(">BH")
_LAST = 0x8000


class Fragment(bytes):
    """A piece of a packet, which a frame marks as such."""


def ends_a_packet(piece: bytes) -> bool:
    return not isinstance(piece, Fragment) or bool(_HEAD.unpack_from(piece)[1] & _LAST)


def split(packet: bytes, capacity: int, number: int) -> list[bytes]:
    """For frames that hold `capacity` bytes."""
    room = capacity - _HEAD.size
    most = max(min(room * _LAST, MAX_BYTES), capacity)
    if len(packet) > most:
        raise InputError(f"a packet may have {most:,} bytes, not {len(packet):,}: split it")
    if len(packet) <= capacity:
        return [packet]
    starts = range(0, len(packet), room)
    return [
        Fragment(_HEAD.pack(number % 256, n | _LAST * (at == starts[-1])) + packet[at : at + room])
        for n, at in enumerate(starts)
    ]


class Reassembler:
    """`incomplete` counts the packets of which only some pieces came."""

    def __init__(self) -> None:
        self.incomplete, self._number, self._pieces = 0, -1, list[bytes]()
        self._broken = False

    def add(self, piece: bytes) -> bytes | None:
        """The packet that `piece` is or completes."""
        number, place = _HEAD.unpack_from(piece) if isinstance(piece, Fragment) else (-1, 0)
        if number != self._number or not place & ~_LAST:
            self.incomplete += self._number >= 0 and not self._broken
            self._number, self._pieces, self._broken = number, [], False
        if number < 0:
            return piece
        if place & ~_LAST != len(self._pieces) and not self._broken:
            self.incomplete, self._broken = self.incomplete + 1, True
        if self._broken:
            return None
        self._pieces.append(piece[_HEAD.size :])
        if not place & _LAST:
            return None
        self._number = -1
        return b"".join(self._pieces)

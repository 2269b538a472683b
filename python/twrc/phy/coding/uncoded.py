"""No code: a frame is one word, and each bit is decided by its own sign."""

import numpy as np

from twrc.phy.coding.definition import Code, Layout, Room


class _HardDecisions:
    def encode(self, bits: np.ndarray) -> np.ndarray:
        return bits

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        return (llrs > 0).view(np.uint8)


def _layout(room: Room) -> Layout:
    bits = room.symbols * room.bits_per_symbol
    return Layout(1, bits, bits, room.bits_per_symbol)


CODE = Code("none", "uncoded", _layout, lambda _: _HardDecisions(), interleaved=False, rates=(1, 1))

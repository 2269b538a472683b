"""What a channel code has to say of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np


class Room(NamedTuple):
    """What a frame offers a code, and the rate that it asks for."""

    symbols: int
    bits_per_symbol: int
    rate: float
    subcarriers: int = 1  # of which `symbols` is a multiple


class Layout(NamedTuple):
    """A frame holds so many `words`, each with `data` bits in `coded` bits.

    Symbols that are left over carry zeros.
    """

    words: int
    data: int
    coded: int
    bits_per_symbol: int


class WordCodec(Protocol):
    def encode(self, bits: np.ndarray) -> np.ndarray:
        """(W, data) to (W, coded), a bit in each uint8."""

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        """(W, coded) LLRs, positive for 1, to (W, data) bits."""


@dataclass(frozen=True)
class Code:
    """`layout` raises `InputError` for a frame that the code cannot fill.

    A code must be linear, since decoding relays send the XOR of two words. `interleaved` spreads
    a frame's bits over its symbols at random, so that weak bit positions meet every word alike.
    """

    name: str
    label: str
    layout: Callable[[Room], Layout]
    codec: Callable[[Layout], WordCodec]
    interleaved: bool = True
    rates: tuple[float, float] = (0.5, 0.5)  # the lowest and the highest

"""Random data bits, one to a byte.

They are the top bits of Blackman and Vigna's xoroshiro128+, seeded as GNU Radio's
`random_uniform_source_b(0, 2, seed)` is. So they are that block's bits, at several times its speed.
"""

import numpy as np
from numpy import uint64

from twrc.jit import kernel
from twrc.phy.channels.noise import splitmix

_GOLDEN = 0x9E3779B97F4A7C15
_JUMP = 0xD86B048B86AA9922_BEAC0467EBA5FACB  # the polynomial of 2^64 steps


@kernel
def _fill(state: np.ndarray, out: np.ndarray) -> None:
    first, second = state[0], state[1]
    for n in range(uint64(len(out))):
        out[n] = (first + second) >> uint64(63)
        second ^= first
        first = (first << uint64(55) | first >> uint64(9)) ^ second ^ second << uint64(14)
        second = second << uint64(36) | second >> uint64(28)
    state[0], state[1] = first, second


class RandomBits:
    def __init__(self, seed: int) -> None:
        walker = np.array([seed + _GOLDEN, splitmix(uint64(seed), uint64(1))], uint64)
        self._state, step = np.zeros(2, uint64), np.empty(1, np.uint8)
        for power in range(128):
            if _JUMP >> power & 1:
                self._state ^= walker
            _fill(walker, step)

    def fill(self, out: np.ndarray) -> None:
        """The next bits into uint8 `out` (n,)."""
        _fill(self._state, out)

    def take(self, count: int) -> np.ndarray:
        bits = np.empty(count, np.uint8)
        self.fill(bits)
        return bits

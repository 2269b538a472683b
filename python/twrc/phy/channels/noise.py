"""White Gaussian noise in which sample n is a function of a key and n alone.

So a seed gives the same samples however a stream is cut, and nothing repeats from a pool. Each
sample is a SplitMix64 hash of its index through the Box-Muller transform. The logarithm and the
sines are polynomials, exact to single precision, because the compiler can vectorise those: noise
is most of a link's cost, and this is about ten times faster than NumPy's generators.
"""

import math
import zlib

import numpy as np
from numpy import float32, int32, uint64

from twrc.arguments import checks
from twrc.jit import kernel
from twrc.phy.single_precision import log32


def stream_keys(seed: int | None, purpose: str, count: int = 1) -> np.ndarray:
    """`count` keys of streams that are independent of every other seed's and purpose's.

    The seed None draws fresh ones.
    """
    entropy = None if seed is None else checks.seed(seed)
    sequence = np.random.SeedSequence(entropy, spawn_key=(zlib.crc32(purpose.encode()),))
    return sequence.generate_state(count, uint64)


def derived_seed(seed: int, purpose: str) -> int:
    return int(stream_keys(seed, purpose)[0]) >> 1


@kernel
def splitmix(key: uint64, index: uint64) -> uint64:
    bits = key + index * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@kernel
def _radius(high: int32, low: int32) -> float32:
    """sqrt(-ln u), with u made of 24 high and 16 low bits: the tail reaches 7.5 sigma."""
    u = float32(high) * float32(2.0**-24) + (float32(low) + float32(0.5)) * float32(2.0**-40)
    return np.sqrt(abs(log32(u)))


@kernel
def _direction(bits: int32) -> tuple[float32, float32]:
    """A point on the unit circle: 22 bits place it in a quadrant, and two more pick that."""
    step = float32(int32(bits & int32(0x3FFFFF))) - float32(2**21 - 0.5)
    x = step * float32(math.pi / 2**23)
    x2 = x * x
    sin = x + x * x2 * (float32(-1 / 6) + x2 * (float32(1 / 120) + x2 * float32(-1 / 5040)))
    tail = float32(1 / 24) + x2 * (float32(-1 / 720) + x2 * float32(1 / 40320))
    cos = float32(1) + x2 * (float32(-0.5) + x2 * tail)
    if int32(bits & int32(0x400000)):
        cos, sin = -sin, cos
    if int32(bits & int32(0x800000)):
        cos, sin = -cos, -sin
    return cos, sin


@kernel
def fill_gaussian(key: uint64, start: int, amplitude: float, out: np.ndarray) -> None:
    """Samples `start`, `start + 1`, ... of CN(0, amplitude^2) into complex64 `out` (n,)."""
    parts = out.view(float32)
    for n in range(len(out)):
        bits = splitmix(key, uint64(start + n))
        radius = float32(amplitude) * _radius(
            int32(bits >> uint64(40)), int32((bits >> uint64(24)) & uint64(0xFFFF))
        )
        cos, sin = _direction(int32(bits & uint64(0xFFFFFF)))
        parts[2 * n], parts[2 * n + 1] = radius * cos, radius * sin


def gaussian(key: uint64, start: int, count: int) -> np.ndarray:
    """(count,) complex64 samples of CN(0, 1)."""
    out = np.empty(count, np.complex64)
    fill_gaussian(key, start, 1.0, out)
    return out

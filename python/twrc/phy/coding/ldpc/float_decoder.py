"""Layered sum-product in single precision, at a fifth of `decoder`'s speed.

That is tested against this, and the testbed's recordings of waveforms 1 and 2 replay through it.
Inside, a positive LLR means 0.
Each column's beliefs are stored twice over, in the rotation in which they were last written, so
that every loop runs over contiguous memory and is vectorised.
"""

import numpy as np
from numpy import float32, uint64

from twrc.jit import kernel, summing_kernel
from twrc.phy.coding.ldpc.structure import Structure
from twrc.phy.single_precision import decay32, log32

MAX_ITERATIONS = 50
_LANES = 8
_CERTAIN = 30.0  # a bit from the channel is never surer, so that checks can still overrule it
_FILLER = 1000.0


@summing_kernel
def _half_tanh(llr: float32) -> float32:
    """tanh(llr / 2), kept from 0 so that a product can be divided by it."""
    decayed = decay32(min(max(abs(llr), float32(1e-4)), float32(20)))
    return np.copysign((float32(1) - decayed) / (float32(1) + decayed), llr)  # type: ignore[no-any-return]


@summing_kernel
def _iterate(
    code: Structure, beliefs: np.ndarray, turns: np.ndarray, messages: np.ndarray, work: np.ndarray
) -> None:
    size, width = uint64(code.lifting), uint64(messages.shape[1])
    others, tanhs, product = work[0], work[1], work[2, 0]
    for row in range(len(code.starts) - 1):
        first, last = code.starts[row], code.starts[row + 1]
        for z in range(width):
            product[z] = float32(1 - 1e-6)  # so that no message is infinite
        for edge in range(first, last):
            column, e, k = uint64(code.columns[edge]), uint64(edge), uint64(edge - first)
            ahead = code.shifts[edge] - turns[column]
            start = uint64(ahead + code.lifting * (ahead < 0))
            for z in range(width):
                others[k, z] = beliefs[column, start + z] - messages[e, z]
            for z in range(width):
                tanhs[k, z] = _half_tanh(others[k, z])
                grown = product[z] * tanhs[k, z]
                product[z] = np.copysign(max(abs(grown), float32(1e-25)), grown)
        for edge in range(first, last):
            column, e, k = uint64(code.columns[edge]), uint64(edge), uint64(edge - first)
            for z in range(width):
                messages[e, z] = log32((tanhs[k, z] + product[z]) / (tanhs[k, z] - product[z]))
            for z in range(width):
                beliefs[column, z] = others[k, z] + messages[e, z]
            for z in range(width):
                beliefs[column, size + z] = others[k, z] + messages[e, z]
            turns[column] = code.shifts[edge]


@kernel
def _is_codeword(code: Structure, beliefs: np.ndarray, turns: np.ndarray, odd: np.ndarray) -> bool:
    signs = beliefs.view(np.int32)
    for row in range(len(code.starts) - 1):
        odd[:] = 0
        for edge in range(code.starts[row], code.starts[row + 1]):
            column = uint64(code.columns[edge])
            ahead = code.shifts[edge] - turns[column]
            start = uint64(ahead + code.lifting * (ahead < 0))
            for z in range(uint64(len(odd))):
                odd[z] ^= signs[column, start + z]
        for z in range(code.lifting):
            if odd[z] < 0:
                return False
    return True


@kernel
def decode(code: Structure, llrs: np.ndarray, iterations: int = MAX_ITERATIONS) -> np.ndarray:
    """(W, coded) float32 LLRs, positive for 1, to (W, data_bits). A word stops once it checks."""
    size, columns = code.lifting, code.data_columns + len(code.starts) - 1
    width = -(-size // _LANES) * _LANES
    word, beliefs = np.empty(columns * size, float32), np.zeros((columns, size + width), float32)
    messages, turns = np.empty((len(code.columns), width), float32), np.empty(columns, np.int64)
    degree = 0
    for row in range(len(code.starts) - 1):
        degree = max(degree, code.starts[row + 1] - code.starts[row])
    work = np.empty((3, degree, width), float32)
    odd, out = np.empty(width, np.int32), np.empty((len(llrs), code.data_bits), np.uint8)
    for w in range(len(llrs)):
        word[:], messages[:], turns[:] = 0, 0, 0
        word[code.data_bits : code.data_columns * size] = _FILLER
        channel_llrs = llrs[w]
        for n in range(len(channel_llrs)):
            word[code.sent[n]] -= min(max(channel_llrs[n], float32(-_CERTAIN)), float32(_CERTAIN))
        for column in range(uint64(columns)):
            for z in range(uint64(size)):
                beliefs[column, z] = beliefs[column, uint64(size) + z] = word[
                    column * uint64(size) + z
                ]
        for _ in range(iterations):
            _iterate(code, beliefs, turns, messages, work)
            if _is_codeword(code, beliefs, turns, odd):
                break
        bits = out[w]
        for column in range(-(-code.data_bits // size)):
            first, start = uint64(column * size), uint64(size - turns[column])
            for z in range(uint64(min(size, code.data_bits - column * size))):
                bits[first + z] = beliefs[column, start + z] < 0
    return out

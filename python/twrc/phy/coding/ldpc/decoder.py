"""Layered estimate propagation (sum-product) for the 5G NR code, in integers of 16 bits.

Min-sum would lose several tenths of a decibel at low rates. Inside, a positive LLR means 0. Each
column's beliefs are stored twice over, in the rotation in which they were last written, so that
any run of checks reads contiguous memory. A column has two such homes, and moves at each write.
"""

from typing import Any

import numpy as np
from numpy import float32, int16, uint64

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.jit.lanes import lanes
from twrc.phy.coding.ldpc.structure import Structure

LANES, filled, load, store = lanes.LANES, lanes.filled, lanes.load, lanes.store
MAX_ITERATIONS = 50
_ONE = 95  # an LLR of 1
# ln(1 + exp(-x)) is (_REACH - x)^3 / 2^20 up to _REACH, with the right slope at 0.
_REACH = 418
_SUREST_CHECK = 15 * _ONE
_CERTAIN = 30.0  # a bit from the channel is never surer, so that checks can still overrule it
_NARROW = 10  # bits in a check
_FILLER = 2**15 - 1


@kernel
def _correction(x: Any) -> Any:
    left = lanes.shifted(lanes.excess(filled(_REACH), x), filled(4))
    return lanes.high_product(lanes.high_product(left, left), left)


@kernel
def _of_the_xor(a: Any, b: Any) -> Any:
    """The size of the LLR of two bits' XOR, from the sizes of theirs."""
    low, high = lanes.least(a, b), lanes.most(a, b)
    raised = lanes.add(low, _correction(lanes.add(a, b)))
    return lanes.excess(raised, _correction(lanes.excess(high, low)))


@kernel
def _size(llr: Any) -> Any:
    return lanes.least(lanes.flipped(llr, llr), filled(_SUREST_CHECK))


@kernel
def _plan(code: Structure, span: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each edge reads and writes, in even and odd iterations: (2, edges, 2). And where each
    column's bit 0 lies before them: (2, columns)."""
    size, columns = code.lifting, code.data_columns + len(code.starts) - 1
    turns, homes = np.zeros(columns, np.int64), np.zeros(columns, np.int64)
    places, firsts = np.empty((2, len(code.columns), 2), uint64), np.empty((2, columns), uint64)
    for edge in range(len(code.columns)):
        turns[code.columns[edge]] = code.shifts[edge]
    for parity in range(2):
        for column in range(columns):
            firsts[parity, column] = (2 * column + homes[column]) * span + size - turns[column]
        for edge in range(len(code.columns)):
            column = code.columns[edge]
            ahead = code.shifts[edge] - turns[column]
            places[parity, edge, 0] = (
                (2 * column + homes[column]) * span + ahead + size * (ahead < 0)
            )
            turns[column], homes[column] = code.shifts[edge], 1 - homes[column]
            places[parity, edge, 1] = (2 * column + homes[column]) * span
    return places, firsts


@kernel
def _narrow_row(
    size: Any, places: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, work: np.ndarray
) -> None:
    """A check's message to a bit joins those of the bits before it and after it."""
    degree, step, one = uint64(len(places)), uint64(LANES), uint64(1)
    k: Any
    for z in range(uint64(0), size, step):
        signs = joined = filled(0)
        for k in range(degree):
            own = lanes.subtract(
                load(beliefs, places[k, 0] + z), load(messages, z * degree + k * step)
            )
            store(work, (k + k) * step, own)
            store(work, (k + k + one) * step, joined)
            signs = lanes.xor(signs, own)
            if k + one < degree:
                joined = _of_the_xor(joined, _size(own)) if k else _size(own)
        k = degree
        while k:
            k -= one
            own, message = load(work, (k + k) * step), load(work, (k + k + one) * step)
            if k + one == degree:
                joined = _size(own)
            elif k:
                message, joined = _of_the_xor(message, joined), _of_the_xor(joined, _size(own))
            else:
                message = joined
            message = lanes.flipped(message, lanes.xor(signs, own))
            store(messages, z * degree + k * step, message)
            store(beliefs, places[k, 1] + z, lanes.add(own, message))
            store(beliefs, places[k, 1] + z + size, lanes.add(own, message))


@kernel
def _wide_row(
    size: Any, places: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, work: np.ndarray
) -> None:
    """Only the least sure bit gets its exact message, and the others that of all bits (A-min*).

    Among so many that costs about 0.02 dB, and saves two thirds of the work.
    """
    degree, step = uint64(len(places)), uint64(LANES)
    for z in range(uint64(0), size, step):
        signs, least, others = filled(0), filled(_SUREST_CHECK), filled(_SUREST_CHECK)
        for k in range(degree):
            own = lanes.subtract(
                load(beliefs, places[k, 0] + z), load(messages, z * degree + k * step)
            )
            store(work, k * step, own)
            others = _of_the_xor(others, lanes.most(least, _size(own)))
            signs, least = lanes.xor(signs, own), lanes.least(least, _size(own))
        whole = _of_the_xor(others, least)
        for k in range(degree):
            own = load(work, k * step)
            is_least = lanes.equal(lanes.flipped(own, own), least)
            message = lanes.most(whole, lanes.least(others, is_least))
            message = lanes.flipped(message, lanes.xor(signs, own))
            store(messages, z * degree + k * step, message)
            store(beliefs, places[k, 1] + z, lanes.add(own, message))
            store(beliefs, places[k, 1] + z + size, lanes.add(own, message))


@kernel
def _iterate(
    code: Structure, places: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, work: np.ndarray
) -> None:
    code, places, beliefs, messages, work = borrowed((code, places, beliefs, messages, work))
    size, width = uint64(code.lifting), len(messages) // len(places)
    for row in range(len(code.starts) - 1):
        first, last = code.starts[row], code.starts[row + 1]
        if last - first > _NARROW:
            _wide_row(size, places[first:last], beliefs, messages[first * width :], work)
        else:
            _narrow_row(size, places[first:last], beliefs, messages[first * width :], work)


@kernel
def _is_codeword(code: Structure, beliefs: np.ndarray, firsts: np.ndarray, span: int) -> bool:
    code, beliefs, firsts = borrowed((code, beliefs, firsts))
    for row in range(len(code.starts) - 1):
        for z in range(0, code.lifting, LANES):
            odd = filled(0)
            for edge in range(code.starts[row], code.starts[row + 1]):
                column = code.columns[edge]
                start = np.int64(firsts[column]) + code.shifts[edge]
                within = start - 2 * column * span
                start -= code.lifting * (within - span * (within >= span) >= code.lifting)
                odd = lanes.xor(odd, load(beliefs, start + z))
            if lanes.any_negative(odd):
                return False
    return True


@kernel
def _begin(word: np.ndarray, size: int, firsts: np.ndarray, beliefs: np.ndarray, span: int) -> None:
    """Fills each column's first home with its bits of `word`, round and round."""
    for column in range(len(firsts)):
        place, end = 2 * column * span, (2 * column + 1) * span - LANES
        bit: Any = size - (np.int64(firsts[column]) - place)
        while place < end:
            count = min(size - bit, end - place)
            for z in range(0, count, LANES):
                store(beliefs, place + z, load(word, column * size + bit + z))
            place, bit = place + count, 0


@kernel
def decode(code: Structure, llrs: np.ndarray, iterations: int = MAX_ITERATIONS) -> np.ndarray:
    """(W, coded) float32 LLRs, positive for 1, to (W, data_bits). A word stops once it checks."""
    size, columns = code.lifting, code.data_columns + len(code.starts) - 1
    width = -(-size // LANES) * LANES
    span = 2 * width + LANES
    places, firsts = _plan(code, span)
    word, beliefs = np.empty(columns * size + LANES, int16), np.zeros(2 * columns * span, int16)
    messages, work = np.empty(len(code.columns) * width, int16), np.empty(2 * 32 * LANES, int16)
    steps, out = np.empty(llrs.shape[1], int16), np.empty((len(llrs), code.data_bits), np.uint8)
    for w in range(len(llrs)):
        word[:], messages[:], channel_llrs = 0, 0, llrs[w]
        word[code.data_bits : code.data_columns * size] = _FILLER
        for n in range(uint64(len(channel_llrs))):
            llr = channel_llrs[n] if channel_llrs[n] < float32(_CERTAIN) else float32(_CERTAIN)
            llr = llr if llr > float32(-_CERTAIN) else float32(-_CERTAIN)
            steps[n] = np.int32(llr * float32(_ONE) + np.copysign(float32(0.5), llr))
        for n in range(uint64(len(channel_llrs))):  # a bit is sent ten times at most, which fits
            word[code.sent[n]] -= steps[n]
        _begin(word, size, firsts[0], beliefs, span)
        done = 0
        while done < iterations:
            _iterate(code, places[done % 2], beliefs, messages, work)
            done += 1
            if _is_codeword(code, beliefs, firsts[done % 2], span):
                break
        bits = out[w]
        for column in range(-(-code.data_bits // size)):
            first, start = uint64(column * size), firsts[done % 2, column]
            for z in range(uint64(min(size, code.data_bits - column * size))):
                bits[first + z] = beliefs[start + z] < 0
    return out

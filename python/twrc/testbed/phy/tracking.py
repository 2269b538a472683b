"""Each terminal's channel through a block, from its pairs of pilots.

A gain for each antenna and subcarrier holds still, or follows a straight line. A phase common to
all follows the oscillators, and a slip in proportion to both time and subcarrier follows the sample
clocks.
"""

import cmath
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.testbed.phy.waveform import SIZE, SUBCARRIERS, SYMBOL, USED

_MOST_SLIP = 2 * np.pi * 300e-6 * SYMBOL / SIZE  # radians a symbol and subcarrier, at 300 ppm
_CLEAR_TREND = 1.6  # over the trend that noise alone would show
_NONE = np.empty(0, np.int64)
_PAIR_HIT = 2.0  # a pair's error over the median, which chance seldom reaches


class Tracked(NamedTuple):
    """Each terminal's (2, ..., USED) `gains`, and its (2, USED, symbols) `turns` through a frame.

    `noise` is a variance for each antenna, and `hit` lists the pilots that interference spoilt.
    `motion` estimates the gains' squared change in one symbol, as a share of their power.
    Where they move enough to tell, `slopes` has that change, and `times` each symbol's distance
    from the middle.
    """

    gains: np.ndarray
    turns: np.ndarray
    noise: np.ndarray
    hit: np.ndarray
    motion: float
    slopes: np.ndarray | None
    times: np.ndarray


@kernel
def _turns(phases: np.ndarray, slip: float, times: np.ndarray) -> np.ndarray:
    """(len(times), USED)"""
    turns = np.empty((len(times), len(SUBCARRIERS)), np.complex128)
    for t in range(len(times)):
        step, at = np.exp(1j * slip * times[t]), SUBCARRIERS[0]
        turn = np.exp(1j * (phases[t] + slip * times[t] * at))
        for k in range(len(SUBCARRIERS)):
            while at < SUBCARRIERS[k]:
                turn, at = turn * step, at + 1
            turns[t, k] = turn
    return turns


@kernel
def _fit(pairs: np.ndarray, times: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, float]:
    """(P,) phases and the slip of (P, M, USED) gains, which `level` gets with those turned back."""
    count, antennas, used = pairs.shape
    phases, slip = np.zeros(count), 0.0
    for p in range(1, count):
        step = 0j
        for m in range(antennas):
            for k in range(used):
                step += pairs[p, m, k] * pairs[p - 1, m, k].conjugate()
        phases[p] = phases[p - 1] + cmath.phase(step)
    # The steps' errors add up, so each pair is measured again against the mean of all.
    for last in (False, False, True):
        turns, mean = _turns(phases, slip, times), np.zeros((antennas, used), np.complex128)
        for p in range(count):
            for m in range(antennas):
                for k in range(used):
                    level[p, m, k] = pairs[p, m, k] * turns[p, k].conjugate()
                    mean[m, k] += level[p, m, k].conjugate()
        if last:
            break
        pull, hold = 0.0, 1e-300
        for p in range(count):
            match, total = turns[p], 0j
            for k in range(used):
                match[k] = 0
                for m in range(antennas):
                    match[k] += level[p, m, k] * mean[m, k]
                total += match[k]
            common = cmath.phase(total)
            back = np.exp(-1j * common)
            phases[p] += common
            for k in range(used):
                pull += (match[k] * back).imag * times[p] * SUBCARRIERS[k]
                hold += np.sqrt(energy(match[k])) * (times[p] * SUBCARRIERS[k]) ** 2
        slip = min(max(slip + pull / hold, -_MOST_SLIP), _MOST_SLIP)
    return phases, slip


class _Lines(NamedTuple):
    """Both terminals' (2, P) phases and (2,) slips, and with those turned back, the (2, M, USED)
    means and slopes of their gains.

    `misses` (2, P, M) are the squared errors that the means leave, and that the lines do. `trends`
    (2,) are what each terminal's slopes explain, and `chances` what they would explain of noise.
    """

    phases: np.ndarray
    slips: np.ndarray
    gains: np.ndarray
    slopes: np.ndarray
    misses: np.ndarray
    trends: np.ndarray
    chances: np.ndarray


@kernel
def _lines(pairs: np.ndarray, times: np.ndarray, apart: np.ndarray) -> tuple[_Lines, float]:
    """For `times` that lie `apart` from their mean. And the sum of those squared."""
    _, count, antennas, used = pairs.shape
    gains, slopes = np.zeros((2, 2, antennas, used), np.complex128)
    slips, trends, chances = np.zeros((3, 2))
    phases, misses = np.empty((2, count)), np.zeros((2, count, antennas))
    level, spread = np.empty(pairs.shape[1:], np.complex128), 0.0
    for value in apart:
        spread += value * value
    for i in range(2):
        own, slips[i] = _fit(pairs[i], times, level)
        for p in range(count):
            phases[i, p] = own[p]
            for m in range(antennas):
                for k in range(used):
                    gains[i, m, k] += level[p, m, k] * (1 / count)
                    slopes[i, m, k] += level[p, m, k] * (apart[p] / spread)
        for p in range(count):
            for m in range(antennas):
                whole = left = 0.0
                for k in range(used):
                    error = level[p, m, k] - gains[i, m, k]
                    whole += energy(error)
                    left += energy(error - slopes[i, m, k] * apart[p])
                misses[0, p, m] += whole
                misses[1, p, m] += left
                trends[i] += whole - left
                chances[i] += left / (count - 2)
    return _Lines(phases, slips, gains, slopes, misses, trends, chances), spread


def track(pairs: np.ndarray, pair_times: np.ndarray, times: np.ndarray, may_move: bool) -> Tracked:
    """From the (2, P, M, USED) gains that P pairs show, for symbols sent at `times`.

    Both kinds of time count from the pairs' middle.
    """

    def fitted(pairs: np.ndarray, middle: float) -> tuple[_Lines, float, bool]:
        lines, spread = _lines(np.ascontiguousarray(pairs), pair_times, pair_times - middle)
        return lines, spread, may_move and sum(lines.trends) > _CLEAR_TREND * sum(lines.chances)

    (found, spread, moves), middle, hit = fitted(pairs, 0), 0.0, _NONE
    each = found.misses[int(moves)].sum(axis=1).tolist()
    if max(each) > (most := _PAIR_HIT * sorted(each)[len(each) // 2]):
        kept = np.less_equal(each, most)
        pair_times, hit = pair_times[kept], np.flatnonzero(np.repeat(~kept, 2))
        found, spread, moves = fitted(pairs[:, kept], middle := pair_times.mean())
    fits = zip(found.phases, found.slips, strict=True)
    turns = np.array([_turns(np.interp(times, pair_times, x), slip, times) for x, slip in fits])

    power = np.vdot(found.gains, found.gains).real + 1e-300
    motion = (sum(found.trends) - sum(found.chances)) / spread / power
    noise = found.misses[int(moves)].sum(axis=0) / (USED * (len(pair_times) - 1 - int(moves)))
    slopes = None
    if moves:  # a Wiener filter
        slopes = found.slopes * np.maximum(1 - found.chances / found.trends, 0)[:, None, None]
    return Tracked(found.gains, turns.swapaxes(1, 2), noise, hit, motion, slopes, times - middle)

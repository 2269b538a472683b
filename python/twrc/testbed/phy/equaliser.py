"""A terminal's receiver for one block: it takes the echo out, and scales the other's symbols.

Once the phases and slopes of a `Tracked` are taken out, the estimates are those of
`estimate_at_terminal`. They are one kernel here: a block is too short for whole arrays to pay.
"""

from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.phy.frames import pilot_symbols
from twrc.testbed.phy.tracking import Tracked
from twrc.testbed.phy.waveform import USED

_NEIGHBOURS = 2  # each way, with which a subcarrier pools its noise
SYMBOLS_HIT = 1.2  # three symbols' power over the median, which chance seldom reaches
_NO_SIGNAL = 1e-24  # of the noise


class Equalised(NamedTuple):
    """(USED, length) `symbols`, and (USED,) noise `variance` and `echo` power on their scale.

    `gain` (USED,) is the wanted signal's amplitude before that scaling. `cell_variance` is each
    symbol's, which follows a gain that moves, and bursts of interference. `with_echo` has the
    symbols before cancellation.
    """

    symbols: np.ndarray
    variance: np.ndarray
    echo: np.ndarray
    gain: np.ndarray
    cell_variance: np.ndarray
    with_echo: np.ndarray


class _Side(NamedTuple):
    """One terminal's (USED,) gains and slopes, its (symbols, USED) turns, and its pilots."""

    gains: np.ndarray
    slopes: np.ndarray
    turns: np.ndarray
    pilots: np.ndarray


@kernel
def _held_still(
    frames: np.ndarray,
    own: np.ndarray,
    mine: _Side,
    other: _Side,
    times: np.ndarray,
    hit: np.ndarray,
) -> np.ndarray:
    """The frames as if the other's phase, its gain in the pilots, and the echo were at rest."""
    still = np.empty(frames.shape, np.complex128)
    for k in range(USED):
        for t in range(len(times)):
            back, echo = other.turns[t, k].conjugate(), mine.gains[k] + mine.slopes[k] * times[t]
            wander = echo * mine.turns[t, k] * back - mine.gains[k]
            still[k, t] = frames[k, t] * back - own[k, t] * wander
        for t in range(len(other.pilots)):
            still[k, t] -= other.slopes[k] * times[t] * other.pilots[t]
        for t in hit:
            still[k, t] = mine.gains[k] * mine.pilots[t] + other.gains[k] * other.pilots[t]
    return still


@kernel
def estimates(
    still: np.ndarray, own: np.ndarray, mine: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a `ScalarView`, from (USED, symbols) frames and both terminals' pilots."""
    count, (echoes, gains), (noises, powers) = (
        len(mine),
        np.zeros((2, USED), np.complex128),
        np.zeros((2, USED)),
    )
    for k in range(USED):
        first = amplitude = match = 0j
        for t in range(count):
            first += still[k, t] * mine[t].conjugate() * (1 / count)
            gains[k] += still[k, t] * other[t].conjugate() * (1 / count)
            amplitude += own[k, t] * mine[t].conjugate() * (1 / count)
        for t in range(count):
            noises[k] += energy(still[k, t] - first * mine[t] - gains[k] * other[t]) / (count - 2)
        for t in range(count, still.shape[1]):
            match += still[k, t] * own[k, t].conjugate()
            powers[k] += energy(own[k, t])
        trust = noises[k] / (noises[k] + energy(gains[k]) + 1e-300)
        weight = count * energy(amplitude) + trust * powers[k] + 1e-300
        echoes[k] = (count * first * amplitude.conjugate() + trust * match) * (1 / weight)
        powers[k] /= still.shape[1] - count
    return echoes, gains, noises, powers


@kernel
def _scaled(
    still: np.ndarray, own: np.ndarray, mine: _Side, other: _Side, times: np.ndarray, spent: int
) -> tuple[Equalised, np.ndarray, float]:
    """And each symbol's power, where every subcarrier counts alike, with the variance that a unit
    of it stands for. So many degrees of freedom were `spent` on the pilots already."""
    count, length = len(mine.pilots), len(times) - len(mine.pilots)
    echoes, gains, noises, own_powers = estimates(still, own, mine.pilots, other.pilots)
    symbols, with_echo = np.empty((2, USED, length), np.complex64)
    variance, echo, sizes = np.empty((3, USED))
    cells, powers, shares = np.empty((USED, length)), np.zeros(length), 0.0
    for k in range(USED):
        low, high, noise = max(k - _NEIGHBOURS, 0), min(k + _NEIGHBOURS + 1, USED), 1e-30
        for near in range(low, high):
            noise += noises[near] / (high - low) * (count - 2) / (count - 2 - spent)
        floor, sizes[k] = np.sqrt(_NO_SIGNAL * noise), abs(gains[k])
        gain = gains[k] if sizes[k] > floor else floor + 0j
        variance[k], echo[k] = (
            noise / energy(gain),
            energy(echoes[k]) * own_powers[k] / energy(gain),
        )
        shares += 1 / (1 + variance[k])
        for n in range(length):
            now = gain + other.slopes[k] * times[count + n]
            inverse = 1 / (energy(now) + 1e-300)
            weight, heard = now.conjugate() * inverse, still[k, count + n]
            with_echo[k, n] = heard * weight
            symbols[k, n] = symbol = (heard - echoes[k] * own[k, count + n]) * weight
            cells[k, n] = noise * inverse
            powers[n] += energy(symbol) / (1 + cells[k, n]) * (1 / USED)
    return Equalised(symbols, variance, echo, sizes, cells, with_echo), powers, USED / shares


def equalised(
    frames: np.ndarray, own: np.ndarray, found: Tracked, terminal: int, pilots: int
) -> Equalised:
    """From the (USED, symbols) frames heard, and the terminal's `own` or zeros."""
    slopes = np.zeros_like(found.gains) if found.slopes is None else found.slopes[:, 0]
    sides = [
        _Side(found.gains[i], slopes[i], found.turns[i].T, pilot_symbols(pilots)[i])
        for i in range(2)
    ]
    given = own, sides[terminal - 1], sides[2 - terminal], found.times
    still = _held_still(np.ascontiguousarray(frames), *given, found.hit)
    result, powers, scale = _scaled(still, *given, len(found.hit) + 2 * (found.slopes is not None))
    ordered = np.sort(powers)
    powers -= (usual := (ordered[len(powers) // 2] + ordered[(len(powers) - 1) // 2]) / 2)
    if (is_hit := np.convolve(powers, (1, 1, 1), "same") > 3 * (SYMBOLS_HIT - 1) * usual).any():
        result.cell_variance[:] += np.maximum(powers, 0) * is_hit * scale
    return result

"""The beacon: two symbols of a repeating pattern, then a reference and a coded header, twice.

The relay's antennas take the subcarriers in turn, a pair each, and swap for the second copy. So a
terminal hears the beacon though any one antenna, or any part of the band, has faded.
"""

import cmath
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.phy import constellation
from twrc.phy.frames import Codec, Frame
from twrc.testbed.phy.header import Header, from_bits, to_bits
from twrc.testbed.phy.slots import BEACON_SYMBOLS
from twrc.testbed.phy.waveform import (
    PREFIX,
    SIZE,
    SUBCARRIERS,
    SYMBOL,
    USED,
    demodulate,
    known_cells,
    mean_delay,
    modulate,
    turned,
)

MOST_OFFSET = 12  # subcarrier spacings
_SHIFTS = np.arange(-MOST_OFFSET, MOST_OFFSET + 1)
_SHIFTED = np.exp(-2j * np.pi * np.outer(_SHIFTS, np.arange(SYMBOL)) / SIZE)
_PERIOD, _PATTERN = SIZE // 2, 2 * SYMBOL
_SPAN = _PATTERN - _PERIOD
# Of the squared correlation one period apart: noise passes it about once in 10^8 samples.
_THRESHOLD = 0.15
# The header is one codeword of 128 bits, repeated through its cells as 64 QPSK symbols.
_HEADER_CODE, _HEADER_CELLS = Frame(128, 0, "bpsk", "conv"), 64
_COPY_SYMBOLS = 4
# Samples that a beacon needs before and after the place where `find` puts it.
MARGIN, REACH = SIZE, BEACON_SYMBOLS * SYMBOL + SIZE


class Sighting(NamedTuple):
    """Where a beacon starts, its carrier offset in spacings, and the noise variance."""

    start: int
    offset: float
    noise: float


def _sliding_sums(values: np.ndarray) -> np.ndarray:
    totals = np.r_[0, np.cumsum(values)]
    return np.asarray(totals[_SPAN:] - totals[:-_SPAN])


def find(samples: np.ndarray, first: int, last: int) -> int | None:
    """About where the earliest pattern from `first` to `last` starts, after Schmidl and Cox."""
    cut = samples[first : last + 2 * _PATTERN].astype(complex)
    correlation = _sliding_sums(cut[_PERIOD:] * cut[:-_PERIOD].conj())
    energy = _sliding_sums(cut.real**2 + cut.imag**2)
    # The larger energy, so that the edge of any burst does not look like a repetition.
    likeness = abs(correlation) ** 2 / (
        np.maximum(energy[_PERIOD:], energy[:-_PERIOD]) ** 2 + 1e-24
    )
    above = np.flatnonzero(likeness[: last - first] > _THRESHOLD)
    if not len(above):
        return None
    return int(first + above[0] + np.argmax(abs(correlation[above[0] : above[0] + _PATTERN])))


def _pairs(cells: np.ndarray) -> np.ndarray:
    """The (..., USED / 2, 2) response to the reference symbol, by the pairs of one antenna."""
    return np.asarray(cells * known_cells("reference").conj()).reshape(*cells.shape[:-1], -1, 2)


@kernel
def _repetition(samples: np.ndarray, rough: int) -> tuple[float, float]:
    """Of the pattern there: the offset in spacings, less an even number, and the noise variance."""
    inner = samples[rough + PREFIX : rough + _PATTERN - PREFIX]
    correlation, powers, count = 0j, 0.0, len(inner) - _PERIOD
    for n in range(count):
        early, late = complex(inner[n]), complex(inner[n + _PERIOD])
        correlation += early.conjugate() * late
        powers += energy(early) + energy(late)
    return cmath.phase(correlation) / np.pi, max(powers / 2 - abs(correlation), 0.0) / count


@kernel
def _header_of(cells: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, float]:
    """From the cells of both copies: the header's LLRs, and the delay in samples."""
    matched, step, total = np.zeros(_HEADER_CELLS, np.complex64), 0j, 1e-30
    for copy in range(0, len(cells), _COPY_SYMBOLS):
        for n in range((_COPY_SYMBOLS - 1) * USED):
            cell = cells[copy + 1 + n // USED, n % USED]
            matched[n % _HEADER_CELLS] += cell * cells[copy, n % USED].conjugate()
    for k in range(0, USED, 2):
        pair = cells[0, k] * cells[0, k + 1].conjugate()
        step += pair * reference[k].conjugate() * reference[k + 1]
    for value in matched:
        total += abs(value)
    for n in range(_HEADER_CELLS):
        matched[n] *= _HEADER_CELLS / total
    return matched.view(np.float32), cmath.phase(step) * SIZE / (2 * np.pi)


def inspect(samples: np.ndarray, rough: int, reach: int) -> list[Sighting]:
    """Offset and noise from the pattern, and the exact start from the reference symbol.

    The pattern looks the same two spacings further, so the reference also picks among the offsets
    within `reach` spacings of that one. The likeliest two come first.
    """
    (fraction, noise), shifts = _repetition(samples, rough), np.arange(-reach, reach + 1, 2)
    level = turned(samples[rough : rough + _PATTERN + SYMBOL], -fraction)[_PATTERN:]
    pairs = _pairs(demodulate(level * _SHIFTED[shifts + MOST_OFFSET], 0, 1)[:, 0])
    likeness = abs(np.sum(pairs[..., 0] * pairs[..., 1].conj(), axis=-1))
    return [
        Sighting(
            rough + round(mean_delay(pairs[k], np.arange(2))), fraction + int(shifts[k]), noise
        )
        for k in np.argsort(-likeness)[:2]
    ]


class Beacons:
    """Makes and reads beacons."""

    def __init__(self) -> None:
        self._codec = Codec(_HEADER_CODE)

    def make(self, header: Header) -> np.ndarray:
        """(antennas, BEACON_SYMBOLS * SYMBOL) samples."""
        coded = self._codec.encode(to_bits(header)[None])
        cells = np.resize(constellation.modulate(coded, "qpsk"), (_COPY_SYMBOLS - 1, USED))
        copy = np.vstack([np.ones(USED), cells]) * known_cells("reference")  # keeps peaks low
        every_other = np.sqrt(2) * known_cells("pattern") * (SUBCARRIERS % 2 == 0)
        antennas = np.arange(header.slots.antennas)[:, None, None]
        shifts = np.repeat([0, header.slots.antennas // 2], [1 + _COPY_SYMBOLS, _COPY_SYMBOLS])[
            :, None
        ]
        owned = (np.arange(USED) // 2 + shifts) % header.slots.antennas == antennas
        samples = modulate(np.vstack([every_other, copy, copy]) * owned)
        return np.concatenate(
            [*[samples[:, :_PERIOD]] * (_PATTERN // _PERIOD), samples[:, SYMBOL:]], 1
        )

    def _read(self, samples: np.ndarray, start: int, offset: float) -> tuple[Header | None, float]:
        cut = samples[start + _PATTERN : start + BEACON_SYMBOLS * SYMBOL]
        cells = demodulate(turned(cut, -offset), 0, BEACON_SYMBOLS - 2)
        llrs, delay = _header_of(cells, known_cells("reference"))
        return from_bits(self._codec.decode(llrs[None])[0]), delay

    def read(self, samples: np.ndarray, sighting: Sighting) -> Header | None:
        """None unless the header's CRC holds."""
        return self._read(samples, sighting.start, sighting.offset)[0]

    def follow(self, samples: np.ndarray, due: int, near: float) -> tuple[Header, Sighting] | None:
        """A beacon that is about where it is `due`, at an offset `near` the last: no search."""
        fraction, noise = _repetition(samples, due)
        offset = fraction + 2 * round((near - fraction) / 2)
        header, delay = self._read(samples, due, offset)
        return header and (header, Sighting(due + round(delay), offset, noise))

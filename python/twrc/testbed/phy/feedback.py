"""How the relay learns its downlink, so that its transmit and receive chains need not match.

It sounds each antenna. A terminal sends what it heard back as analogue values, after a reference
symbol and a symbol whose phase tells the downlink's SNR. The upper half of that one is turned over
where the terminal has much to send.
"""

import cmath
import functools

import numpy as np

from twrc.jit import kernel, summing_kernel
from twrc.model.small_algebra import energy
from twrc.testbed.phy.waveform import SYMBOL, USED, demodulate, known_cells, mean_delay, modulate

_MIDDLE_DB, _DB_PER_RADIAN, _MOST_RADIANS = 25, 16, 2.8
_PATHS = 5


@functools.cache
def _cover(antennas: int) -> np.ndarray:
    return np.fft.fft(np.eye(antennas), norm="ortho")


@functools.cache
def sounding(antennas: int) -> np.ndarray:
    """(antennas, n) samples: for each antenna, that many symbols."""
    return modulate(_cover(antennas)[..., None] * known_cells("sounding"))


@functools.cache
def _known(terminal: int, symbols: int) -> np.ndarray:
    """Other phases for each symbol, so that only the first one looks like the report's start."""
    return np.array([known_cells(f"feedback {terminal} {n}") for n in range(symbols)])


@kernel
def _reported(
    heard: np.ndarray, cover: np.ndarray, sounded: np.ndarray, noise: float, upper: float
) -> np.ndarray:
    antennas = len(heard)
    cells, power = np.zeros((2 + antennas, USED), np.complex128), 1e-30
    for m in range(antennas):
        for k in range(USED):
            for s in range(antennas):
                cells[2 + m, k] += (cover[m, s] * sounded[k]).conjugate() * heard[s, k]
            power += energy(cells[2 + m, k]) / heard.size
    snr_db = 10 * np.log10(max(antennas * (power / max(noise, 1e-30) - 1), 1e-3))
    phase = min(max((snr_db - _MIDDLE_DB) / _DB_PER_RADIAN, -_MOST_RADIANS), _MOST_RADIANS)
    level, scale = np.exp(1j * phase), 1 / np.sqrt(power)
    for k in range(USED):
        cells[0, k], cells[1, k] = 1, level * (upper if k >= USED // 2 else 1)
        for m in range(antennas):
            cells[2 + m, k] *= scale
    return cells


def report(heard: np.ndarray, noise: float, terminal: int, is_busy: bool = False) -> np.ndarray:
    """(2 + M, USED) cells, from the (M, USED) cells of the sounding and their noise variance."""
    sounded = _cover(len(heard)), known_cells("sounding")
    cells = _reported(np.ascontiguousarray(heard), *sounded, noise, 1.0 - 2 * is_busy)
    return np.asarray(cells * _known(terminal, len(cells)))


@kernel
def _read(cells: np.ndarray, uplink: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, bool]:
    antennas = len(uplink)
    downlink, combined = np.empty((USED, antennas), np.complex128), known[:, 0].copy()
    lower = upper = 0j
    for k in range(USED):
        gain = 1.0
        for m in range(antennas):
            gain += energy(uplink[m, k])
        for s in range(len(known)):
            total = 0j
            for m in range(antennas):
                total += uplink[m, k].conjugate() * cells[m, s, k]
            combined[s] = total * known[s, k].conjugate()
        turn = combined[0].conjugate() * combined[1]
        lower, upper = (lower + turn, upper) if k < USED // 2 else (lower, upper + turn)
        for m in range(antennas):
            downlink[k, m] = combined[2 + m] * (1 / gain)
    is_busy = (upper * lower.conjugate()).real < 0
    snr_db = _MIDDLE_DB + _DB_PER_RADIAN * cmath.phase(lower - upper if is_busy else lower + upper)
    scale = np.sqrt(10 ** (snr_db / 10) / antennas)
    for k in range(USED):
        for m in range(antennas):
            downlink[k, m] *= scale
    return downlink, is_busy


def read_report(cells: np.ndarray, uplink: np.ndarray, terminal: int) -> tuple[np.ndarray, bool]:
    """The (USED, M) downlink for unit power and noise, and whether the terminal is busy.

    `cells` (M, 2 + M, USED) and the terminal's `uplink` (M, USED) are scaled to unit noise.
    """
    known = _known(terminal, cells.shape[1])
    return _read(np.ascontiguousarray(cells), np.ascontiguousarray(uplink), known)


@summing_kernel
def _best_match(cut: np.ndarray, known: np.ndarray) -> tuple[int, float]:
    """Where the known symbol, over _PATHS samples, explains the largest share of the power."""
    count, reach = cut.shape[1] - SYMBOL + 1, _PATHS // 2
    matches, sums = np.zeros(count), np.zeros(cut.shape[1] + 1)
    real, imag = np.empty((2, cut.shape[1]), np.float32)
    along, across = np.empty((2, count), np.float32)
    own = 0.0
    for value in known:
        own += energy(value)
    for m in range(len(cut)):
        total = 0.0
        for n in range(len(real)):
            real[n], imag[n], total = cut[m, n].real, cut[m, n].imag, total + energy(cut[m, n])
            sums[n + 1] += total
        along[:], across[:] = 0, 0
        for k in range(SYMBOL):
            a, b, x, y = known[k].real, known[k].imag, real[k:], imag[k:]
            for n in range(np.uint64(count)):
                along[n] += a * x[n] + b * y[n]
                across[n] += a * y[n] - b * x[n]
        for n in range(count):
            matches[n] += along[n] * along[n] + across[n] * across[n]
    for n in range(count):
        matches[n] /= max(sums[n + SYMBOL] - sums[n], 0.0) * own + 1e-30
    best, most = 0, 0.0
    for n in range(count):
        share = 0.0
        for k in range(max(n - reach, 0), min(n + reach + 1, count)):
            share += matches[k]
        if share > most:
            best, most = n, share
    return best, most


@functools.cache
def _first_symbol(terminal: int) -> np.ndarray:
    return modulate(_known(terminal, 1))


def arrival(samples: np.ndarray, first: int, last: int, terminal: int) -> float | None:
    """When the terminal's report starts in (M, n) samples, between two places; None if absent."""
    place, share = _best_match(samples[:, first : last + SYMBOL].copy(), _first_symbol(terminal))
    # Noise, or the other terminal, explains about 0.08, and less surely so on fewer antennas.
    if share < 0.12 + 0.28 / len(samples) ** 0.5:
        return None
    cells = demodulate(samples, first + place, 2) * _known(terminal, 2).conj()
    return first + place + mean_delay(cells)

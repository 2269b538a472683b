"""How the relay learns its downlink, so that its transmit and receive chains need not match.

It sounds each antenna. A terminal sends what it heard back as analogue values, after a reference
symbol and a symbol whose phase tells the downlink's SNR.
"""

import functools

import numpy as np

from twrc.testbed.phy.waveform import SYMBOL, demodulate, known_cells, mean_delay, modulate

_MIDDLE_DB, _DB_PER_RADIAN, _MOST_RADIANS = 25, 16, 2.8
_PATHS = np.ones(5)


@functools.cache
def _cover(antennas: int) -> np.ndarray:
    return np.fft.fft(np.eye(antennas), norm="ortho")


def sounding(antennas: int) -> np.ndarray:
    """(antennas, antennas, USED) cells: for each antenna, that many symbols."""
    return np.asarray(_cover(antennas)[..., None] * known_cells("sounding"))


@functools.cache
def _known(terminal: int, symbols: int) -> np.ndarray:
    """Other phases for each symbol, so that only the first one looks like the report's start."""
    return np.array([known_cells(f"feedback {terminal} {n}") for n in range(symbols)])


def report(heard: np.ndarray, noise: float, terminal: int) -> np.ndarray:
    """(2 + M, USED) cells, from the (M, USED) cells of the sounding and their noise variance."""
    downlink = _cover(len(heard)).conj() @ heard * known_cells("sounding").conj()
    energy = max(np.mean(abs(downlink) ** 2), 1e-30)
    snr_db = 10 * np.log10(max(len(heard) * (energy / max(noise, 1e-30) - 1), 1e-3))
    phase = np.clip((snr_db - _MIDDLE_DB) / _DB_PER_RADIAN, -_MOST_RADIANS, _MOST_RADIANS)
    level = np.ones((2, downlink.shape[1])) * [[1], [np.exp(1j * phase)]]
    return np.asarray(
        np.vstack([level, downlink / np.sqrt(energy)]) * _known(terminal, 2 + len(heard))
    )


def read_report(cells: np.ndarray, uplink: np.ndarray, terminal: int) -> np.ndarray:
    """The (USED, M) downlink for unit power and noise.

    `cells` (M, 2 + M, USED) and the terminal's `uplink` (M, USED) are scaled to unit noise.
    """
    combined = (
        np.einsum("mk,msk->sk", uplink.conj(), cells) * _known(terminal, cells.shape[1]).conj()
    )
    snr_db = _MIDDLE_DB + _DB_PER_RADIAN * np.angle(np.vdot(combined[0], combined[1]))
    shape = combined[2:] / (np.sum(abs(uplink) ** 2, axis=0) + 1)
    return np.asarray(shape.T * np.sqrt(10 ** (snr_db / 10) / len(shape)))


def arrival(samples: np.ndarray, first: int, last: int, terminal: int) -> float | None:
    """When the terminal's report starts in (M, n) samples, between two places; None if absent."""
    known = modulate(_known(terminal, 1))
    cut = samples[:, first : last + SYMBOL]
    match = sum(abs(np.correlate(antenna, known)) ** 2 for antenna in cut)
    energy = np.convolve(np.sum(abs(cut) ** 2, axis=0), np.ones(SYMBOL), "valid")
    share = np.convolve(match / (energy * np.sum(abs(known) ** 2) + 1e-30), _PATHS, "same")
    # Noise, or the other terminal, explains about 0.08, and less surely so on fewer antennas.
    if share.max() < 0.12 + 0.28 / np.sqrt(len(samples)):
        return None
    rough = first + int(np.argmax(share))
    return rough + mean_delay(demodulate(samples, rough, 2) * _known(terminal, 2).conj())

"""Whether two streams are in step, and by how much they are not. A lag above 0 means late.

A likeness is a squared correlation over what chance would give, which for unrelated white samples
is exponential with a mean of 1. A lag is named only where chance would hardly ever give it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from twrc.phy.frames import Frame, pilots_of

MOST_LAG = 2048
SURE_LIKENESS = 40.0  # chance passes it once in 10^17 times
_CLEARLY = 3  # times as alike as at the lag 0
_FEWEST_PILOTS = 32  # with fewer, a payload that repeats can look more like them than they do
_PIECE, _LONGEST_PATH = 1024, 64  # samples: over which a channel holds still, and of its memory
_SURE_PATH = 25.0  # times the usual lag's likeness; a payload that repeats reaches about ten
_FAINTEST_PATH = 1e-4  # of the strongest one's power


def _by_chance(received: np.ndarray, reference: np.ndarray) -> float:
    return max(float(np.mean(abs(received) ** 2) * np.sum(abs(reference) ** 2)), 1e-300)


def likeness(received: np.ndarray, reference: np.ndarray) -> float:
    """Of two (n,) streams as they are."""
    return float(abs(np.vdot(reference, received)) ** 2 / _by_chance(received, reference))


def find_lag(received: np.ndarray, reference: np.ndarray) -> int:
    """By how many samples `received` surely follows `reference`, or else 0."""
    size = fft.next_fast_len(len(received) + MOST_LAG)
    spectrum = fft.fft(received, size) * fft.fft(reference, size).conj()
    lags = np.arange(-min(MOST_LAG, len(received) - 1), min(MOST_LAG, len(received) - 1) + 1)
    alike = abs(fft.ifft(spectrum)[lags]) ** 2 / _by_chance(received, reference)
    best = alike.max()
    if best < max(SURE_LIKENESS, _CLEARLY * alike[lags == 0][0]):
        return 0
    return int(min(lags[alike > 0.95 * best], key=abs))  # a stream that repeats has many


def second_path(received: np.ndarray, reference: np.ndarray) -> tuple[int, float] | None:
    """Of a sure second copy of `reference` in `received`: its lag and its dB from the strongest."""
    size, reach = min(_PIECE, len(received) - 2 * _LONGEST_PATH), _LONGEST_PATH
    if size < 4 * reach or not reference.any():
        return None
    inner = slice(reach, reach + (len(received) - 2 * reach) // size * size)
    pieces = (received * (reference != 0))[inner].reshape(-1, size)
    around = sliding_window_view(reference, size + 2 * reach)[::size][: len(pieces)]
    spectra = fft.fft(around, 2 * _PIECE).conj()

    def correlations(samples: np.ndarray) -> np.ndarray:
        """(pieces, lags), from the earliest lag up."""
        return np.asarray(
            fft.ifft(fft.fft(samples, 2 * _PIECE) * spectra)[:, np.r_[-2 * reach : 1]]
        )

    found = correlations(pieces)
    main = int(np.argmax(strengths := np.sum(abs(found) ** 2, axis=0)))
    copy = around[:, 2 * reach - main :][:, :size] * (pieces != 0)
    gains = found[:, main] / (np.sum(abs(copy) ** 2, axis=1) + 1e-300)
    left = np.sum(abs(correlations(pieces - gains[:, None] * copy)) ** 2, axis=0)
    best = int(np.argmax(left))
    if left[best] <= max(_SURE_PATH * np.median(left), _FAINTEST_PATH * strengths[main]):
        return None
    return best - main, float(10 * np.log10(left[best] / strengths[main]))


def pilot_lag(frame: Frame, samples: np.ndarray, ports: int = 2) -> int:
    """By how many samples the pilots surely lie after their place in (n,) samples, or else 0."""
    frames = len(samples) // frame.period
    # Over a band the gain differs from cell to cell, and no correlation adds up.
    if frame.pilots < _FEWEST_PILOTS or not frames or frame.subcarriers > 1:
        return 0
    samples = samples[: frames * frame.period]
    spectra = fft.fft(samples) * fft.fft(pilots_of(frame, ports), len(samples)).conj()
    by_place = (abs(fft.ifft(spectra)) ** 2).reshape(-1, frame.period).sum(axis=0)
    by_place /= _by_chance(samples, np.ones(frame.pilots))
    best = int(np.argmax(by_place))
    # Two senders' pilots are each other shifted, so a half of their length is a near miss.
    if by_place[best] < max(special.gammainccinv(ports * frames, 1e-16), 1.5 * by_place[0]):
        return 0
    return best - frame.period * (best > frame.period // 2)


def frame_start(frame: Frame, sent: np.ndarray) -> int:
    """Where the pilots start in one (period,) of what a node sent; 0 if it has none."""
    pilots = fft.fft(pilots_of(frame), frame.period).conj()
    window = fft.fft(np.ones(frame.pilots), frame.period).conj()
    fitted = (abs(fft.ifft(fft.fft(sent) * pilots)) ** 2).max(axis=0) / frame.pilots
    energy = fft.ifft(fft.fft(abs(sent) ** 2) * window).real
    return int(np.argmax((fitted > 0.99 * energy) & (energy > 1e-3 * energy.max())))


def lacks_pilots(frame: Frame, sent: np.ndarray, ports: int = 2) -> bool:
    """Whether (n,) samples that a node sent fail to start most frames with its pilots."""
    frames = sent[: len(sent) // frame.period * frame.period].reshape(-1, frame.period)
    heads = frames[:, : frame.pilots].astype(complex)
    energy = np.sum(abs(heads) ** 2, axis=1)
    fitted = (abs(heads @ pilots_of(frame, ports).conj().T) ** 2).max(axis=1) / frame.pilots
    return bool(np.sum(fitted < 0.9 * energy) > len(heads) / 2)

"""How a terminal tells from a frame whether the relay amplified it or sent the XOR."""

import numpy as np
from scipy import special

from twrc.phy.constellation import POINTS
from twrc.phy.frames import Frame
from twrc.phy.receivers.cancellation import Hearing
from twrc.phy.receivers.estimation import pilot_gains

_JUDGED_POINTS = 8192  # symbols times points; a large constellation has the SNR to need few


def xor_mark(frame: Frame) -> np.ndarray:
    """(period,) turns that make S1's pilots the relay's own, orthogonal to both terminals'."""
    turns = np.r_[np.arange(frame.pilots) / max(frame.pilots, 1), np.zeros(frame.length)]
    return np.exp(2j * np.pi * turns).astype(np.complex64)


def is_xor_by_pilots(frame: Frame, heard: np.ndarray) -> np.ndarray:
    """(F,) for (F, period) frames: whether the relay's pilots are stronger than the terminals'."""
    relays = abs(pilot_gains(frame, heard * xor_mark(frame).conj())[0]) ** 2
    return np.asarray(relays > np.sum(abs(pilot_gains(frame, heard)) ** 2, axis=0))


def _likelihood(frame: Frame, hearing: Hearing, heard: np.ndarray, own: np.ndarray) -> np.ndarray:
    points = POINTS[frame.modulation]
    rest = (heard - hearing.echo[:, None] * own)[:, : _JUDGED_POINTS // len(points), None]
    distances = abs(rest - hearing.gain[:, None, None] * points) ** 2
    each = special.logsumexp(-distances / hearing.noise[:, None, None], axis=2)
    return np.asarray(each.mean(axis=1) - np.log(hearing.noise))


def is_xor_by_likelihood(
    frame: Frame, xor: Hearing, amplified: Hearing, heard: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """The same without pilots, where the terminal knows what it would hear either way."""
    return np.asarray(
        _likelihood(frame, xor, heard, own) > _likelihood(frame, amplified, heard, own)
    )

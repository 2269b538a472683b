"""The format that a terminal asks for, from what its pilots and its decoded frames have shown."""

from typing import NamedTuple

import numpy as np

from twrc.model.band import frame_means
from twrc.phy.adaptation.effective_sinr import effective_sinr
from twrc.phy.adaptation.forecast import Forecast
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import Frame, on_payload
from twrc.phy.receivers.smoothing import neighbours

_DB = 10 / np.log(10)
_FAILED_DB = 0.2  # over its median, a frame seldom fails
_FIRST_VARIANCE = 1.0  # dB squared


class Evidence(NamedTuple):
    """(F,) SINRs in dB as the pilots show them, their variances, and the SINRs as the payloads do.

    Only a frame that was decoded can tell the last.
    """

    by_pilots: np.ndarray
    variances: np.ndarray
    by_payload: np.ndarray


def evidence_of(
    frame: Frame, estimates: np.ndarray, received: np.ndarray, sent: np.ndarray | None
) -> Evidence:
    """From a receiver's (F N, 2) noise and its relative variance, and (F, length) payloads."""
    variance, size = np.clip(estimates[:, 0], 1e-5, 30), frame.subcarriers
    variances = _DB**2 * frame_means(estimates[:, 1], size) * neighbours(size) / size
    by_pilots = _DB * np.log(effective_sinr(frame, 1 / variance))
    if sent is None:
        return Evidence(by_pilots, variances, by_pilots)
    precision = (1 / on_payload(frame, variance)).astype(np.float32)
    errors, weighted = received - sent, precision * sent.conj()
    # The pilots' error in the gain scales the symbols and their noise alike, and is taken out.
    gain = np.einsum("fn,fn->f", received, weighted) / np.einsum("fn,fn->f", sent, weighted)
    squared_errors = errors.real**2 + errors.imag**2
    excess = np.mean(squared_errors * precision, axis=1) / (abs(gain) ** 2 + 1e-9)
    found = np.clip(variance * excess.repeat(size), 1e-5, 30)
    return Evidence(by_pilots, variances, _DB * np.log(effective_sinr(frame, 1 / found)))


class Adviser:
    """For `lag` frames after each one that it has seen."""

    def __init__(self, frame: Frame, lag: int) -> None:
        self._ladder, self._forecast = ladder_of(frame), Forecast(lag, _FIRST_VARIANCE)
        self._noise = _DB**2 / frame.length  # of what a payload shows, at a high SINR
        self.sinr_db = 0.0

    def after(self, seen: Evidence, formats: np.ndarray, decoded: np.ndarray | None) -> np.ndarray:
        """(F,) formats to ask for, after frames in those `formats`, of which some were `decoded`.

        Without that, it goes by the pilots alone.
        """
        if decoded is None:  # they are averages already, so half of their error never shows
            level, std_db = self._forecast.following(seen.by_pilots, seen.variances / 2)
            std_db = np.sqrt(std_db**2 + seen.variances / 2)
        else:
            failed = np.minimum(seen.by_pilots, self._ladder.medians_db[formats] + _FAILED_DB)
            levels = np.where(decoded, seen.by_payload, failed)
            noise = self._noise * (1 + 2 * np.exp(-levels / _DB))
            level, std_db = self._forecast.following(levels, noise)
        self.sinr_db = float(level[-1])
        return self._ladder.best(level, std_db)

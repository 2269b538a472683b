"""SINR and cancellation depth, measured against what a terminal has decoded."""

import math

import numpy as np

from twrc.model.rates import sinr_for
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.rates import frame_rates
from twrc.testbed.phy.equaliser import Equalised

_ALL_UP_TO, _STRIDE = 200, 7


def decibels(ratio: float) -> float | None:
    return 10 * math.log10(ratio) if ratio > 0 else None


class Quality:
    """Over the blocks whose CRC held, so it flatters a link that loses many.

    After the first 200 it takes a sample of them, each of which stands for several.
    """

    def __init__(self) -> None:
        self._blocks, self._rate, self._echo, self._residue = 0, 0.0, 0.0, 0.0
        self._seen = 0

    def wants_another(self) -> bool:
        self._seen += 1
        return self._seen <= _ALL_UP_TO or self._seen - self._blocks >= _STRIDE

    def add(self, equalised: Equalised, sent: np.ndarray, own: np.ndarray) -> None:
        """`sent` and `own` are the (USED, n) frames of the other terminal and of this one."""
        length = equalised.symbols.shape[1]
        pilots = sent.shape[1] - length
        sent, own = (np.ascontiguousarray(frames[:, -length:]) for frames in (sent, own))
        rates = frame_rates(frame_sums.moments(equalised.symbols, sent, 0), length, 1.0)[0]
        weight, self._blocks = self._seen - self._blocks, self._seen
        self._rate += weight * rates.mean()
        if own.any():
            # The part of the error that follows the own symbols, less what chance puts there.
            xx, yy, real, imag, _ = frame_sums.moments(equalised.symbols - sent, own, 0).T
            explained = (real**2 + imag**2) / xx
            # The echo's estimate leant on this same payload, and so took some of that chance away.
            leant = length / (length + pilots * (1 + 1 / equalised.variance))
            residue = (explained - (1 - 2 * leant) * (yy - explained) / (length - 1)) / length
            self._residue += weight * np.sum(residue * equalised.gain**2)
            self._echo += weight * np.sum(equalised.echo * equalised.gain**2)

    @property
    def sinr_db(self) -> float | None:
        """The steady SINR that has the subcarriers' mean rate."""
        return decibels(sinr_for(self._rate / self._blocks)) if self._blocks else None

    @property
    def cancellation_db(self) -> float | None:
        """The echo's power before cancellation, over what is left of it."""
        return decibels(self._echo / self._residue) if self._residue > 0 else None

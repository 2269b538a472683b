"""A relay matrix together with what it achieves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.batch import Batch, flatten
from twrc.model.channel import Channel, as_channel
from twrc.model.powers import Powers, as_powers
from twrc.model.rates import ANC_SLOTS, rate
from twrc.model.signal import respond
from twrc.presentation.tables import Shown, Table, matrix_tables, spread_table

RATES_NOTE = "Rates are bits per complex dimension, and powers and SNRs are linear."


def size_in_words(matrix: np.ndarray, batch: tuple[int, ...]) -> str:
    antennas = f"M = {matrix.shape[-1]}"
    return f"{antennas}, batch {batch}" if batch else antennas


def both_rates(r21: Any, r12: Any) -> str:
    rates = f"r21 {np.mean(r21):.4f}, r12 {np.mean(r12):.4f}"
    return f"mean {rates}" if np.ndim(r21) else rates


@dataclass(frozen=True, eq=False, repr=False)
class Beamformer(Shown):
    """A relay matrix (..., M, M), and numbers (...) that the signal model gives for it.

    `r21` is S2 to S1 and `r12` is S1 to S2, in bits per complex dimension; `snr1` and `snr2` are
    the linear SNRs at S1 and S2. `upper_bound` certifies an optimal result, and is otherwise None.
    """

    matrix: np.ndarray
    r21: Any
    r12: Any
    snr1: Any
    snr2: Any
    relay_power: Any
    upper_bound: Any = None

    def __repr__(self) -> str:
        size = size_in_words(self.matrix, np.shape(self.r21))
        return f"<Beamformer {size}: {both_rates(self.r21, self.r12)}>"

    def _tables(self) -> list[Table]:
        title = f"Relay beamformer, {size_in_words(self.matrix, np.shape(self.r21))}"
        values = {name: each for name, each in vars(self).items() if name != "matrix"}
        return [spread_table(title, values, [RATES_NOTE]), *matrix_tables(matrix=self.matrix)]


def describe(
    batch: Batch,
    matrix: np.ndarray,
    source_powers: np.ndarray,
    upper_bound: np.ndarray | None = None,
    cancel: bool = True,
) -> Beamformer:
    """The result for (N, M, M) matrices and (2, N) source powers, in the caller's shape."""
    rates, sinrs = np.empty((2, 2, len(matrix)))
    relay_power = np.empty(len(matrix))
    for part, channels, powers in batch.chunks(source_powers):
        response = respond(channels, matrix[part], powers)
        sinr = response.sinr(powers, cancel)
        sinrs[:, part] = sinr
        rates[:, part] = rate(sinr, ANC_SLOTS)
        relay_power[part] = response.relay_power
    return Beamformer(
        matrix=batch.restore(matrix),
        r21=batch.restore(rates[0]),
        r12=batch.restore(rates[1]),
        snr1=batch.restore(sinrs[0]),
        snr2=batch.restore(sinrs[1]),
        relay_power=batch.restore(relay_power),
        upper_bound=None if upper_bound is None else batch.restore(upper_bound),
    )


def as_matrix(matrix: ArrayLike, antennas: int) -> np.ndarray:
    matrix = checks.complexes("the relay matrix", matrix)
    if matrix.shape[-2:] != (antennas, antennas):
        raise InputError(
            f"the relay matrix has shape {matrix.shape}: "
            f"{antennas} antennas need {antennas} rows of {antennas}"
        )
    return matrix


def evaluate(
    channel: Channel, powers: Powers, matrix: ArrayLike, cancel: bool = True
) -> Beamformer:
    """The rates (6), (7) and relay power (3) of your own matrix (..., M, M), used as it is.

    With `cancel=False` each terminal's self-interference counts as noise.

    >>> evaluate(Channel([1], [1]), Powers(6, 6, 13), [[1]]).snr1
    3.0
    """
    powers = as_powers(powers)
    matrix = as_matrix(matrix, as_channel(channel).antennas)
    batch, rows = flatten(channel, powers.p1, powers.p2, np.zeros(matrix.shape[:-2]))
    square = matrix.shape[-2:]
    flat = np.broadcast_to(matrix, batch.shape + square).copy().reshape(-1, *square)
    return describe(batch, flat, rows[:2], cancel=checks.flag("cancel", cancel))

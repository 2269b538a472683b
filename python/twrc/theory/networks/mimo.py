"""`beamform_mimo`: the relay's matrix and both precoders, for terminals with several antennas.

It is the paper's problem (14), with `log det` rates, and over the precoders as well.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.network import MAX_TERMINAL_ANTENNAS, Links
from twrc.model.powers import Powers, as_powers
from twrc.presentation.tables import Shown, Table, matrix_tables, spread_table
from twrc.theory.beamformer import RATES_NOTE, both_rates, size_in_words
from twrc.theory.networks.inputs import broadcast, checked_channels
from twrc.theory.networks.one_way_bound import one_way_bound
from twrc.theory.schemes import SchemeChoice, as_scheme
from twrc.theory.sum_rate import checked_weights
from twrc.theory.task import Task


@dataclass(frozen=True, eq=False, repr=False)
class MimoBeamformer(Shown):
    """A relay matrix (..., M, M) and precoders (..., N, streams), for symbols of unit power.

    The rates are (...). No design has a weighted sum above `upper_bound`.
    """

    matrix: np.ndarray
    precoder1: np.ndarray
    precoder2: np.ndarray
    r21: Any
    r12: Any
    relay_power: Any
    upper_bound: Any

    def __repr__(self) -> str:
        return f"<MimoBeamformer {self._size()}: {both_rates(self.r21, self.r12)}>"

    def _size(self) -> str:
        return f"N = {self.precoder1.shape[-2]}, {size_in_words(self.matrix, np.shape(self.r21))}"

    def _tables(self) -> list[Table]:
        values = dict(vars(self))
        matrices = {name: values.pop(name) for name in ("matrix", "precoder1", "precoder2")}
        table = spread_table(f"Relay beamformer, {self._size()}", values, [RATES_NOTE])
        return [table, *matrix_tables(**matrices)]


def _flattened(
    H1: ArrayLike, H2: ArrayLike, powers: Powers, weights: Any
) -> tuple[tuple[int, ...], Task]:
    first, second = checked_channels("H1", H1, -2), checked_channels("H2", H2, -2)
    if first.shape != second.shape or first.ndim < 2 or first.shape[-1] > MAX_TERMINAL_ANTENNAS:
        raise InputError(
            f"H1 and H2 have the shapes {first.shape} and {second.shape}: give both (..., M, N), "
            f"with up to {MAX_TERMINAL_ANTENNAS} terminal antennas N. Pad a smaller one with zeros."
        )
    shape = first.shape[:-2]
    w21, w12 = checked_weights(weights)
    levels = broadcast(shape, **vars(as_powers(powers)), w21=w21, w12=w12)
    rows = np.stack(levels, axis=-1).reshape(-1, 5)
    if not rows[:, 3:].any(axis=1).all():
        raise InputError("both weights are 0: make one positive")
    up = np.stack([first, second], -3).reshape(-1, 2, *first.shape[-2:]).swapaxes(2, 3)
    return shape, Task(Links(up, up), rows[:, :2], rows[:, 2], rows[:, 3:], True, precoded=True)


def beamform_mimo(
    H1: ArrayLike,
    H2: ArrayLike,
    powers: Powers,
    scheme: SchemeChoice = "optimal",
    weights: tuple[ArrayLike, ArrayLike] = (1, 1),
    streams: int | None = None,
) -> MimoBeamformer:
    """A design with a high `weights[0] r21 + weights[1] r12`, for reciprocal (..., M, N) channels.

    No global method is known. The scheme "optimal" is the best of several local ascents, on up to
    `streams` streams (by default all that fit). A terminal may always stay under its power.
    The baselines are "eigen", one eigen-beam each with the exact relay, and "direct", a multiple of
    the identity with the best precoders for it. The other schemes of `beamform` serve too, as does
    your own function. With N = 1, "optimal" is "eigen": `max_sum_rate`
    at the best source powers.

    >>> best = beamform_mimo(np.eye(2), np.eye(2), Powers(10, 10, 10))
    >>> round(best.r21 + best.r12, 3), round(best.upper_bound, 3)
    (2.715, 2.83)
    """
    chosen = as_scheme(scheme)
    shape, task = _flattened(H1, H2, powers, weights)
    most = min(task.links.up.shape[2:])
    streams = checks.integer("streams", most if streams is None else streams, 1, most)
    task = task._replace(streams=streams)
    design = chosen.design(task)
    outcome = task.outcome(design)
    sent = task.precoders(design).swapaxes(0, 1)
    bounds = one_way_bound(task) if design.bounds is None else design.bounds
    bounds = bounds * task.served().profile.max(axis=1)
    arrays = (each.reshape(*shape, *each.shape[1:]) for each in (design.matrices, *sent))
    values = *outcome.rates().T, outcome.relay_power, bounds
    return MimoBeamformer(*arrays, *(x.reshape(shape) if shape else x.item() for x in values))

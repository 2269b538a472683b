"""`beamform_pairs`: one relay matrix for several pairs of terminals.

It is the paper's problem (15) with 2 K rates, where the other pairs are interference.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.arguments.spellings import canonical
from twrc.errors import InputError
from twrc.model.network import MAX_PAIRS, Links
from twrc.model.powers import Powers, as_powers
from twrc.model.rates import ANC_SLOTS, rate
from twrc.presentation.tables import Shown, Table, matrix_tables, spread_table
from twrc.theory.beamformer import RATES_NOTE, size_in_words
from twrc.theory.networks.inputs import broadcast, checked_channels, require_snrs
from twrc.theory.networks.turns import TURNS, pair_levels, time_shares
from twrc.theory.schemes import SCHEMES, SchemeChoice, as_scheme, optimal
from twrc.theory.task import Task


@dataclass(frozen=True, eq=False, repr=False)
class PairsBeamformer(Shown):
    """A relay matrix (..., M, M), and what the signal model gives for it.

    `rates` and `sinr` are (..., K, 2): what each pair's S1 receives (r21), and then its S2 (r12).
    `upper_bound` is None for a baseline.
    """

    matrix: np.ndarray
    rates: np.ndarray
    sinr: np.ndarray
    relay_power: Any
    upper_bound: Any = None

    def __repr__(self) -> str:
        size = self._size()
        smallest = self.rates.min(axis=(-1, -2)).mean()
        return f"<PairsBeamformer {size}: smallest rate {smallest:.4f}>"

    def _size(self) -> str:
        return f"K = {self.rates.shape[-2]}, {size_in_words(self.matrix, self.rates.shape[:-2])}"

    def _tables(self) -> list[Table]:
        values = {
            f"pair {k + 1}, {name}": self.rates[..., k, side]
            for k in range(self.rates.shape[-2])
            for side, name in enumerate(("r21", "r12"))
        }
        values |= {"relay_power": self.relay_power, "upper_bound": self.upper_bound}
        table = spread_table(f"Relay beamformer, {self._size()}", values, [RATES_NOTE])
        return [table, *matrix_tables(matrix=self.matrix)]


def _in_turns(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(F, K, M, M) matrices, the (F, U) SINRs within a turn, and the (F, U) rates."""
    count, terminals, _, antennas = task.links.up.shape
    alone = task.links.up.reshape(-1, 2, 1, antennas)
    profile = task.profile.reshape(-1, 2)
    levels = task.sources.reshape(-1, 2), np.repeat(task.relay, terminals // 2)
    turns = Task(Links(alone, alone), *levels, np.where(profile.any(axis=1)[:, None], profile, 1))
    design = SCHEMES["optimal"].design(turns)
    sinr = turns.outcome(design).view.sinr().reshape(count, -1, 2)
    times = time_shares(pair_levels(rate(sinr, ANC_SLOTS), profile.reshape(sinr.shape)))
    matrices = design.matrices.reshape(count, -1, antennas, antennas)
    return matrices, sinr, rate(sinr, ANC_SLOTS) * times[..., None]


def _flattened(h: ArrayLike, powers: Powers, profile: Any) -> tuple[tuple[int, ...], Task]:
    h = checked_channels("h", h, -1)
    powers = as_powers(powers)
    if h.ndim < 3 or h.shape[-2] != 2 or h.shape[-3] > MAX_PAIRS:
        raise InputError(
            f"h has the shape {h.shape}: give (..., K, 2, M), with up to {MAX_PAIRS} pairs"
        )
    shares = checks.reals("the profile", 1 if profile is None else profile, 0)
    each = np.stack(broadcast(h.shape[:-2], p1=powers.p1, p2=powers.p2), axis=-1)
    (shares,) = broadcast(h.shape[:-1], profile=shares)
    (relay,) = broadcast(h.shape[:-3], relay=powers.relay)
    users = 2 * h.shape[-3]
    up = h.reshape(-1, users, 1, h.shape[-1])
    task = Task(Links(up, up), each.reshape(-1, users), relay.ravel(), shares.reshape(-1, users))
    if not shares.any(axis=(-1, -2)).all() or np.any((each[..., ::-1] == 0) & (shares > 0)):
        raise InputError(
            "a silent terminal's partner gets no rate: give it a 0 in the profile, and some other "
            "terminal more"
        )
    require_snrs(*task.received_snrs())
    return h.shape[:-3], task


def beamform_pairs(
    h: ArrayLike, powers: Powers, scheme: SchemeChoice = "optimal", profile: ArrayLike | None = None
) -> PairsBeamformer:
    """The matrix with the largest `min(rates / profile)`: by default, the largest smallest rate.

    `h` is (..., K, 2, M): each pair's reciprocal channels of S1 and S2. `p1` and `p2` broadcast
    against (..., K), the relay's power against (...), and the `profile` against (..., K, 2). No
    matrix exceeds `upper_bound`. With M >= 2 K the result nearly always lies within 1e-4 bit of it,
    over the profile's largest entry; with fewer antennas a gap may remain.

    The baselines are the schemes "zf" (pairwise zero forcing), "mr" (matched filtering), "direct",
    the untuned "plain-mr" and "plain-zf", and "turns", in which each pair has the relay to itself
    for the best share of the time. Its `matrix` is (..., K, M, M), one for each turn. Your own
    function serves too. With one pair the schemes are `beamform`'s.

    >>> h = np.eye(4).reshape(2, 2, 4)
    >>> best = beamform_pairs(h, Powers(10, 10, 10))
    >>> round(float(best.rates.min()), 4), round(best.upper_bound, 4)
    (0.7559, 0.7559)
    """
    shape, task = _flattened(h, powers, profile)
    if canonical(scheme, [TURNS]) == TURNS:
        matrices, sinr, rates = _in_turns(task)
        relay_power = task.relay
        bounds = None
    else:
        chosen = as_scheme(scheme)
        terminals, _, antennas = task.links.up.shape[1:]
        if chosen is optimal.SCHEME and antennas >= terminals:
            chosen = optimal.BRANCHING
        design = chosen.design(task)
        matrices, bounds = design.matrices, design.bounds
        if bounds is not None and terminals == 2:  # the paper's profile adds up to 1
            bounds = bounds / task.profile.sum(axis=1)
        outcome = task.outcome(design)
        relay_power = outcome.relay_power
        sinr = outcome.view.sinr()
        rates = rate(sinr, ANC_SLOTS)
    rates, sinr = (each.reshape(*shape, -1, 2) for each in (rates, sinr))

    def in_the_callers_shape(values: np.ndarray) -> Any:
        return values.reshape(shape) if shape else values.item()

    return PairsBeamformer(
        matrix=matrices.reshape(*shape, *matrices.shape[1:]),
        rates=rates,
        sinr=sinr,
        relay_power=in_the_callers_shape(relay_power),
        upper_bound=None if bounds is None else in_the_callers_shape(bounds),
    )

"""Power control for one pair: the problem (14), over the sources' powers as well.

    maximise    w21 r21 + w12 r12  over A, p1 and p2
    subject to  p1 <= P1,  p2 <= P2,  the relay's limits

Its optimum lies on the boundary of the capacity region (9). Raising both powers and lowering the
relay's gain only takes noise out, so one source is at its limit. The other's back-off is searched
on a grid, and then refined. That is no certificate.
"""

import numpy as np

from twrc.model.batch import flatten
from twrc.model.channel import Channel, squared_norm
from twrc.model.rates import ANC_SLOTS, rate
from twrc.runtime.interruption import on_all_cores
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Request

_STEPS = np.array([0.02, 0.3, 1, 2, 3.5, 5, 7, 9, 12, 15, 19, 24])  # nepers of back-off
_GRID = np.r_[-_STEPS[::-1], 0, _STEPS]
_REFINEMENTS = 12
_AT_A_TIME = 400
_SILENCE = 1e-9  # a received SNR, below which a source is as good as off
_CERTIFIED = 1e-6  # bits; a lesser gain may be the solver's own tolerance


def _one_way_sums(up: np.ndarray, down: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum if each direction had the relay to itself, from the hops' (..., 2) SNRs."""
    rates = rate(up * down / (up + down + 1), ANC_SLOTS)
    return np.asarray((weights * rates).sum(axis=-1) / weights.max(axis=-1))


def with_power_control(
    channel: Channel, powers: np.ndarray, weights: np.ndarray, limits: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(N, M, M) matrices, and the (N, 2) shares of their limits that S1 and S2 send.

    It takes a batch (N,) of channels, (N, 3) limits, and the (N, 2) weights of r21 and r12.
    `limits` are the (M,) antennas' shares of the relay's power.
    """
    uplink_snrs = powers[:, :2] * np.c_[squared_norm(channel.h1), squared_norm(channel.h2)]
    alphas = weights[:, 0] / weights.sum(axis=1)
    floors = _SILENCE / np.maximum(uplink_snrs, _SILENCE)

    def solved(rows: np.ndarray, back_off: np.ndarray) -> tuple[np.ndarray, ...]:
        """The weighted sum rates, the matrices and the shares. S1 backs off where `back_off` is
        above 0, and S2 where it is below."""
        shares = np.clip(np.exp(np.c_[-back_off, back_off]), floors[rows], 1)
        batch, levels = flatten(
            channel[rows], *(shares * powers[rows, :2]).T, powers[rows, 2], alphas[rows]
        )
        request = Request(batch, levels[:3], levels[3], for_sum=True, shares=limits)
        design = best_for_one_pair(request)
        return np.asarray(design.bounds), design.matrices, shares

    every = np.arange(len(powers))
    at_the_limits = solved(every, np.zeros(len(every)))[0]
    values = np.full((len(_GRID), len(every)), -np.inf)
    values[len(_STEPS)] = at_the_limits + _CERTIFIED * np.minimum(at_the_limits, 1)
    downlink_snrs = powers[:, 2:] * np.column_stack([squared_norm(d) for d in channel.downlink])
    backed_off_snrs = np.clip(np.exp(np.c_[-_GRID, _GRID])[:, None], floors, 1) * uplink_snrs
    one_way_bounds = _one_way_sums(backed_off_snrs[..., ::-1], downlink_snrs, weights)
    steps, rows = np.nonzero((one_way_bounds > at_the_limits) & (_GRID != 0)[:, None])

    def attempt(first: int) -> None:
        some = slice(first, first + _AT_A_TIME)
        values[steps[some], rows[some]] = solved(rows[some], _GRID[steps[some]])[0]

    on_all_cores(attempt, range(0, len(rows), _AT_A_TIME))
    place, most = values.argmax(axis=0), values.max(axis=0)
    found = _GRID[place]
    spacing = np.gradient(_GRID)[place]
    rows = np.flatnonzero(found)
    for halvings in range(1, _REFINEMENTS + 1) if len(rows) else ():
        for trial in found[rows] + np.outer([-1, 1], spacing[rows]) / 2**halvings:
            sum_rates = solved(rows, trial)[0]
            found[rows] = np.where(sum_rates > most[rows], trial, found[rows])
            most[rows] = np.maximum(sum_rates, most[rows])
    _, matrices, shares = solved(every, found)
    return matrices, shares

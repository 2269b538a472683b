"""What the paper's solvers are asked, for one pair of single antennas, and what they answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twrc.model.antenna_limits import antenna_powers, back_off
from twrc.model.batch import Batch
from twrc.runtime.interruption import checkpoint
from twrc.theory.reduction import lift, reduce


class Request(NamedTuple):
    """N links, their (3, N) powers of S1, S2 and the relay, and their (N,) rate profiles.

    With `for_sum` the scheme is to maximise the sum that each alpha weights. With (M,)
    `shares` of the relay's power, each antenna has its own limit.
    """

    batch: Batch
    powers: np.ndarray
    alphas: np.ndarray
    for_sum: bool = False
    method: str = "dual"
    shares: np.ndarray | None = None


class Design(NamedTuple):
    """(N, M, M) matrices at the relay's power, and any (N,) bounds on the objective.

    Terminals with several antennas have (N, U, antennas, streams) `precoders`, of a norm up to 1.
    Where a budget was split, they hold the sources' shares too, and `relay` has its (N,) power.
    """

    matrices: np.ndarray
    bounds: np.ndarray | None = None
    precoders: np.ndarray | None = None
    relay: np.ndarray | None = None

    def taken(self, frames: slice | np.ndarray) -> "Design":
        return Design(self.matrices[frames], *(x if x is None else x[frames] for x in self[1:]))

    def with_streams(self, count: int) -> "Design":
        """The same, with further streams that are off."""
        if self.precoders is None:
            return self
        return self._replace(precoders=self.precoders @ np.eye(self.precoders.shape[3], count))


def backed_off(request: Request, matrices: np.ndarray) -> np.ndarray:
    """(N, M, M) matrices, scaled so that the most loaded antenna is at its limit, if it has one."""
    if request.shares is None:
        return matrices
    sent = antenna_powers(request.batch, matrices, request.powers[:2])
    limits = request.powers[2][:, None] * request.shares
    return np.asarray(matrices * back_off(sent, limits)[:, None, None])


def in_the_span(request: Request, solve: Callable[[np.ndarray, slice], np.ndarray]) -> np.ndarray:
    """(N, M, M) matrices of a scheme that keeps to the channels' span, as `reduction` has it.

    `solve` gets (n, 8) links and their place in the batch, and gives their (n, 4) matrices B.
    """
    count, antennas = request.batch.h1.shape
    matrices = np.empty((count, antennas, antennas), complex)
    for part, channels, levels in request.batch.chunks(request.powers):
        checkpoint()
        reduction = reduce(channels, levels)
        lift(solve(reduction.links, part), reduction, levels[2], matrices[part])
    return matrices

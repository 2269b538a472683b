"""`beamform`: the relay matrix of each scheme, along a rate profile."""

import numpy as np
from numpy.typing import ArrayLike

from twrc import checks
from twrc.errors import SolverError
from twrc.jit import kernel
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.powers import Powers, as_powers
from twrc.theory.beamformer import Beamformer, describe
from twrc.theory.profile import rate_along
from twrc.theory.schemes import SchemeChoice, as_scheme
from twrc.theory.schemes.definition import Request

METHODS = ("dual", "sdp")
# How far a result may lie from its upper bound, in bits.
_CERTIFIED_GAP = {"dual": 1e-6, "sdp": 1e-4}


@kernel
def _first_uncertified(
    r21: np.ndarray, r12: np.ndarray, alphas: np.ndarray, bounds: np.ndarray, allowed: float
) -> int:
    for n in range(len(bounds)):
        if not abs(bounds[n] - rate_along(r21[n], r12[n], alphas[n])) <= allowed:
            return n
    return -1


def beamform(
    channel: Channel,
    powers: Powers,
    scheme: SchemeChoice = "optimal",
    alpha: ArrayLike = 0.5,
    method: str = "dual",
) -> Beamformer:
    """The scheme's matrix with the highest sum rate of which r21 is the share `alpha`.

    `scheme` is "optimal", "mr" (MRR-MRT), "zf" (ZFR-ZFT) or "direct". The optimal one comes from
    `method` "dual" or "sdp", with an `upper_bound` on `min(r21 / alpha, r12 / (1 - alpha))` over
    all matrices. The channel's batch, the powers and alpha broadcast together. Beside a silent
    source, the matrix serves the other direction whatever alpha is.

    Your own scheme is a function `f(channel, powers)`, or "FILE.py:NAME". It gives (N, M, M)
    matrices for a batch (N,) of channels, and they are scaled to the relay's power.

    >>> best = beamform(Channel.correlated(4, rho=0.5), Powers(10, 10, 10))
    >>> round(best.r21 + best.r12, 6), round(best.upper_bound, 6)
    (2.048197, 2.048197)
    """
    design = as_scheme(scheme).design
    checks.choice("method", method, METHODS)
    powers, alpha = as_powers(powers), checks.reals("alpha", alpha, 0, 1)
    batch, rows = flatten(channel, powers.p1, powers.p2, powers.relay, alpha)
    matrix, bounds = design(Request(batch, rows[:3], rows[3], method))
    result = describe(batch, matrix, rows[:2], bounds)
    if bounds is not None:
        r21, r12 = np.ravel(result.r21), np.ravel(result.r12)
        failed = _first_uncertified(r21, r12, rows[3], bounds, _CERTIFIED_GAP[method])
        if failed >= 0:
            raise SolverError(
                f"the {method} solver could not certify channel {failed} of {len(bounds)}: "
                "try the other method, or less extreme powers"
            )
    return result

"""`beamform`: the relay matrix of each scheme, along a rate profile."""

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError, SolverError
from twrc.model.antenna_limits import PerAntenna, shares_of
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.powers import Powers, as_powers
from twrc.theory.beamformer import Beamformer, describe
from twrc.theory.profile import OBJECTIVES, objectives
from twrc.theory.request import Request
from twrc.theory.schemes import SchemeChoice, as_scheme

METHODS = ("dual", "sdp")
# How far a result may lie from its upper bound, in bits.
_CERTIFIED_GAP = {"dual": 1e-6, "sdp": 1e-4}


def wants_sum(objective: str) -> bool:
    return checks.word("objective", objective, OBJECTIVES) == "sum"


def require_certified(bounds: np.ndarray, reached: np.ndarray, method: str = "dual") -> None:
    certified = abs(bounds - reached) <= _CERTIFIED_GAP[method]
    if not certified.all():
        raise SolverError(
            f"the {method} solver could not certify channel {np.argmin(certified)} of "
            f"{len(bounds)}: try the other method, or less extreme powers"
        )


def beamform(
    channel: Channel,
    powers: Powers,
    scheme: SchemeChoice = "optimal",
    alpha: ArrayLike = 0.5,
    method: str = "dual",
    objective: str = "profile",
    per_antenna: PerAntenna = False,
) -> Beamformer:
    """The scheme's matrix with the highest sum rate of which r21 is the share `alpha`.

    This is the paper's problem (15): maximise R subject to `r21 >= alpha R`,
    `r12 >= (1 - alpha) R`, and the limit on the relay's power.

    `scheme` is "optimal", "mr" (MRR-MRT), "zf" (ZFR-ZFT) or "direct". The optimal one comes from
    `method` "dual" or "sdp", with an `upper_bound` on `min(r21 / alpha, r12 / (1 - alpha))` over
    all matrices. The channel's batch, the powers and alpha broadcast together. Beside a silent
    source, the matrix serves the other direction whatever alpha is.

    With `objective` "sum" the scheme maximises r21 + r12 instead (14), which `upper_bound` then
    bounds, and alpha does not count.

    `per_antenna` limits each antenna to a share of the relay's power: equal ones if it is True, or
    else your M. Other schemes than the optimal one are then backed off. Its result nearly always
    lies within 1e-4 bit of `upper_bound`, and is returned even where it does not.

    Your own scheme is a function `f(channel, powers)`, or "FILE.py:NAME". It gives (N, M, M)
    matrices for a batch (N,) of channels, and they are scaled to the relay's power.

    >>> best = beamform(Channel.correlated(4, rho=0.5), Powers(10, 10, 10))
    >>> round(best.r21 + best.r12, 6), round(best.upper_bound, 6)
    (2.048197, 2.048197)
    """
    chosen = as_scheme(scheme)
    checks.choice("method", method, METHODS)
    if (for_sum := wants_sum(objective)) and method == "sdp":
        raise InputError("the paper's SDP follows a profile: use the method 'dual' for the sum")
    powers = as_powers(powers)
    alpha = checks.reals("alpha", alpha, 0, 1)
    is_plain = method == "dual" and not for_sum and per_antenna is False
    short_cut = is_plain and chosen.for_one_channel
    if short_cut and (result := short_cut(channel, powers, alpha, _CERTIFIED_GAP[method])):
        return result  # type: ignore[no-any-return]
    batch, rows = flatten(channel, powers.p1, powers.p2, powers.relay, alpha)
    if for_sum:
        rows[3] = 0.5  # equal weights
    shares = shares_of(per_antenna, channel.antennas)
    if shares is not None and method == "sdp":
        raise InputError(
            "the paper's SDP limits the total power: use the method 'dual' per antenna"
        )
    sources = rows[:2]
    alphas = rows[3]
    design = chosen.within_limits(Request(batch, rows[:3], alphas, for_sum, method, shares))
    result = describe(batch, design.matrices, sources, design.bounds)
    if design.bounds is not None and shares is None:
        reached = objectives(np.ravel(result.r21), np.ravel(result.r12), alphas, for_sum)
        require_certified(design.bounds, reached, method)
    return result

"""`min_relay_power`: the paper's problem (18).

    minimise    the relay's power  over B
    subject to  snr1 >= its target,  snr2 >= its target

It fits the same links as `dual`. The paper's Algorithm 3.1 solves (15) by way of this problem. Here
it is the other way round: the power is searched until the optimum of (15) meets the targets.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InfeasibleError, SolverError
from twrc.jit import kernel
from twrc.model.batch import flatten
from twrc.model.channel import Channel, squared_norm
from twrc.model.paper import NEGLIGIBLE_SHARE, anc_rate
from twrc.model.powers import Powers
from twrc.theory.beamform import METHODS
from twrc.theory.beamformer import Beamformer, describe
from twrc.theory.dual import best_matrix, covariance_modes
from twrc.theory.reduction import Link, lift, link_at, power_share, reduce, signals_and_noises
from twrc.theory.roots import MAX_STEPS, advance, begin

# The search ends at e^25 times the power that the harder direction would need alone.
_REACH = 25.0


@kernel
def _with_relay_power(link: Link, relay_power: float) -> Link:
    return Link(
        link.up1,
        link.up2,
        relay_power * link.down1,
        relay_power * link.down2,
        link.up_cos,
        link.up_sin,
        link.down_cos,
        link.down_sin,
    )


@kernel
def _minimise(links: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N, 4) matrices B, infinite where no power is enough and NaN where uncertified.

    The targets fix a rate profile, and the best rate along it rises with the relay's power.
    """
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        target1 = targets[0, n]
        target2 = targets[1, n]
        if target1 == 0 and target2 == 0:
            continue
        alpha = anc_rate(target1) / (anc_rate(target1) + anc_rate(target2))
        one_way_power = 0.0
        if target1 > 0:
            one_way_power = target1 * (1 + link.up2) / (link.down1 * (link.up2 - target1))
        if target2 > 0:
            one_way_power = max(
                one_way_power, target2 * (1 + link.up1) / (link.down2 * (link.up1 - target2))
            )
        if target1 > 0 and target2 > 0:
            alpha = min(max(alpha, NEGLIGIBLE_SHARE), 1 - NEGLIGIBLE_SHARE)
        goal = max(
            anc_rate(target1) / alpha if target1 > 0 else 0.0,
            anc_rate(target2) / (1 - alpha) if target2 > 0 else 0.0,
        )

        modes = covariance_modes(link)
        search = begin(0.0)
        least_power = math.inf
        for _ in range(MAX_STEPS):
            relay_power = one_way_power * math.exp(search.trial)
            b, bound, _ = best_matrix(_with_relay_power(link, relay_power), modes, alpha)
            wanted1, noise1, wanted2, noise2 = signals_and_noises(link, b)
            margin = math.inf  # b / sqrt(margin) meets the tighter target exactly
            if target1 > 0:
                margin = link.down1 * (link.up2 * wanted1**2 / target1 - noise1)
            if target2 > 0:
                margin = min(margin, link.down2 * (link.up1 * wanted2**2 / target2 - noise2))
            if margin > 0 and power_share(link, b) / margin < least_power:
                least_power = power_share(link, b) / margin
                for k in range(4):
                    reduced[n, k] = b[k] / math.sqrt(margin)
            search = advance(search, math.log(bound / goal), _REACH)
            if search.settled or abs(least_power / relay_power - 1) < 1e-10:
                break

        if least_power == math.inf:
            reduced[n] = math.inf if bound < goal else math.nan
        else:
            _, bound_with_less, _ = best_matrix(
                _with_relay_power(link, 0.9999 * least_power), modes, alpha
            )
            if bound_with_less > goal * (1 + 1e-9):
                reduced[n] = math.nan
    return reduced


def _refuse_saturated(links: np.ndarray, targets: np.ndarray) -> None:
    link = Link(*links.T)
    for terminal, limits in ((1, np.asarray(link.up2)), (2, np.asarray(link.up1))):
        wanted = targets[terminal - 1]
        other = 3 - terminal
        beyond = (wanted > 0) & (wanted >= limits * (1 - 1e-12))
        if beyond.any():
            n = np.argmax(beyond)
            raise InfeasibleError(
                f"snr{terminal} = {wanted[n]:g} is out of reach{_place(n, links)}: at any relay "
                f"power it stays below p{other} |h{other}|^2 = {limits[n]:g}. "
                f"Lower it, or raise p{other}."
            )


def _place(index: int | np.integer, links: np.ndarray) -> str:
    return f" for channel {index} of the batch" if len(links) > 1 else ""


def min_relay_power(
    channel: Channel,
    p1: ArrayLike,
    p2: ArrayLike,
    snr1: ArrayLike,
    snr2: ArrayLike,
    method: str = "dual",
) -> Beamformer:
    """The matrix of least relay power that gives S1 and S2 at least the linear SNRs asked for.

    Raises `InfeasibleError` when no power is enough. All arguments broadcast with the batch.

    >>> round(min_relay_power(Channel([1], [1]), p1=6, p2=6, snr1=3, snr2=3).relay_power, 6)
    13.0
    """
    checks.choice("method", method, METHODS)
    powers = Powers(p1, p2, 0)
    snrs = checks.reals("snr1", snr1, 0), checks.reals("snr2", snr2, 0)
    batch, rows = flatten(channel, powers.p1, powers.p2, 1.0, *snrs)
    targets = rows[3:]
    rows[2] /= np.sqrt(squared_norm(batch.d1) * squared_norm(batch.d2))  # any unit of power will do
    reduction = reduce(batch, rows[:3])
    _refuse_saturated(reduction.links, targets)
    reduced = _minimise(reduction.links, targets)
    if np.isinf(reduced).any():
        where = _place(np.argmax(np.isinf(reduced[:, 0])), reduced)
        raise InfeasibleError(
            f"the two targets are out of reach together{where}: the downlinks are parallel, so "
            "both terminals receive one mix of the relay's antennas. Lower one target."
        )
    if np.isnan(reduced).any():
        where = _place(np.argmax(np.isnan(reduced[:, 0])), reduced)
        raise SolverError(f"no certified answer{where}: ease the targets, or even them out")
    if method == "sdp":
        from twrc.theory import sdp

        reduced = sdp.minimise_powers(reduction.links, targets)
    return describe(batch, lift(reduced, reduction, rows[2]), rows[:2])

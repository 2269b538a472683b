"""`min_relay_power`: the cheapest relay matrix that meets two SNR targets."""

import math

import numpy as np
from numpy.typing import ArrayLike

from twrc import checks
from twrc.errors import InfeasibleError, SolverError
from twrc.jit import kernel
from twrc.model.batch import flatten
from twrc.model.channel import Channel, squared_norm
from twrc.model.powers import Powers
from twrc.theory.beamform import METHODS
from twrc.theory.beamformer import Beamformer, describe
from twrc.theory.dual import best_matrix, modes_of
from twrc.theory.profile import NEGLIGIBLE_SHARE, bits
from twrc.theory.reduction import Link, lift, link_at, paths, power, reduce
from twrc.theory.roots import MAX_STEPS, advance, begin

# The search ends at e^25 times the power that the harder direction would need alone.
_REACH = 25.0


@kernel
def _with_budget(link: Link, budget: float) -> Link:
    return Link(link.up1, link.up2, budget * link.down1, budget * link.down2, *link[4:])


@kernel
def _minimise(links: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N, 4) matrices B, infinite where no power is enough and NaN where uncertified.

    The targets fix a rate profile, and the best rate along it rises with the relay's power.
    """
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link, target1, target2 = link_at(links, n), targets[0, n], targets[1, n]
        if target1 == 0 and target2 == 0:
            continue
        alpha = bits(target1) / (bits(target1) + bits(target2))
        alone = 0.0
        if target1 > 0:
            alone = target1 * (1 + link.up2) / (link.down1 * (link.up2 - target1))
        if target2 > 0:
            alone = max(alone, target2 * (1 + link.up1) / (link.down2 * (link.up1 - target2)))
        if target1 > 0 and target2 > 0:
            alpha = min(max(alpha, NEGLIGIBLE_SHARE), 1 - NEGLIGIBLE_SHARE)
        goal = max(
            bits(target1) / alpha if target1 > 0 else 0.0,
            bits(target2) / (1 - alpha) if target2 > 0 else 0.0,
        )

        modes, search, cheapest = modes_of(link), begin(0.0), math.inf
        for _ in range(MAX_STEPS):
            budget = alone * math.exp(search.trial)
            b, bound, _ = best_matrix(_with_budget(link, budget), modes, alpha)
            wanted1, noise1, wanted2, noise2 = paths(link, b)
            met = math.inf  # b / sqrt(met) meets the tighter target exactly
            if target1 > 0:
                met = link.down1 * (link.up2 * wanted1**2 / target1 - noise1)
            if target2 > 0:
                met = min(met, link.down2 * (link.up1 * wanted2**2 / target2 - noise2))
            if met > 0 and power(link, b) / met < cheapest:
                cheapest = power(link, b) / met
                for k in range(4):
                    reduced[n, k] = b[k] / math.sqrt(met)
            search = advance(search, math.log(bound / goal), _REACH)
            if search.settled or abs(cheapest / budget - 1) < 1e-10:
                break

        if cheapest == math.inf:
            reduced[n] = math.inf if bound < goal else math.nan
        elif best_matrix(_with_budget(link, 0.9999 * cheapest), modes, alpha)[1] > goal * (
            1 + 1e-9
        ):
            reduced[n] = math.nan
    return reduced


def _refuse_saturated(links: np.ndarray, targets: np.ndarray) -> None:
    for terminal, limits in ((1, links[:, 1]), (2, links[:, 0])):
        wanted, other = targets[terminal - 1], 3 - terminal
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
            "both terminals hear one mix of the relay's antennas. Lower one target."
        )
    if np.isnan(reduced).any():
        where = _place(np.argmax(np.isnan(reduced[:, 0])), reduced)
        raise SolverError(f"no certified answer{where}: ease the targets, or even them out")
    if method == "sdp":
        from twrc.theory import sdp

        reduced = sdp.minimise_powers(reduction.links, targets)
    return describe(batch, lift(reduced, reduction, rows[2]), rows[:2])

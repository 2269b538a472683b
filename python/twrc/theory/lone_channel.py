"""The problem (15) for a single channel, in one call of a kernel.

It takes the same steps as a batch does, whose arrays would cost ten times the solve.
"""

import numpy as np

from twrc.jit import kernel
from twrc.model.channel import Channel
from twrc.model.paper import anc_rate, rate_along, received_signal, relay_power
from twrc.model.powers import Powers
from twrc.model.small_algebra import energy
from twrc.theory.beamformer import Beamformer
from twrc.theory.dual import solve_profiles
from twrc.theory.reduction import Reduction, lift_into, reduce_into


@kernel
def _solved(
    h1: np.ndarray, h2: np.ndarray, d1: np.ndarray, d2: np.ndarray, numbers: tuple[float, ...]
) -> tuple[np.ndarray, float, float, float, float, float, float, float]:
    """A `Beamformer`'s fields, and their distance from the bound."""
    p1, p2, relay, alpha = numbers
    antennas = len(h1)
    vectors = np.empty((4, 1, antennas), np.complex128)  # as a batch of one
    for m in range(antennas):
        vectors[0, 0, m] = h1[m]
        vectors[1, 0, m] = h2[m]
        vectors[2, 0, m] = d1[m]
        vectors[3, 0, m] = d2[m]
    powers = np.empty((3, 1))
    powers[0, 0], powers[1, 0], powers[2, 0] = p1, p2, relay
    bases = np.empty((2, 1, 2, antennas), np.complex128)
    reduction = Reduction(np.empty((1, 8)), bases[0], bases[1])
    matrices = np.empty((1, antennas, antennas), np.complex128)
    A = matrices[0]
    snr_out_of_range = reduce_into(
        vectors[0], vectors[1], vectors[2], vectors[3], powers, reduction
    )
    if snr_out_of_range:
        return A, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, np.inf
    reduced, bounds = solve_profiles(reduction.links, np.full(1, alpha))
    lift_into(reduced, reduction, powers[2], matrices)

    _, gain1, noise1 = received_signal(A, d1, h1, h2)
    _, gain2, noise2 = received_signal(A, d2, h2, h1)
    snr1 = energy(gain1) * p2 / noise1
    snr2 = energy(gain2) * p1 / noise2
    r21, r12 = anc_rate(snr1), anc_rate(snr2)
    gap = abs(bounds[0] - rate_along(r21, r12, alpha))
    return A, r21, r12, snr1, snr2, relay_power(A, h1, h2, p1, p2), bounds[0], gap


def best_for_a_lone_channel(
    channel: Channel, powers: Powers, alpha: float, most_gap: float
) -> Beamformer | None:
    """None for a batch, and for whatever is amiss, which the batch's path can name."""
    numbers = powers.p1, powers.p2, powers.relay, alpha
    if not isinstance(channel, Channel) or channel.shape or set(map(type, numbers)) != {float}:
        return None
    *fields, gap = _solved(channel.h1, channel.h2, *channel.downlink, numbers)
    return Beamformer(*fields) if gap <= most_gap else None  # type: ignore[arg-type]

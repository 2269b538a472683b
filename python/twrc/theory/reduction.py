"""The M x M problem as a real 2 x 2 one, and the way back: the paper's Theorem 3.1.

An optimal relay receives only in the span U of h1 and h2, and transmits only in the span V of d1
and d2. So `A = sqrt(P_R) V* B U^H`, which is (12) with a downlink of its own, and (13) has the
rates in B. In Gram-Schmidt bases, with the phases of h2 and d2 turned (no rate depends on them),
the unit channels are (1, 0) and (cos, sin), so B can be real as well. They are called g1 and g2 on
the uplink, and e1 and e2 on the downlink.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model.batch import Batch

# Received SNRs at which double precision still certifies an answer.
SNR_RANGE = (1e-30, 1e15)
# A sine below this is rounding, and the channels are parallel.
_PARALLEL = 2e-15

Matrix = tuple[float, float, float, float]  # B's rows, stacked


class Link(NamedTuple):
    """All that the rates depend on. The relay is at full power when B's `power_share` is 1."""

    up1: float  # p1 |h1|^2
    up2: float  # p2 |h2|^2
    down1: float  # P_R |d1|^2
    down2: float  # P_R |d2|^2
    up_cos: float  # of the angle between h1 and h2: sqrt(rho)
    up_sin: float
    down_cos: float
    down_sin: float


class Reduction(NamedTuple):
    links: np.ndarray  # (N, 8), a Link in each row
    receive: np.ndarray  # (N, 2, M), the basis U
    transmit: np.ndarray  # (N, 2, M), the basis V


@kernel
def link_at(links: np.ndarray, n: int) -> Link:
    row = links[n]
    return Link(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@kernel
def _squared_norm(vector: np.ndarray) -> float:
    total = 0.0
    for value in vector:
        total += value.real**2 + value.imag**2
    return total


@kernel
def orthonormalise(
    first: np.ndarray, second: np.ndarray, basis: np.ndarray
) -> tuple[float, float, float, float]:
    """Fill `basis` (2, M), and return both gains and the cosine and sine of the angle."""
    gain1, gain2 = _squared_norm(first), _squared_norm(second)
    scale1, scale2 = 1 / math.sqrt(gain1), 1 / math.sqrt(gain2)
    antennas = len(first)
    for m in range(antennas):
        basis[0, m], basis[1, m] = first[m] * scale1, second[m] * scale2
    overlap = 0j
    for _ in range(2):  # the second pass removes what rounding left of a nearly parallel pair
        part = 0j
        for m in range(antennas):
            part += basis[0, m].conjugate() * basis[1, m]
        for m in range(antennas):
            basis[1, m] -= part * basis[0, m]
        overlap += part
    cos, sin = math.sqrt(overlap.real**2 + overlap.imag**2), math.sqrt(_squared_norm(basis[1]))
    if sin < _PARALLEL:
        cos, sin, turn = 1.0, 0.0, 0j
    else:
        turn = overlap.conjugate() * (1 / (cos * sin)) if cos > 1e-100 else 1 / sin + 0j
    for m in range(antennas):
        basis[1, m] *= turn
    return gain1, gain2, cos, sin


@kernel
def reduce_into(
    h1: np.ndarray,
    h2: np.ndarray,
    d1: np.ndarray,
    d2: np.ndarray,
    powers: np.ndarray,
    out: Reduction,
) -> float:
    """Returns a received SNR that is out of range, or 0."""
    h1, h2, d1, d2, out = borrowed((h1, h2, d1, d2, out))
    for n in range(len(h1)):
        row = out.links[n]
        up1, up2, row[4], row[5] = orthonormalise(h1[n], h2[n], out.receive[n])
        down1, down2, row[6], row[7] = orthonormalise(d1[n], d2[n], out.transmit[n])
        row[0], row[1] = powers[0, n] * up1, powers[1, n] * up2
        row[2], row[3] = powers[2, n] * down1, powers[2, n] * down2
        for snr in row[:4]:
            if snr > 1.001 * SNR_RANGE[1] or 0 < snr < 0.999 * SNR_RANGE[0]:
                return snr
    return 0.0


def reduce(batch: Batch, powers: np.ndarray) -> Reduction:
    """`powers` is (3, N): p1, p2 and the relay's."""
    count, antennas = batch.h1.shape
    bases = np.empty((2, count, 2, antennas), complex)
    out = Reduction(np.empty((count, 8)), bases[0], bases[1])
    if snr := reduce_into(batch.h1, batch.h2, batch.d1, batch.d2, powers, out):
        raise InputError(
            f"a power times its channel's gain is an SNR of {10 * math.log10(snr):.0f} dB, outside "
            "-300 to 150 dB. Powers are linear and relative to the noise: check their units."
        )
    return out


def check_snrs(batch: Batch, powers: np.ndarray) -> None:
    """Refuse what `reduce` refuses, for a scheme that has no other use for it."""
    for _, channels, levels in batch.chunks(powers):
        reduce(channels, levels)


@kernel
def lift_into(
    reduced: np.ndarray, bases: Reduction, relay_power: np.ndarray, out: np.ndarray
) -> None:
    reduced, bases = borrowed((reduced, bases))
    antennas = out.shape[1]
    for n in range(len(out)):
        b = reduced[n]
        scale = math.sqrt(relay_power[n])
        for i in range(antennas):
            transmit0 = scale * bases.transmit[n, 0, i].conjugate()
            transmit1 = scale * bases.transmit[n, 1, i].conjugate()
            left0, left1 = transmit0 * b[0] + transmit1 * b[2], transmit0 * b[1] + transmit1 * b[3]
            for j in range(antennas):
                receive0 = bases.receive[n, 0, j].conjugate()
                receive1 = bases.receive[n, 1, j].conjugate()
                out[n, i, j] = left0 * receive0 + left1 * receive1


def lift(
    reduced: np.ndarray,
    reduction: Reduction,
    relay_power: np.ndarray,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """(N, 4) stacked rows of B, real or complex, to (N, M, M) relay matrices."""
    count, _, antennas = reduction.receive.shape
    out = np.empty((count, antennas, antennas), complex) if out is None else out
    lift_into(reduced, reduction, relay_power, out)
    return out


@kernel
def power_share(link: Link, b: Matrix) -> float:
    """The relay's power (3) over its limit: `tr(B Theta B^T)`.

    `Theta = I + up1 g1 g1^T + up2 g2 g2^T` is the covariance of what the relay receives.
    """
    from2_0 = b[0] * link.up_cos + b[1] * link.up_sin
    from2_1 = b[2] * link.up_cos + b[3] * link.up_sin
    return (
        (1 + link.up1) * (b[0] ** 2 + b[2] ** 2)
        + (b[1] ** 2 + b[3] ** 2)
        + link.up2 * (from2_0**2 + from2_1**2)
    )


@kernel
def signals_and_noises(link: Link, b: Matrix) -> tuple[float, float, float, float]:
    """The wanted amplitude `e1^T B g2` and the forwarded noise `|B^T e1|^2` at S1, then S2's."""
    to2_0 = link.down_cos * b[0] + link.down_sin * b[2]
    to2_1 = link.down_cos * b[1] + link.down_sin * b[3]
    wanted1 = b[0] * link.up_cos + b[1] * link.up_sin
    return wanted1, b[0] ** 2 + b[1] ** 2, to2_0, to2_0**2 + to2_1**2


@kernel
def snrs(link: Link, b: Matrix) -> tuple[float, float]:
    """The SNRs (17) at S1 and S2, once B is scaled to the relay's full power."""
    wanted1, noise1, wanted2, noise2 = signals_and_noises(link, b)
    share = power_share(link, b)
    return (
        link.up2 * wanted1**2 / (noise1 + share / link.down1),
        link.up1 * wanted2**2 / (noise2 + share / link.down2),
    )


@kernel
def linear_combination(first: Matrix, second: Matrix, weight1: float, weight2: float) -> Matrix:
    return (
        weight1 * first[0] + weight2 * second[0],
        weight1 * first[1] + weight2 * second[1],
        weight1 * first[2] + weight2 * second[2],
        weight1 * first[3] + weight2 * second[3],
    )


@kernel
def store_at_full_power(link: Link, b: Matrix, row: np.ndarray) -> None:
    """Write B into the (4,) `row`, scaled to the relay's full power."""
    scale = 1 / math.sqrt(power_share(link, b))
    for k in range(4):
        row[k] = scale * b[k]

"""What a relay matrix does to the link: the signal model, written once.

The relay sends `x_R = A (h1 x1 + h2 x2 + z_R)`, and terminal i hears `d_i^T x_R + z_i`, where x1
and x2 have powers p1 and p2 and every noise has unit variance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.batch import Batch


class Response(NamedTuple):
    """Terminal i hears `echo x_own + gain x_other` and noise of variance `noise`.

    Those three are (2, N), with S1 in row 0 and S2 in row 1. `relay_power` is (N,).
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    relay_power: np.ndarray

    def sinr(self, source_powers: np.ndarray, cancel: bool = True) -> np.ndarray:
        """(2, N) SINRs at S1 and S2, from (2, N) powers of S1 and S2."""
        impairment = self.noise if cancel else self.noise + abs(self.echo) ** 2 * source_powers
        return abs(self.gain) ** 2 * source_powers[::-1] / impairment


@kernel
def energy(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _respond(
    h1: np.ndarray,
    h2: np.ndarray,
    d1: np.ndarray,
    d2: np.ndarray,
    matrix: np.ndarray,
    source_powers: np.ndarray,
    out: Response,
) -> None:
    count, antennas = h1.shape
    for n in range(count):
        echo1 = echo2 = gain1 = gain2 = 0j
        noise1 = noise2 = 1.0
        power = 0.0
        for i in range(antennas):
            sent1 = sent2 = heard1 = heard2 = 0j  # entry i of A h1, A h2, d1^T A and d2^T A
            for j in range(antennas):
                sent1 += matrix[n, i, j] * h1[n, j]
                sent2 += matrix[n, i, j] * h2[n, j]
                heard1 += d1[n, j] * matrix[n, j, i]
                heard2 += d2[n, j] * matrix[n, j, i]
                power += energy(matrix[n, i, j])
            echo1 += d1[n, i] * sent1
            gain1 += d1[n, i] * sent2
            echo2 += d2[n, i] * sent2
            gain2 += d2[n, i] * sent1
            noise1 += energy(heard1)
            noise2 += energy(heard2)
            power += source_powers[0, n] * energy(sent1) + source_powers[1, n] * energy(sent2)
        out.echo[0, n], out.gain[0, n], out.noise[0, n] = echo1, gain1, noise1
        out.echo[1, n], out.gain[1, n], out.noise[1, n] = echo2, gain2, noise2
        out.relay_power[n] = power


def respond(batch: Batch, matrix: np.ndarray, source_powers: np.ndarray) -> Response:
    """The response to (N, M, M) matrices, with (2, N) source powers."""
    count = len(matrix)
    out = Response(
        np.empty((2, count), complex),
        np.empty((2, count), complex),
        np.empty((2, count)),
        np.empty(count),
    )
    _respond(batch.h1, batch.h2, batch.d1, batch.d2, matrix, source_powers, out)
    return out


def rate(sinr: Any) -> Any:
    """Bits per complex dimension, with the half-duplex 1/2.

    >>> float(rate(15))
    2.0
    """
    return np.log1p(sinr) / math.log(4)


def sinr_for(bits: Any) -> Any:
    """The inverse of `rate`."""
    return np.expm1(bits * math.log(4))

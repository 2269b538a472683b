"""What a relay matrix does to the link: the signal model, written once.

The relay sends `x_R = A (sum_q h_q x_q + z_R)`, and port p hears `d_p^T x_R + z_p`, where each x_q
has its own power and every noise has unit variance. A port is a single-antenna terminal, or one
antenna or stream of a larger one. With one pair the ports are S1 and S2.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.batch import Batch


@functools.cache
def _roles(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terminals, their partners, and whether two are of different pairs."""
    ports = np.arange(count)
    return ports, ports ^ 1, ports[:, None] // 2 != ports // 2


class Response(NamedTuple):
    """Terminal i hears `echo x_own + gain x_other` and noise of variance `noise`.

    Those three are (2 K, N), with each pair's S1 in an even row and its S2 in the next.
    `relay_power` is (N,).
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    relay_power: np.ndarray

    def sinr(self, source_powers: np.ndarray, cancel: bool = True) -> np.ndarray:
        """(2 K, N) SINRs at the terminals, from their (2 K, N) powers."""
        impairment = self.noise if cancel else self.noise + abs(self.echo) ** 2 * source_powers
        return abs(self.gain) ** 2 * source_powers[_roles(len(source_powers))[1]] / impairment


@kernel
def energy(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


class Paths(NamedTuple):
    """Port p hears port q with `gains[n, p, q]`, and the relay's noise through `forwarding[n, p]`.

    They are (N, P, Q) and (N, P, M). `noise` (N, P) is all its noise, and `relay_power` is (N,).
    """

    gains: np.ndarray
    forwarding: np.ndarray
    noise: np.ndarray
    relay_power: np.ndarray


@kernel
def _trace(
    uplinks: np.ndarray, downlinks: np.ndarray, matrix: np.ndarray, powers: np.ndarray, out: Paths
) -> None:
    count, senders, antennas = uplinks.shape
    for n in range(count):
        power = 0.0
        for i in range(antennas):
            for j in range(antennas):
                power += energy(matrix[n, i, j])
            for q in range(senders):
                sent = 0j  # entry i of A h_q
                for j in range(antennas):
                    sent += matrix[n, i, j] * uplinks[n, q, j]
                power += powers[q, n] * energy(sent)
        out.relay_power[n] = power
        for p in range(downlinks.shape[1]):
            noise = 1.0
            for j in range(antennas):
                heard = 0j  # entry j of d_p^T A
                for i in range(antennas):
                    heard += downlinks[n, p, i] * matrix[n, i, j]
                out.forwarding[n, p, j], noise = heard, noise + energy(heard)
            out.noise[n, p] = noise
            for q in range(senders):
                gain = 0j
                for j in range(antennas):
                    gain += out.forwarding[n, p, j] * uplinks[n, q, j]
                out.gains[n, p, q] = gain


def trace(
    uplinks: np.ndarray, downlinks: np.ndarray, matrix: np.ndarray, powers: np.ndarray
) -> Paths:
    """For (N, Q, M) uplinks with (Q, N) powers, (N, P, M) downlinks and (N, M, M) matrices."""
    arrays = [np.require(each, complex, ["C", "W"]) for each in (uplinks, downlinks, matrix)]
    ports = downlinks.shape[:2]
    gains, forwarding = np.empty((*ports, len(powers)), complex), np.empty(downlinks.shape, complex)
    out = Paths(gains, forwarding, np.empty(ports), np.empty(len(matrix)))
    _trace(arrays[0], arrays[1], arrays[2], np.require(powers, float, ["C", "W"]), out)
    return out


def respond_in_pairs(
    uplinks: np.ndarray, downlinks: np.ndarray, matrix: np.ndarray, source_powers: np.ndarray
) -> Response:
    """As `trace`, where ports 2k and 2k + 1 are pair k. To each, the other pairs are noise."""
    gains, _, noise, relay_power = trace(uplinks, downlinks, matrix, source_powers)
    ports, partners, strangers = _roles(len(source_powers))
    if len(ports) > 2:
        noise = noise + np.einsum("npq,pq,qn->np", abs(gains) ** 2, strangers, source_powers)
    return Response(gains.T[ports, ports], gains.T[partners, ports], noise.T, relay_power)


def respond(batch: Batch, matrix: np.ndarray, source_powers: np.ndarray) -> Response:
    """Of one pair, to (N, M, M) matrices, with (2, N) source powers."""
    shape = len(matrix), 2, -1
    uplinks = np.concatenate([batch.h1, batch.h2], axis=1).reshape(shape)
    downlinks = np.concatenate([batch.d1, batch.d2], axis=1).reshape(shape)
    return respond_in_pairs(uplinks, downlinks, matrix, source_powers)


class Streams(NamedTuple):
    """For terminals with several antennas: (N, 2, antennas, streams) `echo` of their own streams,
    (N, 2) `rates` at S1 and S2 once that is cancelled, and the (N,) `relay_power`."""

    echo: np.ndarray
    rates: np.ndarray
    relay_power: np.ndarray


def respond_to_streams(channels: np.ndarray, matrix: np.ndarray, precoders: np.ndarray) -> Streams:
    """For (N, 2, M, antennas) reciprocal channels, and (N, 2, antennas, streams) precoders."""
    count, _, antennas, streams = precoders.shape
    sides = (channels @ precoders, channels)
    uplinks, downlinks = (x.swapaxes(2, 3).reshape(count, -1, channels.shape[2]) for x in sides)
    paths = trace(uplinks, downlinks, matrix, np.ones((2 * streams, count)))
    gains = paths.gains.reshape(count, 2, antennas, 2, streams)
    echo, wanted = (
        np.stack([gains[:, i, :, i ^ other] for i in range(2)], 1) for other in range(2)
    )
    forwarding = paths.forwarding.reshape(count, 2, antennas, -1)
    noise = forwarding @ forwarding.conj().swapaxes(2, 3) + np.eye(antennas)
    sinrs = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(noise), wanted), compute_uv=False) ** 2
    return Streams(echo, rate(sinrs).sum(axis=-1), paths.relay_power)


def rate(sinr: Any) -> Any:
    """Bits per complex dimension, with the half-duplex 1/2.

    >>> float(rate(15))
    2.0
    """
    return np.log1p(sinr) / math.log(4)


def sinr_for(bits: Any) -> Any:
    """The inverse of `rate`."""
    return np.expm1(bits * math.log(4))

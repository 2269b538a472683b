"""What a relay matrix does to the link: the signal model, written once.

The relay sends `x_R = A (sum_q h_q x_q + z_R)`, and port p hears `d_p^T x_R + z_p`, where each x_q
has its own power and every noise has unit variance. A port is a single-antenna terminal, or one
antenna of a larger one. With one pair the ports are S1 and S2. `relayed` adds real hardware.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model.band import band_means
from twrc.model.batch import Batch
from twrc.model.channel import squared_norm
from twrc.model.hardware import Hardware
from twrc.model.network import Links
from twrc.model.rates import ANC_SLOTS, rate
from twrc.model.small_algebra import adjoint, diagonal, gram, product, solved


class Response(NamedTuple):
    """Of one pair of single antennas: terminal i hears `echo x_own + gain x_other` and noise of
    variance `noise`. Those three are (2, N), for S1 and S2, and `relay_power` is (N,)."""

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    relay_power: np.ndarray

    def sinr(self, source_powers: np.ndarray, cancel: bool = True) -> np.ndarray:
        """(2, N) SINRs at the terminals, from their (2, N) powers."""
        impairment = self.noise if cancel else self.noise + abs(self.echo) ** 2 * source_powers
        return abs(self.gain) ** 2 * source_powers[::-1] / impairment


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
def trace_into(
    uplinks: np.ndarray, downlinks: np.ndarray, matrix: np.ndarray, powers: np.ndarray, out: Paths
) -> None:
    out = borrowed(out)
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
    trace_into(arrays[0], arrays[1], arrays[2], np.require(powers, float, ["C", "W"]), out)
    return out


def respond(batch: Batch, matrix: np.ndarray, source_powers: np.ndarray) -> Response:
    """Of one pair, to (N, M, M) matrices, with (2, N) source powers."""
    shape = len(matrix), 2, -1
    uplinks = np.concatenate([batch.h1, batch.h2], axis=1).reshape(shape)
    downlinks = np.concatenate([batch.d1, batch.d2], axis=1).reshape(shape)
    gains, _, noise, relay_power = trace(uplinks, downlinks, matrix, source_powers)
    return Response(gains.T[[0, 1], [0, 1]], gains.T[[1, 0], [0, 1]], noise.T, relay_power)


class View(NamedTuple):
    """A terminal's N antennas hear `echo x + gain s + noise`, where x is what they send, with the
    covariance `own`, and s is the partner's S streams of unit energy.

    `gain` is (..., N, S), and the others are (..., N, N). Other pairs are part of `noise`.
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    own: np.ndarray

    def with_echo_left_in(self) -> "View":
        echo = product(product(self.echo, self.own), adjoint(self.echo))
        return self._replace(echo=np.zeros_like(self.echo), noise=self.noise + echo)

    def strength(self) -> np.ndarray:
        """(..., S, S): the inverse of the noise's covariance, once the streams are equalised."""
        return product(adjoint(self.gain), solved(self.noise, self.gain))

    def sinr(self) -> np.ndarray:
        """(..., S) behind an MMSE filter, for each stream once the later ones are cancelled.

        Their rates add up to that of the best receiver.
        """
        rest = self.strength()
        sinr = np.empty(rest.shape[:-1])
        for stream in range(sinr.shape[-1]):
            sinr[..., stream] = np.maximum(rest[..., 0, 0].real, 0)
            shared = rest[..., 1:, :1] / (1 + sinr[..., stream, None, None])
            rest = rest[..., 1:, 1:] - shared * rest[..., :1, 1:]
        return sinr


class Outcome(NamedTuple):
    """Each terminal's (F, U) `view`, the (F, U) power of the `strangers` in it, which are the other
    pairs, and the (F,) `relay_power`."""

    view: View
    strangers: np.ndarray
    relay_power: np.ndarray

    def rates(self) -> np.ndarray:
        """(F, U), as each terminal receives them."""
        return np.asarray(rate(self.view.sinr(), ANC_SLOTS).sum(axis=-1))


@kernel
def _sort(
    gains: np.ndarray,
    precoders: np.ndarray,
    listeners: np.ndarray,
    out: View,
    strangers: np.ndarray,
) -> None:
    out = borrowed(out)
    count, _, terminals, own, _ = gains.shape
    heard = np.empty(own, np.complex128)
    for n in range(count):
        for row, u in enumerate(listeners):
            for q in range(terminals):
                for s in range(precoders.shape[3]):
                    for i in range(own):
                        heard[i] = precoders[n, u, i, s] if q == u else 0
                        for j in range(own * (q != u)):
                            heard[i] += gains[n, row, q, i, j] * precoders[n, q, j, s]
                    for i in range(own):
                        if q == u ^ 1:
                            out.gain[n, row, i, s] = heard[i]
                            continue
                        strangers[n, row] += energy(heard[i]) * (q != u)
                        covariance = out.own if q == u else out.noise
                        for j in range(own):
                            covariance[n, row, i, j] += heard[i] * heard[j].conjugate()


def _for_kernels(*arrays: np.ndarray) -> list[np.ndarray]:
    return [np.require(each, complex, ["C", "W"]) for each in arrays]


def view_of(
    gains: np.ndarray, noise: np.ndarray, precoders: np.ndarray, listeners: ArrayLike
) -> tuple[View, np.ndarray]:
    """The views of V `listeners`, and the strangers' power in them. The v-th hears the antennas of
    terminal u with the (F, V, U, N, N) `gains[:, v, u]`, beside (F, V, N, N) `noise`."""
    listeners, (gains, precoders) = np.array(listeners), _for_kernels(gains, precoders)
    echo = np.ascontiguousarray(gains[:, np.arange(len(listeners)), listeners])
    wanted = np.empty((*echo.shape[:3], precoders.shape[3]), complex)
    view = View(echo, wanted, np.array(noise, complex, order="C"), np.zeros_like(echo))
    _sort(gains, precoders, listeners, view, strangers := np.zeros(echo.shape[:2]))
    return view, strangers


@kernel
def _powers(
    up: np.ndarray, matrix: np.ndarray, precoders: np.ndarray, spoilt: np.ndarray
) -> np.ndarray:
    """(F, R): what (F, R, M) matrices make of the terminals' signals, and of the (F, U, N) `spoilt`
    powers of their antennas."""
    count, terminals, own, antennas = up.shape
    out, paths = np.zeros(matrix.shape[:2]), np.empty(own, np.complex128)
    for n in range(count):
        for r in range(matrix.shape[1]):
            for u in range(terminals):
                for i in range(own):
                    paths[i] = 0
                    for m in range(antennas):
                        paths[i] += matrix[n, r, m] * up[n, u, i, m]
                    out[n, r] += spoilt[n, u, i] * energy(paths[i])
                for s in range(precoders.shape[3]):
                    stream = 0j
                    for i in range(own):
                        stream += paths[i] * precoders[n, u, i, s]
                    out[n, r] += energy(stream)
    return out


class Nodes(NamedTuple):
    """Their `hardware`, and the noise at the (F,) `relay`'s and the (F, U) `terminals`'
    antennas. Their distortion is white, and so follows the mean power over the `subcarriers`."""

    hardware: Hardware
    relay: np.ndarray
    terminals: np.ndarray
    subcarriers: int = 1

    def white(self, powers: np.ndarray) -> np.ndarray:
        return band_means(powers, self.subcarriers)


def relay_noise(links: Links, precoders: np.ndarray, nodes: Nodes) -> np.ndarray:
    """(F, M) variances at its antennas, with their distortion. They broadcast where there is
    none."""
    if not nodes.hardware.evm:
        return nodes.relay[:, None]
    streams = product(precoders.swapaxes(2, 3), links.up)
    sent = nodes.white(squared_norm(precoders))
    spoilt = product(sent[:, :, None], abs(links.up) ** 2).sum((1, 2))
    arriving = np.sum(abs(streams) ** 2, (1, 2)) + nodes.hardware.terminal_evm**2 * spoilt
    return np.asarray(nodes.relay[:, None] + nodes.hardware.evm**2 * nodes.white(arriving))


def antenna_loads(
    links: Links, matrix: np.ndarray, precoders: np.ndarray, nodes: Nodes
) -> np.ndarray:
    """(F, M) powers that the relay's antennas send, without their own distortion."""
    up, matrix, precoders = _for_kernels(links.up, matrix, precoders)
    spoilt = nodes.hardware.terminal_evm**2 * nodes.white(squared_norm(precoders))
    signals = _powers(up, matrix, precoders, spoilt)
    noise = relay_noise(links, precoders, nodes)
    forwarded = (
        squared_norm(matrix * np.sqrt(noise)[:, None])
        if noise.shape[1] > 1
        else noise * squared_norm(matrix)
    )
    return np.asarray(signals + forwarded)


def _distortion(
    links: Links,
    gains: np.ndarray,
    precoders: np.ndarray,
    loads: np.ndarray,
    noise: np.ndarray,
    nodes: Nodes,
) -> np.ndarray:
    """(F, U, N, N): what the senders' antennas add to the forwarded `noise`, and then the
    listeners'."""
    added = nodes.hardware.evm**2 * gram(links.down * np.sqrt(nodes.white(loads))[:, None, None])
    if spoilt := nodes.hardware.terminal_evm**2:
        sent = np.sqrt(nodes.white(squared_norm(precoders)))
        added = added + spoilt * gram(gains * sent[:, None, :, None]).sum(2)
        arriving = diagonal(noise + added) + squared_norm(product(gains, precoders[:, None])).sum(2)
        added = added + spoilt * nodes.white(arriving)[..., None] * np.eye(gains.shape[3])
    return np.asarray(added)


def relayed(links: Links, matrix: np.ndarray, precoders: np.ndarray, nodes: Nodes) -> Outcome:
    """For (F, M, M) matrices, and (F, U, N, S) precoders for symbols of unit energy."""
    count, terminals, own, antennas = links.up.shape
    up, down = (each.reshape(count, -1, antennas) for each in links)
    gains, forwarding, _, _ = trace(up, down, matrix, np.zeros((up.shape[1], count)))
    gains = gains.reshape(count, terminals, own, terminals, own).swapaxes(2, 3)
    forwarding *= np.sqrt(relay_noise(links, precoders, nodes))[:, None]
    noise, loads = (
        gram(forwarding.reshape(links.up.shape)),
        antenna_loads(links, matrix, precoders, nodes),
    )
    if nodes.hardware.distorts:
        noise = noise + _distortion(links, gains, precoders, loads, noise, nodes)
    noise += nodes.terminals[..., None, None] * np.eye(own)
    return Outcome(*view_of(gains, noise, precoders, np.arange(terminals)), loads.sum(axis=1))

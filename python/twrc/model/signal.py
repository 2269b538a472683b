"""The closed form of two hops, terminals to relay to terminals, which the solvers optimise.

The general signal model, for any nodes, links and slots, is the package `twrc.system`. This special
case is kept as the solvers' fast objective and for the blocks that are wired by hand, and is tested
against the general one.

The relay transmits `x_R = A (sum_q h_q x_q + z_R)`, and terminal antenna p receives
`d_p^T x_R + z_p`. `respond` is the paper's link, by the equations of `paper`. `two_hop_outcome`
adds several pairs, terminals with several antennas, and hardware distortion.

In shapes, F counts networks, U terminals, N a terminal's antennas, S its streams, and M the relay's
antennas. Terminal u's partner is `u ^ 1`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twrc.jit import kernel
from twrc.jit.borrowing import borrowed
from twrc.model import paper
from twrc.model.band import band_means
from twrc.model.batch import Batch
from twrc.model.channel import squared_norm
from twrc.model.hardware import Hardware
from twrc.model.network import Links
from twrc.model.paper import received_signal, relay_power
from twrc.model.rates import ANC_SLOTS, rate
from twrc.model.small_algebra import adjoint, diagonal, energy, gram, product, solved


def _for_kernel(array: np.ndarray, dtype: type = complex) -> np.ndarray:
    """Numba would compile a kernel again for each other type or layout."""
    return np.require(array, dtype, ["C", "W"])


class Response(NamedTuple):
    """Of the paper's link (4): a terminal receives `echo x_own + gain x_other`, and noise of the
    variance `noise`. So `echo` is the gain of its self-interference.

    Those three are (2, F), for S1 and S2, and `relay_power` is (F,).
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    relay_power: np.ndarray

    def sinr(self, source_powers: np.ndarray, cancel: bool = True) -> np.ndarray:
        """(2, F) SINRs at the terminals, from their (2, F) powers."""
        self_interference = 0.0 if cancel else abs(self.echo) ** 2 * source_powers
        other_powers = source_powers[::-1]
        return np.asarray(paper.sinr(self.gain, other_powers, self.noise, self_interference))


@kernel
def _fill_response(
    channels: tuple[np.ndarray, ...], matrices: np.ndarray, powers: np.ndarray, out: Response
) -> None:
    channels, matrices, out = borrowed((channels, matrices, out))
    h1, h2, d1, d2 = channels
    for f in range(len(matrices)):
        A = matrices[f]
        out.echo[0, f], out.gain[0, f], out.noise[0, f] = received_signal(A, d1[f], h1[f], h2[f])
        out.echo[1, f], out.gain[1, f], out.noise[1, f] = received_signal(A, d2[f], h2[f], h1[f])
        out.relay_power[f] = relay_power(A, h1[f], h2[f], powers[0, f], powers[1, f])


def respond(batch: Batch, matrix: np.ndarray, source_powers: np.ndarray) -> Response:
    """What (F, M, M) matrices do on the paper's link, with (2, F) source powers."""
    count = len(matrix)
    out = Response(
        echo=np.empty((2, count), complex),
        gain=np.empty((2, count), complex),
        noise=np.empty((2, count)),
        relay_power=np.empty(count),
    )
    channels = batch.h1, batch.h2, batch.d1, batch.d2
    _fill_response(channels, _for_kernel(matrix), _for_kernel(source_powers, float), out)
    return out


class View(NamedTuple):
    """A terminal's N antennas receive `echo x + gain s + noise`.

    x is what they transmitted, with the covariance `own`, so `echo x` is the self-interference. s
    is the partner's S streams of unit energy. `noise` is a covariance, and includes the other
    pairs' interference. `gain` is (..., N, S), and the others are (..., N, N).
    """

    echo: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    own: np.ndarray

    def without_cancellation(self) -> "View":
        """Without cancellation: the self-interference counts as noise."""
        self_interference = product(product(self.echo, self.own), adjoint(self.echo))
        return self._replace(echo=np.zeros_like(self.echo), noise=self.noise + self_interference)

    def snr_matrix(self) -> np.ndarray:
        """The (..., S, S) SNR matrix `gain^H noise^-1 gain`. The streams' mutual information is
        the `log det` of the identity plus this."""
        return product(adjoint(self.gain), solved(self.noise, self.gain))

    def sinr(self) -> np.ndarray:
        """(..., S) SINRs of an MMSE receiver with successive cancellation, last stream first.

        Their rates add up to the mutual information.
        """
        remaining = self.snr_matrix()
        sinr = np.empty(remaining.shape[:-1])
        for stream in range(sinr.shape[-1]):
            sinr[..., stream] = np.maximum(remaining[..., 0, 0].real, 0)
            # The Schur complement: this stream is interference to those that are decoded before it.
            coupling = remaining[..., 1:, :1] / (1 + sinr[..., stream, None, None])
            remaining = remaining[..., 1:, 1:] - coupling * remaining[..., :1, 1:]
        return sinr


class Outcome(NamedTuple):
    """Each terminal's (F, U) `view`, the (F, U) power of the other pairs' `interference` in it, and
    the (F,) `relay_power`."""

    view: View
    interference: np.ndarray
    relay_power: np.ndarray

    def rates(self) -> np.ndarray:
        """(F, U) bits per complex dimension, as each terminal receives them."""
        return np.asarray(rate(self.view.sinr(), ANC_SLOTS).sum(axis=-1))


@kernel
def _fill_views(
    gains: np.ndarray,
    precoders: np.ndarray,
    receivers: np.ndarray,
    out: View,
    interference: np.ndarray,
) -> None:
    """At each receiver a stream is its own, its partner's, or else interference."""
    out = borrowed(out)
    count, _, terminals, antennas, _ = gains.shape
    received = np.empty(antennas, np.complex128)
    for f in range(count):
        for v, receiver in enumerate(receivers):
            for sender in range(terminals):
                for s in range(precoders.shape[3]):
                    if sender == receiver:
                        for i in range(antennas):
                            for j in range(antennas):
                                out.own[f, v, i, j] += (
                                    precoders[f, sender, i, s]
                                    * precoders[f, sender, j, s].conjugate()
                                )
                        continue
                    for i in range(antennas):
                        received[i] = 0
                        for j in range(antennas):
                            received[i] += gains[f, v, sender, i, j] * precoders[f, sender, j, s]
                    if sender == receiver ^ 1:
                        for i in range(antennas):
                            out.gain[f, v, i, s] = received[i]
                    else:
                        for i in range(antennas):
                            interference[f, v] += energy(received[i])
                            for j in range(antennas):
                                out.noise[f, v, i, j] += received[i] * received[j].conjugate()


def view_of(
    gains: np.ndarray, noise: np.ndarray, precoders: np.ndarray, receivers: ArrayLike
) -> tuple[View, np.ndarray]:
    """The views of V terminals, the `receivers`, and the (F, V) power of the interference in them.

    Of the (F, V, U, N, N) `gains`, `gains[:, v, u]` leads from terminal u's antennas to those of
    the v-th receiver. `noise` is (F, V, N, N), and `precoders` is (F, U, N, S).
    """
    receivers = np.array(receivers)
    gains = _for_kernel(gains)
    echo = np.ascontiguousarray(gains[:, np.arange(len(receivers)), receivers])
    view = View(
        echo=echo,
        gain=np.empty((*echo.shape[:3], precoders.shape[3]), complex),
        noise=np.array(noise, complex, order="C"),
        own=np.zeros_like(echo),
    )
    interference = np.zeros(echo.shape[:2])
    _fill_views(gains, _for_kernel(precoders), receivers, view, interference)
    return view, interference


class Nodes(NamedTuple):
    """Their `hardware`, and the noise variance at the (F,) `relay`'s and the (F, U) `terminals`'
    antennas. So many `subcarriers` in a row are one frame's."""

    hardware: Hardware
    relay: np.ndarray
    terminals: np.ndarray
    subcarriers: int = 1

    def band_mean(self, powers: np.ndarray) -> np.ndarray:
        """Distortion is white, and so follows the mean power over the subcarriers."""
        return band_means(powers, self.subcarriers)


def relay_noise(links: Links, precoders: np.ndarray, nodes: Nodes) -> np.ndarray:
    """(F, M) variances of noise and distortion at the relay's inputs, or (F, 1) without any EVM."""
    hardware = nodes.hardware
    if not hardware.evm:
        return nodes.relay[:, None]
    streams = product(precoders.swapaxes(2, 3), links.up)
    transmitted = nodes.band_mean(squared_norm(precoders))
    # The distortion of each terminal antenna is independent, so its powers add.
    incoherent = product(transmitted[:, :, None], abs(links.up) ** 2).sum((1, 2))
    received = np.sum(abs(streams) ** 2, (1, 2)) + hardware.terminal_evm**2 * incoherent
    return np.asarray(nodes.relay[:, None] + hardware.evm**2 * nodes.band_mean(received))


@kernel
def _forwarded_powers(
    up: np.ndarray, matrix: np.ndarray, precoders: np.ndarray, distortion: np.ndarray
) -> np.ndarray:
    """(F, M) powers with which the relay's antennas forward the terminals' streams, and the
    (F, U, N) powers of the terminals' transmit `distortion`."""
    count, terminals, terminal_antennas, relay_antennas = up.shape
    out = np.zeros(matrix.shape[:2])
    gains = np.empty(terminal_antennas, np.complex128)  # to the output of one relay antenna
    for f in range(count):
        for row in range(matrix.shape[1]):
            for u in range(terminals):
                for i in range(terminal_antennas):
                    gains[i] = 0
                    for m in range(relay_antennas):
                        gains[i] += matrix[f, row, m] * up[f, u, i, m]
                    out[f, row] += distortion[f, u, i] * energy(gains[i])
                for s in range(precoders.shape[3]):
                    stream = 0j
                    for i in range(terminal_antennas):
                        stream += gains[i] * precoders[f, u, i, s]
                    out[f, row] += energy(stream)
    return out


def relay_antenna_powers(
    links: Links, matrix: np.ndarray, precoders: np.ndarray, nodes: Nodes
) -> np.ndarray:
    """(F, M) powers that the relay's antennas transmit, without their own distortion. On the
    paper's link they add up to its relay power (3)."""
    matrix = _for_kernel(matrix)
    precoders = _for_kernel(precoders)
    distortion = nodes.hardware.terminal_evm**2 * nodes.band_mean(squared_norm(precoders))
    signals = _forwarded_powers(_for_kernel(links.up), matrix, precoders, distortion)
    noise = relay_noise(links, precoders, nodes)
    if noise.shape[1] > 1:
        forwarded_noise = squared_norm(matrix * np.sqrt(noise)[:, None])
    else:
        forwarded_noise = noise * squared_norm(matrix)
    return np.asarray(signals + forwarded_noise)


def _distortion_at_terminals(
    links: Links,
    gains: np.ndarray,
    precoders: np.ndarray,
    relay_powers: np.ndarray,
    forwarded_noise: np.ndarray,
    nodes: Nodes,
) -> np.ndarray:
    """(F, U, N, N) covariances of the distortion from the relay's outputs, the terminals' outputs,
    and the receiver's own inputs."""
    relay_amplitudes = np.sqrt(nodes.band_mean(relay_powers))
    distortion = nodes.hardware.evm**2 * gram(links.down * relay_amplitudes[:, None, None])
    squared_evm = nodes.hardware.terminal_evm**2
    if squared_evm:
        amplitudes = np.sqrt(nodes.band_mean(squared_norm(precoders)))
        distortion = distortion + squared_evm * gram(gains * amplitudes[:, None, :, None]).sum(2)
        signals = squared_norm(product(gains, precoders[:, None])).sum(2)
        received = nodes.band_mean(diagonal(forwarded_noise + distortion) + signals)
        distortion = distortion + squared_evm * received[..., None] * np.eye(gains.shape[3])
    return np.asarray(distortion)


@kernel
def _end_to_end(
    up: np.ndarray, down: np.ndarray, matrix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (F, P, P) gains `d_p^T A h_q` between all P terminal antennas, and the (F, P, M) rows
    `d_p^T A` that forward the relay's noise, from (F, P, M) channels."""
    count, ports, antennas = up.shape
    gains = np.empty((count, ports, ports), np.complex128)
    forwarding = np.empty(down.shape, np.complex128)
    for f in range(count):
        for p in range(ports):
            for j in range(antennas):
                forwarded = 0j
                for i in range(antennas):
                    forwarded += down[f, p, i] * matrix[f, i, j]
                forwarding[f, p, j] = forwarded
            for q in range(ports):
                gain = 0j
                for j in range(antennas):
                    gain += forwarding[f, p, j] * up[f, q, j]
                gains[f, p, q] = gain
    return gains, forwarding


def two_hop_outcome(
    links: Links, matrix: np.ndarray, precoders: np.ndarray, nodes: Nodes
) -> Outcome:
    """For (F, M, M) matrices, and (F, U, N, S) precoders for symbols of unit energy."""
    count, terminals, terminal_antennas, relay_antennas = links.up.shape
    up = _for_kernel(links.up.reshape(count, -1, relay_antennas))
    down = _for_kernel(links.down.reshape(count, -1, relay_antennas))
    gains, forwarding = _end_to_end(up, down, _for_kernel(matrix))
    by_terminal = terminals, terminal_antennas
    gains = gains.reshape(count, *by_terminal, *by_terminal).swapaxes(2, 3)

    forwarding *= np.sqrt(relay_noise(links, precoders, nodes))[:, None]
    noise = gram(forwarding.reshape(links.up.shape))
    powers = relay_antenna_powers(links, matrix, precoders, nodes)
    if nodes.hardware.distorts:
        noise = noise + _distortion_at_terminals(links, gains, precoders, powers, noise, nodes)
    noise += nodes.terminals[..., None, None] * np.eye(terminal_antennas)

    view, interference = view_of(gains, noise, precoders, np.arange(terminals))
    return Outcome(view, interference, powers.sum(axis=1))

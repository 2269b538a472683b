"""Any linear receiver: its view from pilots, and the filter that gives back the streams.

A single antenna takes the scalar forms of `cancellation` and `estimation`, which are faster.
"""

from typing import NamedTuple

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.signal import View
from twrc.model.small_algebra import adjoint, diagonal, gram, product, solved
from twrc.phy.channels.matrix_streams import as_weights
from twrc.phy.frames import Frame
from twrc.phy.receivers.cancellation import ScalarView, equaliser
from twrc.phy.receivers.estimation import (
    flat_frames,
    pilot_gains,
    ratio,
    refined,
    unexplained,
)
from twrc.phy.receivers.memory import Memory
from twrc.phy.receivers.smoothing import neighbours, pooled

# A mode is inverted no further than to this SINR, since its noise would round the others away.
_FAINTEST_MODE, _NO_SIGNAL = 1e-3, 1e-24


class Tuning(NamedTuple):
    """(F, S, inputs) `weights` on what a node receives and then on what it knows. They give the
    wanted streams at unit energy, beside noise of the (F, S, S) `covariance`. Each stream is
    left with one of the (F, S) `variances` once the later ones are cancelled."""

    weights: np.ndarray
    covariance: np.ndarray
    variances: np.ndarray


def _for_one_stream(view: View) -> Tuning:
    """Maximum-ratio combining against the noise's covariance, which gives the best SINR."""
    matched = adjoint(solved(view.noise, view.gain))
    sinr = product(matched, view.gain).real
    # Where nothing arrives, any filter will do that keeps the noise finite.
    anything = np.eye(1, view.gain.shape[1]) / np.sqrt(_NO_SIGNAL * view.noise[:, :1, :1].real)
    filters = np.where(sinr > _NO_SIGNAL, matched / np.maximum(sinr, _NO_SIGNAL), anything)
    variance = 1 / np.maximum(sinr, _NO_SIGNAL)
    weights = np.concatenate([filters, -product(filters, view.echo)], axis=2)
    return Tuning(as_weights(weights), variance, variance[:, 0])


def tuning_for(view: View, cancel: bool = True) -> Tuning:
    """From one receiver's (F,) views, with no fewer antennas than streams."""
    if view.gain.shape[1] == view.echo.shape[2] == 1:
        echo, gain, noise, own = (each[:, 0, 0] for each in view)
        weights, variance = equaliser(ScalarView(echo, gain, noise.real, own.real), cancel)
        return Tuning(weights, variance[:, None, None], variance[:, None])
    view = view if cancel else view.without_cancellation()
    if view.gain.shape[2] == 1:
        return _for_one_stream(view)
    whitening = solved(np.linalg.cholesky(view.noise), np.eye(view.noise.shape[1]))
    left, modes, right = np.linalg.svd(whitening @ view.gain, full_matrices=False)
    floor = np.maximum(_FAINTEST_MODE * np.minimum(modes[:, :1] ** 2, 1), _NO_SIGNAL)
    inverse = adjoint(right) / np.maximum(modes, np.sqrt(floor))[:, None]
    filters = inverse @ adjoint(left) @ whitening
    weights = as_weights(np.concatenate([filters, -filters @ view.echo], axis=2))
    return Tuning(weights, gram(inverse), 1 / np.maximum(view.sinr(), floor))


def _self_interference_gains(
    pilots: tuple[np.ndarray, np.ndarray],
    payload: tuple[np.ndarray, np.ndarray],
    view: View,
    noise: np.ndarray,
) -> np.ndarray:
    """From what is (received, sent) in both parts of the frames, each (F, N, n).

    The payload is known too, but the others' payloads disturb it, unlike their pilots. So along
    each direction it counts by the share that noise has of all that disturbs there.
    """
    root = np.linalg.cholesky(noise)
    whitening = solved(root, np.eye(root.shape[1]))
    covariance = whitening @ (view.noise + gram(view.gain)) @ adjoint(whitening)
    disturbances, directions = np.linalg.eigh(covariance)
    payload_weight = 1 / np.maximum(disturbances, 1)[..., None]
    first, second = (
        adjoint(directions) @ whitening @ (y @ adjoint(x)) for y, x in (pilots, payload)
    )
    energies = gram(pilots[1])[:, None] + payload_weight[..., None] * gram(payload[1])[:, None]
    energies += 1e-100 * np.eye(energies.shape[-1])  # for a sender that is off
    rows = solved(energies.swapaxes(2, 3), (first + payload_weight * second)[..., None])[..., 0]
    return np.asarray(root @ directions @ rows)


def estimate_view(
    frame: Frame,
    pilots: np.ndarray,
    received: list[np.ndarray],
    known: list[np.ndarray],
    wanted: np.ndarray,
    interfering: np.ndarray,
    memory: Memory | None = None,
) -> View:
    """From the (F, period) frames of each antenna, and of each sender's antenna that it knows.

    Every antenna that reaches it has one of the (ports, count) `pilots`. Payloads are precoded: the
    `wanted` and the `interfering` streams weight those ports by (F N, ports, streams) values.
    """
    size, (ports, count) = frame.subcarriers, pilots.shape
    y = flat_frames(frame, np.array(received, complex)).swapaxes(0, 1)
    by_port = pilot_gains(y, pilots)
    noise = pooled(gram(unexplained(y, pilots, by_port)), size) / (count - ports)
    noise += 1e-30 * np.eye(len(received))
    each = enumerate(by_port)
    refinements = (refined(g, diagonal(noise) / count, size, memory, f"port {n}") for n, g in each)
    found, left = zip(*refinements, strict=True)
    if memory:
        memory.estimation_errors = (
            1 / (count - ports) / neighbours(size),
            np.mean(left, axis=0) / count,
        )
    gains, nothing = np.moveaxis(np.array(found), 0, 2), np.zeros((len(y), len(received), 0))
    disturbance = noise + gram(gains @ interfering) if interfering.size else noise
    view = View(nothing, gains @ wanted, disturbance, np.zeros((len(y), 0, 0)))
    # The errors in the wanted and the known gains. Those of the others are already in the noise.
    erring = np.count_nonzero(wanted.any(axis=(0, 2))) + len(known)
    errors_left = noise * np.reshape(np.mean(left, axis=0) * erring / count, (-1, 1, 1))
    if known:
        x = flat_frames(frame, np.array(known, complex)).swapaxes(0, 1)
        echo = _self_interference_gains(
            (y[..., :count], x[..., :count]), (y[..., count:], x[..., count:]), view, noise
        )
        errors = ratio(diagonal(noise)[..., None], squared_norm(x[..., :count])[:, None])
        own = gram(x[..., count:]) / (x.shape[2] - count)
        view = view._replace(echo=refined(echo, errors, size, memory, "echo")[0], own=own)
    return view._replace(noise=view.noise + errors_left)

"""Channels from received samples and known pilots alone."""

from typing import Any

import numpy as np

from twrc.model.channel import squared_norm
from twrc.phy.frames import Frame, of_a_subcarrier, pilot_phases
from twrc.phy.measurement import frame_sums
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.receivers.cancellation import ScalarView
from twrc.phy.receivers.memory import Memory
from twrc.phy.receivers.smoothing import neighbours, pooled, smoothed


def flat_frames(frame: Frame, cells: np.ndarray) -> np.ndarray:
    """(..., F, period) cells as the (..., F N, n) frames `of_a_subcarrier`, with plain pilots."""
    if (size := frame.subcarriers) == 1:
        return cells
    return by_subcarrier(cells * np.resize(pilot_phases(size).conj(), frame.period), size)


def pilot_gains(received: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """(ports, ...) least-squares gains of (ports, count) orthogonal pilots, with which
    (..., period) flat frames start."""
    head = received[..., : pilots.shape[1]].astype(complex)
    return np.asarray(np.einsum("...n,kn->k...", head, pilots.conj()) / pilots.shape[1])


def unexplained(received: np.ndarray, pilots: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(..., count): what those gains leave of the pilots."""
    fitted = np.einsum("k...,kn->...n", gains, pilots)
    return np.asarray(received[..., : pilots.shape[1]] - fitted)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and 0 where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def refined(
    gains: np.ndarray, errors: Any, subcarriers: int, memory: Memory | None, name: str
) -> tuple[np.ndarray, Any]:
    """By earlier frames and by the neighbouring subcarriers; the rest is as for `smoothed`."""
    if memory is None:
        return smoothed(gains, errors, subcarriers)
    gains, shares = memory.recalled(name, gains, errors)
    gains, left = smoothed(gains, (shares * np.transpose(errors)).T, subcarriers)
    return gains, shares * (left if subcarriers > 1 else 1)


def estimate_gains(
    frame: Frame, received: np.ndarray, pilots: np.ndarray, memory: Memory | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """From (K, F, period) frames: the (F N, K, ports) gains of those (ports, count) pilots, and the
    (F N, K, count) residual, which has the noise of `count - ports` samples."""
    flat, size = flat_frames(frame, received), frame.subcarriers
    gains = pilot_gains(flat, pilots)
    residual, (ports, count) = unexplained(flat, pilots, gains), pilots.shape
    if size > 1 or memory:
        errors = squared_norm(residual).T / (count - ports) / count
        errors = memory.noise(errors, count - ports)[0] if memory else errors
        each = enumerate(gains)
        gains = np.array([refined(g.T, errors, size, memory, f"port {n}")[0].T for n, g in each])
    return gains.transpose(2, 1, 0), residual.swapaxes(0, 1)


def estimate_scalar(
    frame: Frame, pilots: np.ndarray, received: np.ndarray, own: np.ndarray, memory: Memory | None
) -> ScalarView:
    """What one antenna receives, from (F, period) frames of that and of the samples that it knows.

    Those have the first of the (2, count) `pilots`, and the wanted symbols the second. Over a band,
    or with a memory, the noise includes the errors that are left.
    """
    mine, other, size = 0, 1, frame.subcarriers
    received, own = flat_frames(frame, received), flat_frames(frame, own)
    frame, gains = of_a_subcarrier(frame), pilot_gains(received, pilots)
    rest = unexplained(received, pilots, gains)
    noise = pooled(np.sum(abs(rest) ** 2, axis=1) / (frame.pilots - 2), size)
    if memory:
        noise, noise_error = memory.noise(noise, (frame.pilots - 2) * neighbours(size))
    gain, gain_left = refined(gains[other], noise / frame.pilots, size, memory, "gain")
    if memory:
        memory.estimation_errors = noise_error, gain_left / frame.pilots

    # The payload is known too, but the other's payload disturbs it, unlike the other's pilots.
    # Weighting each part by its own disturbance avoids an error floor at high SNR.
    amplitude = pilot_gains(own, pilots)[mine]
    energy, _, real, imag, _ = frame_sums.moments(received, own, frame.pilots).T
    payload_weight = ratio(noise, noise + abs(gain) ** 2)
    weight = frame.pilots * abs(amplitude) ** 2 + payload_weight * energy
    echo = ratio(
        frame.pilots * gains[mine] * amplitude.conj() + payload_weight * (real + 1j * imag), weight
    )
    echo, echo_left = refined(echo, ratio(noise, weight), size, memory, "echo")
    left = gain_left / frame.pilots + echo_left * ratio(energy / frame.length, weight)
    return ScalarView(echo, gain, noise * (1 + left), energy / frame.length)

"""Streams through a matrix that may change from frame to frame: channels and relays alike."""

from collections.abc import Sequence

import numpy as np

from twrc.jit import kernel
from twrc.phy.channels.noise import fill_gaussian

_STRIP = 1024  # samples at a time, which stay in the first-level cache


@kernel
def _accumulate(weight: np.complex64, source: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] += weight * source[n]


@kernel
def _mix_one(
    weights: np.ndarray,
    port: int,
    inputs: np.ndarray,
    out: np.ndarray,
    phase: int,
    period: int,
    noise_key: np.uint64,
    noise_start: int,
) -> None:
    done, last = 0, len(weights) - 1
    while done < len(out):
        frame = min((phase + done) // period, last)
        end = min(done + _STRIP, len(out))
        if frame < last:
            end = min(end, (frame + 1) * period - phase)
        if noise_start >= 0:
            fill_gaussian(noise_key, noise_start + done, 1.0, out[done:end])
        else:
            out[done:end] = 0
        for k in range(len(inputs)):
            _accumulate(weights[frame, port, k], inputs[k, done:end], out[done:end])
        done = end


def mix(
    weights: np.ndarray,
    inputs: Sequence[np.ndarray] | np.ndarray,
    outputs: Sequence[np.ndarray] | np.ndarray,
    period: int,
    phase: int = 0,
    noise_keys: np.ndarray | None = None,
    noise_start: int = 0,
) -> None:
    """Fill P `outputs` with `weights[frame] @ inputs`, plus unit noise if there are P keys.

    `weights` is (F, P, K) complex64, for K `inputs`; every stream is (n,) complex64. Sample i is
    in frame `(phase + i) // period`, and the last frame's weights hold from then on.
    """
    stacked = np.asarray(inputs)
    for port, out in enumerate(outputs):
        key, start = (np.uint64(0), -1) if noise_keys is None else (noise_keys[port], noise_start)
        _mix_one(weights, port, stacked, out, phase, period, key, start)


def as_weights(matrices: np.ndarray) -> np.ndarray:
    return np.array(matrices, dtype=np.complex64, order="C")

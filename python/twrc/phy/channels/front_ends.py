"""The noise of real radios, whose distortion follows the power of their own samples."""

import numpy as np

from twrc.jit import kernel, summing_kernel
from twrc.phy.channels.noise import fill_gaussian
from twrc.phy.frames import Frame, air_samples


@summing_kernel
def _mean_power(samples: np.ndarray) -> float:
    parts, total = samples.view(np.float32), np.float32(0)
    for n in range(len(parts)):
        total += parts[n] * parts[n]
    return float(total) / max(len(samples), 1)


@kernel
def _add_noise(
    clean: np.ndarray,
    out: np.ndarray,
    key: np.uint64,
    start: int,
    edges: np.ndarray,
    share: float,
    floors: np.ndarray,
) -> None:
    """A `share` of the power in each part of a frame between the `edges`, and each frame's
    floor."""
    noise = np.empty(edges[-1], np.complex64)
    for f in range(len(floors)):
        for part in range(len(edges) - 1):
            first, last = f * edges[-1] + edges[part], f * edges[-1] + edges[part + 1]
            given, distorted = clean[first:last], out[first:last]
            variance = floors[f] + (share * _mean_power(given) if share else 0.0)
            fill_gaussian(key, start + first, np.sqrt(variance), noise[: last - first])
            for n in range(np.uint64(last - first)):
                distorted[n] = given[n] + noise[n]


def add_noise(
    clean: np.ndarray,
    out: np.ndarray,
    frame: Frame,
    key: np.uint64,
    start: int,
    evm: float,
    floors: np.ndarray,
) -> None:
    """To one antenna's F whole frames on the air, from the sample `start` on: noise of the (F,)
    variances `floors`, and distortion. Pilots and payload each have their own power for that."""
    edges = np.array([0, frame.pilots, frame.period]) * air_samples(frame) // frame.period
    _add_noise(clean, out, key, start, edges, float(evm) ** 2, np.array(floors, float))

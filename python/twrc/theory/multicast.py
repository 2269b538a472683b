"""The beam with which a decoding relay sends one stream to both terminals.

    maximise    min(|d1^T w|, |d2^T w|)  over w
    subject to  |w|^2 <= 1,  or else |w_m|^2 <= shares[m] for each antenna m

The first has a closed form, and the second takes a local search.
"""

import math

import numpy as np

from twrc.jit import kernel
from twrc.model.channel import squared_norm
from twrc.model.small_algebra import energy

_STARTS = 6
_STEPS = 200


@kernel
def _ascend(d1: np.ndarray, d2: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """(F, M) beams with `|w_m| <= radii`, by projected gradient ascent.

    It raises `weight |g1| + (1 - weight) |g2|`, with `g = d^T w`, while the weight moves to the
    weaker terminal. Since `d|g| = Re(conj(g) d^T dw) / |g|`, the gradient of `|g|` in the real and
    imaginary parts of w is `(g / |g|) conj(d)`. Each start gives g2 another phase.
    """
    best = np.zeros(d1.shape, np.complex128)
    beam = np.empty(len(radii), np.complex128)
    for f in range(len(d1)):
        best_gain = -1.0
        size1 = 0.0
        size2 = 0.0
        for m in range(len(radii)):
            size1, size2 = size1 + abs(d1[f, m]) * radii[m], size2 + abs(d2[f, m]) * radii[m]
        for start in range(_STARTS):
            gain1, gain2 = 1 + 0j, np.exp(2j * np.pi * start / _STARTS)
            weight = 0.5
            beam[:] = 0
            for _ in range(_STEPS):
                phasor1, phasor2 = weight * gain1 / abs(gain1), (1 - weight) * gain2 / abs(gain2)
                step_size = 1 / (weight * size1 + (1 - weight) * size2)
                gain1 = gain2 = 1e-150 + 0j
                for m in range(len(radii)):
                    gradient = phasor1 * d1[f, m].conjugate() + phasor2 * d2[f, m].conjugate()
                    moved = beam[m] + step_size * gradient
                    beam[m] = moved / max(math.sqrt(energy(moved)) / radii[m], 1.0)
                    gain1, gain2 = gain1 + d1[f, m] * beam[m], gain2 + d2[f, m] * beam[m]
                first, second = abs(gain1), abs(gain2)
                if min(first, second) > best_gain:
                    best_gain = min(first, second)
                    for m in range(len(radii)):
                        best[f, m] = beam[m]
                weight = min(max(weight + 0.5 * (second - first) / (first + second), 0.0), 1.0)
    return best


def multicast_beam(d1: np.ndarray, d2: np.ndarray, shares: np.ndarray | None = None) -> np.ndarray:
    """The unit vector w (..., M) with the largest `min(|d1^T w|, |d2^T w|)`.

    With (M,) `shares`, each `|w_m|^2` keeps to its own, and the beam comes from a local search.
    """
    if shares is not None:
        flat = [np.array(d).reshape(-1, len(shares)) for d in (d1, d2)]
        return _ascend(flat[0], flat[1], np.sqrt(shares)).reshape(d1.shape)
    overlap = np.sum(d1.conj() * d2, axis=-1)
    turned = d2 * np.exp(-1j * np.angle(overlap))[..., None]
    # These weights equalise the two gains. Where one would be negative, the weaker terminal's own
    # matched beam already gives the other more.
    weight1 = np.maximum(squared_norm(d2) - abs(overlap), 0)
    weight2 = np.maximum(squared_norm(d1) - abs(overlap), 0)
    weight1 = np.where(weight1 + weight2 > 0, weight1, 1)
    beam = (weight1[..., None] * d1 + weight2[..., None] * turned).conj()
    return np.asarray(beam / np.sqrt(squared_norm(beam))[..., None])

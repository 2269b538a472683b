"""The beam with which a decoding relay sends one stream to both terminals."""

import numpy as np

from twrc.model.channel import squared_norm


def multicast_beam(d1: np.ndarray, d2: np.ndarray) -> np.ndarray:
    """The unit vector w (..., M) with the largest `min(|d1^T w|, |d2^T w|)`."""
    overlap = np.sum(d1.conj() * d2, axis=-1)
    turned = d2 * np.exp(-1j * np.angle(overlap))[..., None]
    # These weights equalise the two gains. Where one would be negative, the weaker terminal's own
    # matched beam already gives the other more.
    weight1 = np.maximum(squared_norm(d2) - abs(overlap), 0)
    weight2 = np.maximum(squared_norm(d1) - abs(overlap), 0)
    weight1 = np.where(weight1 + weight2 > 0, weight1, 1)
    beam = (weight1[..., None] * d1 + weight2[..., None] * turned).conj()
    return np.asarray(beam / np.sqrt(squared_norm(beam))[..., None])

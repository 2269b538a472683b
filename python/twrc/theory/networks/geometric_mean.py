"""Precoders whose streams all get one SINR, so that one constellation and code suit them all.

This is the geometric mean decomposition, for a receiver that cancels the later streams first.
"""

import numpy as np

from twrc.model.small_algebra import adjoint


def geometric_mean_decomposition(strength: np.ndarray) -> np.ndarray:
    """The (..., S, S) unitary matrices that give equal SINRs to streams with that SNR matrix,
    which is `View.snr_matrix`.
    """
    count = strength.shape[-1]
    values, vectors = np.linalg.eigh(strength)
    values = 1 + np.maximum(values, 0)
    if count == 1:
        return np.ones_like(strength)
    # The first stream mixes the strongest and weakest modes to the geometric mean of them all.
    mean = np.exp(np.log(values).mean(axis=-1))
    low = values[..., 0]
    high = values[..., -1]
    share = np.clip((mean - low) / np.maximum(high - low, 1e-300), 0, 1)[..., None]
    weak, strong = vectors[..., 0].copy(), vectors[..., -1].copy()
    vectors[..., 0] = np.sqrt(share) * strong + np.sqrt(1 - share) * weak
    vectors[..., -1] = np.sqrt(1 - share) * strong - np.sqrt(share) * weak
    turned = adjoint(vectors) @ strength @ vectors
    rest = turned[..., 1:, 1:] - turned[..., 1:, :1] * turned[..., :1, 1:] / (
        1 + turned[..., :1, :1]
    )
    vectors[..., 1:] = vectors[..., 1:] @ geometric_mean_decomposition(rest)
    return np.asarray(vectors)

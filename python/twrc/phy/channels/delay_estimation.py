"""The delays of the paths behind a frequency response, by ESPRIT.

An inverse FFT cannot tell them: a path between two samples has a tail on every tap, and so has the
noise of a measurement. See Roy and Kailath, "ESPRIT", IEEE Trans. ASSP 37(7), 1989.
"""

from typing import NamedTuple

import numpy as np

from twrc.phy import ofdm

_MOST_RESPONSES, _MOST_SUBBANDS, _WIDEST_SUBBAND = 32, 4096, 384
_ABOVE_THE_FLOOR = 10  # the largest eigenvalue of noise stays under this times the lower quartile
_ROUNDING = 1e-9  # the share of the power under which all counts as noise


class Profile(NamedTuple):
    """(P,) each. Delays are in samples, and known only up to whole symbols."""

    delays: np.ndarray
    shares: np.ndarray  # of the power
    errors: np.ndarray  # how far off each delay may be


def _covariance(responses: np.ndarray) -> np.ndarray:
    """Of the subbands of (R, N) responses, forwards and backwards, with a trace of 1."""
    rng, (count, size) = np.random.default_rng(0), responses.shape
    if count > _MOST_RESPONSES:  # a few mixtures still have every path of every response
        responses = rng.standard_normal((_MOST_RESPONSES, count)) @ responses
    width = min(size // 2 + 1, _WIDEST_SUBBAND)
    subbands = np.lib.stride_tricks.sliding_window_view(responses, width, axis=1)
    kept = rng.permutation(len(subbands) * subbands.shape[1])[:_MOST_SUBBANDS]
    rows = subbands[np.unravel_index(kept, subbands.shape[:2])]
    forwards = rows.T @ rows.conj()
    both = forwards + forwards[::-1, ::-1].conj()
    return np.asarray(both / np.trace(both).real)


def estimated_profile(responses: np.ndarray) -> Profile | None:
    """Of (R, N) responses together, or None if their paths do not stand out from a floor.

    Paths that are too close or too many to resolve are stood for by fewer, which lie among them.
    """
    size = responses.shape[1]
    powers, directions = np.linalg.eigh(_covariance(responses))
    width = len(powers)
    threshold = max(_ABOVE_THE_FLOOR * powers[width // 4], _ROUNDING)
    is_signal = powers > threshold
    if powers[is_signal].sum() < 0.5:
        return None
    basis = directions[:, is_signal]
    turns = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0])
    delays = -np.angle(turns) * size / (2 * np.pi) % size

    # Capon's estimate of each path's power, which neighbours that cancel do not inflate.
    along = abs(ofdm.steering(delays, np.arange(width), size) @ directions.conj()) ** 2
    shares = width / (along @ (1 / np.maximum(powers, threshold / _ABOVE_THE_FLOOR)))
    errors = size / width * np.sqrt(threshold / shares)
    return Profile(delays, shares / shares.sum(), errors)

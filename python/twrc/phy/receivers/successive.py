"""MMSE detection of several streams, with successive cancellation (SIC) where it pays."""

from collections.abc import Callable

import numpy as np

from twrc.model.band import band_means
from twrc.phy.adaptation import records
from twrc.phy.frames import Codec, Frame, is_adaptive, on_payload, payload_llrs, payload_symbols
from twrc.phy.ofdm import by_subcarrier, by_symbol

# Gives the (F, n) symbols that a stream's frames decode to, from their symbols and (F,) noise.
Remake = Callable[[int, np.ndarray, np.ndarray], np.ndarray]
_NOISE_MARGIN = 1.2


def remade(
    frame: Frame, symbols: np.ndarray, variance: np.ndarray, sender: int, formats: np.ndarray | None
) -> np.ndarray:
    """Decodes frames, and encodes them again. The last two arguments are for adaptive frames."""
    if is_adaptive(frame):
        found = records.from_symbols(frame, symbols, variance, sender, formats)
        return records.to_symbols(frame, found, sender)
    codec = Codec(frame)
    bits = codec.decode(payload_llrs(frame, symbols, on_payload(frame, variance)))
    return payload_symbols(frame, codec.encode(bits))


def detect_in_turn(
    streams: np.ndarray, covariance: np.ndarray, remake: Remake
) -> tuple[np.ndarray, np.ndarray]:
    """Each stream's (S, F, n) symbols and (S, F) noise, from a `Tuning`'s (S, F, n) outputs.

    The last stream comes first. A frame is taken out only if that leaves less of it than before,
    and what is left of it goes on counting as noise. Over a band there is a covariance, and so a
    noise, for each subcarrier.
    """
    size, count = len(covariance) // streams.shape[1], len(streams)
    streams = by_subcarrier(streams, size).copy()
    left, found = np.ones((streams.shape[1], count)), np.empty_like(streams)
    variances = np.empty(streams.shape[:2])
    for s in reversed(range(count)):
        left[:, s] = 0
        row = np.linalg.inv(covariance + left[:, :, None] * np.eye(count))[:, s]
        variances[s] = 1 / row[:, s].real
        found[s] = np.einsum(
            "fs,sfn->fn", (row * variances[s, :, None]).astype(np.complex64), streams
        )
        if s:
            decided = by_subcarrier(remake(s, by_symbol(found[s], size), variances[s]), size)
            before, after = (np.mean(abs(x) ** 2, axis=1) for x in (found[s], found[s] - decided))
            weights = (1 + variances[s]) ** -2  # a faded subcarrier says little of the frame
            before, after, noise = (
                band_means(weights * x, size) / band_means(weights, size)
                for x in (before, after, variances[s])
            )
            pays = after < before
            streams[s, pays] -= decided[pays]
            left[:, s] = np.where(pays, np.maximum(after - _NOISE_MARGIN * noise, 0), 1)
    return by_symbol(found, size), variances

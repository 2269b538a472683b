"""A terminal's forecast of its SINR, from nothing but what its pilots have shown so far.

It keeps averages with several memories, and trusts the one that has lately foretold best. So it
averages long on a steady channel, follows slow fading, and under fast fading falls back on the mean
with the whole spread as its doubt.
"""

import numpy as np

from twrc.jit import kernel

_GAINS = np.array([1, 0.7, 0.5, 0.3, 0.15, 0.06, 0.02, 0.004])
_JUDGED_FRAMES = 128
_FIRST_DOUBT = 4.0  # dB squared
_DB = 10 / np.log(10)


@kernel
def _advance(
    sinr_db: np.ndarray, noise: np.ndarray, seen: int, past: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """`past` (lag, K) is a ring of the averages, and `errors` (K,) are their squared errors."""
    out, lag = np.empty((2, len(sinr_db))), len(past)
    for f in range(len(sinr_db)):
        n = seen + f
        if n >= lag:
            errors += ((sinr_db[f] - past[n % lag]) ** 2 - errors) / min(
                n - lag + 2, _JUDGED_FRAMES
            )
        gains, latest = np.maximum(_GAINS, 1 / (n + 1)), past[(n - 1) % lag]
        past[n % lag] = latest + gains * (sinr_db[f] - latest)
        k = np.argmin(errors)
        # What it is judged against is noisy too, and that part is no error of the forecast.
        doubt = max(errors[k] - noise[f], noise[f] * gains[k] / (2 - gains[k]))
        out[0, f], out[1, f] = past[n % lag, k], np.sqrt(doubt)
    return out


class Forecast:
    """For `lag` frames after each one measured."""

    def __init__(self, pilots: int, lag: int) -> None:
        self._pilots, self._seen = pilots, 0
        self._past, self._errors = np.zeros((lag, len(_GAINS))), np.full(len(_GAINS), _FIRST_DOUBT)

    def after(self, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a receiver's (F,) estimates of its noise: the SINR and its doubt, in dB."""
        variance, pilots = np.clip(variance, 1e-4, 30), self._pilots
        estimation_loss = (2 + variance / 2) / pilots
        noise = _DB**2 * (1 / (pilots - 2) + 2 * variance / pilots)
        sinr_db = -_DB * np.log(variance * (1 + estimation_loss))
        forecast, doubt = _advance(sinr_db, noise, self._seen, self._past, self._errors)
        self._seen += len(variance)
        return forecast, doubt

"""A terminal's forecast of its SINR, from nothing but what earlier frames have shown.

It keeps averages with several memories, and uses the one that has lately predicted best. So it
averages long on a steady channel, follows slow fading, and under fast fading falls back on the mean
with the whole spread as its standard deviation.
"""

import math

import numpy as np

from twrc.jit import kernel

_GAINS = np.array([1, 0.7, 0.5, 0.3, 0.15, 0.06, 0.02, 0.004])
_JUDGED_FRAMES = 128
_FIRST_VARIANCE = 4.0  # dB squared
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
        variance = max(errors[k] - noise[f], noise[f] * gains[k] / (2 - gains[k]))
        out[0, f], out[1, f] = past[n % lag, k], np.sqrt(variance)
    return out


class Forecast:
    """For `lag` frames after each one measured."""

    def __init__(self, lag: int, first_variance: float = _FIRST_VARIANCE) -> None:
        self._seen = 0
        self._past = np.zeros((lag, len(_GAINS)))
        self._errors = np.full(len(_GAINS), first_variance)

    def following(self, levels_db: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From any (F,) levels, each measured with an error of the variance `noise`."""
        forecast, std_db = _advance(levels_db, noise, self._seen, self._past, self._errors)
        self._seen += len(levels_db)
        return forecast, std_db


class Foresight:
    """With perfect CSI, a sender knows the channel of now, but not that of a delayed downlink.

    It forecasts what the delay will cost from the frames that have arrived.
    """

    def __init__(self, relay_delay: float) -> None:
        self._lag = math.ceil(relay_delay)
        self._loss = Forecast(max(self._lag, 1))
        self._on_their_way = np.tile([[0], [math.sqrt(_FIRST_VARIANCE)]], self._lag)

    def expect(self, planned: np.ndarray, met: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The SINR and its standard deviation in dB, from the (F,) linear SINRs that frames
        would have if the channel stood still, and those that they will turn out to have."""
        planned_db, met_db = (_DB * np.log(np.maximum(x, 1e-9)) for x in (planned, met))
        if not self._lag:
            return planned_db, np.zeros(len(planned))
        known = np.c_[
            self._on_their_way, np.array(self._loss.following(met_db - planned_db, 0 * met))
        ]
        (loss, std_db), self._on_their_way = np.split(known, [len(met)], axis=1)
        return planned_db + loss, std_db


def frames_to_cross(relay_delay: float) -> int:
    """From the start of a frame to that of the first one that its receiver can answer in."""
    return math.floor(relay_delay) + 1

"""Estimates that also draw on earlier frames, as far as the channel has lately held still.

Trackers with several memories run side by side, some of which follow a trend too. The one whose
error has been least, by Stein's unbiased estimate, is used. One has no memory at all, so
independent frames lose nothing.
"""

from typing import Any

import numpy as np
from scipy import special

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.phy.frames import Frame, is_adaptive

_STEADY, _MOVING = (1, 0.7, 0.45, 0.25, 0.12, 0.05, 0.015), (0.8, 0.6, 0.45, 0.33, 0.23, 0.15)
_GAINS = np.array([*_STEADY, *_MOVING])
_TREND_GAINS = np.array([0] * len(_STEADY) + [gain**2 / (2 - gain) for gain in _MOVING])
_JUDGED_FRAMES = 100
_JUMP = 12  # standard deviations of the mean squared surprise, after which it starts afresh


@kernel
def _follow(
    values: np.ndarray, errors: np.ndarray, state: np.ndarray, risks: np.ndarray, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`state` is each tracker's (2, B, K) forecasts and trends; `ages` count the frames in all, and
    since the last jump."""
    out, shares = np.empty_like(values), np.empty(len(values))
    count, surprises = values.shape[1], np.empty(len(_GAINS))
    for f in range(len(values)):
        best = np.argmin(risks)
        for b in range(len(_GAINS)):
            surprises[b] = 0
            for k in range(count):
                surprises[b] += energy(values[f, k] - state[0, b, k]) / (errors[f, k] * count)
        usual = 1 + 2 * _GAINS[best]
        has_jumped = not surprises[best] < usual * (1 + _JUMP / np.sqrt(count))
        ages[0], ages[1] = ages[0] + 1, 1 if has_jumped else ages[1] + 1
        for b in range(len(_GAINS)):
            gain = max(_GAINS[b], 1 / ages[1])
            risk = (1 - gain) ** 2 * min(surprises[b], 1e6) + 2 * gain - 1
            risks[b] += (risk - risks[b]) / min(ages[0], _JUDGED_FRAMES)
            for k in range(count):
                miss = values[f, k] - state[0, b, k]
                now = values[f, k] - (1 - gain) * miss
                state[1, b, k] = (state[1, b, k] + _TREND_GAINS[b] * miss) * (ages[1] > 1)
                state[0, b, k] = now + state[1, b, k]
                if b == best:
                    out[f, k], shares[f] = now, gain
    return out, shares


class Memory:
    """Of one node, for frames of so many `subcarriers`. Each quantity has a name.

    Afterwards `estimation_errors` has each row's relative variance of the noise estimate, and the
    variance of the gain's estimate over that of the noise.
    """

    def __init__(self, subcarriers: int) -> None:
        self._size, self._kept = subcarriers, dict[str, Any]()
        self.estimation_errors: tuple[Any, Any] = 0.0, 0.0

    def recalled(self, name: str, values: np.ndarray, errors: Any) -> tuple[np.ndarray, np.ndarray]:
        """(F N, ...) values with errors of those variances: better ones, and the (F N,) share of
        the error that is left."""
        shape = len(values) // self._size, -1
        rows = np.ascontiguousarray(values, complex).reshape(shape)
        errors = np.maximum(np.broadcast_to(errors, values.shape).reshape(shape), 1e-100)
        if name not in self._kept:
            state = np.zeros((2, len(_GAINS), rows.shape[1]), complex)
            self._kept[name] = state, np.zeros(len(_GAINS)), np.zeros(2)
        found, shares = _follow(rows, np.ascontiguousarray(errors), *self._kept[name])
        return found.reshape(values.shape), shares.repeat(self._size)

    def noise(self, variances: np.ndarray, samples: int) -> tuple[np.ndarray, np.ndarray]:
        """(F N, ...) variances, each from so many samples: better ones, and their relative
        variance."""
        logs = np.log(np.maximum(variances, 1e-100) * samples) - special.digamma(samples)
        found, shares = self.recalled("noise", logs, error := special.polygamma(1, samples))
        return np.exp(found.real), shares * error

    def relative_sinr_variance(self, variance: np.ndarray) -> np.ndarray:
        """The relative variance of the latest (F N,) SINRs, which are 1 / `variance`."""
        of_noise, of_gain = self.estimation_errors
        return np.asarray(of_noise + 2 * np.minimum(variance, 30) * of_gain)

    def in_phase(self, weights: np.ndarray) -> np.ndarray:
        """A relay's (F N, ...) weights, each frame's turned to the phase of the one before.

        That changes no rate, and lets the receivers' gains hold still.
        """
        rows = weights.reshape(len(weights) // self._size, -1)
        before = np.concatenate([self._kept.get("weights", rows[:1]), rows[:-1]])
        steps = np.angle(np.einsum("fk,fk->f", rows, before.conj()))
        rows = rows * np.exp(-1j * np.cumsum(steps))[:, None]
        self._kept["weights"] = rows[-1:]
        return np.asarray(rows.reshape(weights.shape))


def memory_for(frame: Frame) -> Memory | None:
    """A fixed format estimates each frame alone, as published error rates assume."""
    return Memory(frame.subcarriers) if is_adaptive(frame) and frame.pilots else None

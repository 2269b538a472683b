"""Takes DC and steady tones out of received samples.

Each is fitted by least squares, with every stretch weighted by how quiet it is. So the silence
around a burst, where a tone stands alone, decides most, and the burst itself is hardly touched.
"""

import collections
import math

import numpy as np
from scipy import fft

from twrc.jit import kernel
from twrc.model.small_algebra import energy

_STRETCH = 32  # samples
_MOST_TONES, _REMEMBERED = 4, 64
_WIDE, _NARROW = 320, 20  # searches, in 64ths of a turn over the samples
_CYCLES_A_SEARCH = 16
_THRESHOLD = 35  # of a weighted periodogram whose mean is 1


@kernel
def _stretch_sums(samples: np.ndarray, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """Each stretch's (M, B) mean at `speed` radians a sample, and its (B,) weight."""
    count = samples.shape[1] // _STRETCH
    means, weights = np.zeros((len(samples), count), np.complex128), np.zeros(count)
    within = np.exp(-1j * speed * np.arange(_STRETCH))
    for b in range(count):
        turn, total, rest = np.exp(-1j * speed * b * _STRETCH) / _STRETCH, 0.0, 0.0
        for m in range(len(samples)):
            along, power = 0j, 0.0
            for n in range(_STRETCH):
                value = samples[m, b * _STRETCH + n]
                along, power = along + value * within[n], power + energy(value)
            means[m, b] = along * turn
            total, rest = total + power, rest + power - energy(along) / _STRETCH
        if total > 0:  # a receiver that is switched off says nothing of the tone
            weights[b] = 1 / (rest + 1e-6 * total)
    return means, weights


@kernel
def _fit(samples: np.ndarray, speed: float, reach: int) -> tuple[float, np.ndarray]:
    """The speed near `speed`, and the (M,) amplitudes at sample 0, that explain the most."""
    means, weights = _stretch_sums(samples, speed)
    means *= weights / (weights.sum() + 1e-300)
    best, most, amplitudes = 0.0, -1.0, np.zeros(len(samples), np.complex128)
    step, trial = 2 * np.pi / 64 / samples.shape[1], amplitudes.copy()
    for _ in range(4):
        middle = best
        for k in range(-reach, reach + 1):
            change = middle + k * step
            stride, strength = np.exp(-1j * change * _STRETCH), 0.0
            for m in range(len(samples)):
                turn, total = np.exp(-1j * change * (_STRETCH - 1) / 2), 0j
                for value in means[m]:
                    total, turn = total + value * turn, turn * stride
                trial[m], strength = total, strength + energy(total)
            if strength > most:
                best, most, amplitudes, trial = change, strength, trial, amplitudes
        step, reach = step / 4, 2
    return speed + best, amplitudes


@kernel
def _add(samples: np.ndarray, live: np.ndarray, speed: float, amplitudes: np.ndarray) -> None:
    stride = complex(math.cos(speed), math.sin(speed))
    for m in range(len(samples)):
        tone = amplitudes[m]
        for n in range(samples.shape[1]):
            if live[n]:
                samples[m, n] += tone
            tone *= stride


def _strongest(samples: np.ndarray) -> float | None:
    """In radians a sample, if any tone stands out."""
    whole = samples.shape[1] // _STRETCH * _STRETCH
    stretches = samples[:, :whole].reshape(len(samples), -1, _STRETCH)
    parts = np.ascontiguousarray(stretches).view(np.float32)
    powers = np.einsum("mbn,mbn->b", parts, parts)
    weights = (powers > 0) / np.maximum(powers, np.float32(1e-30))
    size = 1 << whole.bit_length()
    spectrum = fft.fft((stretches * weights[:, None]).reshape(len(samples), -1), size)
    periodogram = np.sum(spectrum.real**2 + spectrum.imag**2, axis=0)
    peak = int(np.argmax(periodogram))
    return 2 * np.pi * peak / size if periodogram[peak] > _THRESHOLD * weights.sum() else None


class ToneFilter:
    """Two silences leave a weak tone's frequency in doubt, by whole turns between them. So it goes
    by the median of the tone's last fits."""

    def __init__(self) -> None:
        self._speeds = collections.deque[float](maxlen=_REMEMBERED)
        self._known, self._cycles = list[float](), -1

    def _settled(self, rest: np.ndarray, speed: float) -> float:
        self._speeds.append(_fit(rest, speed, _WIDE)[0])
        apart = (np.array(self._speeds) - speed + np.pi) % (2 * np.pi) - np.pi
        near = np.sort(apart[abs(apart) <= 2 * np.pi / 400])
        return float(speed + near[len(near) // 2]) if len(near) else self._speeds[-1]

    def is_due(self) -> bool:
        """For a search, when asked once a cycle. That is seldom, once the tones have settled."""
        self._cycles += 1
        is_settled = not self._known or len(self._speeds) >= _REMEMBERED // 2
        return not (is_settled and self._cycles % _CYCLES_A_SEARCH)

    def __call__(self, samples: np.ndarray, search: bool = True) -> np.ndarray:
        """(M, n) complex64 samples, which are returned as they are if no tone stands out.

        Without a `search`, it fits the tones that the last one found.
        """
        earlier = iter(self._known)

        def next_in(rest: np.ndarray) -> float | None:
            return _strongest(rest) if search else next(earlier, None)

        if (speed := next_in(samples)) is None:
            self._known = []
            return samples
        rest, tones, known = samples.copy(), [], []
        live = np.convolve(samples.any(axis=0), np.ones(3), "same") > 0
        while speed is not None:
            known.append(self._settled(rest, speed) if search else speed)
            speed, amplitudes = _fit(rest, known[-1], _NARROW)
            _add(rest, live, speed, -amplitudes)
            tones.append((speed, amplitudes))
            speed = next_in(rest) if len(tones) < _MOST_TONES else None
        for speed, amplitudes in tones[:-1]:  # they were fitted under the later ones
            _add(rest, live, speed, amplitudes)
            speed, amplitudes = _fit(rest, speed, _NARROW)
            _add(rest, live, speed, -amplitudes)
        self._known = known
        return rest

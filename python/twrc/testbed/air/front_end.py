"""What an emulated radio does to the samples that it sends and receives."""

import math

import numpy as np
from scipy import fft

from twrc.jit import kernel
from twrc.model.powers import from_db
from twrc.phy.channels.noise import fill_gaussian, gaussian, splitmix, stream_keys
from twrc.testbed.air.impairments import Impairments
from twrc.testbed.phy.waveform import RMS, SIZE, USED, turned

_PHASE_NOISE_CORNER_HZ = 1000
_INTERFERENCE_SAMPLES = 256
_SPARE_SPACINGS = (SIZE - USED) // 2 - 2


def _clipped(samples: np.ndarray) -> np.ndarray:
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return np.clip(parts, -1, 1).view(np.complex64)


def retuned(samples: np.ndarray, offset: float, start: int) -> np.ndarray:
    """Shifted up by `offset` spacings, without what then falls outside the receiver's filter."""
    if abs(offset) > _SPARE_SPACINGS:
        inside = abs(fft.fftfreq(samples.shape[-1]) + offset / SIZE) < 0.5
        samples = fft.ifft(fft.fft(samples) * inside)
    return turned(samples, offset, start)


@kernel
def _wander(phase: float, memory: float, kicks: np.ndarray) -> np.ndarray:
    """A one-pole filter. SciPy's would add a second to the start of every node."""
    phases = np.empty(len(kicks), np.float32)
    for n in range(len(kicks)):
        phases[n] = phase = memory * phase + kicks[n]
    return phases


class _Oscillator:
    """Phase noise as a phase-locked loop leaves it: flat up to a corner, and falling beyond."""

    def __init__(self, air: Impairments, purpose: str) -> None:
        self._key, self._rms = stream_keys(air.seed, purpose)[0], math.radians(air.phase_noise_deg)
        self._memory = math.exp(-2 * math.pi * _PHASE_NOISE_CORNER_HZ / air.sample_rate)
        self._phase = 0.0

    def jittered(self, samples: np.ndarray, start: int) -> np.ndarray:
        if not (self._rms and samples.size):
            return samples
        kick = self._rms * math.sqrt(2 * (1 - self._memory**2))
        kicks = gaussian(self._key, start, samples.shape[1]).real
        angle = _wander(self._phase, self._memory, np.float32(kick) * kicks)
        self._phase = float(angle[-1])
        return np.asarray(samples * (np.cos(angle) + 1j * np.sin(angle)))


class FrontEnd:
    """One node's. `level` is the RMS at which a signal of the air's `snr_db` reaches it."""

    def __init__(self, air: Impairments, node: int, antennas: int, level: float) -> None:
        self._air, self._level = air, level
        self._noise = level * math.sqrt(SIZE / USED / from_db(air.snr_db))
        self._noise_keys = stream_keys(air.seed, f"air {node}", antennas)
        self._interference_keys = stream_keys(air.seed, f"interference {node}", antennas + 1)
        self._sending, self._receiving = (_Oscillator(air, f"{way} {node}") for way in ("tx", "rx"))
        rng = np.random.default_rng([air.seed, 2, node])
        dc, tone, *images = np.exp(2j * np.pi * rng.random((4, antennas, 1))).astype(np.complex64)
        self._dc, self._tone = dc * self._rms(air.dc_dbc), tone * self._rms(air.tone_dbc)
        self._tone_place = rng.uniform(-USED / 2, USED / 2)
        self._images = [each * 10 ** (air.iq_image_dbc / 20) for each in images]
        self._saturation = RMS / math.sqrt(antennas) * 10 ** (air.compression_db / 20)

    def _rms(self, dbc: float) -> float:
        return float(self._level * 10 ** (dbc / 20))

    def _mirrored(self, samples: np.ndarray, way: int) -> np.ndarray:
        return samples + self._images[way] * samples.conj() if self._images[way].any() else samples

    def send(self, samples: np.ndarray, start: int) -> np.ndarray:
        """(M, n) samples through the converter, the mixer and the amplifier."""
        sent = self._sending.jittered(self._mirrored(_clipped(np.nan_to_num(samples)), 0), start)
        if self._saturation < math.inf:  # Rapp's model, with a smoothness of 2
            sent = sent / np.sqrt(np.sqrt(1 + (abs(sent) / self._saturation) ** 4))
        return sent

    def background(self, first: int, count: int) -> np.ndarray:
        """(M, count) samples of noise and of bursts of interference."""
        out = np.empty((len(self._noise_keys), count), np.complex64)
        for key, row in zip(self._noise_keys, out, strict=True):
            fill_gaussian(key, first, self._noise, row)
        (timing, *keys), size = self._interference_keys, _INTERFERENCE_SAMPLES
        rms = self._rms(self._air.interference_dbc)
        for slot in range(first // size, -(-(first + count) // size)) if rms else ():
            if splitmix(timing, np.uint64(slot)) < self._air.interference_duty * 2**64:
                low, high = max(slot * size, first), min((slot + 1) * size, first + count)
                for key, row in zip(keys, out, strict=True):
                    row[low - first : high - first] += rms * gaussian(key, low, high - low)
        return out

    def receive(self, samples: np.ndarray, first: int) -> np.ndarray:
        """What reaches the antennas, through the mixer and the converter."""
        heard = self._mirrored(self._receiving.jittered(samples, first), 1) + self._dc
        if self._tone.any():
            heard += turned(np.broadcast_to(self._tone, heard.shape), self._tone_place, first)
        return _clipped(heard)

"""The emulated air between three radios, each with its own clock and carrier."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from twrc import checks
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.powers import from_db
from twrc.phy.channels.noise import fill_gaussian, stream_keys
from twrc.testbed.air import multipath
from twrc.testbed.phy.slots import MAX_ANTENNAS
from twrc.testbed.phy.waveform import CELL_AMPLITUDE, Burst, mean_delay, turned

NODES = ("s1", "s2", "relay")
RELAY = 2
_LEAST_DELAY = 12.3  # samples, one way: filters and flight
_MOST_WAITING = 256  # bursts for one receiver


@dataclass(frozen=True)
class Impairments:
    """The offsets are S1's, S2's and the relay's, in subcarrier spacings and in parts per million.

    `snr_db` is for each subcarrier, with all relay antennas together. S2's bursts reach the relay
    `skew` samples after S1's. With `mismatch`, each relay chain has a random phase and +-1 dB.
    """

    antennas: int = 2
    snr_db: float = 20.0
    rho: float = 0.5
    taps: int = 4
    skew: float = 8.0
    carrier_offsets: tuple[float, ...] = (0.2, -0.2, 0.03)
    clock_offsets: tuple[float, ...] = (10.0, -10.0, 2.0)
    mismatch: bool = True
    seed: int = 1
    channel: Channel | None = None

    def __post_init__(self) -> None:
        if self.channel is not None:
            object.__setattr__(self, "antennas", self.channel.antennas)
        checks.integer("antennas", self.antennas, 1, MAX_ANTENNAS)
        checks.number("snr_db", self.snr_db, -100, 80)
        checks.integer("taps", self.taps, 1, 12)
        checks.number("skew", self.skew, -16, 64)
        for name, most in (("carrier_offsets", 2), ("clock_offsets", 500)):
            if np.shape(checks.reals(name, getattr(self, name), -most, most)) != (3,):
                raise InputError(f"{name} takes three values: S1's, S2's and the relay's")


def _clipped(samples: np.ndarray) -> np.ndarray:
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return np.clip(parts, -1, 1).view(np.complex64)


def _filtered(samples: np.ndarray, filters: np.ndarray) -> np.ndarray:
    length = samples.shape[-1] + filters.shape[-1] - 1
    size = fft.next_fast_len(length)
    return np.asarray(fft.ifft(fft.fft(samples, size) * fft.fft(filters, size))[..., :length])


class Medium:
    """Nodes are numbered as in NODES, and each counts samples by its own clock."""

    def __init__(self, air: Impairments) -> None:
        self._air, self.late_bursts = air, 0
        if air.channel is None:
            filters = multipath.random_filters(air.antennas, air.rho, air.taps, air.seed)
        else:
            filters = multipath.fitted_filters(air.channel)
        rng, shape = np.random.default_rng([air.seed, 1]), (2, 1, air.antennas, 1)
        chains = 10 ** (rng.uniform(-1, 1, shape) / 20) * np.exp(2j * np.pi * rng.random(shape))
        both_ways = filters * (chains if air.mismatch else np.ones(shape))
        self._responses = multipath.response(both_ways)  # (up or down, terminal, M, USED)
        # A terminal answers the beacon's centre of energy, so delays count there and back.
        centres = [mean_delay(multipath.response(each)) for each in filters]
        self._delays = _LEAST_DELAY + np.array([0, air.skew / 2]) - centres

        # The receivers' gain is set, as a careful user would, to leave room below full scale.
        snr = from_db(air.snr_db)
        strongest = np.sum(abs(self._responses) ** 2, axis=2).mean(axis=-1).max()
        gain = 0.7 / math.sqrt(strongest + 1 / snr)
        self._noise = gain * CELL_AMPLITUDE / math.sqrt(snr)
        self._uplinks, self._downlinks = (gain * both_ways).astype(np.complex64)
        self._keys = [stream_keys(air.seed, f"air {n}", self.antennas(n)) for n in range(3)]
        self._arriving: list[list[Burst]] = [[], [], []]
        self._deaf: list[list[tuple[int, int]]] = [[], [], []]
        self.heard = [0, 0, 0]  # samples given to each node so far

    def antennas(self, node: int) -> int:
        return self._air.antennas if node == RELAY else 1

    def channel(self) -> Channel:
        """The truth for each subcarrier, chains included. For theory, and never for a node."""
        (h1, h2), (d1, d2) = self._responses.swapaxes(-1, -2)
        return Channel(h1, h2, (d1, d2))

    def _clock(self, node: int) -> float:
        return 1 + 1e-6 * self._air.clock_offsets[node]

    def transmit(self, sender: int, burst: Burst) -> None:
        """A burst whose time has passed is dropped, as a radio would drop it."""
        if burst.start < self.heard[sender] or len(self._deaf[sender]) > _MOST_WAITING:
            self.late_bursts += 1
            return
        samples = _clipped(np.nan_to_num(burst.samples))
        self._deaf[sender].append((burst.start, burst.start + samples.shape[1]))
        for receiver in (0, 1) if sender == RELAY else (RELAY,):
            terminal, ratio = min(sender, receiver), self._clock(receiver) / self._clock(sender)
            start = (burst.start + multipath.LAGS[0]) * ratio + self._delays[terminal]
            mixed = samples[0]
            if sender == RELAY:
                mixed = _filtered(samples, self._downlinks[terminal]).sum(axis=0)
            first, mixed = multipath.resample(mixed, start, ratio)
            offsets: Any = self._air.carrier_offsets
            mixed = turned(mixed[None], offsets[sender] - offsets[receiver], first)
            if receiver == RELAY:
                mixed = _filtered(mixed, self._uplinks[terminal])
            self._arriving[receiver].append(Burst(first, mixed))

    def listen(self, node: int, until: int) -> Burst:
        """What the node hears from where it last stopped, up to the air's own sample `until`."""
        first, last = self.heard[node], int(until * self._clock(node))
        out = np.empty((self.antennas(node), last - first), np.complex64)
        for key, row in zip(self._keys[node], out, strict=True):
            fill_gaussian(key, first, self._noise, row)
        for start, samples in self._arriving[node]:
            low, high = max(start, first), min(start + samples.shape[1], last)
            if low < high:
                out[:, low - first : high - first] += samples[:, low - start : high - start]
        for start, end in self._deaf[node]:  # half duplex
            out[:, max(start - first, 0) : max(end - first, 0)] = 0
        self._arriving[node] = [
            b for b in self._arriving[node] if b.start + b.samples.shape[1] > last
        ]
        self._deaf[node] = [span for span in self._deaf[node] if span[1] > last]
        self.heard[node] = last
        return Burst(first, _clipped(out))

"""The emulated air between three radios, each with its own clock and carrier."""

import math

import numpy as np

from twrc.model.channel import Channel
from twrc.model.powers import from_db
from twrc.testbed.air import multipath
from twrc.testbed.air.front_end import FrontEnd, retuned
from twrc.testbed.air.impairments import Impairments
from twrc.testbed.phy.waveform import RMS, Burst, mean_delay

NODES = ("s1", "s2", "relay")
RELAY = 2
_UP, _DOWN = 0, 1
_LEAST_DELAY = 12.3  # samples, one way: filters and flight
_MOST_WAITING = 256  # bursts for one receiver
_MOST_SNAPSHOTS = 100
_TURNS_A_STEP = 0.03  # of the Doppler shift, over which a moving path is taken as linear


class Medium:
    """Nodes are numbered as in NODES, and each counts samples by its own clock."""

    def __init__(self, air: Impairments) -> None:
        self._air, self.late_bursts, self.lost_bursts = air, 0, 0
        self._doppler, self._losses = (
            air.doppler_hz / air.sample_rate,
            np.random.default_rng([air.seed, 3]),
        )
        if air.channel is None:
            self._paths = multipath.RandomPaths(air)
            filters = self._paths.filters(0)[None]
        else:
            ways = air.channel, Channel(*air.channel.downlink)
            filters = np.array([multipath.fitted_filters(each) for each in ways])
        rng, shape = np.random.default_rng([air.seed, 1]), (2, 1, air.antennas, 1)
        chains = 10 ** (rng.uniform(-1, 1, shape) / 20) * np.exp(2j * np.pi * rng.random(shape))
        losses = 10 ** (-np.reshape(air.path_loss_db, (2, 1, 1)) / 20)
        self._scales = (chains if air.mismatch else np.ones(shape)) * losses
        self._still = filters * self._scales  # (up or down, terminal, M, taps)
        # A terminal answers the beacon's centre of energy, so delays count there and back.
        centres = [mean_delay(multipath.response(filters[:, i])) for i in range(2)]
        self._delays = _LEAST_DELAY + np.array([0, air.skew / 2]) - centres

        # The receivers' gain is set, as a careful user would, to leave room below full scale.
        strongest = np.sum(abs(multipath.response(self._still)) ** 2, axis=2).mean(axis=-1).max()
        if self._doppler:
            strongest = (1 + air.moving_share) * losses.max() ** 2
        unwanted = sum(map(from_db, (-air.snr_db, air.tone_dbc, air.dc_dbc)))
        self._gain = 0.7 / math.sqrt(strongest + unwanted)
        self._radios = [FrontEnd(air, n, self.antennas(n), self._gain * RMS) for n in range(3)]
        self._arriving: list[list[Burst]] = [[], [], []]
        self._deaf: list[list[tuple[int, int]]] = [[], [], []]
        self.heard = [0, 0, 0]  # samples given to each node so far

    def antennas(self, node: int) -> int:
        return self._air.antennas if node == RELAY else 1

    def _filters(self, sample: float) -> np.ndarray:
        return self._paths.filters(sample) * self._scales if self._doppler else self._still

    def channel(self, sample: float = 0) -> Channel:
        """The truth for each subcarrier, chains included. For theory, and never for a node."""
        (h1, h2), (d1, d2) = multipath.response(self._filters(sample)).swapaxes(-1, -2)
        return Channel(h1, h2, (d1, d2))

    def channels(self, first: float, last: float) -> list[Channel]:
        """Enough of them to stand for the time between two samples."""
        count = min(math.ceil(4 * (last - first) * self._doppler), _MOST_SNAPSHOTS) + 1
        return [self.channel(sample) for sample in np.linspace(first, last, count)]

    def _clock(self, node: int) -> float:
        return 1 + 1e-6 * self._air.clock_offsets[node]

    def _carried(self, samples: np.ndarray, start: float, sender: int, receiver: int) -> Burst:
        """(n,) samples from the sender's `start` on, by the receiver's clock and carrier."""
        ratio, offsets = self._clock(receiver) / self._clock(sender), self._air.carrier_offsets
        delay = self._delays[min(sender, receiver)]
        first, moved = multipath.resample(samples, start * ratio + delay, ratio)
        return Burst(first, retuned(moved[None], offsets[sender] - offsets[receiver], first))

    def transmit(self, sender: int, burst: Burst) -> None:
        """A burst whose time has passed is dropped, as a radio would drop it."""
        if burst.start < self.heard[sender] or len(self._deaf[sender]) > _MOST_WAITING:
            self.late_bursts += 1
            return
        length = burst.samples.shape[1]
        self._deaf[sender].append((burst.start, burst.start + length))
        if self._losses.random() < self._air.burst_loss:
            self.lost_bursts += 1
            return
        samples, start = (
            self._radios[sender].send(burst.samples, burst.start),
            burst.start + multipath.LAGS[0],
        )
        times = np.linspace(0, length, math.ceil(length * self._doppler / _TURNS_A_STEP) + 1)
        filters = np.array(
            [self._gain * self._filters(burst.start + t) for t in times], np.complex64
        )
        if sender == RELAY:
            for terminal in (0, 1):
                mixed = multipath.filtered(samples, filters[:, _DOWN, terminal]).sum(axis=0)
                self._arriving[terminal].append(self._carried(mixed, start, RELAY, terminal))
            return
        first, carried = self._carried(samples[0], start, sender, RELAY)
        self._arriving[RELAY].append(
            Burst(first, multipath.filtered(carried, filters[:, _UP, sender]))
        )
        if direct := self._gain * 10 ** (self._air.direct_path_db / 20):
            overheard = self._carried(direct * samples[0], burst.start, sender, 1 - sender)
            self._arriving[1 - sender].append(overheard)

    def listen(self, node: int, until: int) -> Burst:
        """What the node hears from where it last stopped, up to the air's own sample `until`."""
        first, last = self.heard[node], int(until * self._clock(node))
        out = self._radios[node].background(first, last - first)
        for start, samples in self._arriving[node]:
            low, high = max(start, first), min(start + samples.shape[1], last)
            if low < high:
                out[:, low - first : high - first] += samples[:, low - start : high - start]
        out = self._radios[node].receive(out, first)
        for start, end in self._deaf[node]:  # half duplex
            out[:, max(start - first, 0) : max(end - first, 0)] = 0
        self._arriving[node] = [
            b for b in self._arriving[node] if b.start + b.samples.shape[1] > last
        ]
        self._deaf[node] = [span for span in self._deaf[node] if span[1] > last]
        self.heard[node] = last
        return Burst(first, out)

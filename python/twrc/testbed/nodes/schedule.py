"""The relay's plan of the coming cycles, and what it makes of a channel that moves."""

import collections
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel
from twrc.model.small_algebra import energy
from twrc.testbed.phy.block import BLOCKS
from twrc.testbed.phy.slots import Slots
from twrc.testbed.phy.waveform import SYMBOL

_SMOOTHING, _FEWEST_BLOCKS = 0.05, 3
_STALE = 1 / 3  # of the way from independent channels to equal ones
_RELAYING_LOSS = 0.2  # the SINR at a terminal, over the SNR of one hop
# The wanted signal and the echo each cross a moving channel twice, and an echo's two crossings add
# up in amplitude.
_CROSSINGS = 6
_BENDING = 0.04  # what a straight line leaves of those crossings, in Clarke's model


class Planned(NamedTuple):
    number: int
    start: int
    slots: Slots

    @property
    def end(self) -> int:
        return self.start + self.slots.cycle


class Schedule:
    """From the cycle that the relay hears next, to the last that a beacon has granted."""

    def __init__(self, short: Slots) -> None:
        self._short = short
        self._restart(0)

    def _restart(self, sample: int) -> None:
        short, first = self._short, -(-sample // self._short.cycle)
        numbers = range(first, first + short.lead + short.wait)
        self._cycles = collections.deque(Planned(n, n * short.cycle, short) for n in numbers)

    @property
    def next(self) -> Planned:
        return self._cycles[0]

    def advance(self, block: int) -> tuple[Planned, Planned]:
        """Past the next cycle: the one that relays it, and the one that that grants `block`."""
        last, short = self._cycles[-1], self._short
        slots = short.with_blocks(self._cycles[-short.lead].slots.sent, block)
        self._cycles.append(Planned(last.number + 1, last.end, slots))
        self._cycles.popleft()
        return self._cycles[short.lead - 1], self._cycles[-1]

    def resume(self, sample: int) -> None:
        """After a gap in the samples. What the terminals were granted still holds."""
        if not self.next.start <= sample <= self._cycles[-1].end:
            self._restart(sample)
        while self.next.start < sample:
            self.advance(self._cycles[-1].slots.sent)


class Steadiness:
    """Long blocks waste less on beacons, guards and pilots, but need a slow channel."""

    def __init__(self, short: Slots) -> None:
        cycles = np.array([short.with_blocks(n, n).cycle for n in range(len(BLOCKS))])
        self._efficiencies = np.array([each.cells for each in BLOCKS]) / cycles
        self._spans = np.array([each.symbols for each in BLOCKS])
        # Of the downlink that the relay knows.
        self._ages = (short.lead + short.wait) * cycles / SYMBOL
        self._antennas, self._seen, self._motion, self._snr = short.antennas, 0, 0.0, 0.0
        self._follows_trends = short.version > 2

    def add(self, motion: float, snr: float) -> None:
        """A block's `Tracked.motion`, and the weaker uplink's linear SNR."""
        self._seen += 1
        gain = max(_SMOOTHING, 1 / self._seen)
        self._motion += gain * (motion - self._motion)
        self._snr += gain * (snr - self._snr)

    def best_block(self) -> int:
        """The one with the most bits a sample, by a rough model of what motion costs."""
        if self._seen < _FEWEST_BLOCKS:
            return 0
        motion = max(self._motion, 0)
        fresh = np.exp(-motion * self._ages**2)
        sinr = self._snr * _RELAYING_LOSS * (fresh + (1 - fresh) / self._antennas)
        change = motion * self._spans**2
        distortion = _BENDING * change**2 if self._follows_trends else _CROSSINGS * change / 12
        return int(np.argmax(self._efficiencies * np.log1p(sinr / (1 + sinr * distortion))))


class Ageing:
    """Whether a beam still points at its terminal when it is sent, some cycles after the sounding.

    The uplinks show that, since they move as the downlinks do.
    """

    def __init__(self, short: Slots) -> None:
        self._earlier = collections.deque[np.ndarray](maxlen=short.lead + short.wait)
        self._chance, self._likeness = 1 / short.antennas, 1.0

    def add(self, uplinks: np.ndarray) -> None:
        """Each cycle's (2, USED, M)."""
        if len(self._earlier) == self._earlier.maxlen:
            self._likeness += _SMOOTHING * (_likeness(uplinks, self._earlier[0]) - self._likeness)
        self._earlier.append(uplinks)

    @property
    def is_stale(self) -> bool:
        return self._chance < 1 and self._likeness < self._chance + _STALE * (1 - self._chance)


@kernel
def _likeness(now: np.ndarray, then: np.ndarray) -> float:
    """The share of its best gain that a beam for the one has on the other."""
    found, best = 0.0, 1e-300
    for i in range(2):
        for k in range(now.shape[1]):
            match, first, second = 0j, 0.0, 0.0
            for m in range(now.shape[2]):
                match += now[i, k, m] * then[i, k, m].conjugate()
                first, second = first + energy(now[i, k, m]), second + energy(then[i, k, m])
            found, best = found + energy(match), best + first * second
    return found / best

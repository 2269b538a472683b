"""Meters of rate and power. They read samples, and never a tag."""

import copy
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from twrc import checks
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, antenna_count
from twrc.blocks.pmts import to_pmt
from twrc.phy import sums
from twrc.phy.frames import Frame, as_frame
from twrc.phy.metrics import FrameRate, RateReading, SteadyRate
from twrc.phy.tally import Tally

READING = pmt.intern("reading")


def coherence(frames: Any) -> int:
    return checks.integer("coherence_frames", frames, 0, 10**9)


class Windows:
    """Feeds frames to a count, and starts a new count after every `size` of them, if not 0."""

    def __init__(self, block: Any, new_count: Callable[[], Any], size: int) -> None:
        self._publish, self._new_count = block.gateway.message_port_pub, new_count
        self._size = checks.integer("window", size, 0, 10**12)
        self._lock = threading.Lock()
        block.message_port_register_out(READING)
        self.reset()

    def reset(self) -> None:
        with self._lock:
            self._count, self._filled, self._finished = self._new_count(), 0, None

    def add(self, streams: Streams) -> None:
        """Each stream is (F, items in a frame)."""
        with self._lock:
            while len(streams[0]):
                taken = min(self._size - self._filled, len(streams[0])) if self._size else None
                self._count.add(*(frames[:taken] for frames in streams))
                if taken is None:
                    return
                streams, self._filled = [x[taken:] for x in streams], self._filled + taken
                if self._filled == self._size:
                    self._finished = self._count.reading()
                    self._count, self._filled = self._new_count(), 0
                    self._publish(READING, to_pmt(vars(self._finished)))

    def reading(self, tail: Streams | None = None) -> Any:
        """The last full window's reading, or else that of everything so far and `tail`."""
        with self._lock:
            if self._finished is not None:
                return self._finished
            count = copy.deepcopy(self._count)
        if tail:
            count.add(*tail)
        return count.reading()


class _WholeFrames:
    """Regroups streams into whole frames, so that sums do not depend on the scheduler's cuts."""

    def __init__(self, period: int) -> None:
        self._period = period
        self.tail: Streams = []  # (1, n) for each stream, of the frame not yet complete

    def feed(self, streams: Streams, add: Callable[[Streams], None]) -> None:
        start = 0
        if self.tail:
            start = self._period - self.tail[0].size
            pairs = zip(self.tail, streams, strict=True)
            self.tail = [np.hstack([head, stream[None, :start]]) for head, stream in pairs]
            if self.tail[0].size < self._period:
                return
            completed, self.tail = self.tail, []
            add(completed)
        end = len(streams[0]) - (len(streams[0]) - start) % self._period
        if end > start:
            add([stream[start:end].reshape(-1, self._period) for stream in streams])
        if end < len(streams[0]):
            self.tail = [stream[None, end:].copy() for stream in streams]


class RateMeter(SyncBlock):
    """Measures SINR and rate: input 0 is a receiver's output, input 1 what the other source sent.

    With `coherence_frames` 0 the channel is steady. Under fading give the number of frames for
    which it stays alike (`Fading.coherence_frames`), and the meter averages the frames' rates and
    counts those below `outage_rate`. Every `window` frames, if that is not 0, it publishes a
    reading on the message port `reading` and starts afresh.
    """

    def __init__(
        self,
        frame: Frame | None = None,
        coherence_frames: int = 0,
        outage_rate: float = 0.5,
        window: int = 0,
    ) -> None:
        super().__init__([COMPLEX] * 2, [])
        layout, alike = as_frame(frame), coherence(coherence_frames)
        outage_rate = checks.number("outage_rate", outage_rate, 0)

        def new_count() -> FrameRate | SteadyRate:
            return FrameRate(layout, alike, outage_rate) if alike or layout.pilots else SteadyRate()

        self._windows = Windows(self, new_count, window)
        self._frames = _WholeFrames(layout.period)

    def reading(self) -> RateReading | None:
        """The last full window's, or else the whole run's; None before there is one."""
        return self._windows.reading(self._frames.tail)  # type: ignore[no-any-return]

    def reset(self) -> None:
        self._windows.reset()

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self.nitems_read(0) == 0:  # a restart repeats the samples, which must not count twice
            self._frames.tail = []
            self.reset()
        self._frames.feed(inputs, self._windows.add)
        return len(inputs[0])


class PowerMeter(SyncBlock):
    """Measures the mean power of its ports together, such as the relay's antennas."""

    def __init__(self, antennas: int = 4) -> None:
        super().__init__([COMPLEX] * antenna_count(antennas), [])
        self._period = Frame().period
        self._frames, self._tally = _WholeFrames(self._period), Tally(1)

    def power(self) -> float | None:
        """Linear, over the whole run; None before any sample."""
        tail = self._frames.tail
        samples = self._tally.count * self._period + (tail[0].size if tail else 0)
        energy = self._tally.totals[0] + sum(sums.energies(stream, 0)[0] for stream in tail)
        return float(energy / samples) if samples else None

    def _add(self, streams: Streams) -> None:
        self._tally.add(np.sum([sums.energies(x, 0) for x in streams], axis=0)[:, None])

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self.nitems_read(0) == 0:
            self._frames.tail, self._tally = [], Tally(1)
        self._frames.feed(inputs, self._add)
        return len(inputs[0])

"""gr-uhd's stream tags: `rx_time` on what is heard, and `tx_sob`, `tx_time`, `tx_eob` on bursts."""

import collections
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import Streams
from twrc.testbed.phy.waveform import Burst

RX_TIME, TX_TIME, TX_SOB, TX_EOB = map(pmt.intern, ("rx_time", "tx_time", "tx_sob", "tx_eob"))


class Clock:
    """Times, which are tuples of whole and fractional seconds, as sample numbers and back.

    A `relative` clock counts from the first time that it sees, which keeps every digit of times
    such as a GPS clock's.
    """

    def __init__(self, sample_rate: float, relative: bool = False) -> None:
        self._rate = checks.number("sample_rate", sample_rate, 1, 1e9)
        self._origin: tuple[int, float] | None = None if relative else (0, 0.0)

    def sample_at(self, time: Any) -> int:
        seconds, fraction = (
            pmt.to_uint64(pmt.tuple_ref(time, 0)),
            pmt.to_double(pmt.tuple_ref(time, 1)),
        )
        self._origin = self._origin or (seconds, fraction)
        return round((seconds - self._origin[0] + (fraction - self._origin[1])) * self._rate)

    def time_of(self, sample: int) -> Any:
        seconds, fraction = self._origin or (0, 0.0)
        fraction += sample / self._rate
        whole = math.floor(fraction)
        return pmt.make_tuple(pmt.from_uint64(seconds + whole), pmt.from_double(fraction - whole))


class TimedInput:
    """Numbers a block's input samples by their `rx_time` tags, or from 0 if there are none."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self.next_sample = clock, 0
        self.gaps = 0  # as overflows leave them

    def pieces(self, block: Any, inputs: Streams, count: int) -> Iterator[Burst]:
        position, first = block.nitems_read(0), 0
        for tag in [*tags.read(block, RX_TIME, count), None]:
            end = count if tag is None else tag.offset - position
            if end > first:
                yield Burst(self.next_sample, np.array([stream[first:end] for stream in inputs]))
                self.next_sample += end - first
            if tag is not None:
                number = self._clock.sample_at(tag.value)
                self.gaps += number != self.next_sample and tag.offset > 0
                self.next_sample, first = number, end


class TimedOutput:
    """Bursts that wait to be written, back to back, each with the tags that time it."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._done = clock, 0
        self.waiting: collections.deque[Burst] = collections.deque()

    def mark(self, block: Any, first: int, burst: Burst) -> None:
        """Tag a burst that starts at item `first`."""
        for port in range(len(burst.samples)):
            block.add_item_tag(port, first, TX_SOB, pmt.PMT_T)
            block.add_item_tag(port, first, TX_TIME, self._clock.time_of(burst.start))
            block.add_item_tag(port, first + burst.samples.shape[1] - 1, TX_EOB, pmt.PMT_T)

    def write(self, block: Any, outputs: Streams) -> int:
        written = 0
        while self.waiting and written < len(outputs[0]):
            burst = self.waiting[0]
            if not self._done:
                self.mark(block, block.nitems_written(0) + written, burst)
            part = burst.samples[:, self._done : self._done + len(outputs[0]) - written]
            for out, row in zip(outputs, part, strict=True):
                out[written : written + len(row)] = row
            written, self._done = written + part.shape[1], self._done + part.shape[1]
            if self._done == burst.samples.shape[1]:
                self.waiting.popleft()
                self._done = 0
        return written


class TimedStream(TimedOutput):
    """Pieces of a received stream, with `rx_time` at the start and after each gap, as UHD has."""

    _expected: int | None = None

    def mark(self, block: Any, first: int, burst: Burst) -> None:
        if burst.start != self._expected:
            for port in range(len(burst.samples)):
                block.add_item_tag(port, first, RX_TIME, self._clock.time_of(burst.start))
        self._expected = burst.start + burst.samples.shape[1]

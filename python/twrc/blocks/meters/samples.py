"""Meters of rate and power."""

import numpy as np

from twrc import checks
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, antenna_count
from twrc.blocks.meters.windows import WholeFrames, Windows, coherence
from twrc.phy.frames import Frame, as_frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.batch_means import Tally
from twrc.phy.measurement.rates import FrameRate, RateReading, SteadyRate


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
        self._frames = WholeFrames(layout.period)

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
        self._frames, self._tally = WholeFrames(self._period), Tally(1)

    def power(self) -> float | None:
        """Linear, over the whole run; None before any sample."""
        tail = self._frames.tail
        samples = self._tally.count * self._period + (tail[0].size if tail else 0)
        energy = self._tally.totals[0] + sum(frame_sums.energies(stream, 0)[0] for stream in tail)
        return float(energy / samples) if samples else None

    def _add(self, streams: Streams) -> None:
        self._tally.add(np.sum([frame_sums.energies(x, 0) for x in streams], axis=0)[:, None])

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self.nitems_read(0) == 0:
            self._frames.tail, self._tally = [], Tally(1)
        self._frames.feed(inputs, self._add)
        return len(inputs[0])

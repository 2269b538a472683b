"""Meters of bit errors and of mutual information."""

import numpy as np

from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.meters.windows import Windows, coherence
from twrc.phy.frames import Frame, as_frame, payload_symbols
from twrc.phy.measurement.batch_means import Interval, Tally
from twrc.phy.measurement.error_rates import ErrorCount, ErrorReading
from twrc.phy.measurement.information import mutual_information


class ErrorMeter(FrameBlock):
    """Counts bit and frame errors: input 0 is the decoded bits, input 1 the bits that were sent.

    `coherence_frames` and `window` are as for `RateMeter`.
    """

    def __init__(self, frame: Frame, coherence_frames: int = 0, window: int = 0) -> None:
        frame, alike = as_frame(frame), coherence(coherence_frames)
        super().__init__([(np.uint8, frame.data_bits)] * 2, [])
        self._windows = Windows(self, lambda: ErrorCount(frame, alike), window)

    def reading(self) -> ErrorReading | None:
        """The last full window's, or else the whole run's; None before there is one."""
        return self._windows.reading()  # type: ignore[no-any-return]

    def reset(self) -> None:
        self._windows.reset()

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if self.nitems_read(0) == 0:
            self.reset()
        self._windows.add(inputs)


class InformationMeter(FrameBlock):
    """Measures mutual information: input 0 is a receiver's output, input 1 the coded bits sent."""

    def __init__(self, frame: Frame, coherence_frames: int = 0) -> None:
        self._frame = frame = as_frame(frame)
        super().__init__([(COMPLEX, frame.period), (np.uint8, frame.coded_bits)], [])
        self._alike = coherence(coherence_frames)
        self._tally = Tally(1, self._alike)

    def reading(self) -> tuple[float, Interval] | None:
        """Bits a payload symbol, and their 95% interval; None before a whole frame."""
        if not self._tally.count:
            return None
        most = self._frame.coded_bits / self._frame.length
        return max(self._tally.mean(0), 0.0), self._tally.interval(0, most)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if self.nitems_read(0) == 0:
            self._tally = Tally(1, self._alike)
        frame = self._frame
        received, sent = inputs[0][:, frame.pilots :], payload_symbols(frame, inputs[1])
        self._tally.add(mutual_information(received, sent, frame.modulation)[:, None])

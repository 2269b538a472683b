"""Each frame's format in a simulation, as a stream of a byte a frame."""

from collections.abc import Callable

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, DONE, FrameBlock, Streams, SyncBlock
from twrc.phy.adaptation.forecast import Forecast
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import Frame

# A terminal measures in one exchange and reports in the next, and the other obeys in the third.
FEEDBACK_FRAMES = 2


class KnownFormats(SyncBlock):
    """With perfect knowledge: the formats towards S1 and towards S2, for so many `frames`.

    `sinr_of(start, count)` gives (2, n) linear SINRs, for the first n of those frames.
    """

    def __init__(
        self, frame: Frame, sinr_of: Callable[[int, int], np.ndarray], frames: int
    ) -> None:
        super().__init__([], [np.uint8] * 2)
        self._ladder, self._sinr_of, self._frames = ladder_of(frame), sinr_of, frames

    def process(self, inputs: Streams, outputs: Streams) -> int:
        start = self.position
        if start == self._frames:
            return DONE
        sinr = self._sinr_of(start, min(len(outputs[0]), self._frames - start))
        for out, row in zip(outputs, sinr, strict=True):
            out[: len(row)] = self._ladder.best(10 * np.log10(np.maximum(row, 1e-9)))
        return len(sinr[0])


class MeasuredFormats(FrameBlock):
    """A receiver in, of which it reads only the noise that the pilots showed. Output 0 is the
    format that this terminal asks for in each frame, and output 1 the one that the other uses."""

    def __init__(self, frame: Frame) -> None:
        super().__init__([(COMPLEX, frame.period)], [(np.uint8, 1)] * 2)
        self._period, self._ladder = frame.period, ladder_of(frame)
        self._noise, self._forecast = (
            tags.Follower(tags.NOISE),
            Forecast(frame.pilots, FEEDBACK_FRAMES),
        )
        self._on_their_way = np.zeros(FEEDBACK_FRAMES, np.uint8)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        count = len(inputs[0])
        forecast = self._forecast.after(self._noise.variances(self, count, self._period))
        chosen = np.r_[self._on_their_way, self._ladder.best(*forecast)]
        outputs[0][:, 0], outputs[1][:, 0] = chosen[1 : count + 1], chosen[:count]
        self._on_their_way = chosen[count:]

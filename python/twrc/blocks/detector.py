"""Separates a receiver's streams."""

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.phy.frames import Frame
from twrc.phy.receivers.successive import detect_in_turn, remade


class Detector(FrameBlock):
    """A receiver's streams in; each out as if it had come alone, with its noise in tags.

    Each stream has its sender's number for adaptive frames. Without a header, further inputs give
    their formats: `format_inputs` of them.
    """

    def __init__(self, frame: Frame, senders: list[int], format_inputs: int = 0) -> None:
        streams = [(COMPLEX, frame.period)] * len(senders)
        super().__init__(streams + [(np.uint8, 1)] * format_inputs, streams)
        self._frame, self._senders, self._noise = frame, senders, tags.Follower(tags.NOISE)
        self.subcarriers = frame.subcarriers

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, count, frames = self._frame, len(outputs), len(inputs[0])

        def remake(s: int, symbols: np.ndarray, variance: np.ndarray) -> np.ndarray:
            formats = inputs[count + s][:, 0] if inputs[count:] else None
            return remade(frame, symbols, variance, self._senders[s], formats)

        covariance = self._noise.per_frame(
            self, frames, frame, lambda span: span.shaped("covariance", count, count)
        )
        payloads = np.array(inputs[:count])[..., frame.pilots :]
        found = zip(outputs, *detect_in_turn(payloads, covariance, remake), strict=True)
        for port, (out, symbols, variance) in enumerate(found):
            out[:, : frame.pilots], out[:, frame.pilots :] = 0, symbols
            tags.write(
                self,
                tags.NOISE,
                self.position,
                frame.period,
                len(variance),
                port,
                variance=variance,
            )

"""Each frame's format in a simulation, as a stream of a byte a frame."""

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, DONE, FrameBlock, Streams, SyncBlock
from twrc.phy.adaptation.advice import Adviser, Evidence, evidence_of
from twrc.phy.adaptation.forecast import Foresight, frames_to_cross
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import Frame
from twrc.system.timeline import Subscription


class KnownFormats(SyncBlock):
    """With perfect knowledge: the formats of so many `streams`, for so many `frames`.

    `sinrs` has one array of (F, streams, 2) linear SINRs: for each stream, the two that `Foresight`
    takes.
    """

    def __init__(
        self, frame: Frame, sinrs: Subscription, streams: int, frames: int, relay_delay: float
    ) -> None:
        super().__init__([], [np.uint8] * streams)
        self._ladder, self._sinrs, self._frames = ladder_of(frame), sinrs, frames
        self._foresights = [Foresight(relay_delay) for _ in range(streams)]

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if (left := self._frames - self.position) == 0:
            return DONE
        piece, (sinrs,) = next(self._sinrs.pieces(self.position, min(len(outputs[0]), left)))
        by_stream = np.broadcast_to(sinrs, (piece.stop, *sinrs.shape[1:])).transpose(1, 2, 0)
        for out, foresight, both in zip(outputs, self._foresights, by_stream, strict=True):
            out[piece] = self._ladder.best(*foresight.expect(*both))
        return int(piece.stop)


class MeasuredFormats(FrameBlock):
    """A twin's receiver in, and any symbols that were sent to it at that `power`. Output 0 is the
    format that this terminal asks for in each frame, and output 1 the one that the other uses.

    A terminal learns from the payloads that it decodes. The twin has no code, so it draws which
    those are, by each format's chance at the SINR that the frame has.
    """

    def __init__(self, frame: Frame, relay_delay: float, power: float | None, seed: int) -> None:
        inputs = [(COMPLEX, frame.period)] * (1 + bool(power))
        super().__init__(inputs, [(np.uint8, 1)] * 2)
        self._frame, self._ladder, self._rng = frame, ladder_of(frame), np.random.default_rng(seed)
        # The pilots cross the relay, and then the request that they led to crosses back.
        self._crossing, self._noise = frames_to_cross(relay_delay), tags.Follower(tags.NOISE)
        self._adviser, self._scale = Adviser(frame, 2 * self._crossing), (power or 1) ** -0.5
        self._on_their_way = np.zeros(2 * self._crossing, np.uint8)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, count, lag = self._frame, len(inputs[0]), len(self._on_their_way)
        received, *sent = (each[:, frame.pilots :] for each in inputs)
        noise = self._noise.estimates(self, count, frame)
        seen = evidence_of(frame, noise, received, sent[0] * self._scale if sent else None)
        chosen, draws = np.pad(self._on_their_way, (0, count)), self._rng.random(count)
        for first in range(0, count, lag):
            rows = slice(first, min(first + lag, count))
            some, formats = Evidence(*(each[rows] for each in seen)), chosen[rows]
            decoded = draws[rows] < self._ladder.chance_of(formats, some.by_payload)
            chosen[lag:][rows] = self._adviser.after(some, formats, decoded if sent else None)
        outputs[0][:, 0], outputs[1][:, 0] = chosen[self._crossing :][:count], chosen[:count]
        self._on_their_way = chosen[count:]

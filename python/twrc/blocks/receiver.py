"""The terminals' receivers."""

from functools import partial

import numpy as np

from twrc import checks
from twrc.blocks import tags
from twrc.blocks.base import (
    COMPLEX,
    Streams,
    SyncBlock,
    checked_delay,
    frames_of,
    terminal_number,
    to_frame_start,
)
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import Complaint, SpotCheck
from twrc.phy.channels.matrix_streams import mix
from twrc.phy.frames import Frame, as_frame
from twrc.phy.receivers.cancellation import Hearing, equaliser
from twrc.phy.receivers.estimation import estimate_hearing


def _about_pilots(
    frame: Frame, delay: int, heard: np.ndarray, *own: np.ndarray
) -> Complaint | None:
    unsent = complaints.about_sent_pilots(frame, *own)
    return unsent or complaints.about_heard_pilots(frame, heard, delay)


def _leading_zeros(samples: np.ndarray) -> int:
    return int(np.argmax(samples != 0)) if samples.any() else len(samples)


class _Receiver(SyncBlock):
    def __init__(
        self, ports: int, terminal: int, frame: Frame | None, cancel: bool, delay: int
    ) -> None:
        super().__init__([COMPLEX] * ports, [COMPLEX])
        self.delay = checked_delay(delay)
        self._terminal, self._frame = terminal_number(terminal), as_frame(frame)
        self._cancel = self._wanted_cancel = checks.flag("cancel", cancel)
        self._follower = tags.Follower(
            tags.RELAY,
            "the receiver got no tags from a Relay that knows the channel: connect one, "
            "or give every block a frame with pilots",
        )
        self._weights, self._start, self._period = np.empty(0), 0, self._frame.period
        self.framed_inputs = dict.fromkeys(range(1, ports), self._frame)
        self._echo = self._variance = np.empty(0)
        if self._frame.pilots:
            self.take_multiples_of(self._period)
            self._check = SpotCheck(
                self, partial(_about_pilots, self._frame, self.delay), self._period
            )
        else:
            self._check = SpotCheck(self, partial(complaints.about_hearing, self.delay))

    def _skipping(self, count: int) -> None:
        self._follower.collect(self, count)

    def _estimate(self, frames: Streams) -> Hearing:
        raise NotImplementedError

    def _tune(self, hearing: Hearing, position: int) -> None:
        self._weights, self._variance = equaliser(hearing, self._cancel)
        self._start, self._echo = position, hearing.echo
        values = {"variance": self._variance, "estimated": bool(self._frame.pilots) or None}
        tags.write(self, tags.NOISE, position, self._period, len(self._variance), **values)

    def _watch(self, start: int, inputs: Streams, out: np.ndarray) -> None:
        if count := self._check.wanted(start, len(out)):
            frames = frames_of(start - self._start, count, self._period, len(self._echo))
            echo = self._echo[frames] * inputs[-1][:count]  # 0 where there is no own input
            self._check.add(inputs[0][:count], echo, out[:count], self._variance[frames])

    def process(self, inputs: Streams, outputs: Streams) -> int:
        position, count, cancel = self.position, len(outputs[0]), self._wanted_cancel
        if self._frame.pilots:
            self._cancel = cancel
            self._tune(self._estimate([x.reshape(-1, self._period) for x in inputs]), position)
            mix(self._weights, inputs, outputs, self._period)
            if watched := self._check.wanted(position, count):
                self._check.add(*(stream[:watched] for stream in inputs))
            return count

        if not self._follower.is_ready(self, count) and (silent := _leading_zeros(inputs[0])):
            # A Delay block's leading zeros, behind which the tags and a word on the lag will come.
            self._tune(Hearing(*np.array([[0.0], [0], [1], [0]])), position)
            outputs[0][:silent] = 0
            return silent
        rest = to_frame_start(position - self._start, self._period, count)
        if cancel != self._cancel and rest:
            count, cancel = rest, self._cancel
        for piece, span, new in self._follower.pieces(self, count):
            start = position + piece.start
            if new or cancel != self._cancel:
                self._cancel, self._period, first = cancel, span.period, span.frame_at(start)
                self._tune(Hearing(*(x[first:] for x in span.hearing(self._terminal))), start)
            cut = [stream[piece] for stream in inputs]
            mix(self._weights, cut, [outputs[0][piece]], self._period, start - self._start)
            self._watch(start, cut, outputs[0][piece])
        return count


class AncReceiver(_Receiver):
    """Subtracts terminal 1's or 2's own echo, and gives the other's symbols at unit energy.

    Input 0 is what the terminal hears, and input 1 what it sent. The echo and gain come from the
    relay's tags or, with pilots in the frame, from the two inputs alone. Pilots stay in place.
    If input 0 is `delay` samples late, or early below 0, the output is in step with input 1 again.
    """

    def __init__(
        self, terminal: int = 1, frame: Frame | None = None, cancel: bool = True, delay: int = 0
    ) -> None:
        super().__init__(2, terminal, frame, cancel, delay)

    def set_cancel(self, cancel: bool) -> None:
        """Takes effect when the next frame starts."""
        self._wanted_cancel = checks.flag("cancel", cancel)

    def _estimate(self, frames: Streams) -> Hearing:
        return estimate_hearing(self._frame, self._terminal, *frames)


class BroadcastReceiver(_Receiver):
    """Gives the symbols that a `DecodingRelay` sent, at unit energy; `delay` is as for
    `AncReceiver`."""

    def __init__(self, terminal: int = 1, frame: Frame | None = None, delay: int = 0) -> None:
        super().__init__(1, terminal, frame, True, delay)

    def _estimate(self, frames: Streams) -> Hearing:
        # The relay sends S1's pilots, so both ends listen as S2 does, with nothing to cancel.
        return estimate_hearing(self._frame, 2, frames[0], np.zeros_like(frames[0]))

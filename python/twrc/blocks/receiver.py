"""The terminals' receivers."""

import numpy as np

from twrc import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, terminal_number, to_frame_start
from twrc.phy.channels.matrix_streams import mix
from twrc.phy.frames import Frame, as_frame
from twrc.phy.receivers.cancellation import Hearing, equaliser
from twrc.phy.receivers.estimation import estimate_hearing


class _Receiver(SyncBlock):
    def __init__(self, ports: int, terminal: int, frame: Frame | None, cancel: bool) -> None:
        super().__init__([COMPLEX] * ports, [COMPLEX])
        self._terminal, self._frame = terminal_number(terminal), as_frame(frame)
        self._cancel = self._wanted_cancel = checks.flag("cancel", cancel)
        self._follower = tags.Follower(
            tags.RELAY,
            "the receiver got no tags from a Relay that knows the channel: connect one, "
            "or give every block a frame with pilots",
        )
        self._weights, self._start, self._period = np.empty(0), 0, self._frame.period
        if self._frame.pilots:
            self.take_multiples_of(self._period)

    def _estimate(self, frames: Streams) -> Hearing:
        raise NotImplementedError

    def _tune(self, hearing: Hearing, position: int) -> None:
        self._weights, variance = equaliser(hearing, self._cancel)
        self._start = position
        tags.write(self, tags.NOISE, position, self._period, len(variance), variance=variance)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        position, count, cancel = self.nitems_read(0), len(outputs[0]), self._wanted_cancel
        if self._frame.pilots:
            self._cancel = cancel
            self._tune(self._estimate([x.reshape(-1, self._period) for x in inputs]), position)
            mix(self._weights, inputs, outputs, self._period)
            return count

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
        return count


class AncReceiver(_Receiver):
    """Subtracts terminal 1's or 2's own echo, and gives the other's symbols at unit energy.

    Input 0 is what the terminal hears, and input 1 what it sent. The echo and gain come from the
    relay's tags or, with pilots in the frame, from the two inputs alone. Pilots stay in place.
    """

    def __init__(self, terminal: int = 1, frame: Frame | None = None, cancel: bool = True) -> None:
        super().__init__(2, terminal, frame, cancel)

    def set_cancel(self, cancel: bool) -> None:
        """Takes effect when the next frame starts."""
        self._wanted_cancel = checks.flag("cancel", cancel)

    def _estimate(self, frames: Streams) -> Hearing:
        return estimate_hearing(self._frame, self._terminal, *frames)


class BroadcastReceiver(_Receiver):
    """Gives the symbols that a `DecodingRelay` sent, at unit energy."""

    def __init__(self, terminal: int = 1, frame: Frame | None = None) -> None:
        super().__init__(1, terminal, frame, True)

    def _estimate(self, frames: Streams) -> Hearing:
        # The relay sends S1's pilots, so both ends listen as S2 does, with nothing to cancel.
        return estimate_hearing(self._frame, 2, frames[0], np.zeros_like(frames[0]))

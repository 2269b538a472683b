"""The terminals' receivers."""

from functools import partial

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import (
    COMPLEX,
    Streams,
    SyncBlock,
    checked_delay,
    rows_at,
    terminal_number,
    to_frame_start,
)
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import SpotCheck
from twrc.compat import link_tags
from twrc.model.signal import View
from twrc.phy.channels.matrix_streams import mix_in_stages
from twrc.phy.frames import Frame, as_frame
from twrc.phy.pair_estimation import estimate_at_terminal
from twrc.phy.receivers.memory import memory_for
from twrc.phy.receivers.streams import tuning_for


def _leading_zeros(samples: np.ndarray) -> int:
    return int(np.argmax(samples != 0)) if samples.any() else len(samples)


class Receiver(SyncBlock):
    """In: what terminal 1 or 2 receives, and then what it sent, if that comes back to it. Out: its
    partner's symbols, at unit energy and with their noise in tags."""

    _has_self_interference = True

    def __init__(self, terminal: int, frame: Frame | None, cancel: bool, delay: int = 0) -> None:
        self._terminal = terminal_number(terminal)
        ports = 2 if self._has_self_interference else 1
        super().__init__([COMPLEX] * ports, [COMPLEX])
        self.delay = checked_delay(delay)
        self._frame = as_frame(frame)
        self._cancel = self._wanted_cancel = checks.flag("cancel", cancel)
        self._follower = tags.Follower(
            link_tags.RELAY,
            "the receiver got no tags from a Relay that knows the channel: connect one, "
            "or give every block a frame with pilots",
        )
        self._start, self._period, self._memory = 0, self._frame.period, memory_for(self._frame)
        self.framed_inputs = dict.fromkeys(range(1, ports), self._frame)
        self.subcarriers = self._frame.subcarriers
        if self._frame.pilots or self.subcarriers > 1:
            self.take_multiples_of(self._period)
        if self._frame.pilots:
            judge = partial(complaints.about_pilots, self._frame, 2, self.delay)
            self._check = SpotCheck(self, judge, self._period)
        else:
            judge = partial(complaints.about_reception, self._frame, self.delay)
            self._check = SpotCheck(self, judge)

    def _skipping(self, count: int) -> None:
        self._follower.collect(self, count)

    def _estimate(self, frames: Streams) -> View:
        found = estimate_at_terminal(
            self._frame, self._terminal, frames[0], frames[1], self._memory
        )
        return View(*(each[:, None, None] for each in found))

    def _tune(self, view: View, position: int) -> None:
        self._start = position
        self._echo = view.echo[:, 0, 0]
        self._tuning = tuning_for(view, self._cancel)
        variance = self._tuning.variances[:, 0]
        values = {
            "variance": variance,
            "estimated": bool(self._frame.pilots) or None,
            "doubt": self._memory.relative_sinr_variance(variance) if self._memory else None,
        }
        tags.write(self, tags.NOISE, position, self._period, len(variance), **values)

    def _watch(self, start: int, inputs: Streams, out: np.ndarray) -> None:
        if count := self._check.wanted(start, len(out)):
            frames = rows_at(
                start - self._start, count, self._period, len(self._echo), self.subcarriers
            )
            echo = self._echo[frames] * inputs[-1][:count]  # 0 where there is no own input
            variance = self._tuning.covariance[frames, 0, 0].real
            self._check.add(inputs[0][:count], echo, out[:count], variance)

    def _equalise(self, inputs: Streams, outputs: Streams, start: int) -> None:
        phase = start - self._start
        mix_in_stages(
            [self._tuning.weights], inputs, outputs, self._period, phase, self.subcarriers
        )

    def process(self, inputs: Streams, outputs: Streams) -> int:
        position, count, cancel = self.position, len(outputs[0]), self._wanted_cancel
        if self._frame.pilots:
            self._cancel = cancel
            self._tune(self._estimate([x.reshape(-1, self._period) for x in inputs]), position)
            self._equalise(inputs, outputs, position)
            if watched := self._check.wanted(position, count):
                self._check.add(*(x[:watched] for x in inputs))
            return count

        has_no_tag = self.subcarriers == 1 and not self._follower.is_ready(self, count)
        if has_no_tag and (silent := _leading_zeros(inputs[0])):
            # A Delay block's leading zeros, behind which the tags and a word on the lag will come.
            self._tune(View(*np.reshape([0.0, 0, 1, 0], (4, 1, 1, 1))), position)
            outputs[0][:silent] = 0
            return silent
        rest = to_frame_start(position - self._start, self._period, count)
        if cancel != self._cancel and rest:
            count, cancel = rest, self._cancel
        for piece, span, new in self._follower.pieces(self, count):
            start = position + piece.start
            if new or cancel != self._cancel:
                span.require(self._frame)
                self._cancel, self._period, first = cancel, span.period, span.row_at(start)
                view = link_tags.view_in(span, self._terminal - 1)
                self._tune(View(*(x[first:] for x in view)), start)
            cut = [x[piece] for x in inputs], [x[piece] for x in outputs]
            self._equalise(*cut, start)
            self._watch(start, cut[0], cut[1][0])
        return count


class AncReceiver(Receiver):
    """Cancels terminal 1's or 2's self-interference, and gives the other's symbols at unit energy.

    Input 0 is what the terminal receives, and input 1 what it sent. Both gains come from the
    relay's tags or, with pilots in the frame, from the two inputs alone. Pilots stay in place.
    If input 0 is `delay` samples late, or early below 0, the output is in step with input 1 again.
    """

    def __init__(
        self, terminal: int = 1, frame: Frame | None = None, cancel: bool = True, delay: int = 0
    ) -> None:
        super().__init__(terminal, frame, cancel, delay)

    def set_cancel(self, cancel: bool) -> None:
        """Takes effect when the next frame starts."""
        self._wanted_cancel = checks.flag("cancel", cancel)


class BroadcastReceiver(Receiver):
    """Gives the symbols that a `DecodingRelay` sent, at unit energy; `delay` is as for
    `AncReceiver`."""

    _has_self_interference = False

    def __init__(self, terminal: int = 1, frame: Frame | None = None, delay: int = 0) -> None:
        super().__init__(terminal, frame, True, delay)

    def _estimate(self, frames: Streams) -> View:
        # The relay sends S1's pilots, so both ends listen as S2 does, with nothing to cancel.
        found = estimate_at_terminal(self._frame, 2, frames[0], 0 * frames[0])
        return View(*(each[:, None, None] for each in found))

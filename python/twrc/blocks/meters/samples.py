"""Meters of rate and power."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, antenna_count, checked_delay
from twrc.blocks.meters.windows import WholeFrames, Windows, coherence
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import SpotCheck
from twrc.model.rates import ANC_SLOTS
from twrc.phy.frames import Frame, as_frame
from twrc.phy.measurement import frame_sums
from twrc.phy.measurement.batch_means import Tally
from twrc.phy.measurement.outage import Share
from twrc.phy.measurement.rates import RateReading
from twrc.phy.measurement.stream_rates import rate_count


class StreamsMeter(SyncBlock):
    """A `RateMeter` for a `shape` of so many streams received, and then so many sent.

    It hands each frame's rate on to its `share` of a joint outage.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        frame: Frame | None,
        coherence_frames: int,
        outage_rate: float,
        window: int = 0,
        share: Share | None = None,
        slots: float = ANC_SLOTS,
    ) -> None:
        super().__init__([COMPLEX] * sum(shape), [])
        layout, alike = as_frame(frame), coherence(coherence_frames)
        outage_rate = checks.number("outage_rate", outage_rate, 0)
        self._windows = Windows(
            self, partial(rate_count, shape, layout, slots, alike, outage_rate, share), window
        )
        self._frames = WholeFrames(layout.period)
        self.framed_inputs = dict.fromkeys(range(shape[0], sum(shape)), layout)

    def _add(self, frames: Streams) -> None:
        self._windows.add(frames)

    def reading(self) -> RateReading | None:
        """The last full window's, or else the whole run's; None before there is one."""
        return self._windows.reading(self._frames.tail)  # type: ignore[no-any-return]

    def reset(self) -> None:
        self._windows.reset()

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self.position == 0:  # a restart repeats the samples, which must not count twice
            self._frames.tail = []
            self.reset()
        self._frames.feed(inputs, self._add)
        return len(inputs[0])


class RateMeter(StreamsMeter):
    """Measures SINR and rate: input 0 is a receiver's output, input 1 what the other source sent.

    With `coherence_frames` 0 the channel is steady. Under fading give the number of frames for
    which it stays alike (`Fading.coherence_frames`), and the meter averages the frames' rates and
    counts those below `outage_rate`. Every `window` frames, if that is not 0, it publishes a
    reading on the message port `reading` and starts afresh. Input 0 may be `delay` samples late.
    """

    def __init__(
        self,
        frame: Frame | None = None,
        coherence_frames: int = 0,
        outage_rate: float = 0.5,
        window: int = 0,
        delay: int = 0,
    ) -> None:
        super().__init__((1, 1), frame, coherence_frames, outage_rate, window)
        self.delay, self._noise = checked_delay(delay), tags.Follower(tags.NOISE)
        self._frame, judge = as_frame(frame), complaints.PairJudge(self.delay)
        self._check = SpotCheck(self, partial(complaints.about_a_meters_inputs, self._frame, judge))
        about_pilots = partial(complaints.about_sent_pilots, self._frame, 2)
        self._pilot_check = SpotCheck(self, about_pilots, self._frame.period)

    def _add(self, frames: Streams) -> None:
        super()._add(frames)
        if count := self._pilot_check.wanted(self.position, frames[-1].size):
            self._pilot_check.add(frames[-1].ravel()[:count])

    def _watch(self, got: np.ndarray, sent: np.ndarray) -> None:
        """The receiver's tags serve only to warn, and never enter a reading."""
        for piece, span, _ in self._noise.pieces(self, len(got)):
            start = self.position + piece.start
            if count := self._check.wanted(start, piece.stop - piece.start):
                share, places = np.full(count, 1e-9), np.arange(start, start + count)
                if span is not None and not span.get("estimated"):
                    share = 1 / (1 + span.get("variance")[span.row_at(places)])
                is_payload = places % self._frame.period >= self._frame.pilots
                self._check.add(got[piece][:count], sent[piece][:count], share, is_payload)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        self._watch(*inputs)
        return super().process(inputs, outputs)


class GroupPowerMeter(SyncBlock):
    """Measures several powers in one block: each group is so many ports, taken together."""

    def __init__(self, groups: Sequence[int]) -> None:
        super().__init__([COMPLEX] * sum(groups), [])
        self._period, self._starts = Frame().period, np.cumsum([0, *groups])
        self._frames, self._tally = WholeFrames(self._period), Tally(len(groups))

    def _energies(self, streams: Streams) -> np.ndarray:
        each = [frame_sums.energies(stream, 0) for stream in streams]
        return np.stack([np.sum(each[a:b], axis=0) for a, b in pairwise(self._starts)], axis=1)

    def powers(self) -> list[float] | None:
        tail, energies = self._frames.tail, self._tally.totals
        samples = self._tally.count * self._period + (tail[0].size if tail else 0)
        if tail:
            energies = energies + self._energies(tail)[0]
        return (energies / samples).tolist() if samples else None

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self.position == 0:
            self._frames.tail, self._tally = [], Tally(len(self._starts) - 1)
        self._frames.feed(inputs, lambda streams: self._tally.add(self._energies(streams)))
        return len(inputs[0])


class PowerMeter(GroupPowerMeter):
    """Measures the mean power of its ports together, such as the relay's antennas."""

    def __init__(self, antennas: int = 4) -> None:
        super().__init__([antenna_count(antennas)])

    def power(self) -> float | None:
        """Linear, over the whole run; None before any sample."""
        powers = self.powers()
        return powers[0] if powers else None

"""Meters of bit errors and of mutual information."""

from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams, checked_delay
from twrc.blocks.meters.windows import Windows, coherence
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import SpotCheck
from twrc.errors import InputError
from twrc.phy.adaptation.records import bytes_a_frame
from twrc.phy.frames import Frame, as_frame, is_adaptive, is_shaped, payload_symbols
from twrc.phy.measurement.batch_means import Interval
from twrc.phy.measurement.error_rates import ErrorReading, error_count
from twrc.phy.measurement.information import MeasuredInformation, RelayedInformation


def _watch_pair(position: int, check: SpotCheck, got: np.ndarray, sent: np.ndarray) -> None:
    if count := check.wanted(position, got.size):
        rows = -(-count // got.shape[1])
        check.add(got[:rows].ravel()[:count], sent[:rows].ravel()[:count])


class ErrorMeter(FrameBlock):
    """Counts bit, codeword and frame errors: input 0 is the bits decoded, input 1 those sent.

    `coherence_frames` and `window` are as for `RateMeter`, and so is `delay`, in bits.
    """

    def __init__(
        self, frame: Frame, coherence_frames: int = 0, window: int = 0, delay: int = 0
    ) -> None:
        frame, alike = as_frame(frame), coherence(coherence_frames)
        super().__init__([(np.uint8, bytes_a_frame(frame))] * 2, [])
        self._windows = Windows(self, lambda: error_count(frame, alike), window)
        self.delay, self._has_bits = checked_delay(delay), not is_adaptive(frame)
        self._check = SpotCheck(self, complaints.PairJudge(self.delay, "bits"))

    def reading(self) -> ErrorReading | None:
        """The last full window's, or else the whole run's; None before there is one."""
        return self._windows.reading()  # type: ignore[no-any-return]

    def reset(self) -> None:
        self._windows.reset()

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if self.position == 0:
            self.reset()
        self._windows.add(inputs)
        if self._has_bits:  # and not records
            _watch_pair(self.position, self._check, *inputs)
            complaints.check_bits(self, inputs[1])


class InformationMeter(FrameBlock):
    """Measures mutual information: input 0 is a receiver's output, input 1 the coded bits sent.

    `coherence_frames` and `delay` are as for `RateMeter`.
    """

    _kind: Any = MeasuredInformation

    def __init__(self, frame: Frame, coherence_frames: int = 0, delay: int = 0) -> None:
        self._frame = frame = as_frame(frame)
        if is_shaped(frame):
            raise InputError("this meter takes all points to be equally likely: drop shaping")
        super().__init__([(COMPLEX, frame.period), (np.uint8, frame.coded_bits)], [])
        self._alike = coherence(coherence_frames)
        self._count, self.delay = self._kind(frame, self._alike), checked_delay(delay)
        self._check = SpotCheck(self, complaints.PairJudge(self.delay))

    def reading(self) -> tuple[float, Interval] | None:
        """Bits a payload symbol, and their 95% interval; None before a whole frame."""
        return self._count.reading()  # type: ignore[no-any-return]

    def _add(self, received: np.ndarray, sent: np.ndarray) -> None:
        self._count.add(received, sent)
        _watch_pair(self.position, self._check, received, sent)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if self.position == 0:
            self._count = self._kind(self._frame, self._alike)
        self._add(inputs[0][:, self._frame.pilots :], payload_symbols(self._frame, inputs[1]))


class RelayedInformationMeter(InformationMeter):
    """The same behind a decoding relay, where input 1 is the XOR of the senders' coded bits.

    The relay's mistakes would pass for noise, so the noise level is the receiver's, from its tags.
    """

    _kind = RelayedInformation

    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        super().__init__(frame, coherence_frames)
        self._noise = tags.Follower(tags.NOISE)

    def _add(self, received: np.ndarray, sent: np.ndarray) -> None:
        variance = self._noise.variances(self, len(sent), self._frame)
        self._count.add(received, sent, variance)

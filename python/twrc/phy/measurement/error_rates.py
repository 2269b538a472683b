"""Bit, codeword and frame errors, counted from what went through a link."""

from dataclasses import dataclass

import numpy as np

from twrc.phy.frames import Frame, is_coded, layout_of
from twrc.phy.measurement.batch_means import Interval, Tally

_ENOUGH_BURSTS = 10


@dataclass(frozen=True)
class ErrorReading:
    """Error counts and rates with 95% intervals. With no errors, quote an interval's upper end.

    `bler` is the share of codewords in error. Without a code, a word is a frame.
    """

    bits: int
    bit_errors: int
    ber: float
    ber_ci95: Interval
    frames: int
    frame_errors: int
    fer: float
    fer_ci95: Interval
    words: int
    word_errors: int
    bler: float
    bler_ci95: Interval


class ErrorCount:
    def __init__(self, frame: Frame, coherence_frames: int) -> None:
        self._bits, self._words = frame.data_bits, layout_of(frame).words
        self._coherence = coherence_frames
        # A decoder's mistake, or a poor estimate, spoils many bits of one frame together.
        self._bit_coherence = coherence_frames or int(is_coded(frame) or frame.pilots > 0)
        self._word_coherence = coherence_frames or int(self._words > 1)
        self._tally = Tally(3, coherence_frames)

    def add(self, received: np.ndarray, sent: np.ndarray) -> None:
        """Both are (F, data_bits)."""
        in_words = np.count_nonzero((received != sent).reshape(len(sent), self._words, -1), axis=2)
        errors = in_words.sum(axis=1)
        self._tally.add(np.stack([errors, errors > 0, (in_words > 0).sum(axis=1)], axis=1))

    def reading(self) -> ErrorReading | None:
        tally = self._tally
        if not tally.count:
            return None
        bit_errors, frame_errors, word_errors = map(int, tally.totals)
        ber_low, ber_high = tally.proportion_interval(0, self._bits, self._bit_coherence)
        fer_ci95 = tally.proportion_interval(1, 1, self._coherence)
        if self._bit_coherence and frame_errors < _ENOUGH_BURSTS:
            # A few bursts say little of how large one gets: up to half of its frame's bits.
            ber_high = max(fer_ci95[1] / 2, ber_high if bit_errors else 0)
        return ErrorReading(
            tally.count * self._bits,
            bit_errors,
            tally.mean(0) / self._bits,
            (ber_low, ber_high),
            tally.count,
            frame_errors,
            tally.mean(1),
            fer_ci95,
            tally.count * self._words,
            word_errors,
            tally.mean(2) / self._words,
            tally.proportion_interval(2, self._words, self._word_coherence),
        )

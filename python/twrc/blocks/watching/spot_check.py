"""Looks at a stretch of a stream now and then, which costs the stream next to nothing."""

import time
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_SAMPLES, _FEWEST_SAMPLES = 8192, 512
_FIRST_GAP, _LONGEST_GAP, _LONGEST_SECONDS = 2**16, 2**26, 2.0


class Complaint(NamedTuple):
    """As `Block.warn` takes it."""

    topic: str
    text: str
    shared: bool = False


class SpotCheck:
    """`judge` gets the arrays that were added, joined in time, which is their last axis.

    A live change can spoil one stretch, so a block warns only when the next one agrees, or when the
    run ends before there is a next one to the first.
    """

    def __init__(self, block: Any, judge: Callable[..., Complaint | None], period: int = 1) -> None:
        self._block, self._judge, self._run = weakref.proxy(block), judge, -1
        self._size = -(-_SAMPLES // period) * period
        block.at_stop.append(self._finish)

    def _begin(self) -> None:
        self._run, self._parts, self._filled = self._block.runs, list[Any](), 0
        self._due, self._gap, self._since, self._looks = 0, _FIRST_GAP, time.monotonic(), 0
        self._pending: Complaint | None = None

    def wanted(self, position: int, count: int) -> int:
        """How many of the next `count` items, from `position` on, are to be added."""
        if self._run != self._block.runs:
            self._begin()
        overdue = time.monotonic() - self._since > _LONGEST_SECONDS
        is_due = self._filled or position >= self._due or overdue
        self._end = position + count
        return min(count, self._size - self._filled) if is_due else 0

    def add(self, *arrays: np.ndarray) -> None:
        self._parts.append([np.array(each, np.result_type(each, float)) for each in arrays])
        self._filled += arrays[0].shape[-1]
        if self._filled < self._size:
            return
        complaint, before = self._look(), self._pending
        if complaint and before and complaint.topic == before.topic:
            self._block.warn(*complaint)
        self._parts, self._filled, self._pending = [], 0, complaint
        self._looks, self._since = self._looks + 1, time.monotonic()
        if complaint and not before:
            self._due = self._end + _FIRST_GAP * (self._looks > 1)
        else:
            self._due, self._gap = self._end + self._gap, min(32 * self._gap, _LONGEST_GAP)

    def _look(self) -> Complaint | None:
        return self._judge(
            *(np.concatenate(each, axis=-1) for each in zip(*self._parts, strict=True))
        )

    def _finish(self) -> None:
        if self._run == self._block.runs and self._looks < 2:
            short = not self._looks and self._filled >= _FEWEST_SAMPLES
            if complaint := self._look() if short else self._pending:
                self._block.warn(*complaint)

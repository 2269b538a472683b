"""A run's channels and their evaluation, worked out once for all who follow the run.

Both are functions of the frame's number alone, so nobody learns anything by sharing them. Whoever
needs a batch of frames first computes it, and leaves each other subscriber its own part.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twrc.runtime.interruption import checkpoint
from twrc.system.setup import Setup

_ENTRIES_AHEAD, _FEWEST_BATCHES_AHEAD = 2**24, 8


class Batches(NamedTuple):
    """The run's `frames`, in batches of one `size`. If the channels repeat after a `period` that is
    no longer, one batch serves throughout. A subscriber is left `most_ahead` at the most."""

    frames: range
    size: int
    period: int
    most_ahead: int

    @property
    def is_cyclic(self) -> bool:
        return 0 < self.period <= self.size

    def frames_of(self, number: int) -> range:
        if self.is_cyclic:
            return self.frames[: self.period]
        return self.frames[number * self.size : (number + 1) * self.size]


class Subscription:
    """To one part of each batch. It is for one thread, which goes through the frames in order."""

    def __init__(self, timeline: Timeline, part_of: Callable[[Any], Any]) -> None:
        self._timeline, self.part_of = timeline, part_of
        self.ready: dict[int, Any] = {}
        self.position: float = 0  # the batch at which it is

    def batch(self, number: int) -> Any:
        self.position = number
        for passed in [each for each in list(self.ready) if each < number]:
            del self.ready[passed]
        if number not in self.ready:
            self._timeline.compute(number, self)
        return self.ready[number]

    def close(self) -> None:
        self.position = np.inf
        self.ready.clear()

    def pieces(self, first: int, count: int) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """So many frames from `first` on, in pieces: their places among those, and their arrays.

        The part must be arrays with the frames on their first axis. One of length 1 holds for all.
        """
        batches, done = self._timeline.batches, 0
        while done < count:
            number, start = divmod(first + done, batches.size)
            taken = min(count - done, batches.size - start)
            rows: Any = slice(start, start + taken)
            if batches.period == 1:
                number, taken = 0, count
            elif batches.is_cyclic:
                number, rows = 0, np.arange(first + done, first + done + taken) % batches.period
            arrays: Sequence[np.ndarray] = self.batch(number)
            yield slice(done, done + taken), [x if len(x) == 1 else x[rows] for x in arrays]
            done += taken


class Timeline:
    """`make` gives the batch of that number."""

    def __init__(self, batches: Batches, make: Callable[[int], Any]) -> None:
        self.batches, self._make, self._lock = batches, make, threading.Lock()
        # Held weakly, or a cycle would keep each run's last batches alive.
        self._subscribers: weakref.WeakSet[Subscription] = weakref.WeakSet()

    def subscribe(self, part_of: Callable[[Any], Any]) -> Subscription:
        subscription = Subscription(self, part_of)
        self._subscribers.add(subscription)
        return subscription

    def compute(self, number: int, needed_by: Subscription) -> None:
        with self._lock:
            if number in needed_by.ready:
                return
            checkpoint()
            batch = self._make(number)
            for each in list(self._subscribers):
                is_near = 0 <= number - each.position <= self.batches.most_ahead
                if is_near and number not in each.ready:
                    each.ready[number] = each.part_of(batch)


class Run:
    """Of a `setup` over some `frames`, which it takes at most `size` at a time."""

    def __init__(self, setup: Setup, frames: range, size: int) -> None:
        variants = [x for x in (setup, setup.fallback) if x is not None]
        size = min(size, *(each.most_frames for each in variants))
        most_ahead = _ENTRIES_AHEAD // (size * setup.subcarriers * setup.entries)
        batches = Batches(frames, size, setup.period, max(most_ahead, _FEWEST_BATCHES_AHEAD))
        self.setup, self.batches = setup, batches
        self.channels = Timeline(batches, lambda number: setup.channels(batches.frames_of(number)))

    def _evaluations_of(self, setup: Setup) -> Timeline:
        drawn = self.channels.subscribe(lambda channels: channels)
        return Timeline(self.batches, lambda number: setup.evaluate(drawn.batch(number)))

    @cached_property
    def evaluations(self) -> Timeline:
        return self._evaluations_of(self.setup)

    @cached_property
    def fallback_evaluations(self) -> Timeline:
        assert self.setup.fallback is not None
        return self._evaluations_of(self.setup.fallback)

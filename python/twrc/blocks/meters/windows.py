"""How meters group what they read: into whole frames, and into windows of frames."""

import copy
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from twrc.arguments import checks
from twrc.blocks.base import Streams
from twrc.blocks.pmts import to_pmt

READING = pmt.intern("reading")


def coherence(frames: Any) -> int:
    return checks.integer("coherence_frames", frames, 0, 10**9)


class Windows:
    """Feeds frames to a count, and starts a new count after every `size` of them, if not 0."""

    def __init__(self, block: Any, new_count: Callable[[], Any], size: int) -> None:
        self._publish, self._new_count = block.gateway.message_port_pub, new_count
        self._size = checks.integer("window", size, 0, 10**12)
        self._lock = threading.Lock()
        block.message_port_register_out(READING)
        self.reset()

    def reset(self) -> None:
        with self._lock:
            self._count, self._filled, self._finished = self._new_count(), 0, None

    def add(self, streams: Streams) -> None:
        """Each stream is (F, items in a frame)."""
        with self._lock:
            while len(streams[0]):
                taken = min(self._size - self._filled, len(streams[0])) if self._size else None
                self._count.add(*(frames[:taken] for frames in streams))
                if taken is None:
                    return
                streams, self._filled = [x[taken:] for x in streams], self._filled + taken
                if self._filled == self._size:
                    self._finished = self._count.reading()
                    self._count, self._filled = self._new_count(), 0
                    self._publish(READING, to_pmt(vars(self._finished)))

    def reading(self, tail: Streams | None = None) -> Any:
        """The last full window's reading, or else that of everything so far and `tail`."""
        with self._lock:
            if self._finished is not None:
                return self._finished
            count = copy.deepcopy(self._count)
        if tail:
            count.add(*tail)
        return count.reading()


class WholeFrames:
    """Regroups streams into whole frames, so that sums do not depend on the scheduler's cuts."""

    def __init__(self, period: int) -> None:
        self._period = period
        self.tail: Streams = []  # (1, n) for each stream, of the frame not yet complete

    def feed(self, streams: Streams, add: Callable[[Streams], None]) -> None:
        start = 0
        if self.tail:
            start = self._period - self.tail[0].size
            parts = zip(self.tail, streams, strict=True)
            self.tail = [np.hstack([head, stream[None, :start]]) for head, stream in parts]
            if self.tail[0].size < self._period:
                return
            completed, self.tail = self.tail, []
            add(completed)
        end = len(streams[0]) - (len(streams[0]) - start) % self._period
        if end > start:
            add([stream[start:end].reshape(-1, self._period) for stream in streams])
        if end < len(streams[0]):
            self.tail = [stream[None, end:].copy() for stream in streams]

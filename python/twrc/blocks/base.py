"""What all blocks share: an exception ends the run, and is kept for the runner to raise.

GNU Radio itself hangs on an exception in `work`, and swallows one in a message handler.
"""

import contextlib
import ctypes
import sys
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from twrc import checks
from twrc.errors import TwrcError
from twrc.model.channel import MAX_ANTENNAS

Streams = list[np.ndarray]
COMPLEX = np.complex64
DONE = -1  # the gateway takes only the literal, not gr.WORK_DONE

living_blocks: weakref.WeakSet[Any] = weakref.WeakSet()
# Runs under the runner, which raises a block's error. With none, the block must print it.
supervised_runs: list[Any] = []


class Block(gr.basic_block):
    """Subclasses write `advance` in place of `general_work`."""

    error: Exception | None = None
    _held_state: tuple[int | None, int | None] = (None, None)

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        gr.basic_block.__init__(self, f"twrc_{type(self).__name__}", list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._needed = [1] * len(inputs)
        living_blocks.add(self)

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.error = self.error or error
            if not supervised_runs:
                text = error if isinstance(error, TwrcError) else repr(error)
                print(f"twrc: {type(self).__name__} stopped the run: {text}", file=sys.stderr)

    def start(self) -> bool:
        # Each call from the scheduler makes and frees a Python thread state, some thirty times
        # for one call of `general_work`. Holding one for the thread's life doubles the speed.
        self._held_state = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        (thread, state), self._held_state = self._held_state, (None, None)
        if thread == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(state)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The least that lets the block move. Asking for more makes the scheduler halve its offer
        # again and again, which cuts the stream into crumbs and costs most of the speed.
        return self._needed

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        raise NotImplementedError

    def general_work(self, input_items: Streams, output_items: Streams) -> int:
        if self.error is None:
            with self.guard():
                return self.advance(input_items, output_items)
        return DONE


class SyncBlock(Block):
    """One item out for each item in."""

    _step = 1

    def take_multiples_of(self, step: int) -> None:
        """What is left of a stream after its last whole `step` is dropped."""
        self._step, self._needed = step, [step] * len(self._needed)
        self.set_output_multiple(step)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        """All streams are equally long. Returns how many items it handled."""
        raise NotImplementedError

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        count = min(map(len, (*inputs, *outputs))) // self._step * self._step
        done = self.process([x[:count] for x in inputs], [x[:count] for x in outputs])
        if inputs:
            self.consume_each(done)
        return done


class FrameBlock(Block):
    """Takes and gives whole frames. Each port is a pair: its type, and its items in a frame."""

    def __init__(
        self, inputs: Sequence[tuple[Any, int]], outputs: Sequence[tuple[Any, int]]
    ) -> None:
        super().__init__([kind for kind, _ in inputs], [kind for kind, _ in outputs])
        self._needed = [size for _, size in inputs]
        # A sink is ended once any port holds less than its multiple, so it gets the smallest.
        self._out_size = outputs[0][1] if outputs else min(self._needed)
        # From these two the scheduler makes the buffers on both sides large enough. The margin
        # keeps its rounding from counting a last frame as less than one.
        self.set_output_multiple(self._out_size)
        self.set_relative_rate(1.001 * self._out_size / max(self._needed, default=self._out_size))

    def process(self, inputs: Streams, outputs: Streams) -> None:
        """Each stream comes as (frames, items in a frame)."""
        raise NotImplementedError

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        sizes = self._needed + [self._out_size] * len(outputs)
        ports = list(zip((*inputs, *outputs), sizes, strict=True))
        count = min(len(items) // size for items, size in ports)
        frames = [items[: count * size].reshape(count, size) for items, size in ports]
        self.process(frames[: len(inputs)], frames[len(inputs) :])
        for port, size in enumerate(self._needed):
            self.consume(port, count * size)
        return count * self._out_size


def antenna_count(antennas: Any) -> int:
    return checks.integer("antennas", antennas, 1, MAX_ANTENNAS)


def terminal_number(terminal: Any) -> int:
    return checks.integer("terminal", terminal, 1, 2)


def most_frames_a_call(antennas: int) -> int:
    """Bounds the memory of the relay's matrices, of which there is one a frame."""
    return max(2**20 // antennas**2, 1)


def to_frame_start(position: int, period: int, count: int) -> int:
    """How many of `count` samples from `position` come before the next frame starts."""
    return min(count, -position % period)

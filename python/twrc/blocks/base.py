"""What all blocks share: errors, warnings, and their place in the stream.

An exception ends the run, and is kept for the runner to raise. GNU Radio itself hangs on one in
`work`, and swallows one in a message handler.
"""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from twrc.arguments import checks
from twrc.blocks import family
from twrc.errors import TwrcError
from twrc.model.channel import MAX_ANTENNAS
from twrc.phy.channels.fading import MAX_BUNDLED
from twrc.phy.frames import Frame
from twrc.phy.receivers.alignment import frame_start
from twrc.runtime import interruption

Streams = list[np.ndarray]
COMPLEX = np.complex64
DONE = -1  # the gateway takes only the literal, not gr.WORK_DONE
MAX_DELAY = 10**6

# Runs under the runner, which raises a block's error. With none, the block must print it.
supervised_runs: list[Any] = []


def shared_topics(top: Any) -> set[str]:
    """Of which a flowgraph's user has been warned."""
    return vars(top).setdefault("_twrc_warned", set())  # type: ignore[no-any-return]


class Block(gr.basic_block):
    """Subclasses write `advance` in place of `general_work`.

    Input 0 comes `delay` items late, and is brought back into step before a subclass sees it.
    `position` counts the items handled since, on that input or else on the output.

    `unlock()` empties every buffer, so it begins a new run as `start()` does. A stock source then
    goes on in the middle of a frame, and inputs in `framed_inputs` skip to its next pilots.
    """

    error: Exception | None = None
    position = runs = delay = 0
    subcarriers = 1  # for which its tags have values
    has_run = is_running = is_working = False
    _held_state: tuple[int | None, int | None] = (None, None)

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        gr.basic_block.__init__(self, f"twrc_{type(self).__name__}", list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._needed, self.at_stop = [1] * len(inputs), list[Any]()
        self.framed_inputs: dict[int, Frame] = {}
        self._unaligned: dict[int, Frame] = {}
        self._surplus: dict[int, int] = {}  # by input, the items to drop before any is handled
        self._missing = 0  # zeros to put in front of input 0
        self._warned: set[str] = set()

    def to_basic_block(self) -> Any:
        family.keep(self)
        return super().to_basic_block()

    def set_msg_handler(self, port: Any, handler: Any) -> None:
        super().set_msg_handler(port, handler)
        # It is found by its name. Keeping it would be a cycle, in which the buffers would linger.
        self.msg_handlers.clear()

    def _tell(self, text: object) -> None:
        sys.stderr.write(f"twrc: {type(self).__name__.lstrip('_')} {text}\n")

    def warn(self, topic: str, text: str, shared: bool = False) -> None:
        """Once for each topic: in this block, or if it is `shared`, in the whole flowgraph."""
        said = shared_topics(family.top_of(self)) if shared else self._warned
        if topic not in said:
            said.add(topic)
            self._tell(f"warns: {text}")

    def _never_warn_of(self, topic: str) -> None:
        self._warned.add(topic)

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_first, self.error = self.error is None, self.error or error
            if is_first and not (supervised_runs or interruption.is_abandoned()):
                self._tell(
                    f"stopped the run: {error if isinstance(error, TwrcError) else repr(error)}"
                )
                # Ending this block would leave strobes, sockets and other branches running.
                if isinstance(top := family.top_of(self), gr.top_block):
                    threading.Thread(target=top.stop, daemon=True).start()

    def start(self) -> bool:
        # Each call from the scheduler makes and frees a Python thread state, some thirty times
        # for one call of `general_work`. Holding one for the thread's life doubles the speed.
        self._held_state = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        interruption.take_part_in(vars(family.top_of(self)).get("_twrc_job"))
        self._unaligned = {n: f for n, f in self.framed_inputs.items() if self.runs and f.pilots}
        self._surplus, self._missing = (
            {0: self.delay} if self.delay > 0 else {},
            max(-self.delay, 0),
        )
        self.position, self.runs, self.has_run = 0, self.runs + 1, True
        self.is_running = True
        return True

    def stop(self) -> bool:
        self.is_running = False
        with self.guard():
            for finish in self.at_stop * (self.error is None):
                finish()
        (thread, state), self._held_state = self._held_state, (None, None)
        if thread == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(state)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The least that lets the block move. Asking for more makes the scheduler halve its offer
        # again and again, which cuts the stream into crumbs and costs most of the speed.
        if self._unaligned:
            return [
                self._unaligned[n].period if n in self._unaligned else 0 for n in range(ninputs)
            ]
        if self._surplus:
            return [int(n in self._surplus) for n in range(ninputs)]
        return self._needed

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        raise NotImplementedError

    def _skipping(self, count: int) -> None:
        """The first `count` items of input 0 are about to be dropped, with their tags."""

    def _get_into_step(self, inputs: Streams) -> None:
        for port, frame in self._unaligned.items():
            ahead = frame_start(frame, inputs[port][: frame.period])
            self._surplus[port] = self._surplus.get(port, 0) + ahead
        counts = {port: min(count, len(inputs[port])) for port, count in self._surplus.items()}
        if counts.get(0):
            self._skipping(counts[0])
        for port, count in counts.items():
            self.consume(port, count)
        self._surplus = {n: left for n in counts if (left := self._surplus[n] - counts[n])}
        self._unaligned = {}

    def _move_on(self, counts: Sequence[int]) -> None:
        """Consume so many items on each input."""
        padded = min(self._missing, counts[0])
        self._missing -= padded
        for port, count in enumerate(counts):
            self.consume(port, count - padded * (port == 0))

    def general_work(self, input_items: Streams, output_items: Streams) -> int:
        if self.error is None:
            with self.guard():
                if self._unaligned or self._surplus:
                    self._get_into_step(input_items)
                    return 0
                if self._missing:  # what came before an early stream's start is lost
                    input_items = [np.pad(input_items[0], (self._missing, 0)), *input_items[1:]]
                self.is_working = True
                try:
                    return self.advance(input_items, output_items)
                finally:
                    self.is_working = False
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
            self._move_on([done] * len(inputs))
        self.position += max(done, 0)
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
        frames = [x[: count * size].reshape(count, size, *x.shape[1:]) for x, size in ports]
        self.process(frames[: len(inputs)], frames[len(inputs) :])
        if inputs:
            self._move_on([count * size for size in self._needed])
        self.position += count * sizes[0]
        return count * self._out_size


def antenna_count(antennas: Any) -> int:
    return checks.integer("antennas", antennas, 1, MAX_ANTENNAS)


def checked_delay(delay: Any) -> int:
    return checks.integer("delay", delay, -MAX_DELAY, MAX_DELAY)


def terminal_number(terminal: Any) -> int:
    return checks.integer("terminal", terminal, 1, 2)


def link_count(links: Any, name: str) -> int:
    return checks.integer(name, links, 1, MAX_BUNDLED)


def to_frame_start(position: int, period: int, count: int) -> int:
    """How many of `count` samples from `position` come before the next frame starts."""
    return min(count, -position % period)


def rows_at(first: int, count: int, period: int, rows: int, subcarriers: int) -> np.ndarray:
    """The row of each of `count` samples from `first` on. The last frame's hold for ever."""
    places = np.arange(first, first + count)
    frames = np.minimum(places // period, rows // subcarriers - 1)
    return np.asarray(frames * subcarriers + places % subcarriers)

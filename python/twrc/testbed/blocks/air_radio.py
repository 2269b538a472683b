"""A stand-in for a radio, which talks to `twrc testbed air` and tags streams as gr-uhd does."""

import collections
import threading
import time
from typing import Any

import numpy as np
from gnuradio import zeromq

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Block, Streams, antenna_count, supervised_runs
from twrc.blocks.family import Group
from twrc.blocks.pmts import entry
from twrc.errors import InputError
from twrc.testbed.air.medium import NODES
from twrc.testbed.blocks import air_wire
from twrc.testbed.blocks.air_wire import IN, OUT
from twrc.testbed.blocks.nodes import CLOCK
from twrc.testbed.blocks.radio_tags import TX_EOB, TX_TIME, Clock, TimedStream
from twrc.testbed.phy.waveform import Burst

_PATIENCE_SECONDS = 3
_BACKLOG = 8  # pieces; more than the air sends ahead to a node that it waits for
# Pairs of a count of items received, and the air's number for the sample after them.
Marks = collections.deque[tuple[int, int]]


class _AirReceiver(Block):
    def __init__(self, antennas: int, clock: Clock, marks: Marks, address: str) -> None:
        super().__init__([], [COMPLEX] * antennas)
        self._address, self._watchdog = address, threading.Timer(0, int)
        self._antennas, self._output = antennas, TimedStream(clock)
        self._marks, self._received = marks, 0
        self.message_port_register_in(IN)
        self.message_port_register_out(OUT)
        self.set_msg_handler(IN, self.handle_samples)

    def start(self) -> bool:
        # An idle source may never be called, so it cannot keep the time itself.
        self._watchdog = threading.Timer(_PATIENCE_SECONDS, self._miss_the_air)
        self._watchdog.daemon = True
        self._watchdog.start()
        return super().start()

    def stop(self) -> bool:
        self._watchdog.cancel()
        return super().stop()

    def _miss_the_air(self) -> None:
        if not self._received and not supervised_runs:  # a command has its own time-out
            self.warn(
                "no air",
                f"no samples come from {self._address}. It goes on waiting: start "
                "`twrc testbed air`, `twrc testbed relay` and the other terminal.",
            )

    def handle_samples(self, message: Any) -> None:
        with self.guard():
            node, start, samples = air_wire.decode(message) or (0, 0, None)
            if samples is None:
                return
            if len(samples) != self._antennas:
                raise InputError(
                    f"the air has {len(samples)} antennas for this node, not {self._antennas}: "
                    "give both the same"
                )
            self._output.waiting.append(Burst(start, samples))
            self._received += samples.shape[1]
            self._marks.append((self._received, start + samples.shape[1]))
            # GNU Radio calls no work while messages wait. A slow node would never get to answer,
            # and so the air would never wait for it.
            if len(self._output.waiting) % _BACKLOG == 0:
                self.message_port_pub(OUT, air_wire.encode(node, self._output.waiting[0].start))

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        if not self._output.waiting:
            time.sleep(0.0005)  # some schedulers call an idle source again at once
        return self._output.write(self, outputs)


class _Transmitter(Block):
    """Sends bursts, and says how far the node has got once the bursts up to there have gone."""

    def __init__(self, node: int, antennas: int, clock: Clock, marks: Marks) -> None:
        super().__init__([COMPLEX] * antennas, [])
        self._node, self._clock, self._marks = node, clock, marks
        self._start, self._parts = 0, list[np.ndarray]()
        self._progress: collections.deque[tuple[int, int]] = collections.deque()
        self.message_port_register_in(CLOCK)
        self.message_port_register_out(OUT)
        self.set_msg_handler(CLOCK, self.handle_clock)

    def handle_clock(self, message: Any) -> None:
        with self.guard():
            self._progress.append((entry(message, "read"), entry(message, "written")))
            self._confirm()

    def _confirm(self) -> None:
        while self._progress and self._progress[0][1] <= self.nitems_read(0):
            read = self._progress.popleft()[0]
            while self._marks and self._marks[0][0] <= read:
                self.message_port_pub(OUT, air_wire.encode(self._node, self._marks.popleft()[1]))

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        position, count = self.nitems_read(0), min(map(len, inputs))
        ends = tags.read(self, TX_EOB, count)
        count = ends[0].offset - position + 1 if ends else count
        for tag in tags.read(self, TX_TIME, count):
            self._start = self._clock.sample_at(tag.value)
        self._parts.append(np.array([stream[:count] for stream in inputs]))
        if ends:
            self.message_port_pub(
                OUT, air_wire.encode(self._node, self._start, np.hstack(self._parts))
            )
            self._parts = []
        self.consume_each(count)
        self._confirm()
        return count


class AirRadio(Group):
    """The radio of the node "s1", "s2" or "relay": timed bursts in, and what it hears out.

    Connect the node's `clock` port to this block's, so that the air waits for the node.
    """

    def __init__(
        self,
        node: str = "s1",
        antennas: int = 1,
        address: str = air_wire.DEFAULT_ADDRESS,
        sample_rate: float = 1e6,
    ) -> None:
        number, antennas = NODES.index(checks.choice("node", node, NODES)), antenna_count(antennas)
        super().__init__(antennas, antennas)
        clock, marks = Clock(sample_rate), Marks(maxlen=10_000)
        self._receiver = _AirReceiver(antennas, clock, marks, address)
        self._transmitter = _Transmitter(number, antennas, clock, marks)
        self._source = zeromq.sub_msg_source(air_wire.endpoint(address, number), 100, False)
        self._sink = zeromq.push_msg_sink(air_wire.endpoint(address), 100, False)
        self.message_port_register_hier_in("clock")
        self.msg_connect(self._source, "out", self._receiver, "in")
        self.msg_connect(self, "clock", self._transmitter, "clock")
        for block in (self._receiver, self._transmitter):
            self.msg_connect(block, "out", self._sink, "in")
        for port in range(antennas):
            self.connect((self._receiver, port), (self, port))
            self.connect((self, port), (self._transmitter, port))

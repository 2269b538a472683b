"""The emulated air, as a block that trades messages with the nodes' radios."""

import threading
import time
from typing import Any

import pmt

from twrc.blocks.base import Block
from twrc.testbed.air.medium import NODES, Medium
from twrc.testbed.blocks import air_wire
from twrc.testbed.blocks.air_wire import IN
from twrc.testbed.phy.waveform import Burst

_CHUNK = 4096
# How far the air runs ahead of its slowest node. Every node answers with more lead than this.
_AHEAD = 2 * _CHUNK + 64
_PATIENCE_SECONDS = 3


class AirMedium(Block):
    """Keeps real time at most, and waits for a slow node, so a busy host loses no burst.

    A node that stops answering is left behind, and joins again when it next does.
    """

    def __init__(self, medium: Medium, sample_rate: float) -> None:
        super().__init__([], [])
        self._medium, self._chunk_seconds = medium, _CHUNK / sample_rate
        self._now, self._due = 0, time.monotonic()
        self._lock = threading.Lock()
        self.present: dict[int, tuple[int, float]] = {}  # by node: its sample, and when it said so
        self.message_port_register_in(IN)
        self.set_msg_handler(IN, self.handle_node)
        for name in NODES:
            self.message_port_register_out(pmt.intern(name))

    def handle_node(self, message: Any) -> None:
        with self.guard(), self._lock:
            if (decoded := air_wire.decode(message)) is None:
                return
            node, sample, samples = decoded
            if samples is None:
                self.present[node] = sample, time.monotonic()
                while self.present and self._is_awaited():
                    self._step()
            elif len(samples) == self._medium.antennas(node):
                self._medium.transmit(node, Burst(sample, samples))

    def tick(self) -> None:
        """Call it now and then: it drops nodes that have gone, and calls for new ones."""
        with self.guard(), self._lock:
            oldest = time.monotonic() - _PATIENCE_SECONDS
            self.present = {node: seen for node, seen in self.present.items() if seen[1] > oldest}
            if self._is_awaited():
                self._step()

    def _is_awaited(self) -> bool:
        heard = self._medium.heard
        return all(
            heard[n] + _CHUNK - min(seen[0], heard[n]) <= _AHEAD for n, seen in self.present.items()
        )

    def _step(self) -> None:
        time.sleep(max(self._due - time.monotonic(), 0))
        self._due = max(self._due, time.monotonic() - 0.1) + self._chunk_seconds
        self._now += _CHUNK
        for node, name in enumerate(NODES):
            heard = self._medium.listen(node, self._now)
            self.message_port_pub(pmt.intern(name), air_wire.encode(node, *heard))

"""The testbed's nodes. Each goes between a radio's source and its sink."""

import dataclasses
from typing import Any

import pmt

from twrc.blocks.base import COMPLEX, Block, Streams
from twrc.blocks.packets import PDUS, PacketQueue
from twrc.blocks.pmts import to_pdu, to_pmt
from twrc.phy.fragments import Reassembler
from twrc.phy.packets import capacity
from twrc.phy.relaying import Policy
from twrc.testbed.blocks.radio_tags import Clock, TimedInput, TimedOutput
from twrc.testbed.nodes.relay import RelayNode
from twrc.testbed.nodes.terminal import Cycle, TerminalNode
from twrc.testbed.phy.slots import Slots, packet_frame
from twrc.theory.schemes import SchemeChoice

CLOCK = pmt.intern("clock")


class _Node(Block):
    _node: RelayNode | TerminalNode

    def __init__(self, antennas: int, sample_rate: float) -> None:
        super().__init__([COMPLEX] * antennas, [COMPLEX] * antennas)
        clock = Clock(sample_rate, relative=True)
        self._input, self._output = TimedInput(clock), TimedOutput(clock)
        self.message_port_register_out(CLOCK)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._output.waiting else 1] * ninputs

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        if not self._output.waiting:
            count = min(map(len, inputs))
            for piece in self._input.pieces(self, inputs, count):
                self._output.waiting += self._node.feed(*piece)
            self.consume_each(count)
            # Only the emulated air needs this, to wait for a node that is slower than real time.
            due = self.nitems_written(0) + sum(b.samples.shape[1] for b in self._output.waiting)
            self.message_port_pub(CLOCK, to_pmt({"read": self.nitems_read(0), "written": due}))
        return self._output.write(self, outputs)


class OfdmRelay(_Node):
    """A port for each antenna: the radio's samples in, and timed bursts out.

    It answers `lead` cycles after what it heard, which must cover the host's and radio's latency.
    """

    _node: RelayNode

    def __init__(
        self,
        antennas: int = 2,
        sample_rate: float = 1e6,
        scheme: SchemeChoice = "optimal",
        alpha: float = 0.5,
        modulation: str = "qpsk",
        code: str = "conv",
        lead: int = 3,
        objective: str = "profile",
    ) -> None:
        slots = Slots(antennas, lead)
        policy = Policy(slots.antennas, 1.0, scheme, alpha, objective)
        super().__init__(slots.antennas, sample_rate)
        self._node = RelayNode(slots, packet_frame(modulation, code), policy)

    def set_scheme(self, scheme: SchemeChoice) -> None:
        self._node.set_policy(dataclasses.replace(self._node.policy, scheme=scheme))

    def set_alpha(self, alpha: float) -> None:
        self._node.set_policy(dataclasses.replace(self._node.policy, alpha=alpha))

    def set_objective(self, objective: str) -> None:
        self._node.set_policy(dataclasses.replace(self._node.policy, objective=objective))

    def status(self) -> dict[str, Any]:
        """What the relay has measured; docs/testbed.md lists the keys."""
        return self._node.status()


class OfdmTerminal(_Node):
    """The radio's samples in and timed bursts out; PDUs in and out on `pdus`.

    Packets wait until the relay hears both terminals. `timing_advance` sends so many samples
    early, for a radio with a longer delay than the other terminal's.
    """

    _node: TerminalNode

    def __init__(
        self,
        terminal: int = 1,
        sample_rate: float = 1e6,
        modulation: str = "qpsk",
        code: str = "conv",
        timing_advance: int = 0,
    ) -> None:
        frame = packet_frame(modulation, code)
        super().__init__(1, sample_rate)
        self._queue = PacketQueue(self, capacity(frame.data_bits))
        self._reassembler = Reassembler()
        self._node = TerminalNode(
            terminal, frame, self._next_packet, self._on_cycle, timing_advance
        )
        self.message_port_register_in(PDUS)
        self.message_port_register_out(PDUS)
        self.set_msg_handler(PDUS, self.handle_pdu)

    def handle_pdu(self, message: Any) -> None:
        with self.guard():
            self._queue.put(message)

    def _next_packet(self) -> bytes | None:
        packet = self._queue.take()
        self._queue.sent_in(self._node.beacons)
        return packet

    def _on_cycle(self, cycle: Cycle) -> None:
        if cycle.packet is not None and (whole := self._reassembler.add(cycle.packet)) is not None:
            self.message_port_pub(PDUS, to_pdu(whole))

    def status(self) -> dict[str, Any]:
        """What the terminal has measured; docs/testbed.md lists the keys."""
        counts = {"dropped": self._queue.dropped, "incomplete": self._reassembler.incomplete}
        return self._node.status() | counts

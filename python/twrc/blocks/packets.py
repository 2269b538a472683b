"""PDUs to frames of bits and back."""

import collections
import weakref
from typing import Any

import numpy as np
import pmt

from twrc.blocks import family
from twrc.blocks.base import FrameBlock, Streams, terminal_number
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.errors import InputError
from twrc.phy import fragments, packets
from twrc.phy.frames import Frame, as_frame

PDUS = pmt.intern("pdus")
MAX_WAITING, MAX_WAITING_BYTES = 100_000, 2**26
_MOST_FRAMES_IN_FLIGHT = 4096


class PacketQueue:
    """PDUs that wait to be sent, in pieces of up to `capacity` bytes.

    A live link outlasts a message that it cannot send: that is `dropped`, and the block warns.
    """

    def __init__(self, block: Any, capacity: int) -> None:
        self._block = weakref.proxy(block)
        self._capacity, self._waiting = capacity, collections.deque[bytes]()
        self.dropped = self._packets = self._bytes = 0
        self._taken: list[bytes] = []
        self._in_flight = collections.deque[tuple[int, bytes]](maxlen=MAX_WAITING)
        block.at_stop.append(self._sum_up)

    def put(self, message: Any) -> None:
        try:
            payload = pdu_bytes(message)
            pieces = fragments.split(payload, self._capacity, self._packets)
        except InputError as error:
            self._drop("malformed", str(error))
            return
        if len(self._waiting) + len(pieces) > MAX_WAITING or self._bytes > MAX_WAITING_BYTES:
            self._drop("full", "its queue is full: send packets no faster than the link runs")
            return
        self._packets, self._bytes = self._packets + 1, self._bytes + sum(map(len, pieces))
        self._waiting += pieces

    def _drop(self, topic: str, cause: str) -> None:
        self.dropped += 1
        self._block.warn(topic, f"it dropped a message, and counts further ones, since {cause}.")

    def _sum_up(self) -> None:
        if self.dropped > 1:
            self._block.warn(
                f"{self.dropped} dropped", f"it has dropped {self.dropped:,} messages."
            )

    def take(self) -> bytes | None:
        """The next piece. Its sender says with `sent_in` where it went."""
        if not self._waiting:
            return None
        self._bytes -= len(self._waiting[0])
        self._taken.append(self._waiting.popleft())
        return self._taken[-1]

    def sent_in(self, frame: int, but_the_last: bool = False) -> None:
        """What was taken has ended in this frame."""
        count = max(len(self._taken) - but_the_last, 0)
        self._in_flight += ((frame, piece) for piece in self._taken[:count])
        del self._taken[:count]
        while self._in_flight and self._in_flight[0][0] < frame - _MOST_FRAMES_IN_FLIGHT:
            self._in_flight.popleft()

    def recover(self, sender: int) -> None:
        """At a new run, as after `unlock()`: what was still in the buffers waits again.

        The other terminal's depacketizer knows how far it got. Without one, nobody can tell.
        """
        others = family.blocks_in(family.top_of(self._block))
        reached = [each.frames_seen for each in others if getattr(each, "sender", 0) == sender]
        if len(reached) == 1:
            lost = [piece for frame, piece in self._in_flight if frame >= reached[0]] + self._taken
            self._waiting.extendleft(reversed(lost))
            self._bytes += sum(map(len, lost))
        elif self._in_flight:
            self._block.warn(
                f"run {self._block.runs}",
                f"a restart emptied the buffers, and with them up to {len(self._in_flight):,} of "
                "the packets sent last: send those again.",
            )
        self._in_flight.clear()
        self._taken.clear()


class PacketSource(FrameBlock):
    """Queues the PDUs that come on `pdus`, for frames of `size` bytes on its output."""

    def __init__(self, terminal: int, size: int, capacity: int) -> None:
        self._terminal = terminal_number(terminal)
        super().__init__([], [(np.uint8, size)])
        self._queue = PacketQueue(self, capacity)
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.handle_pdu)

    @property
    def dropped(self) -> int:
        """Messages that were no PDU of bytes, were too long, or found the queue full."""
        return self._queue.dropped

    def start(self) -> bool:
        with self.guard():
            self._queue.recover(self._terminal)
        return super().start()

    def handle_pdu(self, message: Any) -> None:
        with self.guard():
            self._queue.put(message)


class Packetizer(PacketSource):
    """PDUs in on `pdus`; frames of data bits out, as many as each takes, and idle ones between."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        self._bits = as_frame(frame).data_bits
        super().__init__(terminal, self._bits, packets.capacity(self._bits))

    def process(self, inputs: Streams, outputs: Streams) -> None:
        payloads = []
        for frame in range(len(outputs[0])):
            payloads.append(self._queue.take())
            self._queue.sent_in(self.position // self._bits + frame)
        outputs[0][:] = packets.pack(payloads, self._bits, self._terminal)


class PacketSink(FrameBlock):
    """Takes frames of `size` bytes at terminal 1 or 2, and publishes the packets in them."""

    def __init__(self, terminal: int, size: int) -> None:
        self.sender = 3 - terminal_number(terminal)
        super().__init__([(np.uint8, size)], [])
        self.delivered = self.frames_seen = 0
        self.message_port_register_out(PDUS)

    def _packets_in(self, frames: np.ndarray) -> list[bytes]:
        raise NotImplementedError

    def _deliver(self, packet: bytes) -> None:
        self.message_port_pub(PDUS, to_pdu(packet))

    def process(self, inputs: Streams, outputs: Streams) -> None:
        self.frames_seen = self.position // inputs[0].shape[1] + len(inputs[0])
        for packet in self._packets_in(inputs[0]):
            self.delivered += 1
            self._deliver(packet)


class Depacketizer(PacketSink):
    """Data bits in at terminal 1 or 2; the other's packets out on `pdus`, if their CRC holds."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        super().__init__(terminal, as_frame(frame).data_bits)
        packets.capacity(frame.data_bits)
        self.damaged, self._reassembler = 0, fragments.Reassembler()

    @property
    def incomplete(self) -> int:
        """Long packets that were dropped, since one of their frames was damaged."""
        return self._reassembler.incomplete

    def _packets_in(self, frames: np.ndarray) -> list[bytes]:
        pieces, damaged = packets.unpack(frames, self.sender)
        self.damaged += damaged
        return [each for each in map(self._reassembler.add, pieces) if each is not None]

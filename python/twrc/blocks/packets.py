"""PDUs to frames of bits and back."""

import collections
from typing import Any

import numpy as np
import pmt

from twrc.blocks.base import FrameBlock, Streams, terminal_number
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.errors import InputError
from twrc.phy import packets
from twrc.phy.frames import Frame, as_frame

PDUS = pmt.intern("pdus")
MAX_WAITING = 100_000


class PacketQueue:
    """Packets that wait to be sent, each of up to `most` bytes."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._waiting: collections.deque[bytes] = collections.deque()

    def put(self, payload: bytes) -> None:
        packets.check_size(payload, self._most)
        if len(self._waiting) >= MAX_WAITING:
            raise InputError(f"{MAX_WAITING:,} packets are waiting to be sent: send them slower")
        self._waiting.append(payload)

    def take(self) -> bytes | None:
        return self._waiting.popleft() if self._waiting else None


class Packetizer(FrameBlock):
    """PDUs in on `pdus`; a frame of data bits out for each, and idle frames in between."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        self._terminal, self._bits = terminal_number(terminal), as_frame(frame).data_bits
        super().__init__([], [(np.uint8, self._bits)])
        self._queue = PacketQueue(packets.capacity(self._bits))
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.handle_pdu)

    def handle_pdu(self, message: Any) -> None:
        with self.guard():
            self._queue.put(pdu_bytes(message))

    def process(self, inputs: Streams, outputs: Streams) -> None:
        payloads = [self._queue.take() for _ in outputs[0]]
        outputs[0][:] = packets.pack(payloads, self._bits, self._terminal)


class Depacketizer(FrameBlock):
    """Data bits in at terminal 1 or 2; the other's packets out on `pdus`, if their CRC holds."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        self._sender = 3 - terminal_number(terminal)
        super().__init__([(np.uint8, as_frame(frame).data_bits)], [])
        packets.capacity(frame.data_bits)
        self.delivered = self.damaged = 0
        self.message_port_register_out(PDUS)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        payloads, damaged = packets.unpack(inputs[0], self._sender)
        self.delivered, self.damaged = self.delivered + len(payloads), self.damaged + damaged
        for payload in payloads:
            self.message_port_pub(PDUS, to_pdu(payload))

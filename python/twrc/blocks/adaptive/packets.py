"""Packets in adaptive frames, with the feedback really carried in the frames' headers.

A terminal's receiver tells its own transmitter by message what to ask for and what it was asked.
Each frame names its own format, so a late message costs speed, and never a packet's content.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from twrc.arguments import checks
from twrc.blocks.adaptive.modem import AdaptiveDecoder, load
from twrc.blocks.base import Streams, terminal_number
from twrc.blocks.packets import PacketSink, PacketSource
from twrc.blocks.pmts import settings_in, to_pmt
from twrc.errors import InputError
from twrc.phy import fragments, packets
from twrc.phy.adaptation import packet_stream, records
from twrc.phy.adaptation.advice import Adviser, evidence_of
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import Frame

FEEDBACK = pmt.intern("feedback")
_BUFFERED_FRAMES = 64  # about as many as GNU Radio's default buffers hold, there and back
_PATIENCE_FRAMES = 2000


def _with_pilots(frame: Frame) -> Frame:
    if not frame.pilots:
        raise InputError("modulation auto adapts to what pilots show: give the frame some")
    return frame


class AdaptivePacketizer(PacketSource):
    """PDUs and feedback in; records out."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        super().__init__(terminal, records.record_size(_with_pilots(frame)), fragments.MAX_BYTES)
        self._frame, self._frames = frame, 0
        self._fields: list[int] | None = None
        self.message_port_register_in(FEEDBACK)
        self.set_msg_handler(FEEDBACK, self.handle_feedback)

    def start(self) -> bool:
        self._writer, self._frames = packet_stream.Writer(self._terminal, self._queue.take), 0
        return super().start()

    def _next_bits(self, count: int) -> np.ndarray:
        bits = self._writer.frame(count)
        self._queue.sent_in(self._frames, self._writer.is_within_a_packet)
        self._frames += 1
        return bits

    def handle_feedback(self, message: Any) -> None:
        with self.guard():
            feedback = settings_in(message)
            names = ("use", "ask")
            last = len(ladder_of(self._frame).formats) - 1
            self._fields = [checks.integer(n, feedback.get(n), 0, last) for n in names]

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if self._fields is None and self._frames > _PATIENCE_FRAMES:
            raise InputError(
                "modulation auto got no feedback: connect the port `feedback` of each terminal's "
                "Packet Receiver to that of its own Packet Transmitter"
            )
        outputs[0][:, : records.DATA] = self._fields or 0
        load(self._frame, self._next_bits, outputs[0])


class ReportingDecoder(AdaptiveDecoder):
    """Also publishes `feedback`: the format to `ask` of the other, and the one to `use`."""

    def __init__(self, terminal: int, frame: Frame) -> None:
        super().__init__(3 - terminal_number(terminal), _with_pilots(frame))
        self._adviser = Adviser(frame, _BUFFERED_FRAMES)
        self.message_port_register_out(FEEDBACK)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        found, noise = self._decode(inputs)
        outputs[0][:], frame, formats = found, self._frame, found[:, records.FORMAT]
        payloads = inputs[0][:, frame.pilots :], records.to_symbols(frame, found, self._sender)
        decoded = [
            packets.unseal(record[None, records.DATA :][:, :size], self._sender) != [None]
            for record, size in zip(found, ladder_of(frame).data_bits[formats], strict=True)
        ]
        asked = self._adviser.after(
            evidence_of(frame, noise, *payloads), formats, np.array(decoded)
        )
        feedback = {
            "use": found[-1, records.ASKED],
            "ask": asked[-1],
            "sinr_db": self._adviser.sinr_db,
        }
        self.message_port_pub(FEEDBACK, to_pmt(feedback))


class AdaptiveDepacketizer(PacketSink):
    """Records in at terminal 1 or 2; the other's packets out on `pdus`, or else to `deliver`."""

    def __init__(
        self, terminal: int, frame: Frame, deliver: Callable[[bytes], None] | None = None
    ) -> None:
        super().__init__(terminal, records.record_size(frame))
        self._sizes, self._reader = ladder_of(frame).data_bits, packet_stream.Reader(self.sender)
        self._taker = deliver

    @property
    def damaged(self) -> int:
        return self._reader.damaged

    def _packets_in(self, frames: np.ndarray) -> list[bytes]:
        each_bits = (x[records.DATA :][: self._sizes[x[records.FORMAT]]] for x in frames)
        return [packet for bits in each_bits for packet in self._reader.frame(bits)]

    def _deliver(self, packet: bytes) -> None:
        (self._taker or super()._deliver)(packet)

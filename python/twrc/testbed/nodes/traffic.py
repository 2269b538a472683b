"""Numbered test packets, whose every byte the receiver can check."""

import hashlib

from twrc.arguments import checks
from twrc.phy.fragments import Reassembler
from twrc.testbed.nodes.terminal import Cycle

MAX_PACKETS = 10**7
_HOPELESS_CYCLES = 300  # without a packet, on a link too weak to show that the other is idle


def _packet(sender: int, number: int, size: int) -> bytes:
    head = number.to_bytes(4, "big")
    return head + hashlib.shake_128(bytes([sender]) + head).digest(size - len(head))


class Traffic:
    """Sends `count` packets of `size` bytes, and counts the other's, until both have no more.

    `received` has the numbers of the test packets that came, and `others` counts any other packets.
    """

    def __init__(self, terminal: int, count: int, size: int) -> None:
        self._terminal, self.size = terminal, size
        self.count = checks.integer("packets", count, 0, MAX_PACKETS)
        self.sent = self.others = self.received_bytes = 0
        self.received: set[int] = set()
        self.digest, self.finished = hashlib.sha256(), False
        # From the first cycle that carried its data to the end of the last, whatever lay between.
        self.sending_samples, self._first_start = 0, 0
        self._reassembler = Reassembler()
        self._idle_run = self._empty_run = self._absent_run = self._since_busy = self._stalled = 0

    def next_packet(self) -> bytes | None:
        if self.sent == self.count:
            return None
        self.sent, self._stalled = self.sent + 1, 0
        return _packet(self._terminal, self.sent - 1, self.size)

    def _count(self, packet: bytes) -> None:
        number = int.from_bytes(packet[:4], "big")
        is_test = packet == _packet(3 - self._terminal, number, self.size)
        self.received_bytes += len(packet) * (not is_test or number not in self.received)
        self.others += not is_test
        self.digest.update(packet)
        if is_test:
            self.received.add(number)

    def on_cycle(self, cycle: Cycle) -> None:
        if self.finished:
            return
        if cycle.sent_data:
            self._first_start = self._first_start if self.sending_samples else cycle.start
            self.sending_samples = cycle.start + cycle.slots.cycle - self._first_start
        for packet in map(self._reassembler.add, cycle.packets):
            if packet is not None:
                self._count(packet)
        self._idle_run = 0 if cycle.packets else self._idle_run + cycle.idle
        self._empty_run = 0 if cycle.packets else self._empty_run + cycle.peer_heard
        self._absent_run = 0 if cycle.peer_heard else self._absent_run + 1
        self._since_busy = 0 if cycle.sent_data or cycle.unconfirmed else self._since_busy + 1
        self._stalled += cycle.own_heard and cycle.peer_heard
        # The other also idles for a round trip when it joins, so only a longer run means its end.
        trip = 2 * cycle.slots.lead
        said_goodbye = self._absent_run > trip and (self._idle_run > 0 or self._empty_run > trip)
        hopeless = self._empty_run > _HOPELESS_CYCLES + 2 * trip
        other_done = self._idle_run > 2 * trip or said_goodbye or hopeless
        all_sent = self.sent == self.count and self._since_busy > 2 * trip
        # A terminal that retransmits would try for ever on a link that carries nothing.
        self.finished = (all_sent and other_done) or (
            hopeless and self._stalled > self._empty_run / 2
        )

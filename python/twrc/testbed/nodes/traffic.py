"""Numbered test packets, whose every byte the receiver can check."""

import hashlib

from twrc import checks
from twrc.testbed.nodes.terminal import Cycle

MAX_PACKETS = 10**7
_HOPELESS_CYCLES = 300  # without a packet, on a link too weak to show that the other is idle


def _packet(sender: int, number: int, size: int) -> bytes:
    head = number.to_bytes(4, "big")
    return head + hashlib.shake_128(bytes([sender]) + head).digest(size - len(head))


class Traffic:
    """Sends `count` packets of `size` bytes, and counts the other's, until both have no more."""

    def __init__(self, terminal: int, count: int, size: int) -> None:
        self._terminal, self._size = terminal, size
        self.count = checks.integer("packets", count, 0, MAX_PACKETS)
        self.sent = self.cycles_together = 0
        self.own_heard = False
        self.received: set[int] = set()
        self.digest = hashlib.sha256()
        self.finished = False
        # From the cycle of the first packet sent to the end of the last one's, whatever lay
        # between.
        self.sending_samples = 0
        self._first_start = 0
        self._cycle: Cycle | None = None
        self._idle_run = self._empty_run = self._absent_run = self._since_last_sent = 0

    def next_packet(self) -> bytes | None:
        if self.sent == self.count:
            return None
        assert self._cycle is not None
        self._first_start = self._first_start if self.sent else self._cycle.start
        self.sending_samples = self._cycle.start + self._cycle.slots.cycle - self._first_start
        self.sent, self._since_last_sent = self.sent + 1, 0
        return _packet(self._terminal, self.sent - 1, self._size)

    def on_cycle(self, cycle: Cycle) -> None:
        self._cycle = cycle
        if self.finished:
            return
        if cycle.packet is not None:
            number, self._idle_run = int.from_bytes(cycle.packet[:4], "big"), 0
            if cycle.packet == _packet(3 - self._terminal, number, self._size):
                self.received.add(number)
                self.digest.update(cycle.packet)
        self._idle_run += cycle.idle
        self._empty_run = self._empty_run + cycle.peer_heard if cycle.packet is None else 0
        self._absent_run = 0 if cycle.peer_heard else self._absent_run + 1
        self.own_heard = cycle.own_heard
        self.cycles_together += cycle.own_heard and cycle.peer_heard
        self._since_last_sent += 1
        # The other also idles for a round trip when it joins, so only a longer run means its end.
        trip = 2 * cycle.slots.lead
        said_goodbye = self._absent_run > trip and (self._idle_run > 0 or self._empty_run > trip)
        other_done = self._idle_run > 2 * trip or said_goodbye or self._empty_run > _HOPELESS_CYCLES
        self.finished = self.sent == self.count and self._since_last_sent > 2 * trip and other_done

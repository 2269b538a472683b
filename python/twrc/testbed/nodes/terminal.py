"""A testbed terminal: samples in, timed bursts and packets out. It knows nothing else."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from twrc import checks
from twrc.errors import InputError
from twrc.phy import packets
from twrc.phy.frames import Codec, Frame, payload_llrs, payload_symbols
from twrc.testbed.nodes.quality import Quality
from twrc.testbed.nodes.timeline import Timeline
from twrc.testbed.phy import beacon, block, feedback
from twrc.testbed.phy.slots import BEACON_SYMBOLS, GUARD, Slots
from twrc.testbed.phy.waveform import SYMBOL, USED, Burst, demodulate, modulate, to_burst, turned

_STRIDE = 1024  # samples searched at a time, whatever the stream's cuts
_SMOOTHING, _JUMP = 0.2, 0.05  # of the carrier offset; a larger change starts afresh
_SILENCE = np.zeros((USED, block.BLOCK_SYMBOLS), np.complex64)


class Cycle(NamedTuple):
    """What one beacon brought. `idle` means that the other could have sent, and had nothing."""

    slots: Slots
    own_heard: bool
    peer_heard: bool
    packet: bytes | None
    idle: bool
    start: int  # the beacon's first sample


class TerminalNode:
    """Asks `next_packet` for a packet in each cycle in which the relay hears both terminals.

    So packets wait, rather than get lost, while either is away. `on_cycle` is told of each.
    """

    def __init__(
        self,
        terminal: int,
        frame: Frame,
        next_packet: Callable[[], bytes | None],
        on_cycle: Callable[[Cycle], None],
        timing_advance: int = 0,
    ) -> None:
        self._terminal, self._frame = checks.integer("terminal", terminal, 1, 2), frame
        self._advance = checks.integer("timing_advance", timing_advance, -GUARD // 2, GUARD // 2)
        self._next_packet, self._on_cycle = next_packet, on_cycle
        self._codec, self._beacons = Codec(frame), beacon.Beacons()
        self._timeline, self._cursor = Timeline(1), beacon.MARGIN
        self._awaited = 0  # the sample that the next step needs
        self._sent: dict[int, tuple[int, np.ndarray]] = {}  # by cycle: when, and the frames
        self.carrier_offset: float | None = None
        self.quality, self.beacons, self.damaged = Quality(), 0, 0

    def status(self) -> dict[str, Any]:
        return {
            "beacons": self.beacons,
            "damaged": self.damaged,
            "carrier_offset": self.carrier_offset,
            "sinr_db": self.quality.sinr_db,
            "cancellation_db": self.quality.cancellation_db,
        }

    def feed(self, start: int, samples: np.ndarray) -> list[Burst]:
        """Takes (1, n) samples from number `start`, and gives the bursts that are now due."""
        timeline, bursts = self._timeline, []
        if not timeline.extend(start, samples):
            self._cursor = start + beacon.MARGIN
            self._awaited = 0
        while timeline.end >= max(self._awaited, self._cursor + _STRIDE + 2 * beacon.REACH):
            timeline.forget_before(self._cursor - beacon.MARGIN)
            heard, first = timeline.samples[0], self._cursor - timeline.start
            rough = beacon.find(heard, first, first + _STRIDE)
            if rough is None:
                self._cursor += _STRIDE
                continue
            sighting = beacon.inspect(heard, rough)
            header = self._beacons.read(heard, sighting)
            if header is None:
                self._cursor = timeline.start + rough + SYMBOL
                continue
            slots, begins = Slots(header.antennas, header.lead), timeline.start + sighting.start
            self._awaited = begins + slots.downlink
            if timeline.end >= self._awaited:
                bursts.append(self._answer(header, slots, sighting._replace(start=begins)))
                self._cursor = begins + slots.cycle - GUARD
        timeline.forget_before(self._cursor - beacon.MARGIN)
        return bursts

    def _frames(self, bits: np.ndarray, terminal: int) -> np.ndarray:
        return block.to_frames(payload_symbols(self._frame, self._codec.encode(bits))[0], terminal)

    def _answer(self, header: beacon.Header, slots: Slots, sighting: beacon.Sighting) -> Burst:
        if (header.modulation, header.code) != (self._frame.modulation, self._frame.code):
            raise InputError(
                f"the relay announces modulation {header.modulation} and code {header.code}: "
                "give all three nodes the same"
            )
        offset, last = sighting.offset, self.carrier_offset
        if last is not None and abs(offset - last) < _JUMP:
            offset = last + _SMOOTHING * (offset - last)
        self.carrier_offset, self.beacons = offset, self.beacons + 1
        heard = self._timeline.between(sighting.start, sighting.start + slots.downlink)[0]
        symbols = slots.antennas + block.BLOCK_SYMBOLS
        cells = demodulate(turned(heard, -offset), BEACON_SYMBOLS * SYMBOL, symbols)

        oldest = sighting.start - (slots.lead + 1) * slots.cycle
        self._sent = {cycle: sent for cycle, sent in self._sent.items() if sent[0] > oldest}
        peer_heard = header.heard[2 - self._terminal]
        packet, idle = None, False
        if peer_heard:
            packet, idle = self._receive(header, cells[slots.antennas :])
        own_heard = header.heard[self._terminal - 1]
        self._on_cycle(
            Cycle(slots, own_heard, peer_heard, packet, idle and own_heard, sighting.start)
        )

        payload = self._next_packet() if all(header.heard) else None
        frames = self._frames(
            packets.pack([payload], self._frame.data_bits, self._terminal), self._terminal
        )
        start = sighting.start + slots.lead * slots.cycle + slots.uplink_start - self._advance
        self._sent[(header.cycle + slots.lead) % beacon.CYCLE_NUMBERS] = start, frames
        reports = np.zeros((2, slots.feedback_symbols, USED), complex)
        reports[self._terminal - 1] = feedback.report(
            cells[: slots.antennas], sighting.noise, self._terminal
        )
        # Sent on the relay's carrier, so that both terminals' subcarriers line up there.
        return to_burst(
            start, turned(modulate(np.vstack([*reports, block.frames_to_cells(frames)])), offset)
        )

    def _receive(self, header: beacon.Header, cells: np.ndarray) -> tuple[bytes | None, bool]:
        """The packet in a relayed block, and whether it is an idle frame."""
        other = 3 - self._terminal
        # Where the relay did not notice the own burst, the estimated echo is simply small.
        _, own = self._sent.get((header.cycle - header.lead) % beacon.CYCLE_NUMBERS, (0, _SILENCE))
        equalised = block.equalise(block.cells_to_frames(cells), own, self._terminal)
        variance = np.broadcast_to(equalised.variance[:, None], equalised.symbols.shape)
        symbols, variance = (block.payload_of(each)[None] for each in (equalised.symbols, variance))
        bits = self._codec.decode(payload_llrs(self._frame, symbols, variance))
        payloads, damaged = packets.unpack(bits, other)
        self.damaged += damaged
        if not damaged:
            self.quality.add(equalised, self._frames(bits, other), own)
        return payloads[0] if payloads else None, not (payloads or damaged)

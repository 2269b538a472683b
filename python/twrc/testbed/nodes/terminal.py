"""A testbed terminal: samples in, timed bursts and packets out. It knows nothing else."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.phy import packets
from twrc.phy.frames import Frame, is_adaptive
from twrc.testbed.nodes.acquisition import Acquisition, Downlink
from twrc.testbed.nodes.level import Level
from twrc.testbed.nodes.modems import Payload, modem_for
from twrc.testbed.nodes.quality import Quality
from twrc.testbed.nodes.retransmission import Retransmission, is_numbered
from twrc.testbed.phy import feedback
from twrc.testbed.phy.block import BLOCKS
from twrc.testbed.phy.equaliser import Equalised
from twrc.testbed.phy.header import CYCLE_NUMBERS, Header
from twrc.testbed.phy.slots import GUARD, PROTOCOLS, Slots
from twrc.testbed.phy.waveform import USED, Burst, modulate, to_burst, turned


class Cycle(NamedTuple):
    """What one beacon brought. `idle` means that the other could have sent, and had nothing.

    `sent_data` says that the answer carries some, and `unconfirmed` that more may have to follow.
    """

    slots: Slots
    own_heard: bool
    peer_heard: bool
    packets: list[bytes]
    idle: bool
    start: int  # the beacon's first sample
    sent_data: bool
    unconfirmed: bool


class TerminalNode:
    """Asks `next_packet` for packets while the other terminal is there, so they wait otherwise.

    `on_cycle` is told of each beacon. With `retransmit`, and always with an adaptive frame, packets
    of any length arrive whole and in order. Without it each must fit a block, and may get lost.
    """

    def __init__(
        self,
        terminal: int,
        frame: Frame,
        next_packet: Callable[[], bytes | None],
        on_cycle: Callable[[Cycle], None],
        timing_advance: int = 0,
        retransmit: bool = False,
        oneway: bool = False,
    ) -> None:
        self._oneway = oneway
        self.latest: Equalised | None = None
        self._terminal, self._frame = checks.integer("terminal", terminal, 1, 2), frame
        self._advance = checks.integer("timing_advance", timing_advance, -GUARD // 2, GUARD // 2)
        self._next_packet, self._on_cycle = next_packet, on_cycle
        self._modem = modem_for(frame, Slots(1))  # until a beacon tells more
        self.retransmits = checks.flag("retransmit", retransmit) or is_adaptive(frame)
        self._link = Retransmission(next_packet) if self.retransmits else None
        self._sent: dict[int, tuple[int, np.ndarray]] = {}  # by cycle: when, and the frames
        self.acquisition, self.quality, self.beacons, self.damaged = Acquisition(), Quality(), 0, 0
        self.cycles_together, self.own_heard = 0, False

    @property
    def level(self) -> Level:
        """Of the relay's bursts, or of all that it hears until it finds one."""
        return self.acquisition.level or self.acquisition.searched

    def status(self) -> dict[str, Any]:
        found, sends_as = self.acquisition, self._modem.sends_as
        return {
            "beacons": self.beacons,
            "damaged": self.damaged,
            "carrier_offset": found.carrier_offset,
            "clock_offset_ppm": 1e6 * found.clock_offset if self.beacons else None,
            "sinr_db": self.quality.sinr_db,
            "cancellation_db": self.quality.cancellation_db,
            **self.level.status(),
            "modulation": sends_as.modulation,
            "code_rate": sends_as.code_rate,
            "retransmissions": self._link.repeats if self._link else 0,
        }

    def feed(self, start: int, samples: np.ndarray) -> list[Burst]:
        """Takes (1, n) samples from number `start`, and gives the bursts that are now due."""
        return [self._answer(downlink) for downlink in self.acquisition.feed(start, samples)]

    def _answer(self, downlink: Downlink) -> Burst:
        header, slots = downlink.header, downlink.header.slots
        if (header.modulation, header.code) != (self._frame.modulation, self._frame.code):
            raise InputError(
                f"the relay announces modulation {header.modulation} and code {header.code}: "
                "give all three nodes the same"
            )
        if slots.oneway != self._oneway:
            raise InputError(
                f"the relay announces the protocol {PROTOCOLS[slots.oneway]}: give all three nodes "
                "the same"
            )
        if not self.beacons:
            self._modem = modem_for(self._frame, slots)
        if self._link and not self.beacons:  # from the noise, so that a replay has the same
            self._link.session = 1 + zlib.crc32(np.signbit(downlink.cells.real).tobytes()) % 0xFFFF
        self.beacons += 1
        oldest = downlink.start - (slots.lead + 1) * slots.longest.cycle
        self._sent = {cycle: sent for cycle, sent in self._sent.items() if sent[0] > oldest}
        heard = header.heard[self._terminal - 1], header.heard[2 - self._terminal]
        self.cycles_together, self.own_heard = self.cycles_together + all(heard), heard[0]
        is_relayed = heard[1] and slots.may_send(3 - self._terminal, header.cycle - slots.lead)
        arrived, idle = (
            self._receive(header, downlink.cells[slots.antennas :]) if is_relayed else ([], False)
        )

        block, cycle = BLOCKS[header.granted], (header.cycle + slots.wait) % CYCLE_NUMBERS
        wait = round(header.answer_after * (1 - self.acquisition.clock_offset))
        start, sent_data = downlink.start + wait - self._advance, False
        if slots.may_send(self._terminal, cycle):
            payload = self._modem.empty(block, self._link.has_waiting if self._link else bool)
            sent_data = self._fill(payload, all(heard))
            symbols = self._modem.symbols(block, payload, self._terminal)
            self._sent[cycle] = start, (frames := block.to_frames(symbols, self._terminal))
        else:  # the relay still needs its pilots
            frames = block.to_frames(np.zeros(block.cells), self._terminal)
            frames[:, block.frame.pilots :] = 0
        busy = bool(self._link and self._link.is_busy)
        self._on_cycle(
            Cycle(slots, *heard, arrived, idle and heard[0], downlink.start, sent_data, busy)
        )

        reports = np.zeros((2, slots.feedback_symbols, USED), complex)
        sounding = downlink.cells[: slots.antennas], downlink.noise
        reports[self._terminal - 1] = feedback.report(
            *sounding, self._terminal, self._has_much(slots)
        )
        samples = modulate(np.concatenate([*reports, block.frames_to_cells(frames)]))[None]
        # Sent on the relay's carrier, so that both terminals' subcarriers line up there.
        return to_burst(start, turned(samples, self.acquisition.carrier_offset or 0))

    def _has_much(self, slots: Slots) -> bool:
        """More than short blocks would carry until long ones can be granted, or any at all while
        they are."""
        if not (self._link and is_adaptive(self._frame) and slots.version > 2):
            return False
        short = self._modem.short_bytes
        return self._link.has_waiting(short * (1 if slots.sent else 2 * slots.lead))

    def _fill(self, payload: Payload, both_heard: bool) -> bool:
        """Whether the words then carry data."""
        words, bits = payload.words.shape
        if self._link is None:
            packet = self._next_packet() if both_heard else None
            payload.words[:] = packets.pack([packet], bits, self._terminal)
            return packet is not None
        filled = [self._link.word(bits // 8 - packets.CRC_BYTES) for _ in range(words)]
        payload.words[:] = packets.seal([body for body, _ in filled], bits, self._terminal)
        return any(has_data for _, has_data in filled)

    def _receive(self, header: Header, cells: np.ndarray) -> tuple[list[bytes], bool]:
        """The packets that a relayed block brings, and whether its sender is idle."""
        other, block = 3 - self._terminal, BLOCKS[header.slots.relayed]
        # Where the relay did not notice the own burst, the estimated echo is simply small.
        _, own = self._sent.get(
            (header.cycle - header.slots.lead) % CYCLE_NUMBERS, (0, np.empty(0))
        )
        if own.shape != (USED, block.symbols):
            own = np.zeros((USED, block.symbols), np.complex64)
        frames, version = block.cells_to_frames(cells), header.slots.version
        self.latest = equalised = block.equalise(frames, own, self._terminal, version)
        symbols, variance = map(block.payload_of, (equalised.symbols, equalised.cell_variance))
        payload = self._modem.decode(block, symbols, variance, other)
        bodies = packets.unseal(payload.words, other)
        intact = [body is not None for body in bodies]
        self._modem.learn(block, payload, intact, equalised.variance if all(header.heard) else None)
        self.damaged += intact.count(False)
        if all(intact) and self.quality.wants_another():
            sent = block.to_frames(self._modem.symbols(block, payload, other), other)
            self.quality.add(equalised, sent, own)
        return self._unpack([body for body in bodies if body])

    def _unpack(self, bodies: list[bytes]) -> tuple[list[bytes], bool]:
        if any(is_numbered(body) != bool(self._link) for body in bodies):
            raise InputError(
                "only one of the terminals retransmits: turn it on at both, or at neither"
            )
        if self._link is None:
            arrived = packets.packets_in(bodies)
            return arrived, bool(bodies) and not arrived
        arrived = [packet for body in bodies for packet in self._link.take(body)]
        return arrived, bool(bodies) and self._link.peer_is_idle

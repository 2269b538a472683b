"""The testbed's relay: samples in, timed bursts out. It knows nothing else."""

import collections
import dataclasses
import time
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.frames import Frame
from twrc.phy.relaying import Policy
from twrc.testbed.nodes.timeline import Timeline
from twrc.testbed.phy import block, feedback
from twrc.testbed.phy.beacon import Beacons, Header
from twrc.testbed.phy.slots import GUARD, Slots
from twrc.testbed.phy.waveform import SIZE, SYMBOL, USED, Burst, demodulate, modulate, to_burst

# How early and late a burst may come. Radios' filters delay it by some tens of samples.
EARLIEST, LATEST = -48, 160
_RECENT = 1000


@dataclasses.dataclass
class Heard:
    """What the relay last measured of a terminal: samples late, subcarrier spacings, and dB."""

    bursts: int = 0
    arrival: float | None = None
    carrier_offset: float | None = None
    uplink_snr_db: float | None = None
    downlink_snr_db: float | None = None


def _decibels(vectors: np.ndarray) -> float:
    return float(10 * np.log10(np.sum(abs(vectors) ** 2) / USED))


class RelayNode:
    def __init__(self, slots: Slots, frame: Frame, policy: Policy) -> None:
        self.slots, self._frame, self._beacons = slots, frame, Beacons()
        self.set_policy(policy)
        self._timeline, self._cycle = Timeline(slots.antennas), 0
        self._sounding = modulate(feedback.sounding(slots.antennas))
        self.terminals, self.cycles = (Heard(), Heard()), 0
        self.seconds_per_burst: collections.deque[float] = collections.deque(maxlen=_RECENT)

    def set_policy(self, policy: Policy) -> None:
        scheme = policy.scheme
        if policy.antennas < scheme.fewest_antennas:
            raise InputError(
                f"{scheme.label} needs {scheme.fewest_antennas} antennas or more: "
                "choose another scheme"
            )
        self.policy = policy

    def status(self) -> dict[str, Any]:
        times = 1e3 * np.array(self.seconds_per_burst.copy())
        median, slowest = np.percentile(times, [50, 99]).tolist() if len(times) else (None, None)
        terminals = {f"s{i + 1}": dataclasses.asdict(each) for i, each in enumerate(self.terminals)}
        return {
            "scheme": self.policy.scheme.name,
            "cycles": self.cycles,
            **terminals,
            "burst_ms": median,
            "burst_ms_p99": slowest,
        }

    def feed(self, start: int, samples: np.ndarray) -> list[Burst]:
        """Takes (M, n) samples from number `start`, and gives the bursts that are now due."""
        slots, bursts = self.slots, []
        if not self._timeline.extend(start, samples):
            self._cycle = -(-start // slots.cycle)
        while (end := (self._cycle + 1) * slots.cycle) <= self._timeline.end:
            began = time.perf_counter()
            heard, cells = self._relay(
                self._timeline.between(end - slots.cycle + slots.downlink, end)
            )
            cycle, frame = self._cycle + slots.lead, self._frame
            header = Header(cycle, slots.antennas, slots.lead, heard, frame.modulation, frame.code)
            parts = [self._beacons.make(header), self._sounding]
            parts += [] if cells is None else [modulate(cells)]
            bursts.append(to_burst(cycle * slots.cycle, np.hstack(parts)))
            self._cycle, self.cycles = self._cycle + 1, self.cycles + 1
            self._timeline.forget_before(end)
            if all(heard):
                self.seconds_per_burst.append(time.perf_counter() - began)
        return bursts

    def _relay(self, samples: np.ndarray) -> tuple[tuple[bool, bool], np.ndarray | None]:
        """Who is in the uplink slot, which starts GUARD samples in, and the (M, 32, USED) block."""
        reports = self.slots.feedback_symbols
        arrivals = {}
        for i in range(2):
            due = GUARD + i * reports * SYMBOL
            found = feedback.arrival(samples, due + EARLIEST, due + LATEST, i + 1)
            if found is not None:
                arrivals[i] = found - due
        if not arrivals:
            return (False, False), None

        middle = round(float(np.mean(list(arrivals.values()))))
        cells = demodulate(samples, GUARD + middle, self.slots.uplink_symbols)
        frames = block.cells_to_frames(cells[:, 2 * reports :])
        gains, turns = block.track(frames)
        noise = np.maximum(
            block.pilot_noise(frames, gains, turns), 1e-9 * np.mean(abs(frames) ** 2)
        )
        cells, gains = cells / np.sqrt(noise)[:, None, None], gains / np.sqrt(noise)[:, None]
        # An absent terminal may still listen, so it gets a beam, for want of a better one.
        uplinks, downlinks = np.ones((2, 2, USED, len(samples)), complex)
        for i, late in arrivals.items():
            uplinks[i] = gains[i].T
            downlinks[i] = feedback.read_report(
                cells[:, i * reports :][:, :reports], gains[i], i + 1
            )
            seen = self.terminals[i]
            seen.bursts, seen.arrival = seen.bursts + 1, late
            seen.carrier_offset = float(block.drift(turns)[i] * SIZE / SYMBOL / (2 * np.pi))
            seen.uplink_snr_db, seen.downlink_snr_db = (
                _decibels(uplinks[i]),
                _decibels(downlinks[i]),
            )

        heard = 0 in arrivals, 1 in arrivals
        policy = self.policy if all(heard) else dataclasses.replace(self.policy, scheme="optimal")
        channel = Channel(uplinks[0], uplinks[1], (downlinks[0], downlinks[1]))
        matrices = policy.matrices(channel, float(heard[0]), float(heard[1]))
        sent = (matrices @ cells[:, 2 * reports :].transpose(2, 0, 1)).transpose(1, 2, 0)
        # Each subcarrier was designed for an equal share. The limit is on their total.
        return heard, sent / np.sqrt(len(sent) * np.mean(abs(sent) ** 2))

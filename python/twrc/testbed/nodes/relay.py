"""The testbed's relay: samples in, timed bursts out. It knows nothing else."""

import collections
import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.frames import Frame, is_adaptive
from twrc.phy.relaying import Policy
from twrc.testbed.nodes.level import Level
from twrc.testbed.nodes.schedule import Planned, Schedule, Steadiness
from twrc.testbed.nodes.timeline import Timeline
from twrc.testbed.phy import feedback
from twrc.testbed.phy.band import BandDesign
from twrc.testbed.phy.beacon import Beacons
from twrc.testbed.phy.block import BLOCKS
from twrc.testbed.phy.header import Header
from twrc.testbed.phy.slots import GUARD, Slots
from twrc.testbed.phy.spurs import ToneFilter
from twrc.testbed.phy.waveform import RMS, SIZE, SYMBOL, USED, Burst, demodulate, modulate, to_burst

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


def _powers(samples: np.ndarray) -> np.ndarray:
    """Of each antenna, where a node's limit is 1."""
    return np.asarray(np.mean(samples.real**2 + samples.imag**2, axis=1), float) / RMS**2


def _sounding_gains(design: BandDesign) -> np.ndarray:
    """(M,) amplitudes that take antennas of equal power to their own limits."""
    shares = design.policy.shares
    return np.ones(1) if shares is None else np.sqrt(len(shares) * shares)


class RelayNode:
    """`on_channel` is told the (USED,) channels of each cycle in which both terminals are heard."""

    def __init__(self, slots: Slots, frame: Frame, policy: Policy) -> None:
        self.slots, self._frame, self._beacons = slots, frame, Beacons()
        self.set_policy(policy)
        self._timeline, self._schedule = Timeline(slots.antennas), Schedule(slots)
        self._steadiness, self._heard, self._idle = Steadiness(slots), Level(), Level()
        self._without_tones = ToneFilter()
        self._sounding = modulate(feedback.sounding(slots.antennas))
        # A terminal that is not heard may still listen, and gets the beam that it had last.
        self._downlinks = np.ones((2, USED, slots.antennas), complex)
        self.terminals, self.cycles, self.block = (Heard(), Heard()), 0, 0
        self.seconds_per_burst: collections.deque[float] = collections.deque(maxlen=_RECENT)
        self.on_channel: Callable[[Channel], None] = lambda channel: None

    @property
    def policy(self) -> Policy:
        return self._design.policy

    @property
    def level(self) -> Level:
        """Of the terminals' blocks, or of their slot until one is heard."""
        return self._heard or self._idle

    def set_policy(self, policy: Policy) -> None:
        scheme = policy.scheme
        if policy.antennas < scheme.fewest_antennas:
            raise InputError(
                f"{scheme.label} needs {scheme.fewest_antennas} antennas or more: "
                "choose another scheme"
            )
        self._design = BandDesign(policy)

    def status(self) -> dict[str, Any]:
        times = 1e3 * np.array(self.seconds_per_burst.copy())
        median, slowest = np.percentile(times, [50, 99]).tolist() if len(times) else (None, None)
        terminals = {f"s{i + 1}": dataclasses.asdict(each) for i, each in enumerate(self.terminals)}
        return {
            "scheme": self.policy.scheme.name,
            "cycles": self.cycles,
            **terminals,
            **self.level.status(),
            "block_symbols": BLOCKS[self.block].symbols,
            "burst_ms": median,
            "burst_ms_p99": slowest,
        }

    def feed(self, start: int, samples: np.ndarray) -> list[Burst]:
        """Takes (M, n) samples from number `start`, and gives the bursts that are now due."""
        bursts = []
        if not self._timeline.extend(start, samples):
            self._schedule.resume(start)
        while (cycle := self._schedule.next).end <= self._timeline.end:
            began, design = time.perf_counter(), self._design
            heard, relayed = self._relay(cycle, design)
            self.block = self._steadiness.best_block() if is_adaptive(self._frame) else 0
            answer, granted = self._schedule.advance(self.block)
            after = granted.start + granted.slots.uplink_start - answer.start
            names = self._frame.modulation, self._frame.code
            header = Header(answer.number, answer.slots, heard, *names, self.block, after)
            parts = [self._preamble(header, design)] + ([] if relayed is None else [relayed])
            bursts.append(to_burst(answer.start, np.hstack(parts)))
            self.cycles += 1
            self._timeline.forget_before(cycle.end)
            if all(heard):
                self.seconds_per_burst.append(time.perf_counter() - began)
        return bursts

    def _preamble(self, header: Header, design: BandDesign) -> np.ndarray:
        """The beacon and the sounding."""
        beacon, sounding = self._beacons.make(header), self._sounding
        if (shares := design.policy.shares) is not None:
            beacon = beacon * np.sqrt(shares / _powers(beacon))[:, None]
            sounding = sounding * _sounding_gains(design)[:, None]
        return np.hstack([beacon, sounding])

    def _arrivals(self, samples: np.ndarray) -> dict[int, float]:
        """How late each terminal is that sends. The uplink slot starts GUARD samples in."""
        arrivals = {}
        for i in range(2):
            due = GUARD + i * self.slots.feedback_symbols * SYMBOL
            found = feedback.arrival(samples, due + EARLIEST, due + LATEST, i + 1)
            if found is not None:
                arrivals[i] = found - due
        return arrivals

    def _relay(self, cycle: Planned, design: BandDesign) -> tuple[tuple[bool, bool], Any]:
        """Who was heard in the cycle, and the (M, n) samples for them if anyone was."""
        block, reports = BLOCKS[cycle.slots.sent], self.slots.feedback_symbols
        raw = self._timeline.between(cycle.start + cycle.slots.downlink, cycle.end)
        samples = self._without_tones(raw)
        arrivals = self._arrivals(samples)
        (self._heard if arrivals else self._idle).add(raw[:, GUARD + 2 * reports * SYMBOL : -GUARD])
        if not arrivals:
            return (False, False), None

        middle = round(float(np.mean(list(arrivals.values()))))
        cells = demodulate(samples, GUARD + middle, cycle.slots.uplink_symbols)
        frames = block.cells_to_frames(cells[:, 2 * reports :])
        gains, turns, noise, _, motion = block.track(frames)
        noise = np.maximum(noise, 1e-9 * np.mean(abs(frames) ** 2))
        cells, gains = cells / np.sqrt(noise)[:, None, None], gains / np.sqrt(noise)[:, None]
        uplinks, downlinks = np.ones_like(self._downlinks), self._downlinks
        for i, late in arrivals.items():
            report = cells[:, i * reports :][:, :reports]
            uplinks[i] = gains[i].T
            downlinks[i] = feedback.read_report(report, gains[i], i + 1) / _sounding_gains(design)
            seen = self.terminals[i]
            seen.bursts, seen.arrival = seen.bursts + 1, late
            seen.carrier_offset = float(block.drift(turns)[i] * SIZE / SYMBOL / (2 * np.pi))
            seen.uplink_snr_db, seen.downlink_snr_db = map(_decibels, (uplinks[i], downlinks[i]))

        heard = 0 in arrivals, 1 in arrivals
        channel = Channel(uplinks[0], uplinks[1], (downlinks[0], downlinks[1]))
        matrices = design.matrices(channel, float(heard[0]), float(heard[1]))
        sent = modulate((matrices @ cells[:, 2 * reports :].transpose(2, 0, 1)).transpose(1, 2, 0))
        powers = _powers(sent)
        if all(heard):
            design.learn(powers)
            self._steadiness.add(motion, np.sum(abs(uplinks) ** 2, axis=2).mean(axis=1).min())
            self.on_channel(channel)
        return heard, sent * design.scale(powers)

"""The parts that theory and flowgraphs both run."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc.model.channel import Channel, known_to_relay
from twrc.model.network import Topology
from twrc.model.powers import Powers
from twrc.phy.adaptation.effective_sinr import effective_sinr
from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.channels.noise import derived_seed
from twrc.phy.channels.taps import over_the_band
from twrc.protocols.definition import Conditions, Expectation, Protocol

_PLANNED_FRAMES = 1024  # at a time


@dataclass(frozen=True)
class Setup:
    """The pairs that share the relay at one time: all of them, or those of one `turn`."""

    series: ChannelSeries
    protocol: Protocol
    given: Conditions
    turn: int | None = None

    @property
    def topology(self) -> Topology:
        return self.given.policy.topology

    @property
    def has_several_channels(self) -> bool:
        """Whether its rates are means over frames or subcarriers that differ."""
        return bool(self.series.coherence_frames) or self.given.frame.subcarriers > 1

    def channels(self, start: int, count: int) -> Channel:
        """Of so many frames, with a row for each of their subcarriers."""
        return self.over_the_band(self.series.frames(start, count))

    def over_the_band(self, paths: Channel) -> Channel:
        """A policy for fewer subcarriers than the frame's gets a sample of them."""
        return over_the_band(paths, self.series, self.given.frame, self.given.policy.subcarriers)

    def expect(self, channel: Channel) -> Expectation:
        return self.protocol.theory(self.given, channel)

    def sinrs(self, start: int, count: int) -> np.ndarray:
        """(U S, 2, n), for the first n of these frames: each stream's if the channel stood still
        from the uplink on, and the one that it will meet."""
        most = min(count, _PLANNED_FRAMES, self.given.policy.most_frames)
        channel = self.channels(start, most if self.series.coherence_frames else 1)
        met: Any = self.expect(channel).sinr
        planned: Any = self.expect(known_to_relay(channel, True)).sinr if self.series.stale else met
        both = np.stack([planned, met], axis=-1).reshape(len(met), -1, 2).transpose(1, 2, 0)
        both = effective_sinr(self.given.frame, both)
        return np.asarray(np.broadcast_to(both, (*both.shape[:2], most)))

    def noise_seed(self, seed: int, slot: str) -> int:
        """Each case keeps the noise with which it was released."""
        seed = seed if self.turn is None else derived_seed(seed, f"turn {self.turn}")
        return seed if self.topology.links > 1 and slot == "anc" else derived_seed(seed, slot)

    def changed(self, powers: Powers | None = None, **policy: Any) -> "Setup":
        powers = powers or self.given.powers
        replaced = dataclasses.replace(self.given.policy, power=powers.relay, **policy)
        return dataclasses.replace(self, given=self.given._replace(powers=powers, policy=replaced))

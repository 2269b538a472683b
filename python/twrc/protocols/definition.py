"""What a protocol has to say of itself: its slots, its needs, its flowgraph and its theory."""

import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.antenna_limits import PerAntenna, shares_of
from twrc.model.channel import Channel, known_to_relay
from twrc.model.powers import Powers
from twrc.phy.constellation import POINTS
from twrc.phy.frames import Codec, Frame
from twrc.theory.beamform import beamform
from twrc.theory.beamformer import Beamformer, evaluate
from twrc.theory.multicast import multicast_beam
from twrc.theory.schemes.definition import Scheme

Stream = Any  # a block, or a pair of a block and a port


class Wiring(typing.Protocol):
    """The parts of a flowgraph. Terminal 0 is S1; the name of a `slot` picks its noise."""

    sent: list[Stream]

    def silence(self) -> Stream:
        """A terminal that is off."""

    def pilots_only(self, terminal: int) -> Stream:
        """A terminal that sends the frame's pilots, if there are any, and no payload."""

    def uplink(self, senders: Sequence[Stream], slot: str) -> list[Stream]:
        """What each relay antenna hears of S1's and S2's streams."""

    def amplify(self, heard: list[Stream], slot: str, listener: int = 0) -> list[Stream]:
        """What S1 and S2 hear of an amplifying relay; `listener` is as for `Relay`."""

    def cancel(self, terminal: int, heard: Stream, own: Stream) -> Stream:
        """The other's symbols, from what a terminal heard and what it had sent."""

    def discard(self, stream: Stream) -> None:
        """End a stream that nobody listens to."""

    def decode_and_broadcast(self, heard: list[Stream]) -> list[Stream]:
        """The relay's XOR as S1 and S2 receive it, from its antennas in each uplink slot."""

    def relay_either_way(self, heard: list[Stream]) -> list[Stream]:
        """The LLRs of the other's coded bits at S1 and S2, behind a hybrid relay."""


class Conditions(NamedTuple):
    """The settings that a protocol's theory may depend on. `stale` is as for `known_to_relay`."""

    powers: Powers
    frame: Frame
    scheme: Scheme
    alpha: float
    objective: str
    cancel: bool
    stale: bool
    per_antenna: PerAntenna = False

    def multicast(self, channel: Channel) -> np.ndarray:
        """The (F, M) beam of a relay that decodes, for a power of 1."""
        shares = shares_of(self.per_antenna, channel.antennas)
        return multicast_beam(*known_to_relay(channel, self.stale).downlink, shares)

    def amplified(self, channel: Channel, powers: Powers, cancel: bool = True) -> Beamformer:
        """What the scheme reaches on `channel`, with the matrix for what the relay knows."""
        known = known_to_relay(channel, self.stale)
        result = beamform(
            known,
            powers,
            self.scheme,
            self.alpha,
            objective=self.objective,
            per_antenna=self.per_antenna,
        )
        if cancel and not self.stale:
            return result
        return evaluate(channel, powers, result.matrix, cancel)


class Expectation(NamedTuple):
    """For F channels: the relay's (F,) power, and whichever (2, F) values are known exactly.

    `sinr` is end to end, at S1 and S2. Error rates follow from it if what disturbs the symbols is
    `gaussian`; a protocol without one may give `errors`, its bit and its symbol error rates.
    `sent` has the terminals' powers, where those may be less than their limits.
    """

    relay_power: np.ndarray
    sinr: np.ndarray | None = None
    gaussian: bool = True
    errors: tuple[np.ndarray, np.ndarray] | None = None
    sent: np.ndarray | None = None


class Reception(NamedTuple):
    """What a decoding relay has: (M, F, length) payload `samples` for each uplink slot, and
    (2, F, M) `signatures`, which are the senders' channels times their amplitudes."""

    frame: Frame
    codec: Codec
    samples: list[np.ndarray]
    signatures: np.ndarray


@dataclass(frozen=True)
class Protocol:
    """`wire` gives the symbols that S1 and S2 receive, and `uses` names the settings that count.

    A relay that decodes has `find_xor`, which gives the (F, data_bits) XOR of both terminals'
    bits. It listens in every slot but the last. `slots_sent` counts the slots in which a terminal
    sends, and those in which the relay does. `most_points` limits the constellation. A relay that
    decides for each frame needs so many bits of `checksum` in it, and its `wire` gives LLRs.
    """

    name: str
    label: str
    slots: int
    wire: Callable[[Wiring], list[Stream]]
    theory: Callable[[Conditions, Channel], Expectation]
    uses: tuple[str, ...] = ()
    find_xor: Callable[[Reception], np.ndarray] | None = None
    slots_sent: Callable[[Frame], tuple[float, float]] = lambda frame: (1, 1)
    most_points: int | None = None
    checksum: Callable[[Frame], int] | None = None

    def payload_bits(self, frame: Frame) -> int:
        return frame.data_bits - (self.checksum(frame) if self.checksum else 0)

    def check(self, frame: Frame) -> None:
        if (self.decodes or self.checksum) and frame.modulation not in POINTS:
            raise InputError(
                f"with protocol {self.name} the relay sends the XOR of two frames of bits alike: "
                "choose a fixed modulation, such as qpsk"
            )
        if self.most_points and len(POINTS[frame.modulation]) > self.most_points:
            raise InputError(
                f"protocol {self.name} tries every pair of points, so it takes {self.most_points} "
                f"points at the most: choose {self.most_points}qam or less, or protocol xor"
            )

    def duties(self, frame: Frame) -> tuple[float, float]:
        """The share of the time in which a terminal sends, and the relay's."""
        terminal, relay = self.slots_sent(frame)
        return terminal / self.slots, relay / self.slots

    @property
    def decodes(self) -> bool:
        return self.find_xor is not None

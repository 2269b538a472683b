"""What a protocol has to say of itself: its slots, its needs, its flowgraph and its theory."""

import dataclasses
import typing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import ANC_SLOTS, rate
from twrc.model.small_algebra import diagonal
from twrc.phy.constellation import POINTS
from twrc.phy.frames import Codec, Frame, is_shaped
from twrc.phy.relaying import Policy
from twrc.theory.beamform import require_certified
from twrc.theory.request import Design
from twrc.theory.task import Task

Stream = Any  # a block, or a pair of a block and a port
Ends = list[list[Stream]]  # the streams of each terminal
_NULLED = 1e-9  # of the noise, below which a disturbance is not there


class Wiring(typing.Protocol):
    """The parts of a flowgraph. The name of a `slot` picks its noise."""

    sent: Ends

    def amplified(self, slot: str, listener: int = 0) -> Ends:
        """The partners' symbols, after a slot up and one down through a relay that amplifies.

        The S1s (1) or the S2s (2) may be the `listener`. They send no payload, and alone receive.
        """

    def towards(self, listener: int) -> list[Stream]:
        """The terminals' streams, of which the `listener`'s have only pilots."""

    def silence(self) -> Stream:
        """A terminal that is off."""

    def uplink(self, senders: Sequence[Stream], slot: str, listener: int = 0) -> list[Stream]:
        """What each antenna of a relay receives, if it decodes: for both or for one `listener`."""

    def decode_and_broadcast(self, heard: list[Stream], listener: int = 0) -> Ends:
        """The relay's bits as the terminals receive them, from its antennas in each uplink slot."""

    def relay_either_way(self, heard: list[Stream]) -> Ends:
        """The LLRs of the other's coded bits at S1 and S2, behind a hybrid relay."""


class Expectation(NamedTuple):
    """For F channels: the relay's (F,) power, and whichever other values are known exactly.

    `sinr` (F, U, S) is end to end, for each stream that a terminal receives. Error rates follow
    from it if what disturbs the symbols is `gaussian`; a protocol without one may give `errors`,
    its (F, U) bit and symbol error rates. `sent` (F, U) has the terminals' powers, where those may
    be less than their limits. No design beats the (F,) `bound`, and this one is the `gap` under it.
    Behind a relay that decodes, ideal codes would reach the (F, U) rates `decodable`.
    """

    relay_power: np.ndarray
    sinr: np.ndarray | None = None
    gaussian: bool = True
    errors: tuple[np.ndarray, np.ndarray] | None = None
    sent: np.ndarray | None = None
    bound: np.ndarray | None = None
    gap: np.ndarray | None = None
    decodable: np.ndarray | None = None

    def rates(self) -> np.ndarray:
        """(F, U), over two slots."""
        return np.asarray(
            self.decodable if self.sinr is None else rate(self.sinr, ANC_SLOTS).sum(axis=-1)
        )

    @property
    def has_rates(self) -> bool:
        return self.sinr is not None or self.decodable is not None


class Conditions(NamedTuple):
    """The settings that a protocol's theory may depend on. `stale` is as for `known_to_relay`."""

    powers: Powers
    frame: Frame
    policy: Policy
    stale: bool

    def towards(self, listener: int) -> "Conditions":
        """For a decoding relay's slots towards S1 (1) or S2 (2) alone. Of a budget, the relay has
        what the source leaves."""
        if not listener or self.policy.budget is None:
            return self
        relay = self.policy.budget - (self.powers.p2 if listener == 1 else self.powers.p1)
        policy = dataclasses.replace(self.policy, power=relay)
        return self._replace(powers=dataclasses.replace(self.powers, relay=relay), policy=policy)

    def mean_loads(self, task: Task, design: Design) -> np.ndarray:
        """(F, M) powers of the relay's antennas over whole frames, at a fixed gain.

        Every terminal sends pilots, even one that listens, at its full power and unprecoded.
        """
        loads = task.loads(design)
        if not self.frame.pilots:
            return loads
        own, sources = self.policy.topology.antennas, [self.powers.p1, self.powers.p2]
        unprecoded = np.broadcast_to(np.eye(own) / own**0.5, (*task.sources.shape, own, own))
        pilots = task._replace(sources=np.resize(sources, task.sources.shape))
        share = self.frame.pilots / self.frame.period
        return (1 - share) * loads + share * pilots.loads(Design(design.matrices, None, unprecoded))

    def amplified(self, channel: Channel, p1: float, p2: float, cancel: bool = True) -> Expectation:
        """What the scheme reaches on `channel`, with the design for what the relay knows."""
        task, design = self.policy.meet(channel, (p1, p2), self.stale)
        view, others, relay_power = self.policy.outcome(channel, task, design)
        if self.policy.gains is not None and self.frame.pilots:
            relay_power = self.mean_loads(task, design).sum(axis=1)
        noise, sent = (diagonal(each).sum(axis=-1) for each in (view.noise, view.own))
        if not cancel:
            view = view.with_echo_left_in()
            others = others + diagonal(view.noise).sum(axis=-1) - noise
        # The constellations of an echo, of other pairs or of other streams are no Gaussian noise.
        gaussian = task.streams == 1 and bool(np.all(others < _NULLED * noise))
        found = Expectation(relay_power, view.sinr(), gaussian, sent=sent)
        if design.bounds is None or not cancel:
            return found
        reached = task.reached(found.rates())
        if task.is_the_papers and task.shares is None:
            require_certified(design.bounds, reached)
        return found._replace(bound=design.bounds, gap=design.bounds - reached)


class Reception(NamedTuple):
    """What a decoding relay has: (M, F, length) payload `samples` for each uplink slot, and
    (2, F N, M) `signatures`, which are the senders' channels times their amplitudes."""

    frame: Frame
    codec: Codec
    samples: list[np.ndarray]
    signatures: np.ndarray


@dataclass(frozen=True)
class Protocol:
    """`wire` gives the symbols that the terminals receive. `uses` names the settings that count,
    and `uses_among_pairs` those that count only where several share the relay.

    A relay that decodes has `find_bits`, which gives the (F, data_bits) that it sends: as a rule
    the XOR of both terminals'. For those it listens in so many `slots_heard`, and `carried` is as
    in `decoding`. `slots_sent` counts the slots in which a terminal sends, and those in which the
    relay does. `most_points` limits the constellation. A relay that decides for each frame needs so
    many bits of `checksum` in it, and its `wire` gives LLRs.
    """

    name: str
    label: str
    slots: int
    wire: Callable[[Wiring], Ends]
    theory: Callable[[Conditions, Channel], Expectation]
    uses: tuple[str, ...] = ()
    uses_among_pairs: tuple[str, ...] = ()
    find_bits: Callable[[Reception], np.ndarray] | None = None
    carried: Any = None
    sends_xor: bool = True
    slots_heard: int = 1
    slots_sent: Callable[[Frame], tuple[float, float]] = lambda frame: (1, 1)
    most_points: int | None = None
    checksum: Callable[[Frame], int] | None = None

    def payload_bits(self, frame: Frame) -> int:
        return frame.data_bits - (self.checksum(frame) if self.checksum else 0)

    def in_full_duplex(self) -> "Protocol":
        """The relay sends while it listens, so its own slots take no time."""
        return dataclasses.replace(self, slots=self.slots - round(self.slots_sent(Frame())[1]))

    def heeds(self, name: str, pairs: int) -> bool:
        return name in self.uses or (pairs > 1 and name in self.uses_among_pairs)

    def refusals(self, links: int) -> Iterator[tuple[bool, str]]:
        """For each of its needs, whether that is unmet and what to say then."""
        yield (
            not self.amplifies and links > 1,
            f"with protocol {self.name} a relay that decodes serves one pair of single antennas: "
            "drop pairs and terminal_antennas, or use anc or oneway",
        )

    def check(self, frame: Frame) -> None:
        """What its flowgraph needs beyond that."""
        if not self.amplifies and frame.modulation not in POINTS:
            raise InputError(
                f"with protocol {self.name} the relay decodes frames of bits alike: choose a fixed "
                "modulation, such as qpsk. Gaussian symbols have only theory: twrc sweep --theory"
            )
        if not self.amplifies and is_shaped(frame):
            raise InputError(
                f"with protocol {self.name} the relay decodes words of a linear code, which shaped "
                "ones are not: drop shaping, or use anc or oneway"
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
        return self.find_bits is not None

    @property
    def amplifies(self) -> bool:
        """Whether the relay always does, so that each direction has an SINR."""
        return not (self.decodes or self.checksum)

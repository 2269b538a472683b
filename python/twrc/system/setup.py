"""A system with its frame format, as theory and the flowgraph both run it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from twrc.errors import InputError
from twrc.phy.checksum import checksum_bits
from twrc.phy.frames import Frame
from twrc.system.actions import Amplify, Send
from twrc.system.channels import Channels, DrawnChannels
from twrc.system.description import System
from twrc.system.design import Design, designers_of
from twrc.system.evaluation import Evaluation
from twrc.system.fallback import fallback_of, hybrid_decoding
from twrc.system.medium import power_limit
from twrc.system.pilots import PilotPlan
from twrc.system.routes import Routes
from twrc.system.variation import variation_of

_MOST_ROWS = 2**14  # at a time: more leave the cache, and fewer fight for Python's lock
_ENTRIES_AT_A_TIME, _MOST_ENTRIES = 2**22, 2**26  # of the signal model's matrices


class Setup:
    """Theory may take a sample of so many `subcarriers`. Where groups of slots take turns, each
    `turn` is a setup of its own."""

    def __init__(
        self, system: System, frame: Frame, turn: int | None = None, subcarriers: int | None = None
    ) -> None:
        self.routes = Routes(system, frame.pilots > 0)
        self.system, self.frame, self.turn = self.routes.system, frame, turn
        self.subcarriers = subcarriers or frame.subcarriers

    def changed(self, system: System | None = None, subcarriers: int | None = None) -> Setup:
        return Setup(system or self.system, self.frame, self.turn, subcarriers or self.subcarriers)

    @cached_property
    def fallback(self) -> Setup | None:
        """In the frames in which a relay's CRC fails, if one has an `otherwise`."""
        routes = fallback_of(self.routes)
        return None if routes is None else self.changed(routes.system)

    @cached_property
    def pilots(self) -> PilotPlan:
        return PilotPlan([x.routes for x in (self, self.fallback) if x is not None])

    @cached_property
    def period(self) -> int:
        """Frames after which the channels repeat, or 0."""
        return variation_of(self.routes).period

    @cached_property
    def coherence_frames(self) -> int:
        return variation_of(self.routes).coherence_frames

    @property
    def has_several_channels(self) -> bool:
        """Whether its rates are means over frames or subcarriers that differ."""
        return bool(self.coherence_frames) or self.frame.subcarriers > 1

    def payload_bits(self, flow: str) -> int:
        """In each frame of one of its streams, less any CRC for a relay to check."""
        hybrid = hybrid_decoding(self.routes)
        has_crc = hybrid is not None and flow in hybrid.flows
        return self.frame.data_bits - (checksum_bits(self.frame) if has_crc else 0)

    @cached_property
    def entries(self) -> int:
        """About how many numbers the signal model holds for one subcarrier of one frame."""
        routes, total = self.routes, 0
        for (_, name), sources in routes.transmitted.items():
            total += routes.nodes[name].antennas * sum(map(routes.pilot_antennas, sources))
        for slot, groups in enumerate(routes.groups):
            amplifying = (x for x in groups if isinstance(routes.slots[slot][x[0]], Amplify))
            total += sum(sum(routes.nodes[name].antennas for name in x) ** 2 for x in amplifying)
        for deliveries in routes.deliveries.values():
            for pickup in (x for each in deliveries for x in routes.pickups(each)):
                antennas = routes.nodes[pickup.node].antennas * len(pickup.slots)
                arriving = routes.sources_in(pickup.node, pickup.slots)
                total += antennas * (antennas + sum(map(routes.pilot_antennas, arriving)))
        return total

    def check_size(self) -> None:
        if (entries := self.entries * self.frame.subcarriers) > _MOST_ENTRIES:
            raise InputError(
                f"one frame of this system takes {entries:,} numbers, and the limit is "
                f"{_MOST_ENTRIES:,}: lower the antennas, the slots or the subcarriers"
            )

    @cached_property
    def most_frames(self) -> int:
        """To evaluate at a time, which bounds the memory, and the wait for the first."""
        rows = min(_ENTRIES_AT_A_TIME // self.entries, _MOST_ROWS)
        designed = (x.most_frames(self.subcarriers) for x in designers_of(self.system))
        return min([max(rows // self.subcarriers, 1), *designed])

    def channels(self, frames: range) -> DrawnChannels:
        return DrawnChannels(self.system, self.frame, frames, self.subcarriers)

    def evaluate(self, channels: Channels) -> Evaluation:
        return Evaluation(self.routes, channels)

    def frame_powers(self, evaluation: Evaluation) -> dict[tuple[int, str], np.ndarray]:
        """By (slot, node), the (F, antennas) mean powers over whole frames, pilots included.

        Those are sent unprecoded, at the sender's full power. A relay of variable gain keeps its
        own power through them, and one of fixed gain does not.
        """
        routes, share = self.routes, self.frame.pilots / self.frame.period
        of_pilots, powers = None, {}
        for slot, name in routes.transmitted:
            powers[slot, name] = payload = evaluation.antenna_powers(slot, name)
            if not share:
                continue
            group = next((x for x in routes.groups[slot] if name in x), None)
            action = routes.slots[slot][name]
            if isinstance(action, Send) and routes.source_of(slot, name).has_pilots:
                pilots = power_limit(routes, slot, name) / payload.shape[1]
                powers[slot, name] = (1 - share) * payload + share * pilots
            elif isinstance(action, Amplify) and group and (slot, group[0]) in self.system._gains:
                if of_pilots is None:
                    design = Design(matrices=evaluation.design.matrices)
                    of_pilots = Evaluation(routes, evaluation.channels, design, of_pilots=True)
                powers[slot, name] = (1 - share) * payload + share * of_pilots.antenna_powers(
                    slot, name
                )
        return powers

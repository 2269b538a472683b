"""A scheme as the designer of a system: from its links to the two-hop problem, and back."""

import dataclasses
from typing import NamedTuple

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.network import Links
from twrc.phy.relaying import Policy
from twrc.system.channels import Channels
from twrc.system.description import System
from twrc.system.design import Design
from twrc.system.signals import joined
from twrc.system.sources import Group, Source
from twrc.theory.task import Task


class Certificate(NamedTuple):
    """No design beats the (F N,) `bounds` on the objective of that `task`."""

    task: Task
    bounds: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class SchemeDesigner:
    """For the `relays` in one `slot`. The policy's terminals are the keys of `uplinks`, in their
    order, and those that have `symbols` in the amplified slots send.

    An error in the CSI that `is_negligible` is left out, as a local search might end elsewhere.
    """

    policy: Policy
    slot: int
    relays: Group
    uplinks: dict[str, int]
    symbols: dict[str, Source]
    is_negligible: bool = False

    @property
    def precoded(self) -> tuple[Source, ...]:
        has_precoders = self.policy.topology.antennas > 1 or self.sets_powers
        return tuple(self.symbols.values()) if has_precoders else ()

    @property
    def sets_powers(self) -> bool:
        return self.policy.budget is not None

    @property
    def spans_band(self) -> bool:
        return bool(self.policy.scheme.spans_band)

    @property
    def has_rank_two(self) -> bool:
        return self.policy.has_rank_two

    def most_frames(self, subcarriers: int) -> int:
        return dataclasses.replace(self.policy, subcarriers=subcarriers).most_frames

    def _policy_for(self, system: System, channels: Channels) -> Policy:
        power = system.nodes[self.relays[0]].power
        return dataclasses.replace(self.policy, power=power, subcarriers=channels.shape[1])  # type: ignore[arg-type]

    def _links(self, system: System, known: Channels) -> Links:
        """The relays take each downlink to be as it was when the uplink showed it to them."""

        def gathered(is_downlink: bool) -> np.ndarray:
            terminals = []
            for name, slot in self.uplinks.items():
                delay = system.slots[slot].delay
                if is_downlink:
                    parts = [known.response(relay, name, delay) for relay in self.relays]
                else:
                    parts = [known.response(name, x, delay).swapaxes(2, 3) for x in self.relays]
                terminals.append(joined(parts, axis=3)[:, :, None])
            whole = joined(terminals, axis=2)
            whole = np.broadcast_to(whole, known.shape + whole.shape[2:])
            return np.array(whole.reshape(-1, *whole.shape[2:]), order="C")

        up = gathered(is_downlink=False)
        links = (system.links[name, relay] for name in self.uplinks for relay in self.relays)
        return Links(up, up if all(link.reciprocal for link in links) else gathered(True))

    def task(self, system: System, channels: Channels) -> Task:
        known = channels if self.is_negligible else channels.known
        powers = [system.nodes[name].power if name in self.symbols else 0 for name in self.uplinks]
        return self._policy_for(system, channels).task_for(self._links(system, known), powers)  # type: ignore[arg-type]

    def design(self, system: System, channels: Channels) -> Design:
        task = self.task(system, channels)
        solved = self._policy_for(system, channels).design(task)

        def by_frame(rows: np.ndarray) -> np.ndarray:
            return rows.reshape(channels.shape + rows.shape[1:])

        design = Design(matrices={(self.slot, self.relays): by_frame(solved.matrices)})
        for place, name in enumerate(self.uplinks):
            if name in self.symbols and solved.precoders is not None:
                design.precoders[self.symbols[name]] = by_frame(solved.precoders[:, place])
        if solved.relay is not None:
            design.powers = {(self.slot, relay): by_frame(solved.relay) for relay in self.relays}
            sent = squared_norm(task.precoders(solved)).sum(axis=2)
            for place, (name, slot) in enumerate(self.uplinks.items()):
                if name in self.symbols:
                    design.powers[slot, name] = by_frame(sent[:, place])
        if solved.bounds is not None:
            design.certificate = Certificate(task, solved.bounds)
        return design

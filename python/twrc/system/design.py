"""What the nodes settle from the channels that they know, before a frame's payload is sent."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from twrc.model.antenna_limits import back_off
from twrc.system.actions import Amplify
from twrc.system.channels import Channels
from twrc.system.description import System
from twrc.system.routes import Routes
from twrc.system.sources import Group, Source


@dataclass
class Design:
    """For a batch of frames. Arrays start with the axes (frame, subcarrier).

    `precoders` are (antennas, streams), and of norm 1 at the sender's full power. `matrices` are by
    slot and group, with a block for each of its nodes. Where a budget was split, `powers` has what
    each (slot, node) was given. `certificate` is for the designer's own bounds.
    """

    precoders: dict[Source, np.ndarray] = field(default_factory=dict)
    matrices: dict[tuple[int, Group], np.ndarray] = field(default_factory=dict)
    powers: dict[tuple[int, str], np.ndarray] = field(default_factory=dict)
    certificate: Any = None


class Designer(Protocol):
    """Designs the matrix of some `relays` in one `slot`, and maybe their senders' precoders."""

    @property
    def slot(self) -> int: ...

    @property
    def relays(self) -> Group: ...

    @property
    def uplinks(self) -> dict[str, int]:
        """For each node whose links with the relays it needs, the slot that shows them."""

    @property
    def precoded(self) -> tuple[Source, ...]:
        """The symbols whose precoders it sets."""

    @property
    def sets_powers(self) -> bool:
        """Whether it gives the relays and those senders another power in each frame."""

    @property
    def spans_band(self) -> bool:
        """Whether the power limit holds for the band's mean, and not on each subcarrier."""

    @property
    def has_rank_two(self) -> bool:
        """Which a large relay can apply faster."""

    def most_frames(self, subcarriers: int) -> int:
        """To design at a time."""

    def design(self, system: System, channels: Channels) -> Design:
        """From `channels.known`."""


def designers_of(system: System) -> list[Designer]:
    """Without those of relays that amplify only where they fail to decode."""
    return [x for x in system._designers if isinstance(system.slots[x.slot][x.relays[0]], Amplify)]


def design_for(system: System, channels: Channels) -> Design:
    """Of all its designers. Where two would precode the same symbols, the first one does."""
    whole = Design()
    for designer in designers_of(system):
        part = designer.design(system, channels)
        whole.precoders = part.precoders | whole.precoders
        whole.powers = part.powers | whole.powers
        whole.matrices |= part.matrices
        whole.certificate = part.certificate
    return whole


def designer_of(routes: Routes, slot: int, group: Group) -> Designer | None:
    for designer in designers_of(routes.system):
        if (designer.slot, designer.relays) == (slot, group):
            return designer
    return None


def default_precoder(routes: Routes, source: Source) -> np.ndarray:
    """(1, 1, antennas, streams): each stream has an antenna, and an equal share of the power."""
    streams = routes.streams(source)
    precoder = np.eye(routes.nodes[source.node].antennas, streams, dtype=complex) / streams**0.5
    return np.asarray(precoder[None, None])


def antenna_slices(routes: Routes, group: Group) -> dict[str, slice]:
    """Where each node's antennas lie among those of the group."""
    slices, first = {}, 0
    for name in group:
        slices[name] = slice(first, first + routes.nodes[name].antennas)
        first = slices[name].stop
    return slices


def default_matrix(routes: Routes, slot: int, group: Group) -> np.ndarray:
    """(1, 1, M, M), with each node's given matrix on the diagonal, or else its identity."""
    slices = antenna_slices(routes, group)
    matrix = np.eye(slices[group[-1]].stop, dtype=complex)
    for name, own in slices.items():
        if (given := routes.slots[slot][name].matrix) is not None:
            matrix[own, own] = given
    return np.asarray(matrix[None, None] / abs(matrix).max())  # so that no square overflows


class Shares:
    """The (G,) `shares` of a group's power, each of which limits some of its M antennas."""

    def __init__(self, routes: Routes, group: Group) -> None:
        limits = [each for each in routes.system._limits if group[0] in each.nodes]
        shares = limits[0].shares if limits else None
        self.are_several = shares is not None
        self.shares = np.ones(1) if shares is None else shares
        # Relays that are silent in this slot keep their place among the limit's antennas.
        everyone = antenna_slices(routes, limits[0].nodes if limits else group)
        self._antennas = max(own.stop for own in everyone.values())
        self._places = np.r_[tuple(everyone[name] for name in group)]
        self._slices = everyone

    def of_all_antennas(self, powers: np.ndarray) -> np.ndarray:
        """The group's (..., M) powers, with zeros for the relays that are silent."""
        if len(self._places) == self._antennas:
            return powers
        padded = np.zeros((*powers.shape[:-1], self._antennas))
        padded[..., self._places] = powers
        return padded

    def loads(self, powers: np.ndarray) -> np.ndarray:
        """(..., M) powers of the antennas to the (..., G) sums that the shares limit."""
        powers = self.of_all_antennas(powers)
        if len(self.shares) == self._antennas:
            return powers
        by_share = len(self.shares), self._antennas // len(self.shares)
        return np.asarray(powers.reshape(*powers.shape[:-1], *by_share).sum(axis=-1))

    def scale(self, powers: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """The (...) amplitudes that bring (..., M) powers to the hottest share of a (...) limit.

        What sends nothing stays silent.
        """
        loads = self.loads(powers)
        with np.errstate(over="ignore"):
            amplitudes = back_off(loads, limit[..., None] * self.shares)
        return np.where(loads.any(axis=-1), amplitudes, 0.0)

    def of_one_relay(self, name: str) -> tuple[float, np.ndarray | None]:
        """The share that it may use alone, and how that is divided among its antennas, if it is."""
        each = self._antennas // len(self.shares)
        first, stop = self._slices[name].start, self._slices[name].stop
        own = self.shares[first // each : -(-stop // each)]
        return float(own.sum()), own / own.sum() if len(own) > 1 else None

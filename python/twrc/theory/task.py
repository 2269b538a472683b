"""The optimisation problem that a scheme is given, in any two-hop network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from twrc.model.antenna_limits import back_off
from twrc.model.band import band_means
from twrc.model.batch import Batch
from twrc.model.channel import squared_norm
from twrc.model.hardware import IDEAL, Hardware
from twrc.model.network import Links
from twrc.model.paper import NEGLIGIBLE_SHARE
from twrc.model.signal import Nodes, Outcome, relay_antenna_powers, two_hop_outcome
from twrc.theory.request import Design, Request

# Of a budget, for the S1s, the S2s and the relay, before it is split for the objective.
EVEN_SHARES = np.array([0.25, 0.25, 0.5])


class Task(NamedTuple):
    """F networks, with the terminals' (F, U) power limits in `sources`, and the (F,) `relay`'s.

        maximise    min(rates / profile), or with `for_sum` sum(profile * rates)
        over        the relay's matrix A, and the precoders of terminals that are `precoded`
        subject to  the relay's and the terminals' power limits

    These are the paper's (15) and (14), for the (F, U) rates that any number of terminals receive.
    Each of the (G,) `shares` of the relay's power limits as many antennas in a row. Precoded
    terminals send so many `streams`, and may stay under their power. With several `relays`, A is
    block-diagonal.

    So many `subcarriers` in a row are one frame's. Where one design is `common` to them, its
    objective and its limits are those of the means over that band.

    In one that `splits_budget`, the powers are the `EVEN_SHARES` of a budget, and the design may
    share that out anew.
    """

    links: Links
    sources: np.ndarray
    relay: np.ndarray
    profile: np.ndarray
    for_sum: bool = False
    shares: np.ndarray | None = None
    streams: int = 1
    precoded: bool = False
    relays: int = 1
    hardware: Hardware = IDEAL
    subcarriers: int = 1
    common: bool = False
    splits_budget: bool = False

    @classmethod
    def of(cls, request: Request) -> Task:
        batch = request.batch
        up = np.stack([batch.h1, batch.h2], axis=1)[:, :, None]
        down = np.stack([batch.d1, batch.d2], axis=1)[:, :, None]
        return cls(
            Links(up, down),
            sources=request.powers[:2].T,
            relay=request.powers[2],
            profile=np.c_[request.alphas, 1 - request.alphas],
            for_sum=request.for_sum,
            shares=request.shares,
        )

    @property
    def is_papers_link(self) -> bool:
        """Whether it is one pair of single antennas and one ideal relay, at given powers."""
        is_plain = not (self.precoded or self.common or self.splits_budget)
        return self.links.up.shape[1] == 2 and is_plain and self.is_one_ideal_relay

    @property
    def is_one_ideal_relay(self) -> bool:
        return self.relays == 1 and self.hardware == IDEAL

    @property
    def limits(self) -> np.ndarray:
        """The `shares`, or the one of the whole."""
        return np.ones(1) if self.shares is None else np.array(self.shares)

    @property
    def alphas(self) -> np.ndarray:
        """(F,) shares of the profile that go to the S1s."""
        return np.asarray(self.profile[:, ::2].sum(axis=1) / self.profile.sum(axis=1))

    def request(self) -> Request:
        """Of a task that `is_papers_link`."""
        vectors = [each[:, side, 0].copy() for each in self.links for side in range(2)]
        for each in vectors:
            each.flags.writeable = False  # Numba would compile again for writeable arrays
        batch = Batch((len(self.relay),), *vectors)
        powers = np.vstack([self.sources.T, self.relay])
        return Request(
            batch, np.ascontiguousarray(powers), self.alphas, self.for_sum, shares=self.shares
        )

    def taken(self, frames: Any) -> Task:
        links = self.links.taken(frames)
        sources = self.sources[frames]
        relay = self.relay[frames]
        return self._replace(
            links=links, sources=sources, relay=relay, profile=self.profile[frames]
        )

    def at_relay(self, relay: int) -> Task:
        """As if it were alone, with all the power that its limits allow."""
        if self.relays == 1 and self.shares is None:
            return self
        up, down = (np.split(each, self.relays, axis=3)[relay] for each in self.links)
        alone = self._replace(
            links=Links(up, up if self.links.down is self.links.up else down), relays=1
        )
        if self.shares is None:
            return alone
        own = np.split(self.shares, self.relays)[relay]
        return alone._replace(
            relay=self.relay * own.sum(), shares=own / own.sum() if own[1:].size else None
        )

    def over_unit_noise(self) -> tuple[Task, np.ndarray]:
        """The same without self-interference, and the (F, 1, 1) amplitudes of the relay's noise,
        by which its matrices are then too large."""
        nodes = self.nodes(Design(np.empty(0)))
        at_relay = np.sqrt(nodes.relay)[:, None, None]
        at_terminals = np.sqrt(nodes.terminals)[..., None, None]
        links = Links(self.links.up / at_relay[..., None], self.links.down / at_terminals)
        hardware = self.hardware._replace(self_interference=0.0)
        return self._replace(links=links, hardware=hardware), at_relay

    def served(self) -> Task:
        """With a weight of 0 for each terminal whose partner is silent. Where that leaves no
        weight, the terminals that can receive get equal ones.
        """
        partner_sends = self.sources[:, np.arange(self.sources.shape[1]) ^ 1] > 0
        has_weight = self.profile > NEGLIGIBLE_SHARE * self.profile.max(axis=1, keepdims=True)
        profile = np.where(partner_sends & has_weight, self.profile, 0.0)
        return self._replace(profile=np.where(profile.any(axis=1)[:, None], profile, partner_sends))

    def objective(self, rates: np.ndarray) -> np.ndarray:
        """(F,) bits, from (F, U) rates. A sum's largest weight counts as 1."""
        rates = band_means(rates, self.subcarriers) if self.common else rates
        if self.for_sum:
            largest = np.maximum(self.profile.max(axis=1), 1e-300)  # 0 where nobody sends
            return np.asarray((self.profile * rates).sum(axis=1) / largest)
        has_weight = self.profile > NEGLIGIBLE_SHARE
        levels = rates / np.where(has_weight, self.profile, 1)
        least = np.where(has_weight, levels, np.inf).min(axis=1)
        return np.where(has_weight.any(axis=1), least, 0.0)

    def reached(self, rates: np.ndarray) -> np.ndarray:
        """The `objective` that a design's bounds are for."""
        return (self if self.is_papers_link else self.served()).objective(rates)

    def precoders(self, design: Design) -> np.ndarray:
        """(F, U, N, S), for symbols of unit energy."""
        amplitudes = np.sqrt(self.sources).astype(complex)[..., None, None]
        return amplitudes if design.precoders is None else amplitudes * design.precoders

    def nodes(self, design: Design) -> Nodes:
        """In full duplex a node receives a share of its own power, as self-interference."""
        relay, sources = self.relay, self.sources
        if design.relay is not None:
            split = design.relay, squared_norm(self.precoders(design)).sum(axis=2)
            relay, sources = (band_means(each, self.subcarriers) for each in split)
        noise = self.hardware.noise
        return Nodes(self.hardware, noise(relay), noise(sources), self.subcarriers)

    def better_of(self, designs: list[Design]) -> Design:
        """For each network the first of these with the highest objective, without any bound."""
        served = self.served()
        objectives = np.nan_to_num(
            [served.objective(self.outcome(x).rates()) for x in designs], nan=-1.0
        )
        winners = objectives.argmax(axis=0)
        count, terminals = self.sources.shape
        matrices = np.empty_like(designs[0].matrices)
        relay = self.relay.astype(float)
        precoders = np.ones((count, terminals, self.links.up.shape[2], self.streams), complex)
        for place, design in enumerate(designs):
            wins = winners == place
            matrices[wins] = design.matrices[wins]
            if design.precoders is not None:
                precoders[wins] = design.precoders[wins]
            if design.relay is not None:
                relay[wins] = design.relay[wins]
        if self.splits_budget:
            return Design(matrices, None, precoders, relay)
        return Design(matrices, None, precoders if self.precoded else None)

    def outcome(self, design: Design) -> Outcome:
        return two_hop_outcome(
            self.links, design.matrices, self.precoders(design), self.nodes(design)
        )

    def loads(self, design: Design) -> np.ndarray:
        """(F, M) powers of the relay's antennas."""
        return relay_antenna_powers(
            self.links, design.matrices, self.precoders(design), self.nodes(design)
        )

    def at_full_power(self, design: Design) -> Design:
        """Its matrices scaled until the tightest limit is met."""
        power = self.relay if design.relay is None else design.relay
        loads = band_means(self.loads(design), self.subcarriers if self.common else 1)
        scale = back_off(loads, power[:, None] * self.limits)
        return design._replace(matrices=design.matrices * scale[:, None, None])

    def received_snrs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sender's power times its channel's gain: at the relay, and at the terminals."""
        up, down = (squared_norm(each).sum(axis=2) for each in self.links)
        return (up * self.sources)[self.sources > 0], (down * self.relay[:, None])[self.relay > 0]

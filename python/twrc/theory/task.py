"""What a scheme is asked for in any network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from twrc.model.antenna_limits import back_off
from twrc.model.band import band_means
from twrc.model.batch import Batch
from twrc.model.channel import squared_norm
from twrc.model.hardware import IDEAL, Hardware
from twrc.model.network import Links
from twrc.model.signal import Nodes, Outcome, antenna_loads, relayed
from twrc.theory.profile import NEGLIGIBLE_SHARE
from twrc.theory.request import Design, Request

# Of a budget, for the S1s, the S2s and the relay, before it is split for the objective.
EVEN_SHARES = np.array([0.25, 0.25, 0.5])


class Task(NamedTuple):
    """F networks, with the terminals' (F, U) power limits in `sources`, and the (F,) `relay`'s.

    The aim is the largest `min(rates / profile)`, of the (F, U) rates that the terminals receive.
    With `for_sum` it is the sum that the profile weights. Each of the (G,) `shares` of the relay's
    power limits as many antennas in a row. Terminals that are `precoded` send so many `streams`,
    and may stay under their power. With several `relays`, A is block-diagonal.

    So many `subcarriers` in a row are one frame's. Where one design is `common` to them, its aim
    and its limits are those of the means over that band.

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
        batch, alphas = request.batch, request.alphas
        links = Links(*(np.stack(pair, axis=1)[:, :, None] for pair in (batch[1:3], batch[3:])))
        aim = np.c_[alphas, 1 - alphas], request.for_sum, request.shares
        return cls(links, request.powers[:2].T, request.powers[2], *aim)

    @property
    def is_the_papers(self) -> bool:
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
        """Of a task that `is_the_papers`."""
        vectors = [each[:, side, 0].copy() for each in self.links for side in range(2)]
        for each in vectors:
            each.flags.writeable = False  # Numba would compile again for writeable arrays
        batch, powers = Batch((len(self.relay),), *vectors), np.vstack([self.sources.T, self.relay])
        return Request(
            batch, np.ascontiguousarray(powers), self.alphas, self.for_sum, shares=self.shares
        )

    def taken(self, frames: Any) -> Task:
        links, sources, relay = self.links.taken(frames), self.sources[frames], self.relay[frames]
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
        _, relay, terminals, _ = self.nodes(Design(np.empty(0)))
        up, down = np.sqrt(relay)[:, None, None], np.sqrt(terminals)[..., None, None]
        links = Links(self.links.up / up[..., None], self.links.down / down)
        return self._replace(
            links=links, hardware=self.hardware._replace(self_interference=0.0)
        ), up

    def served(self) -> Task:
        """A silent terminal's partner has no claim. Where that leaves none, the rest are equal."""
        can_hear = self.sources[:, np.arange(self.sources.shape[1]) ^ 1] > 0
        is_claim = self.profile > NEGLIGIBLE_SHARE * self.profile.max(axis=1, keepdims=True)
        profile = self.profile * (can_hear & is_claim)
        return self._replace(profile=np.where(profile.any(axis=1)[:, None], profile, can_hear))

    def worth(self, rates: np.ndarray) -> np.ndarray:
        """(F,): what the aim makes of (F, U) rates. A sum's largest weight is 1."""
        rates = band_means(rates, self.subcarriers) if self.common else rates
        if self.for_sum:
            largest = np.maximum(self.profile.max(axis=1), 1e-300)  # 0 where nobody sends
            return np.asarray((self.profile * rates).sum(axis=1) / largest)
        is_claim = self.profile > NEGLIGIBLE_SHARE
        levels = rates / np.where(is_claim, self.profile, 1)
        least = np.where(is_claim, levels, np.inf).min(axis=1)
        return np.where(is_claim.any(axis=1), least, 0.0)

    def reached(self, rates: np.ndarray) -> np.ndarray:
        """The `worth` that a design's bounds are for."""
        return (self if self.is_the_papers else self.served()).worth(rates)

    def precoders(self, design: Design) -> np.ndarray:
        """(F, U, N, S), for symbols of unit energy."""
        amplitudes = np.sqrt(self.sources).astype(complex)[..., None, None]
        return amplitudes if design.precoders is None else amplitudes * design.precoders

    def nodes(self, design: Design) -> Nodes:
        """A node hears a share of the power that it has been given."""
        relay, sources = self.relay, self.sources
        if design.relay is not None:
            split = design.relay, squared_norm(self.precoders(design)).sum(axis=2)
            relay, sources = (band_means(each, self.subcarriers) for each in split)
        noise = self.hardware.noise
        return Nodes(self.hardware, noise(relay), noise(sources), self.subcarriers)

    def better_of(self, designs: list[Design]) -> Design:
        """For each network the first of these that serves the aim best, without any bound."""
        served = self.served()
        worths = np.nan_to_num([served.worth(self.outcome(x).rates()) for x in designs], nan=-1.0)
        winners, (count, terminals) = worths.argmax(axis=0), self.sources.shape
        matrices, relay = np.empty_like(designs[0].matrices), self.relay.astype(float)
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
        return relayed(self.links, design.matrices, self.precoders(design), self.nodes(design))

    def loads(self, design: Design) -> np.ndarray:
        """(F, M) powers of the relay's antennas."""
        return antenna_loads(
            self.links, design.matrices, self.precoders(design), self.nodes(design)
        )

    def at_full_power(self, design: Design) -> Design:
        """Its matrices scaled until the hottest limit is met."""
        power = self.relay if design.relay is None else design.relay
        loads = band_means(self.loads(design), self.subcarriers if self.common else 1)
        scale = back_off(loads, power[:, None] * self.limits)
        return design._replace(matrices=design.matrices * scale[:, None, None])

    def received_snrs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sender's power times its channel's gain: at the relay, and at the terminals."""
        up, down = (squared_norm(each).sum(axis=2) for each in self.links)
        return (up * self.sources)[self.sources > 0], (down * self.relay[:, None])[self.relay > 0]

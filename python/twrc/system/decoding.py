"""A slot in which a relay decodes: what it can decode, on which beam it sends, and who does."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twrc.model.rates import rate
from twrc.model.small_algebra import adjoint, product
from twrc.system.beams import beam_for_all
from twrc.system.channels import Channels
from twrc.system.decodable import Decoding
from twrc.system.design import Design, Shares
from twrc.system.medium import Medium, noise_floor, power_limit
from twrc.system.rate_rules import COLLISION_RULES, MatchedFilters
from twrc.system.routes import Routes
from twrc.system.signals import Signal, band_mean, joined
from twrc.system.sources import Source

UNLIMITED = np.full((1, 1), np.inf)
Bits = np.ndarray  # (F, 1) a symbol


class Broadcast(NamedTuple):
    """For each relay its (F, N, antennas, 1) `beams`, at its power, and (F, 1) whether it is
    `chosen`. A relay that is not has a beam of zeros."""

    beams: dict[str, np.ndarray]
    chosen: dict[str, np.ndarray]


def best_of_the_words(
    words: Sequence[Source],
    decoded_at: Callable[[Source], Bits],
    information: Callable[[tuple[Source, ...]], Bits],
) -> Bits:
    """A flow's rate from its own symbols, and from some `words` of relays that decoded it.

    A relay helps only at rates that it can decode itself. So with one, this is
    `max(direct, min(the relay's rate, direct + downlink))`. `information` is that of the direct
    symbols together with the given words.
    """
    best = information(())
    for count in range(1, len(words) + 1):
        for helping in itertools.combinations(words, count):
            bits = information(helping)
            for word in helping:
                bits = np.minimum(bits, decoded_at(word))
            best = np.maximum(best, bits)
    return best


def decodable(
    routes: Routes,
    decoding: Decoding,
    receptions: Sequence[MatchedFilters],
    onward: Mapping[str, Bits],
    earlier: Callable[[Source, str], Bits],
) -> dict[str, Bits]:
    """Each flow's rate at one relay. `onward` has what the rest of the way would carry, and
    `earlier` the rate at which a word that arrives was itself decoded."""
    first = receptions[0]
    if len(first.words) == 2:
        flows = [routes.carried[word][0] for word in first.words]
        limits = [
            np.minimum(onward[flow], earlier(word, flow))
            for word, flow in zip(first.words, flows, strict=True)
        ]
        rates = COLLISION_RULES[decoding.action.decoder](first, limits)
        return dict(zip(flows, rates, strict=True))
    information = {each.words[0]: each.information([0]) for each in receptions}

    def of_the_flow(flow: str) -> Bits:
        return best_of_the_words(
            [word for word in information if flow in routes.carried[word]],
            lambda word: earlier(word, flow),
            lambda words: sum((information[word] for word in words), np.zeros((1, 1))),
        )

    return {flow: np.minimum(of_the_flow(flow), onward[flow]) for flow in decoding.flows}


def _strongest_direction(channel: np.ndarray) -> np.ndarray:
    """(F, N, M): the one row that a receiver of several antennas gets the most from."""
    if channel.shape[2] == 1:
        return channel[:, :, 0]
    _, gains, rows = np.linalg.svd(channel, full_matrices=False)
    return np.asarray(gains[..., :1] * rows[..., 0, :])


class _Planner:
    """It knows the channels as they were in the last slot that the relays decode."""

    def __init__(self, routes: Routes, decoding: Decoding, known: Channels, design: Design) -> None:
        self._routes, self._decoding, self._known, self._design = routes, decoding, known, design
        self._slot, self._shares = decoding.source.slot, Shares(routes, decoding.relays)
        self._delay = routes.slots[max(decoding.action.slots)].delay

    def beam(self, relay: str) -> np.ndarray:
        """For the best SNR at the weakest of its audience."""
        routes, antennas = self._routes, self._routes.nodes[relay].antennas
        share, antenna_shares = self._shares.of_one_relay(relay)
        amplitude = np.sqrt(share * power_limit(routes, self._slot, relay))
        audience = routes.audience(self._decoding, relay)
        if antennas == 1 or not audience:
            even = np.full(antennas, 1 / antennas) if antenna_shares is None else antenna_shares
            return np.asarray(amplitude * np.sqrt(even), complex).reshape(1, 1, antennas, 1)
        downlinks = [
            _strongest_direction(self._known.response(relay, name, self._delay))
            / np.sqrt(noise_floor(routes, self._design, self._slot, name))[..., None]
            for name in audience
        ]
        beam = beam_for_all(np.broadcast_arrays(*downlinks), antenna_shares)
        return np.asarray(amplitude * beam[..., None])

    def weakest_rate(
        self, relay: str, beam: np.ndarray, receptions: Sequence[MatchedFilters]
    ) -> Bits:
        """Of the flows, if this relay decodes them and sends on that beam."""
        routes, decoding = self._routes, self._decoding
        medium = Medium(routes, self._known, self._design)
        sent = Signal(beam.shape[2], {decoding.source: beam})
        radiated = {relay: medium.radiated(self._slot, relay, sent)}
        onward = dict.fromkeys(decoding.flows, UNLIMITED)
        for name in routes.audience(decoding, relay):
            received = medium.reception(self._slot, name, radiated, self._delay)
            gain = received.gains[decoding.source]
            sinr = product(adjoint(gain), received.without([decoding.source]).solve(gain))
            for flow in decoding.flows:
                if name in routes.system.flows[flow]:
                    onward[flow] = np.minimum(onward[flow], band_mean(rate(sinr[..., 0, 0].real)))
        as_expected = [MatchedFilters(x.expects, x.expects, x.words) for x in receptions]
        rates = decodable(routes, decoding, as_expected, onward, lambda word, flow: UNLIMITED)
        return np.asarray(np.min(np.broadcast_arrays(*rates.values()), axis=0))


def plan_broadcast(
    routes: Routes,
    decoding: Decoding,
    receptions: Mapping[str, Sequence[MatchedFilters]],
    known: Channels,
    design: Design,
) -> Broadcast:
    """From what the relays know. Of several, the one that is best for the weaker flow decodes."""
    planner, relays = _Planner(routes, decoding, known, design), decoding.relays
    beams = {relay: planner.beam(relay) for relay in relays}
    if len(relays) == 1:
        return Broadcast(beams, {relays[0]: np.ones((1, 1), bool)})
    rates = [planner.weakest_rate(x, beams[x], receptions[x])[..., None] for x in relays]
    best = joined(rates, axis=2).argmax(axis=2)
    chosen = {relay: best == place for place, relay in enumerate(relays)}
    beams = {x: np.where(chosen[x][..., None, None], beams[x], 0) for x in relays}
    return Broadcast(beams, chosen)

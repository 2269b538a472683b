"""The signal model. It walks the slots, and keeps every signal as a linear mix of sources.

In each slot a node transmits

    Send      x = sqrt(P) W s              its symbols s, through its precoder W
    Amplify   x = c A sum_k w_k y_k        what it received, with c for the power P
    Decode    x = b s'                     the symbols s' of what it decoded, on the beam b

and `medium` gives what the others receive. A destination stacks its slots into
`y = G s + E s_known + v`, subtracts what it knows, and gets the rate `log2 det(I + G^H C^-1 G)`,
where C is the covariance of v. For the paper's two slots, that is its SINR and its relay power;
docs/theory.md has the equations' numbers.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from twrc.model.rates import rate
from twrc.model.signal import View
from twrc.system.actions import Amplify, Send
from twrc.system.channels import Channels
from twrc.system.decodable import Decoding
from twrc.system.decoding import (
    UNLIMITED,
    Bits,
    Broadcast,
    best_of_the_words,
    decodable,
    plan_broadcast,
)
from twrc.system.design import (
    Design,
    Shares,
    antenna_slices,
    default_matrix,
    default_precoder,
    design_for,
    designer_of,
)
from twrc.system.medium import Medium, given_power, power_limit
from twrc.system.rate_rules import MatchedFilters
from twrc.system.routes import Delivery, Pickup, Routes
from twrc.system.signals import Signal, added, band_mean, joined, stacked
from twrc.system.sources import Group, Kind, Source


class Reception(NamedTuple):
    """Of one `Pickup`: `y = gain s + echo s_known + disturbance`, with the `echo` as the receiver
    takes it to be. Both are (F, N, antennas, streams)."""

    gain: np.ndarray
    echo: np.ndarray
    disturbance: Signal

    def sinrs(self) -> np.ndarray:
        """(F, N, streams), behind an MMSE filter with successive cancellation."""
        if self.gain.shape[2:] == (1, 1):
            signal = self.gain[..., 0].real ** 2 + self.gain[..., 0].imag ** 2
            return np.asarray(signal / self.disturbance.powers())
        return View(self.echo, self.gain, self.disturbance.covariance(), np.empty(0)).sinr()


def _weighted_sum(medium: Medium, name: str, action: Amplify, antennas: int) -> Signal:
    parts = [medium.received[slot, name] for slot in action.slots]
    if np.any(action.weights != 1):
        each = zip(parts, action.weights / abs(action.weights).max(), strict=True)
        parts = [part.scaled(np.full((1, 1), weight)) for part, weight in each]
    return added(parts, antennas)


class Evaluation:
    """A system in a batch of frames. `rates` has each flow's (frames,) rates, by its source.

    `matrices` has those that ran, by (slot, group). For each decoded word, `broadcasts` has its
    beams, and `filters` each relay's matched filters. With `of_pilots` it is
    instead of the frames' pilots, which are sent unprecoded.
    """

    def __init__(
        self,
        routes: Routes,
        channels: Channels,
        design: Design | None = None,
        of_pilots: bool = False,
    ) -> None:
        self.routes, self.channels, self._of_pilots = routes, channels, of_pilots
        self.design = design_for(routes.system, channels) if design is None else design
        self._known = channels.known
        self._actual = Medium(routes, channels, self.design)
        # What the nodes expect to receive, from the channels as they know them.
        self._expected = self._actual
        if self._known is not channels:
            self._expected = Medium(routes, self._known, self.design)
        self._sent: dict[tuple[int, str], Signal] = {}
        self.matrices: dict[tuple[int, Group], np.ndarray] = {}
        self.filters: dict[tuple[Source, str], list[MatchedFilters]] = {}
        self.broadcasts: dict[Source, Broadcast] = {}
        self._receptions: dict[Pickup, Reception] = {}
        self._sinrs: dict[Pickup, np.ndarray] = {}
        self._decoded: dict[Source, dict[str, Bits]] = {}
        for slot in range(len(routes.slots)):
            self._run(slot)

    def _run(self, slot: int) -> None:
        actions = self.routes.slots[slot]
        sent = {name: self._send(slot, name) for name, x in actions.items() if isinstance(x, Send)}
        for group in self.routes.groups[slot]:
            if isinstance(actions[group[0]], Amplify):
                sent |= self._amplify(slot, group)
            else:
                sent |= self._decode(self.routes.decodings[slot, group])
        self._actual.carry(slot, sent)
        self._sent |= {(slot, name): signal for name, signal in sent.items()}
        if self._expected is self._actual:
            return
        for group in self.routes.groups[slot]:
            if (slot, group) in self.matrices:
                sent |= self._forwarded(self._expected, slot, group, self.matrices[slot, group])
        self._expected.carry(slot, sent)

    def _send(self, slot: int, name: str) -> Signal:
        source, antennas = self.routes.source_of(slot, name), self.routes.nodes[name].antennas
        if self._of_pilots and source.has_pilots:
            precoder = np.eye(antennas, dtype=complex)[None, None] / antennas**0.5
        elif source.kind is Kind.PILOTS:
            return Signal(antennas)
        else:
            precoder = self.design.precoders.get(source, default_precoder(self.routes, source))
        return Signal(antennas, {source: np.sqrt(power_limit(self.routes, slot, name)) * precoder})

    def _forwarded(
        self, medium: Medium, slot: int, group: Group, matrix: np.ndarray
    ) -> dict[str, Signal]:
        sent = {}
        for name, own in antenna_slices(self.routes, group).items():
            received = _weighted_sum(
                medium, name, self.routes.slots[slot][name], own.stop - own.start
            )
            sent[name] = received.through(matrix[..., own, own])
        return sent

    def _amplify(self, slot: int, group: Group) -> dict[str, Signal]:
        routes = self.routes
        matrix = self.design.matrices.get((slot, group))
        if matrix is None:
            matrix = default_matrix(routes, slot, group)
        sent = self._forwarded(self._actual, slot, group, matrix)
        if (fixed_gain := routes.system._gains.get((slot, group[0]))) is not None:
            scale = fixed_gain / (np.linalg.norm(matrix, axis=(2, 3)) + 1e-300)
        else:  # however wrong its CSI, a relay can measure the power that it sends
            powers = joined([signal.powers() for signal in sent.values()], axis=2)
            designer = designer_of(routes, slot, group)
            if designer is not None and designer.spans_band:
                powers = band_mean(powers)
            limit = given_power(routes, self.design, slot, group[0])
            scale = Shares(routes, group).scale(powers, limit)
        self.matrices[slot, group] = scale[..., None, None] * matrix
        return {name: signal.scaled(scale) for name, signal in sent.items()}

    def _with_csi_error(self, slot: int, name: str) -> Signal:
        """What a decoder expects. It takes what arrives through its CSI's error for noise."""
        expected, variance = self._expected.received[slot, name], np.zeros((1, 1))
        for sender in self.routes.senders_to(slot, name):
            power = self._sent[slot, sender].powers().sum(axis=2)
            variance = variance + self._known.error_variance(sender, name) * power
        noise = Source(Kind.NOISE, slot, name)
        amplitudes = np.sqrt(expected.white[noise] ** 2 + variance[..., None])
        return Signal(expected.antennas, expected.gains, {noise: amplitudes})

    def _matched(
        self, name: str, slots: tuple[int, ...], words: tuple[Source, ...]
    ) -> MatchedFilters:
        actual = stacked([self._actual.received[slot, name] for slot in slots])
        if self._expected is self._actual:
            return MatchedFilters(actual, actual, words)
        return MatchedFilters(
            actual, stacked([self._with_csi_error(n, name) for n in slots]), words
        )

    def _decode(self, decoding: Decoding) -> dict[str, Signal]:
        receptions = {
            relay: [self._matched(relay, slots, words) for slots, words in decoding.receptions]
            for relay in decoding.relays
        }
        broadcast = plan_broadcast(self.routes, decoding, receptions, self._known, self.design)
        self.filters |= {(decoding.source, relay): each for relay, each in receptions.items()}
        self.broadcasts[decoding.source] = broadcast
        return {
            relay: Signal(beam.shape[2], {decoding.source: beam})
            for relay, beam in broadcast.beams.items()
        }

    def reception(self, pickup: Pickup) -> Reception:
        if pickup in self._receptions:
            return self._receptions[pickup]
        actual = stacked([self._actual.received[slot, pickup.node] for slot in pickup.slots])
        disturbance = actual.without(pickup.wanted + pickup.known)
        echoes = {source: actual.gains[source] for source in pickup.known}
        if self._expected is not self._actual:
            # It works out the echo of its own symbols from the CSI, and what that leaves is noise.
            expected = stacked(
                [self._expected.received[slot, pickup.node] for slot in pickup.slots]
            )
            for source in (x for x in pickup.known if x.node == pickup.node):
                echoes[source] = expected.gains[source]
                disturbance.gains[source] = actual.gains[source] - echoes[source]
        echo = Signal(actual.antennas, echoes).gain_of(pickup.known)
        gains = [
            actual.gains[x]
            if x in actual.gains
            else np.zeros((1, 1, actual.antennas, self.routes.streams(x)), complex)
            for x in pickup.wanted
        ]
        self._receptions[pickup] = Reception(joined(gains, axis=3), echo, disturbance)
        return self._receptions[pickup]

    def sinr(self, delivery: Delivery, wanted: tuple[Source, ...]) -> np.ndarray:
        """(F, N, streams) of those words."""
        pickup = self.routes.pickup(delivery, wanted)
        if pickup not in self._sinrs:
            sinrs = self.reception(pickup).sinrs()
            self._sinrs[pickup] = np.broadcast_to(sinrs, self.channels.shape + sinrs.shape[2:])
        return self._sinrs[pickup]

    def _information(self, delivery: Delivery, decoded: tuple[Source, ...]) -> Bits:
        """In the flow's own symbols, together with those words of relays."""
        if not (wanted := delivery.direct + decoded):
            return np.zeros((1, 1))
        bits = rate(self.sinr(delivery, wanted))
        return band_mean(bits[..., 0] if bits.shape[2] == 1 else bits.sum(axis=2))

    def _onward(self, word: Source, flow: str) -> Bits:
        """The most that the flow's destinations could take, if that word's relay decodes it."""
        most = UNLIMITED
        for delivery in self.routes.deliveries[flow]:
            if word in delivery.decoded:
                most = np.minimum(most, self._information(delivery, delivery.decoded))
        return most

    def _decoded_at(self, word: Source, flow: str) -> Bits:
        """The flow's rate at the node that sends this word."""
        if word.kind is Kind.SYMBOLS:
            return UNLIMITED
        if word not in self._decoded:
            decoding = self.routes.decoding_of(word)
            onward = {name: self._onward(word, name) for name in decoding.flows}
            rates = dict.fromkeys(decoding.flows, np.zeros((1, 1)))
            for relay, is_chosen in self.broadcasts[word].chosen.items():
                receptions = self.filters[word, relay]
                own = decodable(self.routes, decoding, receptions, onward, self._decoded_at)
                rates = {name: np.where(is_chosen, own[name], rates[name]) for name in rates}
            self._decoded[word] = rates
        return self._decoded[word][flow]

    def bits(self, delivery: Delivery) -> np.ndarray:
        """(F,): what reaches one destination, over all slots."""
        if delivery.decoded:
            bits = best_of_the_words(
                delivery.decoded,
                lambda word: self._decoded_at(word, delivery.flow),
                lambda words: self._information(delivery, words),
            )
        else:
            bits = self._information(delivery, ())
        return np.broadcast_to(bits[:, 0], self.channels.shape[:1])

    def antenna_powers(self, slot: int, name: str) -> np.ndarray:
        """(F, antennas), as means over the band and without their own distortion."""
        powers = band_mean(self._sent[slot, name].powers())[:, 0]
        return np.broadcast_to(powers, (self.channels.shape[0], powers.shape[1]))

    @cached_property
    def rates(self) -> dict[str, np.ndarray]:
        """Each flow's information at its weakest destination, over the duration of all slots."""
        return {
            flow: np.min([self.bits(each) for each in deliveries], axis=0) / self.routes.duration
            for flow, deliveries in self.routes.deliveries.items()
        }

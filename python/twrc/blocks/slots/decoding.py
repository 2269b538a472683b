"""`Decode`. Inputs are each relay's antennas, slot after slot, and then what `otherwise` sends."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.blocks.slots.designs import SlotEstimate
from twrc.blocks.slots.mixer import apply_stages, on_all_subcarriers
from twrc.model.small_algebra import gram
from twrc.phy.channels.matrix_streams import as_weights
from twrc.phy.checksum import is_intact_xor
from twrc.phy.frames import Frame, with_pilots
from twrc.phy.ofdm import by_subcarrier
from twrc.phy.receivers.detection import Collision, detect_alone
from twrc.phy.receivers.relay_decoders import RelayDecoder
from twrc.phy.receivers.smoothing import in_phase, pooled
from twrc.system.channels import GivenChannels
from twrc.system.decodable import Decoding
from twrc.system.decoding import Broadcast, plan_broadcast
from twrc.system.design import Design
from twrc.system.evaluation import Evaluation
from twrc.system.medium import noise_floor
from twrc.system.rate_rules import MatchedFilters
from twrc.system.routes import Routes
from twrc.system.setup import Setup
from twrc.system.signals import Signal, band_mean, joined, stacked
from twrc.system.sources import Kind, Source
from twrc.system.timeline import Timeline


def decoder_weights(
    decoding: Decoding,
    frame: Frame,
    receptions: Mapping[str, Sequence[MatchedFilters]],
    broadcast: Broadcast,
) -> list[np.ndarray]:
    """The (F, N, M, 1) beam, and for each reception the chosen relay's (F, N, W, inputs) matched
    filters and (F, N, W, W) SNRs."""
    beam = joined(list(broadcast.beams.values()), axis=2)
    arrays = [on_all_subcarriers(beam, frame)]
    for place, (slots, _) in enumerate(decoding.receptions):
        columns, snrs = [], np.zeros((1, frame.subcarriers, 1, 1))
        for relay, is_chosen in broadcast.chosen.items():
            matched, mask = receptions[relay][place], is_chosen[..., None, None]
            by_slot = np.split(np.where(mask, matched.filters, 0), len(slots), axis=3)
            own = dict(zip(slots, by_slot, strict=True))
            columns += [own.get(slot, np.zeros_like(by_slot[0])) for slot in decoding.action.slots]
            snrs = np.where(mask, matched.snrs, snrs)
        arrays += [on_all_subcarriers(joined(columns, axis=3), frame), snrs]
    return arrays


def smooth_beam(beam: np.ndarray) -> np.ndarray:
    """(F, N, M, 1) weights in one phase over the band, for receivers that estimate."""
    return as_weights(
        in_phase(beam.reshape(-1, *beam.shape[2:]), beam.shape[1]).reshape(beam.shape)
    )


class WordFinder:
    """From a decoding relay's antennas to the symbols of the XOR."""

    def __init__(self, routes: Routes, decoding: Decoding, frame: Frame) -> None:
        self._routes, self._decoding, self._frame = routes, decoding, frame
        self._decoder = RelayDecoder(frame)

    def _matched(self, filters: np.ndarray, inputs: Streams) -> np.ndarray:
        """(W, F N, n) payloads."""
        frame = self._frame
        outputs = np.empty((filters.shape[2], len(inputs[0])), np.complex64)
        apply_stages([filters], inputs, list(outputs), frame)
        payloads = outputs.reshape(len(outputs), -1, frame.period)[..., frame.pilots :]
        return np.ascontiguousarray(by_subcarrier(payloads, frame.subcarriers), complex)

    def bits(self, weights: list[np.ndarray], inputs: Streams) -> np.ndarray:
        """(F, data_bits), with `decoder_weights`. Words of the same data add their LLRs."""
        frame, action = self._frame, self._decoding.action
        shape = len(inputs[0]) // frame.period, frame.subcarriers
        llrs: dict[tuple[str, ...], np.ndarray] = {}
        each = zip(self._decoding.receptions, weights[1::2], weights[2::2], strict=True)
        for (_, words), filters, snrs in each:
            matched = self._matched(filters, inputs)
            snrs = np.broadcast_to(snrs, shape + snrs.shape[2:]).reshape(-1, *snrs.shape[2:])
            own = np.ascontiguousarray(np.diagonal(snrs, axis1=1, axis2=2).real.T)
            if len(words) == 2:
                overlap = np.array(snrs[:, 0, 1], complex)
                collision = Collision(matched, own, overlap, frame.modulation, frame.subcarriers)
                has_crc = action.otherwise is not None
                return self._decoder.for_collisions(action.decoder, has_crc)(collision)
            content = self._routes.carried[words[0]]
            found = detect_alone(matched[0], own[0], frame.modulation, frame.subcarriers)
            llrs[content] = llrs[content] + found if content in llrs else found
        return functools.reduce(np.bitwise_xor, map(self._decoder.decoded, llrs.values()))

    def send(
        self, bits: np.ndarray, pilots: np.ndarray, beam: np.ndarray, outputs: Streams
    ) -> None:
        frames = with_pilots(self._frame, self._decoder.symbols_of(bits), pilots)
        apply_stages([beam], [frames.ravel()], outputs, self._frame)


def _estimated_signal(routes: Routes, slot: int, relay: str, estimate: SlotEstimate) -> Signal:
    """A relay knows its own noise and the senders' EVM. What else disturbs it shows in the
    residual."""
    own, sources = estimate.antennas[relay], routes.sources_in(relay, [slot])
    signal = Signal(own.stop - own.start)
    for source in (x for x in sources if x.kind in (Kind.SYMBOLS, Kind.DECODED)):
        signal.gains[source] = estimate.gains[source][:, :, own]
        if evm := routes.nodes[source.node].evm:
            signal.gains[source._replace(kind=Kind.DISTORTION)] = evm * signal.gains[source]
    noise = noise_floor(routes, Design(), slot, relay)[..., None] * np.ones(signal.antennas)
    noise = noise + routes.nodes[relay].evm ** 2 * band_mean(signal.powers())
    signal.white[Source(Kind.NOISE, slot, relay)] = np.sqrt(noise)
    if any(x.kind in (Kind.INTERFERENCE, Kind.NOISE) and x not in signal.white for x in sources):
        covariance = gram(estimate.residual[:, :, own]) / estimate.freedom
        rows = covariance.reshape(-1, *covariance.shape[2:])
        covariance = pooled(rows, covariance.shape[1]).reshape(covariance.shape)
        excess, modes = np.linalg.eigh(covariance - noise[..., None] * np.eye(signal.antennas))
        interference = modes * np.sqrt(np.maximum(excess, 0))[..., None, :]
        signal.gains[Source(Kind.INTERFERENCE, slot, relay)] = interference
    return signal


def weights_from_pilots(setup: Setup, decoding: Decoding, inputs: Streams) -> list[np.ndarray]:
    """`decoder_weights`, from the frames themselves."""
    routes, relays, slots = setup.routes, decoding.relays, decoding.action.slots
    streams = iter(stream.reshape(-1, setup.frame.period) for stream in inputs)
    received: dict[int, list[np.ndarray]] = {slot: [] for slot in slots}
    for relay in relays:
        for slot in slots:
            received[slot] += [next(streams) for _ in range(routes.nodes[relay].antennas)]
    estimates = {x: SlotEstimate(setup, x, relays, np.array(received[x])) for x in slots}
    receptions: dict[str, list[MatchedFilters]] = {relay: [] for relay in relays}
    links: dict[tuple[str, str], np.ndarray] = {}
    for relay in relays:
        for own, words in decoding.receptions:
            signal = stacked([_estimated_signal(routes, x, relay, estimates[x]) for x in own])
            receptions[relay].append(MatchedFilters(signal, signal, words))
        for name in routes.audience(decoding, relay):
            if (relay, name) not in links:
                links |= estimates[routes.sounding_slot(name, relay, slots)].links_with(name)  # type: ignore[index]
    broadcast = plan_broadcast(routes, decoding, receptions, GivenChannels(links), Design())
    beam, *rest = decoder_weights(decoding, setup.frame, receptions, broadcast)
    return [smooth_beam(beam), *rest]


def weights_of(evaluation: Evaluation, decoding: Decoding, frame: Frame) -> list[np.ndarray]:
    """`decoder_weights`, with perfect CSI."""
    receptions = {relay: evaluation.filters[decoding.source, relay] for relay in decoding.relays}
    return decoder_weights(decoding, frame, receptions, evaluation.broadcasts[decoding.source])


class DecodeAndForward(SyncBlock):
    """With perfect CSI it follows the `evaluations`. Of the `frames` behind it, it `decoded` so
    many, and sent the others as its last inputs have them."""

    def __init__(self, setup: Setup, decoding: Decoding, evaluations: Timeline | None) -> None:
        self._setup, self._decoding, frame = setup, decoding, setup.frame
        antennas = sum(setup.routes.nodes[relay].antennas for relay in decoding.relays)
        self._received = antennas * len(decoding.action.slots)
        amplified = 0 if decoding.action.otherwise is None else antennas
        super().__init__([COMPLEX] * (self._received + amplified), [COMPLEX] * antennas)
        self._finder = WordFinder(setup.routes, decoding, frame)
        self._pilots = setup.pilots.sent(frame, decoding.source)[0]
        weights = functools.partial(weights_of, decoding=decoding, frame=frame)
        self._weights = None if evaluations is None else evaluations.subscribe(weights)
        self.frames = self.decoded = 0
        self.take_multiples_of(frame.period)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        frame, period = self._setup.frame, self._setup.frame.period
        frames = min(len(outputs[0]) // period, self._setup.most_frames)
        if self._weights is not None:
            piece, weights = next(self._weights.pieces(self.position // period, frames))
            frames = piece.stop
        inputs, outputs = ([x[: frames * period] for x in side] for side in (inputs, outputs))
        received, amplified = inputs[: self._received], inputs[self._received :]
        if self._weights is None:
            weights = weights_from_pilots(self._setup, self._decoding, received)
        bits = self._finder.bits(weights, received)
        self._finder.send(bits, self._pilots, weights[0], outputs)
        if amplified:
            failed = ~is_intact_xor(frame, bits, len(self._decoding.flows))
            for out, otherwise in zip(outputs, amplified, strict=True):
                out.reshape(frames, period)[failed] = otherwise.reshape(frames, period)[failed]
            self.frames, self.decoded = self.frames + frames, self.decoded + int(np.sum(~failed))
        return frames * period

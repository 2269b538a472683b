"""A whole run: each flow's sources and modem, the air between, and each destination's decoder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.adaptive.modem import AdaptiveDecoder, AdaptiveModulator, Loader
from twrc.blocks.detector import Detector
from twrc.blocks.modem import CrcAppender, Decoder, Demodulator, Encoder, Mapper
from twrc.blocks.slots.combining import HybridChoice, LlrSum
from twrc.blocks.source import BitSource, GaussianSource
from twrc.flowgraphs.air import Air, Streams
from twrc.flowgraphs.formats import Formats, known_formats, measured_formats
from twrc.flowgraphs.graph import Builder, Stream, ports
from twrc.phy.adaptation.records import record_size
from twrc.phy.channels.noise import derived_seed, stream_keys
from twrc.phy.channels.random_bits import RandomBits
from twrc.phy.frames import is_adaptive, is_coded, layout_of
from twrc.phy.measurement.readings import Way
from twrc.system.fallback import hybrid_decoding
from twrc.system.medium import power_limit
from twrc.system.routes import Delivery, Pickup
from twrc.system.setup import Setup
from twrc.system.sources import Kind, Source
from twrc.system.timeline import Run


class Link:
    """Builds up to the decoders; meters or sinks go on the ends that it lists.

    By flow, each stream has its `sent` symbols, and its `data` and `coded` bits. By flow and
    destination, each has its `received` symbols if no relay decodes on the way, its `detected` ones
    once other streams are cancelled, and its `decoded` bits. Where one relay's word alone brings a
    flow, `relayed` has that word and its symbols. `choices` are those behind a hybrid relay.

    Adaptive frames have records for data, and no coded bits. The data is random, unless it is
    `given` for that flow and stream: as bits, or for adaptive frames as a `DataSource`.
    """

    def __init__(
        self,
        graph: Builder,
        run: Run,
        seed: int,
        samples: int,
        given: Mapping[tuple[str, int], Any] | None = None,
    ) -> None:
        self._graph, self._run, self._samples, self._given = graph, run, samples, given or {}
        self._setup, self._routes, self._frame = run.setup, run.setup.routes, run.setup.frame
        self._seed = derived_seed(
            seed, f"turn {run.setup.turn}, from frame {run.batches.frames.start}"
        )
        # For each stream of a flow, the source that it is part of.
        self._sources = {
            flow: [x for x in self._routes.symbols_of(flow) for _ in range(self._routes.streams(x))]
            for flow in self._routes.deliveries
        }
        self.data: dict[str, Streams] = {}
        self.coded: dict[str, Streams] = {}
        self.received: dict[Way, Streams] = {}
        self.detected: dict[Way, Streams] = {}
        self.decoded: dict[Way, Streams] = {}
        self.relayed: dict[Way, tuple[Source, Stream]] = {}
        self.choices: dict[str, HybridChoice] = {}
        self._remade: dict[Way, dict[Source, Streams]] = {}
        self._formats, designs = self._choose_formats()
        self.sent = {flow: self._transmitter(flow) for flow in self._sources}
        self.air = Air(graph, run, self._seed, samples, self._by_source(self.sent), designs)
        for deliveries in self._routes.deliveries.values():
            for delivery in deliveries:
                self._receive(delivery)

    def _by_source(self, streams: Mapping[str, Streams]) -> dict[Source, Streams]:
        found: dict[Source, Streams] = {}
        for flow, own in streams.items():
            for source, stream in zip(self._sources[flow], own, strict=True):
                found.setdefault(source, []).append(stream)
        return found

    def _sender(self, flow: str, stream: int) -> int:
        """A number of its own for each stream, from 1."""
        return 1 + list(self._sources).index(flow) + stream * len(self._sources)

    def _pilots_and_power(self, flow: str, stream: int) -> tuple[np.ndarray, float]:
        """A precoder replaces these pilots, but meters read the stream's scale from them."""
        source = self._sources[flow][stream]
        pilots = self._setup.pilots.sent(self._frame, source)[0]
        return pilots, power_limit(self._routes, source.slot, flow)

    def _gaussian(self, flow: str) -> Streams:
        keys = stream_keys(self._seed, f"symbols of {flow}", len(self._sources[flow]))
        return [
            self._graph.add(
                GaussianSource(*self._pilots_and_power(flow, n), self._frame, key, self._samples)
            )
            for n, key in enumerate(keys)
        ]

    def _choose_formats(self) -> tuple[Formats | None, Any]:
        """Of adaptive frames. And any designs that were made on the way."""
        if not is_adaptive(self._frame):
            return None, None
        if not self._frame.pilots:
            return known_formats(self._graph, self._run), None
        # No stream may loop back. But the SINR does not depend on the payload, so a twin of the
        # link, with the same channel, pilots and noise, can run ahead and measure it.
        sent = {flow: self._gaussian(flow) for flow in self._sources}
        twin = Air(self._graph, self._run, self._seed, self._samples, self._by_source(sent))
        return measured_formats(self._graph, self._setup, twin, sent, self._seed), twin.designs

    def _add_bits(self, block: Any, *inputs: Stream) -> Any:
        """With a buffer for as many frames as the symbols' hold."""
        if is_adaptive(self._frame):
            wider = -(-record_size(self._frame) // self._frame.period)
        else:
            wider = layout_of(self._frame).bits_per_symbol
        return self._graph.add(block, *inputs, wider=wider)

    def _data(self, flow: str, stream: int) -> Stream:
        seed = derived_seed(self._seed, f"bits {stream} of {flow}")
        bits, given = RandomBits(1 + seed % (2**31 - 1)), self._given.get((flow, stream))
        if self._formats is not None:
            loader = Loader(self._frame, given or bits.take)
            return self._add_bits(loader, *self._formats.of_a_record(flow, stream))
        if given is not None:
            data = self._graph.add(blocks.vector_source_b(np.ravel(given).tolist()))
        else:
            count = len(self._run.batches.frames) * self._setup.payload_bits(flow)
            data = self._add_bits(BitSource(bits, count))
        hybrid = hybrid_decoding(self._routes)
        if hybrid is None or flow not in hybrid.flows:
            return data
        return self._add_bits(CrcAppender(1 + hybrid.flows.index(flow), self._frame), data)

    def _encoded(self, data: Stream) -> Stream:
        return self._add_bits(Encoder(self._frame), data) if is_coded(self._frame) else data

    def _modulated(self, flow: str, data: Streams) -> tuple[Streams, Streams]:
        """The coded bits, and the symbols."""
        coded = data if is_adaptive(self._frame) else [self._encoded(each) for each in data]
        symbols = []
        for stream, bits in enumerate(coded):
            sending = *self._pilots_and_power(flow, stream), self._frame
            if is_adaptive(self._frame):
                mapper: Mapper = AdaptiveModulator(*sending, self._sender(flow, stream))
            else:
                mapper = Mapper(*sending)
            symbols.append(self._graph.add(mapper, bits))
        return [] if is_adaptive(self._frame) else coded, symbols

    def _transmitter(self, flow: str) -> Streams:
        if self._frame.modulation == "gaussian":
            return self._gaussian(flow)
        self.data[flow] = [self._data(flow, n) for n in range(len(self._sources[flow]))]
        self.coded[flow], symbols = self._modulated(flow, self.data[flow])
        return symbols

    def _relays_word(self, word: Source, node: str) -> Streams:
        """As the node works it out, from its own data and from what it decoded."""
        data = [
            self.data[flow][0] if flow == node else self.decoded[flow, node][0]
            for flow in self._routes.carried[word]
        ]
        bits = self._add_bits(blocks.xor_bb(), *data) if data[1:] else data[0]
        pilots = self._setup.pilots.sent(self._frame, word)[0]
        mapper = Mapper(pilots, power_limit(self._routes, word.slot, word.node), self._frame)
        return [self._graph.add(mapper, self._encoded(bits))]

    def _picked_up(self, setup: Setup, pickup: Pickup) -> Streams:
        """Flows that the node decoded earlier are encoded again from its bits, and cancelled."""
        words = [source for source in pickup.known if source.kind is Kind.DECODED]
        remade = {word: self._relays_word(word, pickup.node) for word in words}
        for flow in dict.fromkeys(source.node for source in pickup.known if source not in words):
            if (way := (flow, pickup.node)) in self.decoded:
                if way not in self._remade:
                    symbols = self._modulated(flow, self.decoded[way])[1]
                    self._remade[way] = self._by_source({flow: symbols})
                remade |= self._remade[way]
        return self.air.receiver(setup, pickup, remade)

    def _told(self, flow: str, stream: int) -> Streams:
        """Without pilots an adaptive frame has no header, and its receiver is told the format."""
        if self._formats is None or self._frame.pilots:
            return []
        return [self._formats.used[flow][stream]]

    def _detected(self, flow: str, streams: Streams) -> Streams:
        """One stream is as the receiver gives it."""
        if len(streams) == 1:
            return streams
        senders = [self._sender(flow, n) for n in range(len(streams))]
        formats = [port for n in range(len(streams)) for port in self._told(flow, n)]
        detector = Detector(self._frame, senders, len(formats))
        return ports(self._graph.add(detector, *streams, *formats), len(streams))

    def _llrs_of_all_words(self, setup: Setup, delivery: Delivery) -> Stream:
        """Of a flow that a relay may decode, which has one stream."""
        llrs, is_xor = [], []
        pickups = setup.routes.pickups(delivery)
        for pickup in pickups:
            (symbols,) = self._picked_up(setup, pickup)
            llrs.append(self._add_bits(Demodulator(self._frame), symbols))
            is_xor.append(delivery.destination in setup.routes.carried[pickup.wanted[0]])
            if len(pickups) == 1 and self._setup.fallback is None:
                self.relayed[delivery.flow, delivery.destination] = pickup.wanted[0], symbols
        if is_xor == [False]:
            return llrs[0]
        own = self.coded[delivery.destination] if any(is_xor) else []
        return self._add_bits(LlrSum(self._frame, is_xor), *llrs, *own)

    def _llrs_behind_a_decoder(self, delivery: Delivery) -> Stream:
        llrs = self._llrs_of_all_words(self._setup, delivery)
        hybrid, fallback = hybrid_decoding(self._routes), self._setup.fallback
        if hybrid is None or fallback is None or hybrid.source not in delivery.decoded:
            return llrs
        name, slot = delivery.destination, hybrid.source.slot
        (amplified,) = (
            x for x in fallback.routes.deliveries[delivery.flow] if x.destination == name
        )
        arriving = fallback.routes.sources_in(name, [slot])
        own = tuple(x for x in arriving if x.node == name and x.kind is Kind.SYMBOLS)[:1]
        if_amplified = Pickup(name, (slot,), (amplified.direct + amplified.decoded)[:1], own)
        choice = HybridChoice(self._run, Pickup(name, (slot,), (hybrid.source,)), if_amplified)
        inputs = [
            llrs,
            self._llrs_of_all_words(fallback, amplified),
            self.air.received[slot, name][0],
        ]
        self.choices[name] = choice
        return self._add_bits(choice, *inputs, *(self.air.symbols[source][0] for source in own))

    def _receive(self, delivery: Delivery) -> None:
        flow, way, frame = delivery.flow, (delivery.flow, delivery.destination), self._frame
        if delivery.decoded:
            llrs = self._llrs_behind_a_decoder(delivery)
            self.decoded[way] = [self._add_bits(Decoder(frame), llrs)]
            return
        self.received[way] = self._picked_up(
            self._setup, self._routes.pickup(delivery, delivery.direct)
        )
        if frame.modulation == "gaussian":
            return
        self.detected[way], self.decoded[way] = self._detected(flow, self.received[way]), []
        for stream, symbols in enumerate(self.detected[way]):
            if is_adaptive(frame):
                decoder = AdaptiveDecoder(self._sender(flow, stream), frame)
                bits = self._add_bits(decoder, symbols, *self._told(flow, stream))
            else:
                bits = self._add_bits(Decoder(frame), self._add_bits(Demodulator(frame), symbols))
            self.decoded[way].append(bits)

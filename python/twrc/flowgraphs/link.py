"""The link of a setup: sources, the protocol's path, and decoders."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.adaptive.choice import KnownFormats, MeasuredFormats
from twrc.blocks.adaptive.modem import AdaptiveDecoder, AdaptiveModulator, Loader
from twrc.blocks.base import shared_topics
from twrc.blocks.detector import Detector
from twrc.blocks.hybrid import Checksum
from twrc.blocks.modem import Decoder, Demodulator, Encoder, Modulator
from twrc.blocks.source import BitSource, Source
from twrc.blocks.watching.complaints import POWER
from twrc.flowgraphs.graph import Builder, Graph, ports
from twrc.flowgraphs.path import Path
from twrc.phy.adaptation.records import record_size
from twrc.phy.channels.fading import Skipped
from twrc.phy.channels.noise import derived_seed
from twrc.phy.channels.random_bits import RandomBits
from twrc.phy.frames import is_adaptive, is_coded, layout_of
from twrc.protocols.definition import Ends
from twrc.scenario import Scenario
from twrc.scenario.idle import cautions
from twrc.scenario.setup import Setup


def graph_for(scenario: Scenario) -> Graph:
    widest = max(scenario.series.antennas, 4 * len(scenario.bundle))
    items = max(min(2**22 // widest, 1 << scenario.samples.bit_length()), 2**16)
    graph = Graph("twrc link", items, scenario.frame.period)
    if "cyclic_prefix" in cautions(scenario):  # it has been said, and explains any odd power
        shared_topics(graph).add(POWER)
    shared_topics(graph).update(("delay_spread_ns", "spacing_hz"))  # so have slips of units
    return graph


class Link:
    """Builds up to the decoders; meters or sinks go on the ends that it lists.

    For each terminal and stream there are its `data` and `coded` bits, and the `detected` symbols
    and `decoded` bits of its partner; `path` has the samples between. Adaptive frames have records
    for data, and no coded bits. The data is random, unless it is `given` for that terminal and
    stream: as bits, or for adaptive frames as a `DataSource`. A later `first_frame` goes on through
    the fading, with fresh noise, for `frames` in place of the scenario's.
    """

    def __init__(
        self,
        graph: Builder,
        scenario: Scenario,
        setup: Setup,
        given: Mapping[tuple[int, int], Any] | None = None,
        first_frame: int = 0,
        frames: int | None = None,
    ) -> None:
        self._graph, self._given, self._frame = graph, given or {}, scenario.frame
        self._setup = dataclasses.replace(setup, series=Skipped(setup.series, first_frame))
        self._frames, self._delay = (
            frames or scenario.frames,
            scenario.relay_delay * setup.series.stale,
        )
        # In full duplex a frame crosses the relay while the next one is sent.
        self._latency = self._delay + (scenario.duplex == "full")
        self._samples = frames * self._frame.period if frames else scenario.samples
        self._seed = derived_seed(scenario.seed, f"from frame {first_frame}")
        self._powers = setup.given.powers.p1, setup.given.powers.p2
        self.data, self.coded, self.detected, self.decoded = Ends(), Ends(), Ends(), Ends()
        if self._frame.modulation == "gaussian":
            self.path = self._path(self._source)
        elif is_adaptive(self._frame):
            self._adaptive()
        else:
            self.data = self._each(self._bits)
            self.coded = self._each(self._encoded)
            self.path = self._path(lambda u, s: self._modulated(Modulator, u, self.coded[u][s]))
            self._detect(self._each(lambda u, s: []))
            self.decoded = self._each(self._decoded)

    def symbols_at(self, u: int) -> Any:
        """Its partner's first stream, or what it hears where its receiver gives only LLRs."""
        ends = (
            self.path.heard
            if self._setup.protocol.checksum
            else self.detected or self.path.received
        )
        return ends[u][0]

    def _each(self, make: Callable[[int, int], Any]) -> Ends:
        topology = self._setup.topology
        return [[make(u, s) for s in range(topology.streams)] for u in range(topology.terminals)]

    def _sender(self, u: int, s: int) -> int:
        """A number of its own for each stream, from 1. Those of the S1s are odd."""
        pair = u // 2 + (self._setup.turn or 0)
        return 2 * (pair * self._setup.topology.streams + s) + u % 2 + 1

    def _path(self, send: Callable[[int, int], Any]) -> Path:
        return Path(self._graph, self._setup, self._seed, self._each(send), self.coded)

    def _source(self, u: int, s: int) -> Any:
        number = (self._sender(u, s) - 1) // 2
        seed = derived_seed(self._seed, f"source {number}") if number else self._seed
        return self._graph.add(
            Source(u % 2 + 1, self._powers[u % 2], self._frame, seed, self._samples)
        )

    def _random_bits(self, u: int, s: int) -> RandomBits:
        seed = derived_seed(self._seed, f"bits {self._sender(u, s) - 1}")
        return RandomBits(1 + seed % (2**31 - 1))

    def _add_bits(self, block: Any, *inputs: Any) -> Any:
        """With a buffer for as many symbols as the others hold."""
        return self._graph.add(block, *inputs, wider=layout_of(self._frame).bits_per_symbol)

    def _bits(self, u: int, s: int) -> Any:
        protocol = self._setup.protocol
        if (u, s) in self._given:
            data = self._graph.add(blocks.vector_source_b(np.ravel(self._given[u, s]).tolist()))
        else:
            count = self._frames * protocol.payload_bits(self._frame)
            data = self._add_bits(BitSource(self._random_bits(u, s), count))
        return self._add_bits(Checksum(u + 1, self._frame), data) if protocol.checksum else data

    def _encoded(self, u: int, s: int) -> Any:
        data = self.data[u][s]
        return self._add_bits(Encoder(self._frame), data) if is_coded(self._frame) else data

    def _modulated(self, kind: Any, u: int, bits: Any, *more: int) -> Any:
        return self._graph.add(kind(u % 2 + 1, self._powers[u % 2], self._frame, *more), bits)

    def _detect(self, told: Ends) -> None:
        """One stream is as the receiver gives it."""
        for u, streams in enumerate(self.path.received):
            if streams[1:]:
                senders = [self._sender(u ^ 1, s) for s in range(len(streams))]
                formats = [port for each in told[u] for port in each]
                detector = Detector(self._frame, senders, len(formats))
                streams = ports(self._graph.add(detector, *streams, *formats), len(streams))
            self.detected.append(streams)

    def _decoded(self, u: int, s: int) -> Any:
        llrs = self.detected[u][s]
        if not self._setup.protocol.checksum:
            llrs = self._add_bits(Demodulator(self._frame), llrs)
        bits = self._add_bits(Decoder(self._frame), llrs)
        if self._setup.protocol.decodes and self._setup.protocol.sends_xor:
            return self._add_bits(blocks.xor_bb(), bits, self.data[u][s])
        return bits

    def _formats(self) -> tuple[Ends, Ends]:
        """The format that each terminal asks for in a frame, and the one that it gets."""
        add, topology = self._graph.add, self._setup.topology
        if not self._frame.pilots:
            count = topology.terminals * topology.streams
            known = add(
                KnownFormats(
                    self._frame,
                    self._setup.sinrs,
                    count,
                    self._frames,
                    self._delay and self._latency,
                )
            )
            formats = self._each(lambda u, s: (known, u * topology.streams + s))
            return formats, formats
        # No stream may loop back. But the SINR does not depend on the payload, so a twin of the
        # link, with the same channel, pilots and noise, can run ahead and measure it.
        ahead = self._path(self._source)

        def measured(u: int, s: int) -> Any:
            # Among several streams, a payload's errors also hold what a detector would cancel.
            power = self._powers[1 - u % 2] * (topology.streams == 1) or None
            sent = ahead.sent[u ^ 1] if power else []
            seed = derived_seed(self._seed, f"luck {self._sender(u, s)}")
            block = MeasuredFormats(self._frame, self._latency, power, seed)
            return add(block, ahead.received[u][s], *sent)

        twin = self._each(measured)
        return self._each(lambda u, s: (twin[u][s], 0)), self._each(lambda u, s: (twin[u][s], 1))

    def _adaptive(self) -> None:
        frame, (asked, towards) = self._frame, self._formats()
        add = partial(self._graph.add, wider=-(-record_size(frame) // frame.period))

        def loaded(u: int, s: int) -> Any:
            source = self._given.get((u, s)) or self._random_bits(u, s).take
            return add(Loader(frame, source), towards[u ^ 1][s], asked[u][s])

        def decoded(u: int, s: int) -> Any:
            return add(
                AdaptiveDecoder(self._sender(u ^ 1, s), frame), self.detected[u][s], *told[u][s]
            )

        self.data = self._each(loaded)
        self.path = self._path(
            lambda u, s: self._modulated(AdaptiveModulator, u, self.data[u][s], self._sender(u, s))
        )
        self._detect(told := self._each(lambda u, s: [] if frame.pilots else [towards[u][s]]))
        self.decoded = self._each(decoded)

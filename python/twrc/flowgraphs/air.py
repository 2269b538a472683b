"""The builder: it walks a system's slots, and wires a block for each action and each medium."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.ofdm import OfdmDemodulator, OfdmModulator
from twrc.blocks.slots.amplifying import AmplifierWithPilots, amplifier_block
from twrc.blocks.slots.decoding import DecodeAndForward
from twrc.blocks.slots.designs import Sounding, TaggedDesigns, sounding_slots
from twrc.blocks.slots.medium import Medium, SelfInterference
from twrc.blocks.slots.receiving import Receiver, ReceiverWithPilots
from twrc.blocks.slots.sending import PrecoderWithPilots, pilots_alone, precoder_block
from twrc.blocks.source import GaussianSource
from twrc.flowgraphs.graph import Builder, Stream, ports
from twrc.phy.channels.noise import stream_keys
from twrc.system.actions import Amplify, Send
from twrc.system.design import Design, Designer, antenna_slices, designers_of
from twrc.system.medium import noise_floor, power_limit
from twrc.system.pilots import receive_dimensions
from twrc.system.routes import Pickup
from twrc.system.setup import Setup
from twrc.system.sources import Group, Kind, Source
from twrc.system.timeline import Run, Subscription, Timeline
from twrc.system.timing import concurrent

Streams = list[Stream]


class Air:
    """From the flows' `symbols`, each stream at its sender's power, to every antenna that is used.

    `transmitted` and `received` have those antennas, by (slot, node), and `hybrid` is any relay
    that decides for each frame. A run has so many `samples`. A twin with the same channels and
    noise may lend its `designs`, which are its `Sounding` blocks.
    """

    def __init__(
        self,
        graph: Builder,
        run: Run,
        seed: int,
        samples: int,
        symbols: Mapping[Source, Streams],
        designs: Mapping[Designer, Any] | None = None,
    ) -> None:
        self._graph, self._run, self._seed, self._samples = graph, run, seed, samples
        self._setup, self._routes, self._frame = run.setup, run.setup.routes, run.setup.frame
        self.symbols, self.designs = dict(symbols), dict(designs or {})
        self._antennas: dict[Source, Streams] = {}
        self.transmitted: dict[tuple[int, str], Streams] = {}
        self.received: dict[tuple[int, str], Streams] = {}
        self.hybrid: DecodeAndForward | None = None
        for slot in range(len(self._routes.slots)):
            self._wire(slot)

    def _wire(self, slot: int) -> None:
        actions = self._routes.slots[slot]
        sent = {
            name: self._sent(self._routes.source_of(slot, name))
            for name, action in actions.items()
            if isinstance(action, Send)
        }
        for group in self._routes.groups[slot]:
            if isinstance(actions[group[0]], Amplify):
                sent |= self._by_node(group, self._amplifier(self._setup, slot, group))
            else:
                sent |= self._by_node(group, self._decoder(slot, group))
        sent = {name: antennas for name, antennas in sent.items() if antennas}
        self.transmitted |= {(slot, name): antennas for name, antennas in sent.items()}
        variants = (x.routes for x in (self._setup, self._setup.fallback) if x is not None)
        receivers = list(dict.fromkeys(name for x in variants for name in x.receivers[slot]))
        for name, antennas in self._carried(slot, sent, receivers, self._powers_vary(slot)).items():
            self.received[slot, name] = self._with_self_interference(slot, name, antennas)

    def _by_node(self, names: Sequence[str], block: Any) -> dict[str, Streams]:
        slices = antenna_slices(self._routes, tuple(names))
        outputs = ports(block, slices[names[-1]].stop)
        return {name: outputs[own] for name, own in slices.items()}

    def _gaussian(self, purpose: str, count: int, power: float) -> Streams:
        sources = (
            GaussianSource(np.empty(0), power, self._frame, key, self._samples)
            for key in stream_keys(self._seed, purpose, count)
        )
        return [self._graph.add(source) for source in sources]

    def _pilots_alone(self, source: Source) -> Streams:
        frames = pilots_alone(self._setup, source) if self._frame.pilots else np.empty(0)
        endless = (self._graph.add(blocks.vector_source_c(x.tolist(), True)) for x in frames)
        return [self._graph.add(blocks.head(8, self._samples), each) for each in endless]

    def _sent(self, source: Source) -> Streams:
        """A repeated slot has the very samples of the first."""
        if source not in self._antennas:
            if source.kind is Kind.INTERFERENCE:
                power = power_limit(self._routes, source.slot, source.node)
                purpose = f"interference in slot {source.slot} from {source.node}"
                self.symbols[source] = self._gaussian(purpose, self._routes.streams(source), power)
            if source.kind is Kind.PILOTS:
                self._antennas[source] = self._pilots_alone(source)
            else:
                self._antennas[source] = self._precoded(source, self.symbols[source])
        return self._antennas[source]

    def _designers_of(self, sources: Iterable[Source]) -> list[Designer]:
        """That precode any of them."""
        wanted = set(sources)
        return [x for x in designers_of(self._setup.system) if wanted & set(x.precoded)]

    def _precoded(self, source: Source, streams: Streams) -> Streams:
        antennas, designers = self._routes.pilot_antennas(source), self._designers_of([source])
        if antennas == 1 and not designers:
            return streams
        if not self._frame.pilots:
            return ports(self._graph.add(precoder_block(self._run, source), *streams), antennas)
        block = PrecoderWithPilots(self._setup, source, designers)
        return ports(self._graph.add(block, *streams, *self._designs(designers)), antennas)

    def _carried(
        self, slot: int, sent: Mapping[str, Streams], receivers: Sequence[str], powers_vary: bool
    ) -> dict[str, Streams]:
        """What those receivers get. With subcarriers, it crosses the air as OFDM."""
        add, routes, frame = self._graph.add, self._routes, self._frame
        senders = [x for x in sent if any((x, name) in routes.system.links for name in receivers)]
        if not senders:
            return {name: self._noise_alone(slot, name, powers_vary) for name in receivers}
        medium = Medium(self._run, slot, senders, receivers, self._seed, powers_vary)
        inputs = [antenna for name in senders for antenna in sent[name]]
        if frame.subcarriers == 1:
            return self._by_node(receivers, add(medium, *inputs))
        count = sum(routes.nodes[name].antennas for name in receivers)
        add(medium, *ports(add(OfdmModulator(frame, len(inputs)), *inputs), len(inputs)))
        return self._by_node(receivers, add(OfdmDemodulator(frame, count), *ports(medium, count)))

    def _noise_alone(self, slot: int, name: str, powers_vary: bool) -> Streams:
        floor = 1 if powers_vary else noise_floor(self._routes, Design(), slot, name).item()
        antennas = self._routes.nodes[name].antennas
        return self._gaussian(f"noise in slot {slot} at {name}", antennas, floor)

    def _powers_vary(self, slot: int) -> bool:
        """Whether a design sets the powers that cause self-interference in that slot."""
        has_leaks = any(node.self_interference for node in self._routes.nodes.values())
        return has_leaks and bool(self._power_designers(slot))

    def _power_designers(self, slot: int) -> list[Designer]:
        others = set(concurrent(self._routes.slots, slot))
        designers = (x for x in designers_of(self._setup.system) if x.sets_powers)
        return [x for x in designers if others & {x.slot, *x.uplinks.values()}]

    def _with_self_interference(self, slot: int, name: str, antennas: Streams) -> Streams:
        if not self._powers_vary(slot):
            return antennas
        routes, designers = self._routes, list[Designer]()
        floors: TaggedDesigns | Subscription
        if self._frame.pilots:
            designers = self._power_designers(slot)
            floors = TaggedDesigns(self._setup, designers, len(antennas), "powers")
        else:
            floors = self._run.evaluations.subscribe(
                lambda evaluation: [noise_floor(routes, evaluation.design, slot, name)]
            )
        block = SelfInterference(self._setup, slot, name, self._seed, floors)
        return ports(self._graph.add(block, *antennas, *self._designs(designers)), len(antennas))

    def _sounded(self, designer: Designer, slot: int) -> Streams:
        """The antennas of its relays, with that slot's pilots."""
        if not designer.precoded:
            return [x for relay in designer.relays for x in self.received[slot, relay]]
        # No stream may loop back. But a twin of the slot, with the same channel and noise, brings
        # the very pilots that the relays receive ahead of the payload.
        sent = {}
        for name in (
            x for x, action in self._routes.slots[slot].items() if isinstance(action, Send)
        ):
            source = self._routes.source_of(slot, name)
            sent[name] = self._pilots_alone(source) if source.has_pilots else self._sent(source)
        twin = self._carried(slot, sent, designer.relays, powers_vary=False)
        return [antenna for relay in designer.relays for antenna in twin[relay]]

    def _designs(self, designers: Iterable[Designer], setup: Setup | None = None) -> Streams:
        for designer in designers:
            if designer not in self.designs:
                inputs = [x for n in sounding_slots(designer) for x in self._sounded(designer, n)]
                block = Sounding(setup or self._setup, designer)
                self.designs[designer] = self._graph.add(block, *inputs)
        return [self.designs[designer] for designer in designers]

    def _evaluations(self, setup: Setup) -> Timeline:
        return self._run.evaluations if setup is self._setup else self._run.fallback_evaluations

    def _forwarded_inputs(self, setup: Setup, slot: int, group: Group) -> Streams:
        actions = setup.routes.slots[slot]
        return [x for name in group for n in actions[name].slots for x in self.received[n, name]]

    def _amplifier(self, setup: Setup, slot: int, group: Group) -> Any:
        inputs = self._forwarded_inputs(setup, slot, group)
        if not self._frame.pilots:
            block = amplifier_block(setup, self._evaluations(setup), slot, group)
            return self._graph.add(block, *inputs)
        estimating = AmplifierWithPilots(setup, slot, group)
        designs = self._designs(estimating.designs.designers, setup)
        return self._graph.add(estimating, *inputs, *designs)

    def _decoder(self, slot: int, group: Group) -> DecodeAndForward:
        decoding = self._routes.decodings[slot, group]
        evaluations = None if self._frame.pilots else self._run.evaluations
        block = DecodeAndForward(self._setup, decoding, evaluations)
        inputs = self._forwarded_inputs(self._setup, slot, group)
        if decoding.action.otherwise is not None:
            assert self._setup.fallback is not None
            amplified = self._by_node(group, self._amplifier(self._setup.fallback, slot, group))
            inputs += [antenna for name in group for antenna in amplified[name]]
            self.hybrid = block
        return self._graph.add(block, *inputs)

    def receiver(self, setup: Setup, pickup: Pickup, remade: Mapping[Source, Streams]) -> Streams:
        """The wanted streams, in the run's own `setup` or in its fallback.

        Of the known symbols it cancels those that it has `remade` from decoded bits, and otherwise
        those that were sent.
        """
        routes = setup.routes
        inputs = [x for slot in pickup.slots for x in self.received[slot, pickup.node]]
        lacking = receive_dimensions(routes, pickup.node, len(pickup.slots), pickup.wanted) - len(
            inputs
        )
        inputs += self._gaussian(
            f"noise beside {pickup.wanted[0].node} at {pickup.node}", lacking, 1
        )
        block: Any
        if self._frame.pilots:
            for source in pickup.known:
                inputs += (
                    self._precoded(source, remade[source])
                    if source in remade
                    else self._sent(source)
                )
            designers = self._designers_of(routes.sources_in(pickup.node, pickup.slots))
            block = ReceiverWithPilots(setup, pickup, designers)
            inputs += self._designs(designers)
        else:
            symbols = {**self.symbols, **remade}
            inputs += [stream for source in pickup.known for stream in symbols[source]]
            block = Receiver(setup, self._evaluations(setup), pickup)
        return ports(self._graph.add(block, *inputs), sum(map(routes.streams, pickup.wanted)))

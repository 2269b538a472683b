"""The format of each adaptive frame, as a stream of a byte a frame. It follows the weakest
destination."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twrc.blocks.adaptive.choice import KnownFormats, MeasuredFormats
from twrc.blocks.slots.combining import Weakest
from twrc.flowgraphs.air import Air, Streams
from twrc.flowgraphs.graph import Builder, ports
from twrc.phy.adaptation.effective_sinr import effective_sinr
from twrc.phy.channels.noise import derived_seed
from twrc.system.evaluation import Evaluation
from twrc.system.medium import power_limit
from twrc.system.routes import Routes
from twrc.system.setup import Setup
from twrc.system.timeline import Run


class Formats(NamedTuple):
    """By flow, for each stream: the format that is `used`, and the one that is `asked` for."""

    routes: Routes
    used: dict[str, Streams]
    asked: dict[str, Streams]

    def of_a_record(self, flow: str, stream: int) -> Streams:
        """Its own format, and the one that its source asks for of a flow that comes back."""
        flows = self.routes.system.flows
        coming = (
            x for x in flows[flow] if flow in flows.get(x, ()) and stream < len(self.asked[x])
        )
        return [self.used[flow][stream], self.asked[next(coming, flow)][stream]]


def _delay(setup: Setup) -> float:
    """By how many frames the channel that a frame meets is later than the one that was known."""
    return max(slot.delay for slot in setup.routes.slots) if setup.coherence_frames else 0.0


def _latency(setup: Setup) -> float:
    """In full duplex a frame crosses the relay while the next one is sent."""
    is_full_duplex = any(slot.duration == 0 for slot in setup.routes.slots)
    return _delay(setup) + 1 if is_full_duplex else _delay(setup)


def _weakest_sinrs(setup: Setup, evaluation: Evaluation) -> np.ndarray:
    """(F, all flows' streams), each as one SINR for the band."""
    columns = []
    for deliveries in evaluation.routes.deliveries.values():
        each = (evaluation.sinr(delivery, delivery.direct) for delivery in deliveries)
        flat = [effective_sinr(setup.frame, x.reshape(-1, x.shape[2]).T) for x in each]
        columns.append(np.min(flat, axis=0))
    return np.concatenate(columns).T


def known_formats(graph: Builder, run: Run) -> Formats:
    """With perfect CSI."""
    setup, routes = run.setup, run.setup.routes
    still = setup.system.copy()
    for slot in still.slots:
        slot.delay = 0
    undelayed = setup.changed(still)

    def sinrs(evaluation: Evaluation) -> list[np.ndarray]:
        """If the known channel stood still from the first slot on, and as they will be."""
        planned = met = _weakest_sinrs(setup, evaluation)
        if _delay(setup):
            planned = _weakest_sinrs(setup, undelayed.evaluate(evaluation.channels.known))
        return [np.stack([planned, met], axis=-1)]

    counts = {x: sum(map(routes.streams, routes.symbols_of(x))) for x in routes.deliveries}
    total, latency = sum(counts.values()), _latency(setup) if _delay(setup) else 0
    subscription = run.evaluations.subscribe(sinrs)
    block = KnownFormats(setup.frame, subscription, total, len(run.batches.frames), latency)
    outputs = iter(ports(graph.add_paced(block), total))
    formats = {flow: [next(outputs) for _ in range(count)] for flow, count in counts.items()}
    return Formats(routes, formats, formats)


def at_the_weakest(graph: Builder, setup: Setup, received: list[Streams]) -> Streams:
    """From the streams at each of a flow's destinations."""
    if len(received) == 1:
        return received[0]
    block = Weakest(setup.frame, len(received), len(received[0]))
    return ports(graph.add(block, *(x for streams in received for x in streams)), len(received[0]))


def measured_formats(
    graph: Builder, setup: Setup, twin: Air, sent: Mapping[str, Streams], seed: int
) -> Formats:
    """With pilots, from the receivers of a `twin` over which Gaussian symbols were `sent`."""
    routes = setup.routes
    formats = Formats(routes, {flow: [] for flow in sent}, {flow: [] for flow in sent})
    for flow, deliveries in routes.deliveries.items():
        received = [twin.receiver(setup, routes.pickup(x, x.direct), {}) for x in deliveries]
        streams = at_the_weakest(graph, setup, received)
        # Among several streams, a payload's errors also hold what a detector would cancel.
        power = power_limit(routes, deliveries[0].direct[0].slot, flow) if len(streams) == 1 else 0
        for number, stream in enumerate(streams):
            own_seed = derived_seed(seed, f"decoding stream {number} of {flow}")
            block = MeasuredFormats(setup.frame, _latency(setup), power or None, own_seed)
            graph.add(block, stream, *(sent[flow] if power else []))
            formats.asked[flow].append((block, 0))
            formats.used[flow].append((block, 1))
    return formats

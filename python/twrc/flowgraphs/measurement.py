"""A setup's link, run with meters on its ends."""

from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.meters.bits import ErrorMeter, InformationMeter, RelayedInformationMeter
from twrc.blocks.meters.samples import GroupPowerMeter, StreamsMeter
from twrc.errors import RunError
from twrc.flowgraphs.formats import at_the_weakest
from twrc.flowgraphs.graph import Graph, Stream
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run as run_flowgraph
from twrc.phy.frames import is_shaped
from twrc.phy.measurement.outage import JointOutage
from twrc.phy.measurement.readings import Readings, Way
from twrc.presentation.progress import Progress
from twrc.system.timeline import Run


class Meters:
    """On all that a `link` lists. A frame whose rate is under `outage_rate` is an outage."""

    def __init__(self, graph: Graph, run: Run, link: Link, outage_rate: float) -> None:
        self._graph, self._setup, self._link, self._outage_rate = (
            graph,
            run.setup,
            link,
            outage_rate,
        )
        self._frame, self._alike = run.setup.frame, run.setup.coherence_frames
        antennas = [stream for streams in link.air.transmitted.values() for stream in streams]
        self.power = graph.add(GroupPowerMeter([1] * len(antennas)), *antennas)
        self._rates: dict[Way, StreamsMeter] = {}
        self._weakest: dict[str, StreamsMeter] = {}
        flows = self._setup.system.flows
        self._joint = JointOutage(len(flows), outage_rate, self._alike)
        is_joint = all((x, name) in link.received for x in flows for name in flows[x])
        for place, flow in enumerate(flows):
            self._add_rate_meters(
                flow, self._joint.part(place) if is_joint and self._alike else None
            )
        self._errors = {way: self._error_meters(way) for way in link.decoded}
        self._information = {way: self._information_meters(way) for way in link.decoded}

    def _rate_meter(self, flow: str, received: list[Stream], share: Any) -> StreamsMeter:
        shape, slots = (len(received), len(received)), self._setup.routes.duration
        meter = StreamsMeter(shape, self._frame, self._alike, self._outage_rate, 0, share, slots)
        return self._graph.add(meter, *received, *self._link.sent[flow])

    def _add_rate_meters(self, flow: str, share: Any) -> None:
        ways = [(flow, name) for name in self._setup.system.flows[flow]]
        received = {way: self._link.received[way] for way in ways if way in self._link.received}
        for way, streams in received.items():
            self._rates[way] = self._rate_meter(flow, streams, share if len(ways) == 1 else None)
        if self._alike and 1 < len(ways) == len(received):
            weakest = at_the_weakest(self._graph, self._setup, list(received.values()))
            self._weakest[flow] = self._rate_meter(flow, weakest, share)

    def _error_meters(self, way: Way) -> list[ErrorMeter]:
        meters = []
        for decoded, data in zip(self._link.decoded[way], self._link.data[way[0]], strict=True):
            meters.append(self._graph.add(ErrorMeter(self._frame, self._alike), decoded, data))
            # These streams are in step, though a turned constellation may look like a lag of bits.
            meters[-1]._never_warn_of("lag")
        return meters

    def _information_meters(self, way: Way) -> list[InformationMeter]:
        add, link = self._graph.add, self._link
        if way in link.relayed:
            word, symbols = link.relayed[way]
            words = [link.coded[flow][0] for flow in self._setup.routes.carried[word]]
            meant = add(blocks.xor_bb(), *words) if len(words) > 1 else words[0]
            return [add(RelayedInformationMeter(self._frame, self._alike), symbols, meant)]
        if way not in link.detected or is_shaped(self._frame):
            return []
        each = zip(link.detected[way], link.coded[way[0]], strict=False)
        return [add(InformationMeter(self._frame, self._alike), *both) for both in each]

    def require_all(self, samples: int, frames: int) -> None:
        of_samples = [self.power, *self._rates.values(), *self._weakest.values()]
        of_samples += [meter for meters in self._information.values() for meter in meters]
        wanted: list[tuple[Any, int]] = [(meter, samples) for meter in of_samples]
        wanted += [
            (x, frames * x.output_multiple()) for each in self._errors.values() for x in each
        ]
        for meter, items in wanted:
            if meter.nitems_read(0) != items:
                raise RunError(f"only {meter.nitems_read(0):,} of {items:,} items reached a meter")

    def readings(self) -> Readings:
        link, powers = self._link, iter(self.power.powers() or ())
        deciders: dict[str | None, Any] = {None: link.air.hybrid, **link.choices}  # type: ignore[dict-item]
        return Readings(
            {way: _read(meter) for way, meter in self._rates.items()},
            {flow: _read(meter) for flow, meter in self._weakest.items()},
            {way: list(map(_read, meters)) for way, meters in self._errors.items()},
            {way: list(map(_read, meters)) for way, meters in self._information.items() if meters},
            self._joint.reading(),
            {
                place: np.array([next(powers) for _ in x])
                for place, x in link.air.transmitted.items()
            },
            {name: x.decoded / x.frames for name, x in deciders.items() if x is not None},
        )


def _read(meter: Any) -> Any:
    if (reading := meter.reading()) is None:
        raise RunError("the run was too short for a meter to read anything: raise symbols")
    return reading


def measure(
    graph: Graph, run: Run, seed: int, samples: int, outage_rate: float, progress: Progress
) -> Readings:
    """Builds the run into an empty `graph`, and runs it for so many `samples`."""
    meters = Meters(graph, run, Link(graph, run, seed, samples), outage_rate)
    graph.end_unread_streams()
    run_flowgraph(graph, poll=lambda: progress(meters.power.nitems_read(0), samples))
    meters.require_all(samples, len(run.batches.frames))
    return meters.readings()

"""A setup's link, run with meters on its ends."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.meters.bits import ErrorMeter, InformationMeter, RelayedInformationMeter
from twrc.blocks.meters.samples import GroupPowerMeter, StreamsMeter
from twrc.errors import RunError
from twrc.flowgraphs.link import Link, graph_for
from twrc.flowgraphs.runner import run
from twrc.phy.frames import is_shaped
from twrc.phy.measurement.batch_means import Interval
from twrc.phy.measurement.error_rates import ErrorReading
from twrc.phy.measurement.outage import JointOutage, Outage
from twrc.phy.measurement.rates import RateReading
from twrc.presentation.progress import Progress
from twrc.scenario import Scenario
from twrc.scenario.setup import Setup


@dataclass(frozen=True)
class Readings:
    """`rates` has one for each terminal, and the next two one for each stream that each receives.
    They are empty where nothing can be read."""

    rates: list[RateReading]
    errors: list[ErrorReading]
    information: list[tuple[float, Interval]]
    any_outage: Outage | None
    antenna_powers: np.ndarray  # (slots, M), in each of the relay's own slots
    mean_powers: tuple[float, float, float]  # of an S1, an S2 and the relay, over all slots
    decoded_shares: list[float]  # of a hybrid relay's frames: its own count, then S1's and S2's


def measure(
    scenario: Scenario,
    setup: Setup,
    progress: Progress | None = None,
    first_frame: int = 0,
) -> Readings:
    graph, protocol, links = graph_for(scenario), setup.protocol, setup.series.links
    link, add = Link(graph, scenario, setup, first_frame=first_frame), graph.add
    frame, alike, path = scenario.frame, setup.series.coherence_frames, link.path
    groups = [side for slot in path.uplinks for side in (slot[:links], slot[links:])]
    groups += ([antenna] for slot in path.broadcasts for antenna in slot)
    power = add(GroupPowerMeter(list(map(len, groups))), *itertools.chain(*groups))
    rates, errors, information = list[Any](), list[Any](), list[Any]()
    outage_rate = scenario.outage_rate * protocol.slots / 2  # a meter counts two slots
    joint = JointOutage(len(path.sent), outage_rate, alike)
    for u, heard in enumerate(path.received):
        if protocol.amplifies:
            meter = StreamsMeter((len(heard),) * 2, frame, alike, outage_rate, share=joint.part(u))
            rates.append(add(meter, *heard, *path.sent[u ^ 1]))
        for s, symbols in enumerate(link.detected[u] if link.data else ()):
            errors.append(add(ErrorMeter(frame, alike), link.decoded[u][s], link.data[u ^ 1][s]))
            if scenario.csi_error:  # which may turn a constellation, and so look like a lag of bits
                errors[-1]._never_warn_of("lag")
            if protocol.decodes:
                both = link.coded[u ^ 1][s], link.coded[u][s]
                meant = add(blocks.xor_bb(), *both) if protocol.sends_xor else both[0]
                information.append(add(RelayedInformationMeter(frame, alike), symbols, meant))
            elif protocol.amplifies and link.coded and not is_shaped(frame):
                information.append(
                    add(InformationMeter(frame, alike), symbols, link.coded[u ^ 1][s])
                )

    def report() -> None:
        if progress is not None:
            progress(power.nitems_read(0), scenario.samples)

    run(graph, poll=report)
    wanted = [(meter, scenario.samples) for meter in (power, *rates, *information)]
    wanted += [(meter, scenario.frames * meter.output_multiple()) for meter in errors]
    for meter, items in wanted:
        if meter.nitems_read(0) != items:
            raise RunError(f"only {meter.nitems_read(0):,} of {items:,} items reached a meter")
    sides, relay = np.split(np.array(power.powers()), [2 * len(path.uplinks)])
    first, second = sides.reshape(-1, 2).sum(axis=0) / protocol.slots / setup.topology.pairs
    return Readings(
        [meter.reading() for meter in rates],
        [meter.reading() for meter in errors],
        [meter.reading() for meter in information],
        joint.reading(),
        relay.reshape(len(path.broadcasts), -1),
        (float(first), float(second), float(relay.sum() / protocol.slots)),
        [block.decoded / block.frames for block in path.deciders],
    )

"""A scenario's link, run with meters on its ends."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks

from twrc.blocks.meters.bits import (
    AdaptiveErrorMeter,
    ErrorMeter,
    InformationMeter,
    RelayedInformationMeter,
)
from twrc.blocks.meters.samples import GroupPowerMeter, RateMeter
from twrc.blocks.networks.mimo import MimoRateMeter
from twrc.errors import RunError
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run
from twrc.phy.frames import is_adaptive
from twrc.phy.measurement.batch_means import Interval
from twrc.phy.measurement.error_rates import Delivery, ErrorReading
from twrc.phy.measurement.rates import RateReading
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario

Progress = Callable[[int, int], None]  # is told what is done, and of how much


@dataclass(frozen=True)
class Readings:
    """Each list has the readings at each pair's S1 and S2, or none where nothing can be read."""

    relay_power: float  # in the relay's own slots
    mean_powers: tuple[float, float, float]  # of S1, S2 and the relay, over all slots
    rates: list[RateReading]
    errors: list[ErrorReading]
    information: list[tuple[float, Interval]]
    deliveries: list[Delivery]
    antenna_powers: list[float] | None  # where they are limited; in the relay's hottest slot
    decoded_shares: list[float]  # of a hybrid relay's frames: its own count, then S1's and S2's


def measure(
    scenario: Scenario,
    progress: Progress | None = None,
    timeout: float | None = None,
    first_frame: int = 0,
) -> Readings:
    link, protocol = Link(scenario, first_frame=first_frame), PROTOCOLS[scenario.protocol]
    frame, alike = scenario.frame, scenario.series.coherence_frames
    adaptive = is_adaptive(frame)
    senders = [[stream] for slot in link.path.uplinks for stream in slot]
    groups = [*link.path.broadcasts, *senders]
    power = link.add(GroupPowerMeter(list(map(len, groups))), *itertools.chain(*groups))
    antennas = [*itertools.chain(*link.path.broadcasts)] * bool(scenario.per_antenna)
    each = link.add(GroupPowerMeter([1] * len(antennas)), *antennas) if antennas else None
    rates: list[Any] = []
    errors: list[Any] = []
    information: list[Any] = []
    outage_rate = scenario.outage_rate * protocol.slots / 2  # a meter counts two slots
    xor = link.add(blocks.xor_bb(), *link.coded) if protocol.decodes else None
    for here, heard in enumerate(link.path.received):
        there, sent = here ^ 1, link.path.sent[here ^ 1]
        if link.data:
            counter = (AdaptiveErrorMeter if adaptive else ErrorMeter)(frame, alike)
            errors.append(link.add(counter, link.decoded[here], link.data[there]))
        if protocol.checksum:
            continue
        if scenario.terminal_antennas > 1:
            streams = MimoRateMeter(len(heard), len(sent), frame, alike, outage_rate)
            rates.append(link.add(streams, *heard, *sent))
            continue
        if protocol.decodes:
            information.append(link.add(RelayedInformationMeter(frame, alike), heard, xor))
            continue
        rates.append(link.add(RateMeter(frame, alike, outage_rate), heard, sent))
        if link.coded:
            information.append(link.add(InformationMeter(frame, alike), heard, link.coded[there]))

    def report() -> None:
        if progress is not None:
            progress(power.nitems_read(0), scenario.samples)

    run(link, timeout, report)
    wanted = [(meter, scenario.samples) for meter in (power, *rates, *information)]
    wanted += [(meter, scenario.frames * meter.output_multiple()) for meter in errors]
    for meter, items in wanted:
        if meter.nitems_read(0) != items:
            raise RunError(f"only {meter.nitems_read(0):,} of {items:,} items reached a meter")
    powers, slots = power.powers() or [], protocol.slots
    relay, terminals = powers[: len(link.path.broadcasts)], powers[len(link.path.broadcasts) :]
    turns = scenario.pairs if scenario.takes_turns else 1
    share = slots * turns * scenario.pairs  # a terminal's power is the mean over the pairs
    return Readings(
        sum(relay) / len(relay),
        (sum(terminals[::2]) / share, sum(terminals[1::2]) / share, sum(relay) / (slots * turns)),
        [meter.reading() for meter in rates],
        [meter.reading() for meter in errors],
        [meter.reading() for meter in information],
        [meter.delivery() for meter in errors if adaptive],
        np.reshape(each.powers() or [], (len(relay), -1)).max(axis=0).tolist() if each else None,
        [block.decoded / block.frames for block in link.path.deciders],
    )

"""A scenario's link, run with meters on its ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twrc.blocks.meters.bits import ErrorMeter, InformationMeter
from twrc.blocks.meters.samples import PowerMeter, RateMeter
from twrc.errors import RunError
from twrc.flowgraphs.link import Link
from twrc.flowgraphs.runner import run
from twrc.phy.measurement.batch_means import Interval
from twrc.phy.measurement.error_rates import ErrorReading
from twrc.phy.measurement.rates import RateReading
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario

Progress = Callable[[int, int], None]  # is told what is done, and of how much


@dataclass(frozen=True)
class Readings:
    """Each list has the reading at S1 and then at S2, or is empty where nothing can be read."""

    relay_power: float
    rates: list[RateReading]
    errors: list[ErrorReading]
    information: list[tuple[float, Interval]]


def measure(
    scenario: Scenario, progress: Progress | None = None, timeout: float | None = None
) -> Readings:
    link, frame, alike = Link(scenario), scenario.frame, scenario.series.coherence_frames
    powers = [link.add(PowerMeter(link.antennas), *slot) for slot in link.broadcasts]
    rates: list[Any] = []
    errors: list[Any] = []
    information: list[Any] = []
    outage_rate = (
        scenario.outage_rate * PROTOCOLS[scenario.protocol].slots / 2
    )  # a meter counts two slots
    for here, there in ((0, 1), (1, 0)):
        if link.data:
            errors.append(link.add(ErrorMeter(frame, alike), link.decoded[here], link.data[there]))
        if PROTOCOLS[scenario.protocol].decodes:
            continue
        heard = link.received[here]
        rates.append(link.add(RateMeter(frame, alike, outage_rate), heard, link.sent[there]))
        if link.data:
            information.append(link.add(InformationMeter(frame, alike), heard, link.coded[there]))

    def report() -> None:
        if progress is not None:
            progress(powers[0].nitems_read(0), scenario.samples)

    run(link, timeout, report)
    wanted = [(meter, scenario.samples) for meter in (*powers, *rates, *information)]
    wanted += [(meter, scenario.frames * frame.data_bits) for meter in errors]
    for meter, items in wanted:
        if meter.nitems_read(0) != items:
            raise RunError(f"only {meter.nitems_read(0):,} of {items:,} items reached a meter")
    return Readings(
        sum(meter.power() or 0.0 for meter in powers) / len(powers),
        *([meter.reading() for meter in meters] for meters in (rates, errors, information)),
    )

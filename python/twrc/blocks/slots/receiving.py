"""The receiver of one `Pickup`. Its antennas come in, slot after slot, and then what it knows.

The wanted streams go out at unit energy, with their noise in tags. It needs as many antennas as
streams, so any that are lacking are inputs of plain noise.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.blocks.slots.designs import TaggedDesigns
from twrc.blocks.slots.mixer import Following, apply_stages
from twrc.model.signal import View
from twrc.phy.receivers.estimation import estimate_scalar
from twrc.phy.receivers.memory import Memory, memory_for
from twrc.phy.receivers.streams import Tuning, estimate_view, tuning_for
from twrc.system.design import Design, Designer, default_precoder
from twrc.system.evaluation import Evaluation
from twrc.system.medium import power_limit
from twrc.system.pilots import receive_dimensions
from twrc.system.routes import Pickup, Routes
from twrc.system.setup import Setup
from twrc.system.signals import joined
from twrc.system.sources import Kind, Source
from twrc.system.timeline import Timeline


def _tag_the_noise(block: Any, period: int, tuning: Tuning, memory: Memory | None = None) -> None:
    streams = tuning.variances.shape[1]
    for port, variance in enumerate(tuning.variances.T):
        values = {
            "variance": variance,
            "covariance": tuning.covariance if streams > 1 else None,
            "doubt": memory.relative_sinr_variance(variance) if memory else None,
        }
        tags.write(block, tags.NOISE, block.position, period, len(variance), port, **values)


def view_of(evaluation: Evaluation, pickup: Pickup, subcarriers: int) -> View:
    """With a row for each frame and subcarrier. Known streams come at their sender's amplitude."""
    routes, (gain, echo, disturbance) = evaluation.routes, evaluation.reception(pickup)
    amplitudes = [np.sqrt(power_limit(routes, x.slot, x.node)) or 1 for x in pickup.known]
    echo = echo / np.repeat(amplitudes, [routes.streams(x) for x in pickup.known])
    noise = disturbance.covariance()
    if (lacking := gain.shape[3] - gain.shape[2]) > 0:
        rows = [(0, 0), (0, 0), (0, lacking)]
        gain, echo = np.pad(gain, [*rows, (0, 0)]), np.pad(echo, [*rows, (0, 0)])
        noise = np.pad(noise, [*rows, (0, lacking)]) + np.diag(
            np.arange(gain.shape[2]) >= noise.shape[2]
        )
    shape = evaluation.channels.shape[0], subcarriers
    echo, gain, noise = (
        np.broadcast_to(x, shape + x.shape[2:]).reshape(shape[0] * shape[1], *x.shape[2:])
        for x in (echo, gain, noise)
    )
    return View(echo, gain, noise, np.ones((len(gain), 1, 1)))


def _dimensions(routes: Routes, pickup: Pickup) -> int:
    return receive_dimensions(routes, pickup.node, len(pickup.slots), pickup.wanted)


class Receiver(Following):
    """With perfect CSI. What it knows are the streams of the pickup's known sources."""

    def __init__(self, setup: Setup, evaluations: Timeline, pickup: Pickup) -> None:
        routes, size = setup.routes, setup.frame.subcarriers

        def tuning(evaluation: Evaluation) -> list[np.ndarray]:
            found = tuning_for(view_of(evaluation, pickup, size))
            return [each.reshape(-1, size, *each.shape[1:]) for each in found]

        inputs = _dimensions(routes, pickup) + sum(map(routes.streams, pickup.known))
        outputs = sum(map(routes.streams, pickup.wanted))
        super().__init__(setup, inputs, outputs, evaluations.subscribe(tuning))

    def apply(self, arrays: list[np.ndarray], inputs: Streams, outputs: Streams) -> None:
        apply_stages(arrays[:1], inputs, outputs, self._frame)
        _tag_the_noise(self, self._period, Tuning(*(x.reshape(-1, *x.shape[2:]) for x in arrays)))


class ReceiverWithPilots(SyncBlock):
    """What it knows are the antennas of the pickup's known sources. The last inputs bring the
    precoders of any `designers`."""

    def __init__(self, setup: Setup, pickup: Pickup, designers: Sequence[Designer]) -> None:
        routes, self._setup, self._pickup = setup.routes, setup, pickup
        self._antennas = _dimensions(routes, pickup)
        self._samples = self._antennas + sum(map(routes.pilot_antennas, pickup.known))
        self._designs = TaggedDesigns(setup, designers, self._samples, "precoders")
        outputs = [COMPLEX] * sum(map(routes.streams, pickup.wanted))
        super().__init__([COMPLEX] * self._samples + self._designs.ports, outputs)
        self._arriving = [x for x in routes.sources_in(pickup.node, pickup.slots) if x.has_pilots]
        self._ports = [port for source in self._arriving for port in setup.pilots.ports(source)]
        self._interfering = [
            x
            for x in self._arriving
            if x.kind is not Kind.PILOTS and x not in pickup.wanted + pickup.known
        ]
        self._memory, self.subcarriers = memory_for(setup.frame), setup.frame.subcarriers
        self.take_multiples_of(setup.frame.period)

    def _weights_on_the_ports(self, design: Design, sources: Sequence[Source]) -> np.ndarray:
        """(F N or 1, ports, streams): how those sources' streams weight the pilots' gains."""
        routes, columns = self._setup.routes, [np.zeros((1, 1, len(self._ports), 0))]
        for source in sources:
            precoder = np.ones((1, 1, 1, 1))
            if source.kind is not Kind.DECODED:
                precoder = design.precoders.get(source, default_precoder(routes, source))
            weights = np.zeros((*precoder.shape[:2], len(self._ports), precoder.shape[3]), complex)
            if source in self._arriving:
                own = [self._ports.index(port) for port in self._setup.pilots.ports(source)]
                weights[:, :, own] = precoder * len(own) ** 0.5  # pilots share the power equally
            columns.append(weights)
        whole = joined(columns, axis=3)
        return whole.reshape(whole.shape[0] * whole.shape[1], *whole.shape[2:])

    def _estimate(self, frames: Streams, design: Design) -> View:
        frame, plan = self._setup.frame, self._setup.pilots
        received, known = frames[: self._antennas], frames[self._antennas :]
        wanted = self._weights_on_the_ports(design, self._pickup.wanted)
        own = plan.ports(self._pickup.wanted[0])
        if len(received) == len(own) == 1 and len(self._ports) <= 2 and not self._interfering:
            # The other pilot is that of the known samples, or else one that carries no payload.
            other = next(port for port in (*self._ports, *range(plan.count)) if port not in own)
            samples = known[0] if known else np.zeros_like(received[0])
            pilots = plan.on_a_subcarrier(frame, [other, *own])
            found = estimate_scalar(frame, pilots, received[0], samples, self._memory)
            view = View(*(each[:, None, None] for each in found))
            gain = view.gain * wanted[:, self._ports.index(own[0]), None]
            return view._replace(echo=view.echo[..., : len(known)], gain=gain)
        interfering = self._weights_on_the_ports(design, self._interfering)
        pilots = plan.on_a_subcarrier(frame, self._ports)
        return estimate_view(frame, pilots, received, known, wanted, interfering, self._memory)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        frame, samples = self._setup.frame, inputs[: self._samples]
        frames = [stream.reshape(-1, frame.period) for stream in samples]
        design = self._designs.read(self, len(frames[0]))
        tuning = tuning_for(self._estimate(frames, design))
        weights = tuning.weights.reshape(-1, frame.subcarriers, *tuning.weights.shape[1:])
        apply_stages([weights], samples, outputs, frame)
        _tag_the_noise(self, frame.period, tuning, self._memory)
        return len(outputs[0])

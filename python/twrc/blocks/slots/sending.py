"""`Send`: from a node's streams, each at its full power, to its antennas."""

from collections.abc import Sequence

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.blocks.slots.designs import TaggedDesigns
from twrc.blocks.slots.mixer import Mixer, apply_stages, on_all_subcarriers
from twrc.system.design import Designer, default_precoder
from twrc.system.evaluation import Evaluation
from twrc.system.medium import power_limit
from twrc.system.setup import Setup
from twrc.system.sources import Source
from twrc.system.timeline import Run


def pilots_alone(setup: Setup, source: Source) -> np.ndarray:
    """(antennas, period): each antenna's pilots at its share of the power, and no payload."""
    pilots = setup.pilots.sent(setup.frame, source)
    amplitude = np.sqrt(power_limit(setup.routes, source.slot, source.node) / len(pilots))
    return np.pad(amplitude * pilots, ((0, 0), (0, setup.frame.length))).astype(np.complex64)


def precoder_block(run: Run, source: Source) -> Mixer:
    """With perfect CSI."""
    routes, frame = run.setup.routes, run.setup.frame

    def weights(evaluation: Evaluation) -> list[np.ndarray]:
        precoder = evaluation.design.precoders.get(source, default_precoder(routes, source))
        return [on_all_subcarriers(precoder, frame)]

    ports = routes.streams(source), routes.nodes[source.node].antennas
    return Mixer(run.setup, *ports, run.evaluations.subscribe(weights))


class PrecoderWithPilots(SyncBlock):
    """It precodes the payload as any of the `designers` says, and gives each antenna its pilots."""

    def __init__(self, setup: Setup, source: Source, designers: Sequence[Designer]) -> None:
        self._setup, self._source, self._streams = setup, source, setup.routes.streams(source)
        self._designs = TaggedDesigns(setup, designers, self._streams, "precoders")
        antennas = setup.routes.nodes[source.node].antennas
        super().__init__([COMPLEX] * self._streams + self._designs.ports, [COMPLEX] * antennas)
        self._pilots = pilots_alone(setup, source) if source.has_pilots else np.empty(0)
        self.take_multiples_of(setup.frame.period)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        routes, frame, source = self._setup.routes, self._setup.frame, self._source
        design = self._designs.read(self, len(outputs[0]) // frame.period)
        precoder = design.precoders.get(source, default_precoder(routes, source))
        apply_stages([on_all_subcarriers(precoder, frame)], inputs[: self._streams], outputs, frame)
        for out, pilots in zip(outputs, self._pilots, strict=False):
            out.reshape(-1, frame.period)[:, : frame.pilots] = pilots[: frame.pilots]
        return len(outputs[0])

"""`Amplify`, for a group of relays. Inputs are each one's antennas, slot after slot."""

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.blocks.slots.designs import TaggedDesigns
from twrc.blocks.slots.mixer import Mixer, apply_stages, on_all_subcarriers
from twrc.phy.channels.matrix_streams import as_stages
from twrc.phy.measurement import frame_sums
from twrc.phy.receivers.smoothing import pooled
from twrc.system.design import Design, Shares, antenna_slices, default_matrix, designer_of
from twrc.system.evaluation import Evaluation
from twrc.system.medium import given_power
from twrc.system.setup import Setup
from twrc.system.signals import band_mean
from twrc.system.sources import Group
from twrc.system.timeline import Timeline


class _Stages:
    """The weighted sum over the slots, unless there is only one, and then the matrix."""

    def __init__(self, setup: Setup, slot: int, group: Group) -> None:
        routes, self._frame = setup.routes, setup.frame
        slices = antenna_slices(routes, group)
        self.antennas, columns = slices[group[-1]].stop, []
        for name, own in slices.items():
            weights = routes.slots[slot][name].weights
            columns += [x * np.eye(self.antennas)[:, own] for x in weights / abs(weights).max()]
        summing = np.hstack(columns)
        self.inputs = summing.shape[1]
        is_needed = not np.array_equal(summing, np.eye(self.antennas))
        self._first = [on_all_subcarriers(summing[None, None], self._frame)] if is_needed else []
        designer = designer_of(routes, slot, group)
        self._has_rank_two = designer is not None and designer.has_rank_two

    def of(self, matrices: np.ndarray) -> list[np.ndarray]:
        """For (F, N, M, M) matrices."""
        shape = len(matrices), self._frame.subcarriers
        rows = np.broadcast_to(matrices, shape + matrices.shape[2:]).reshape(
            -1, *matrices.shape[2:]
        )
        stages = as_stages(rows, self._has_rank_two)
        return self._first + [stage.reshape(shape + stage.shape[1:]) for stage in stages]


def amplifier_block(setup: Setup, evaluations: Timeline, slot: int, group: Group) -> Mixer:
    """With perfect CSI."""
    stages = _Stages(setup, slot, group)

    def weights(evaluation: Evaluation) -> list[np.ndarray]:
        return stages.of(evaluation.matrices[slot, group])

    return Mixer(setup, stages.inputs, stages.antennas, evaluations.subscribe(weights))


class AmplifierWithPilots(SyncBlock):
    """It takes any design from a last input. A variable gain follows each frame's own samples."""

    def __init__(self, setup: Setup, slot: int, group: Group) -> None:
        self._setup, self._slot, self._group = setup, slot, group
        self._stages, self._shares = _Stages(setup, slot, group), Shares(setup.routes, group)
        designer = designer_of(setup.routes, slot, group)
        designers = [] if designer is None else [designer]
        self.designs = TaggedDesigns(setup, designers, self._stages.inputs, "matrices", "powers")
        inputs = [COMPLEX] * self._stages.inputs + self.designs.ports
        super().__init__(inputs, [COMPLEX] * self._stages.antennas)
        self.take_multiples_of(setup.frame.period)

    def _level_the_band(self, sent: Streams) -> None:
        """Without a design from the channel, each subcarrier's gain follows the power around it."""
        size = self._setup.frame.subcarriers
        grids = [stream.reshape(len(stream), -1, size) for stream in sent]
        powers = np.sum([np.mean(abs(grid) ** 2, axis=1) for grid in grids], axis=0)
        powers = pooled(powers.ravel(), size)
        scales = np.maximum(powers, 1e-30).reshape(-1, 1, size) ** -0.5
        for grid in grids:
            grid *= scales

    def _bring_to_the_limit(self, sent: Streams, design: Design) -> None:
        period = self._setup.frame.period
        powers = np.array([frame_sums.energies(stream, 0) for stream in sent]).T / period
        limit = given_power(self._setup.routes, design, self._slot, self._group[0])
        scales = self._shares.scale(powers, band_mean(limit)[:, 0])
        for stream in sent:
            stream *= scales.astype(np.float32)[:, None]

    def process(self, inputs: Streams, outputs: Streams) -> int:
        routes, frame, place = self._setup.routes, self._setup.frame, (self._slot, self._group)
        frames = len(outputs[0]) // frame.period
        design = self.designs.read(self, frames)
        matrices = design.matrices[place] if design.matrices else default_matrix(routes, *place)
        fixed_gain = routes.system._gains.get((self._slot, self._group[0]))
        if fixed_gain is not None:
            norms = np.linalg.norm(matrices, axis=(2, 3), keepdims=True) + 1e-300
            matrices = matrices * (fixed_gain / norms)
        apply_stages(self._stages.of(matrices), inputs[: self._stages.inputs], outputs, frame)
        if fixed_gain is None:
            sent = [stream.reshape(frames, frame.period) for stream in outputs]
            if frame.subcarriers > 1 and not design.matrices:
                self._level_the_band(sent)
            self._bring_to_the_limit(sent, design)
        return len(outputs[0])

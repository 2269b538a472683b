"""Streams times matrices that the nodes know with perfect CSI: precoders, relays and filters."""

from collections.abc import Sequence

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.phy.channels.matrix_streams import as_weights, mix_in_stages
from twrc.phy.frames import Frame
from twrc.system.setup import Setup
from twrc.system.timeline import Subscription


def on_all_subcarriers(matrices: np.ndarray, frame: Frame) -> np.ndarray:
    """(F, N or 1, outputs, inputs) to (F, N, outputs, inputs) weights."""
    return as_weights(
        np.broadcast_to(matrices, (len(matrices), frame.subcarriers, *matrices.shape[2:]))
    )


def apply_stages(
    stages: Sequence[np.ndarray], inputs: Streams, outputs: Streams, frame: Frame
) -> None:
    """Each stage has (F, N, outputs, inputs) weights, from the streams' first frame on."""
    rows = [stage.reshape(-1, *stage.shape[2:]) for stage in stages]
    mix_in_stages(rows, inputs, outputs, frame.period, 0, frame.subcarriers)


def needs_whole_frames(setup: Setup) -> bool:
    """Where nothing changes from frame to frame, a run may end within one."""
    is_steady = setup.period == 1 and setup.frame.subcarriers == 1 and not setup.frame.pilots
    return not (is_steady and setup.routes.is_ideal)


class Following(SyncBlock):
    """Follows a `subscription`, whose arrays `apply` gets with the streams of the same frames."""

    def __init__(
        self, setup: Setup, inputs: int, outputs: int, subscription: Subscription, period: int = 0
    ) -> None:
        super().__init__([COMPLEX] * inputs, [COMPLEX] * outputs)
        self._frame, self._subscription = setup.frame, subscription
        self._period, self.subcarriers = period or setup.frame.period, setup.frame.subcarriers
        if needs_whole_frames(setup):
            self.take_multiples_of(self._period)

    def apply(self, arrays: list[np.ndarray], inputs: Streams, outputs: Streams) -> None:
        raise NotImplementedError

    def process(self, inputs: Streams, outputs: Streams) -> int:
        first, frames = self.position // self._period, -(-len(outputs[0]) // self._period)
        # One batch at a time, since the next one's design may be slow.
        piece, arrays = next(self._subscription.pieces(first, frames))
        count = min(piece.stop * self._period, len(outputs[0]))
        self.apply(arrays, [x[:count] for x in inputs], [x[:count] for x in outputs])
        return count


class Mixer(Following):
    """The subscription's arrays are the stages of its matrix."""

    def apply(self, arrays: list[np.ndarray], inputs: Streams, outputs: Streams) -> None:
        apply_stages(arrays, inputs, outputs, self._frame)

"""A relay that estimates each frame's channel from its pilots, and reads no tag."""

from typing import Any

import numpy as np

from twrc.blocks.base import Streams, most_frames_a_call
from twrc.blocks.relays.settings import Reporter, Settings
from twrc.phy.channels.matrix_streams import mix_in_stages
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.receivers.estimation import ratio
from twrc.phy.relaying import estimate_channel


class Estimated:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def relay(
        self, block: Any, settings: Settings, inputs: Streams, outputs: Streams, report: Reporter
    ) -> int:
        """How many samples it carried, in whole frames."""
        policy, period = settings.policy, self._frame.period
        frames = min(len(outputs[0]) // period, most_frames_a_call(policy.antennas))
        received = np.array([stream[: frames * period] for stream in inputs])
        sent = [stream[: frames * period] for stream in outputs]
        nominal, powers = settings.source_powers(), settings.payload_powers()
        channel = estimate_channel(self._frame, received.reshape(-1, frames, period), *nominal)
        matrix = policy.matrices(channel, *powers)
        mix_in_stages(policy.stages(matrix), received, sent, period)
        if policy.matrix is None:
            by_frame = [stream.reshape(frames, period) for stream in sent]
            spent = sum(frame_sums.energies(stream, 0) for stream in by_frame)
            scale = np.sqrt(ratio(np.array(policy.power * period), np.asarray(spent)))
            matrix *= scale[:, None, None]
            for stream in by_frame:
                stream *= scale.astype(np.float32)[:, None]
        report(block.nitems_read(0), channel, matrix, powers)
        return frames * period

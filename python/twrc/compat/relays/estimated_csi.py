"""A relay that estimates each frame's channel from its pilots. Tags give it only powers."""

from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import Streams
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import Complaint, SpotCheck
from twrc.compat import link_tags
from twrc.compat.relays.design import estimate_channel, scales_to_the_limit
from twrc.compat.relays.power_watch import CURE
from twrc.compat.relays.report import Report
from twrc.compat.relays.settings import Settings
from twrc.model.band import on_each_subcarrier
from twrc.phy.channels.matrix_streams import as_stages, mix_in_stages
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.receivers.memory import memory_for
from twrc.phy.receivers.smoothing import in_phase

_TOLERANCE = 0.2


class EstimatedCsi:
    def __init__(self, block: Any, frame: Frame) -> None:
        self._frame, self._follower = frame, tags.Follower(link_tags.CHANNEL)
        self._memory = memory_for(frame)
        self._check = SpotCheck(block, self._judge, frame.period)

    def _judge(
        self, received: np.ndarray, assumed: np.ndarray, sent: np.ndarray
    ) -> Complaint | None:
        assumed, sent = assumed.mean(axis=1), sent.mean(axis=1)
        if not np.any((sent > 0) & (abs(sent - assumed) > _TOLERANCE * assumed)):
            return complaints.about_pilots(self._frame, 2, None, received)
        text = (
            f"it takes S1 and S2 to send {assumed[0]:.3g} and {assumed[1]:.3g}, but they send "
            f"{sent[0]:.3g} and {sent[1]:.3g}, so its channel estimates and rates are off. {CURE}"
        )
        return Complaint(complaints.POWER, text, shared=True)

    def _powers(
        self, block: Any, settings: Settings, count: int
    ) -> tuple[list[float], list[float]]:
        """Those to go by, and those that the uplink saw. Pilots show only a power times a gain."""
        *_, (_, span, _) = self._follower.pieces(block, count)
        declared = [settings.p1, settings.p2]
        seen = (
            settings.source_powers()
            if span is None
            else Settings(settings.policy, 0).source_powers(span)
        )
        assumed = [
            s if power is None else power for power, s in zip(declared, seen[:2], strict=True)
        ]
        return assumed, settings.of_payloads(seen[:2])

    def relay(self, block: Any, settings: Settings, inputs: Streams, outputs: Streams) -> int:
        """How many samples it carried, in whole frames."""
        policy, period = settings.policy, self._frame.period
        frames = min(len(outputs[0]) // period, policy.most_frames)
        received = np.array([stream[: frames * period] for stream in inputs])
        sent = [stream[: frames * period] for stream in outputs]
        nominal, seen = self._powers(block, settings, frames * period)
        p1, p2 = nominal
        in_frames = received.reshape(-1, frames, period)
        channel = estimate_channel(self._frame, in_frames, p1, p2, self._memory)
        task = policy.task(channel, settings.of_payloads(nominal))
        design = policy.design(task)
        turned = in_phase(design.matrices, policy.subcarriers)
        design = design._replace(matrices=self._memory.in_phase(turned) if self._memory else turned)
        stages = as_stages(design.matrices, policy.has_rank_two)
        mix_in_stages(stages, received, sent, period, 0, policy.subcarriers)
        by_frame = [stream.reshape(frames, period) for stream in sent]
        powers = np.array([frame_sums.energies(stream, 0) for stream in by_frame]).T / period
        scale = scales_to_the_limit(policy, powers)
        for stream in by_frame:
            stream *= scale.astype(np.float32)[:, None]
        scales = on_each_subcarrier(scale, policy.subcarriers)[:, None, None]
        design = design._replace(matrices=design.matrices * scales)
        block.publish(
            Report(block.position, policy, task, design, scale**2 @ powers.sum(1) / frames)
        )
        if count := self._check.wanted(block.position, frames * period):
            self._check.add(received[0, :count], np.c_[nominal], np.c_[seen])
        return frames * period

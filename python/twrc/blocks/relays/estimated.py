"""A relay that estimates each frame's channel from its pilots. Of tags it reads only powers."""

from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import Streams, most_frames_a_call
from twrc.blocks.relays.power_watch import CURE
from twrc.blocks.relays.report import Report
from twrc.blocks.relays.settings import Settings
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import Complaint, SpotCheck
from twrc.model.antenna_limits import back_off
from twrc.phy.channels.matrix_streams import mix_in_stages
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums
from twrc.phy.receivers.estimation import ratio
from twrc.phy.relaying import estimate_channel

_TOLERANCE = 0.2


class Estimated:
    def __init__(self, block: Any, frame: Frame) -> None:
        self._frame, self._follower = frame, tags.Follower(tags.CHANNEL)
        self._check = SpotCheck(block, self._judge, frame.period)

    def _judge(self, heard: np.ndarray, assumed: np.ndarray, sent: np.ndarray) -> Complaint | None:
        assumed, sent = assumed.mean(axis=1), sent.mean(axis=1)
        if not np.any((sent > 0) & (abs(sent - assumed) > _TOLERANCE * assumed)):
            return complaints.about_heard_pilots(self._frame, heard, None)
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
        assumed = [s if power is None else power for power, s in zip(declared, seen, strict=True)]
        return assumed, settings.of_payloads(seen)

    def relay(self, block: Any, settings: Settings, inputs: Streams, outputs: Streams) -> int:
        """How many samples it carried, in whole frames."""
        policy, period = settings.policy, self._frame.period
        frames = min(len(outputs[0]) // period, most_frames_a_call(policy.antennas))
        received = np.array([stream[: frames * period] for stream in inputs])
        sent = [stream[: frames * period] for stream in outputs]
        nominal, seen = self._powers(block, settings, frames * period)
        powers = settings.of_payloads(nominal)
        channel = estimate_channel(self._frame, received.reshape(-1, frames, period), *nominal)
        matrix = policy.matrices(channel, *powers)
        mix_in_stages(policy.stages(matrix), received, sent, period)
        by_frame = [stream.reshape(frames, period) for stream in sent]
        energies = np.array([frame_sums.energies(stream, 0) for stream in by_frame])
        spent = energies.sum(axis=0)
        if policy.matrix is None:
            scale = np.sqrt(ratio(np.array(policy.power * period), spent))
            if policy.shares is not None:
                scale = back_off(energies.T, policy.power * period * policy.shares) * (spent > 0)
            matrix *= scale[:, None, None]
            spent *= scale**2
            for stream in by_frame:
                stream *= scale.astype(np.float32)[:, None]
        block.publish(
            Report(block.position, policy, channel, matrix, powers, spent.mean() / period)
        )
        if count := self._check.wanted(block.position, frames * period):
            self._check.add(received[0, :count], np.c_[nominal], np.c_[seen])
        return frames * period

"""Hybrid relaying: the checksum, the relay that decides for each frame, and its receiver."""

import dataclasses

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams, antenna_count, terminal_number
from twrc.blocks.modem import CrcAppender
from twrc.compat import link_tags
from twrc.compat.hybrid_detection import llrs_either_way, xor_mark
from twrc.compat.relays.decoding import BitsRelay
from twrc.compat.relays.design import design_from_csi, scales_to_the_limit
from twrc.errors import InputError
from twrc.model.antenna_limits import PerAntenna
from twrc.model.powers import Powers
from twrc.phy.checksum import is_intact_xor
from twrc.phy.frames import Frame, as_frame
from twrc.phy.ofdm import by_subcarrier, by_symbol
from twrc.phy.receivers.smoothing import in_phase
from twrc.phy.relaying import Policy
from twrc.scenario.checks import check_decodable
from twrc.theory.schemes import SchemeChoice


def _checked(frame: Frame) -> Frame:
    check_decodable(as_frame(frame), "with protocol hybrid the relay", has_collision=True)
    return frame


class Checksum(CrcAppender):
    """Ends each frame of terminal 1's or 2's bits with the CRC that a `HybridRelay` checks.

    That is 16 of the frame's `data_bits`, or 8 where it has fewer than 800.
    """

    def __init__(self, terminal: int, frame: Frame) -> None:
        super().__init__(terminal_number(terminal), _checked(frame))


class HybridRelay(BitsRelay):
    """Sends a frame's XOR as a `DecodingRelay` does if its CRC holds, and else amplifies it.

    `scheme`, `alpha` and `objective` are for that, as in `Relay`, and `per_antenna` is for both.
    It has `frames` behind it, of which it `decoded` so many.
    """

    def __init__(
        self,
        antennas: int,
        powers: Powers,
        frame: Frame,
        scheme: SchemeChoice = "optimal",
        alpha: float = 0.5,
        objective: str = "profile",
        per_antenna: PerAntenna = False,
    ) -> None:
        self._policy = Policy(
            antenna_count(antennas), 0, scheme, alpha, objective, None, per_antenna
        )
        super().__init__(antennas, powers, "hybrid", frame, per_antenna)
        self.frames = self.decoded = 0

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, powers, size = self._frame, self._powers, self.subcarriers
        xor, channel, stale, of_xor = self._relay(inputs, outputs)
        failed = ~is_intact_xor(frame, xor)
        self.frames, self.decoded = self.frames + len(xor), self.decoded + int(np.sum(~failed))
        policy = dataclasses.replace(self._policy, power=powers.relay, subcarriers=size)
        task, design = design_from_csi(policy, channel, (powers.p1, powers.p2), stale)
        design = design._replace(matrices=in_phase(design.matrices, size))
        cells = by_subcarrier(np.array(inputs), size)
        forwarded = design.matrices.astype(np.complex64) @ cells.swapaxes(0, 1)
        sent = by_symbol(forwarded.swapaxes(0, 1), size).swapaxes(0, 1)
        if frame.pilots:  # its estimates would leave the power uncertain
            sent *= scales_to_the_limit(policy, np.mean(abs(sent) ** 2, axis=2))[:, None, None]
        for port, out in enumerate(outputs):
            out *= xor_mark(frame)
            out[failed] = sent[failed, port]
        if not frame.pilots:  # what a terminal would receive either way, and not which it is
            values = link_tags.view_values(task.outcome(design).view)
            values |= {f"xor_{name}": each for name, each in link_tags.view_values(of_xor).items()}
            tags.write(
                self, link_tags.RELAY, self.position, frame.period, len(task.relay), **values
            )


class HybridReceiver(FrameBlock):
    """In: what terminal 1 or 2 receives, the samples that it sent, and their coded bits. Out: the
    LLRs of the other's coded bits, for a `Decoder`.

    It tells from each frame what the relay did. It took `decoded` of its `frames` for an XOR.
    """

    def __init__(self, terminal: int, frame: Frame, cancel: bool = True) -> None:
        self._cancel = checks.flag("cancel", cancel)
        self._terminal, self._frame = terminal_number(terminal), _checked(frame)
        samples, bits = (COMPLEX, frame.period), frame.coded_bits
        super().__init__([samples, samples, (np.uint8, bits)], [(np.float32, bits)])
        self._follower = tags.Follower(
            link_tags.RELAY,
            "the receiver got no tags from a Hybrid Relay: connect one, or use pilots",
        )
        self.frames = self.decoded = 0

    def _tagged_views(self, span: tags.Span) -> np.ndarray:
        if span.get("xor_gain1") is None:
            raise InputError(
                "this receiver needs a Hybrid Relay: connect one in place of the relay"
            )
        names = (f"{kind}{x}{self._terminal}" for kind in ("xor_", "") for x in link_tags.VIEW_KEYS)
        return np.stack(list(map(span.get, names)), axis=1)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, count = self._frame, len(inputs[0])
        views = (
            None
            if frame.pilots
            else self._follower.per_frame(self, count, frame, self._tagged_views)
        )
        outputs[0][:], is_xor = llrs_either_way(frame, self._terminal, self._cancel, views, *inputs)
        self.frames, self.decoded = self.frames + count, self.decoded + int(is_xor.sum())

"""Hybrid relaying: the checksum, the relay that decides for each frame, and its receiver."""

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams, terminal_number
from twrc.blocks.relays.decoding import XorRelay
from twrc.blocks.watching.complaints import check_bits
from twrc.errors import InputError
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.signal import respond
from twrc.phy.checksum import with_checksum
from twrc.phy.frames import Frame, as_frame, payload_llrs
from twrc.phy.receivers.cancellation import Hearing, equaliser
from twrc.phy.receivers.either_way import is_xor_by_likelihood, is_xor_by_pilots, xor_mark
from twrc.phy.receivers.estimation import estimate_hearing, ratio
from twrc.phy.relaying import Policy
from twrc.protocols.hybrid import PROTOCOL, try_for_xor
from twrc.theory.multicast import multicast_beam
from twrc.theory.schemes import SchemeChoice, as_scheme


def _checked(frame: Frame) -> Frame:
    PROTOCOL.check(as_frame(frame))
    return frame


class Checksum(FrameBlock):
    """Ends each frame of terminal 1's or 2's bits with the CRC that a `HybridRelay` checks.

    That is 16 of the frame's `data_bits`, or 8 where it has fewer than 800.
    """

    def __init__(self, terminal: int, frame: Frame) -> None:
        self._terminal, self._frame = terminal_number(terminal), _checked(frame)
        super().__init__([(np.uint8, PROTOCOL.payload_bits(frame))], [(np.uint8, frame.data_bits)])

    def process(self, inputs: Streams, outputs: Streams) -> None:
        check_bits(self, inputs[0])
        outputs[0][:] = with_checksum(self._frame, inputs[0], self._terminal)


class HybridRelay(XorRelay):
    """Sends a frame's XOR as a `DecodingRelay` does if its CRC holds, and else amplifies it.

    `scheme`, `alpha` and `objective` are for that, as in `Relay`. It has `frames` behind it, of
    which it `decoded` so many.
    """

    def __init__(
        self,
        antennas: int,
        powers: Powers,
        frame: Frame,
        scheme: SchemeChoice = "optimal",
        alpha: float = 0.5,
        objective: str = "profile",
    ) -> None:
        super().__init__(antennas, powers, _checked(frame), 1)
        self._design = as_scheme(scheme), alpha, objective
        Policy(self._antennas, powers.relay, *self._design)
        self.frames = self.decoded = 0

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame, powers, frames = self._frame, self._powers, len(inputs[0])
        heard, channel, downlink = self._listen(inputs, powers)
        xor, is_intact = try_for_xor(heard)
        self.frames, self.decoded = self.frames + frames, self.decoded + int(is_intact.sum())
        beam = powers.relay**0.5 * multicast_beam(*channel.downlink)
        matrix = Policy(self._antennas, powers.relay, *self._design).matrices(
            channel, powers.p1, powers.p2
        )
        sent = matrix.astype(np.complex64) @ np.stack(inputs, axis=1)
        if frame.pilots:  # its estimates would leave the power in doubt
            spent = np.sum(abs(sent) ** 2, axis=1).mean(axis=1)
            sent *= np.sqrt(ratio(np.array(powers.relay), spent))[:, None, None]
        sent[is_intact] = (beam[..., None] * (self._symbols(xor) * xor_mark(frame))[:, None])[
            is_intact
        ]
        for port, out in enumerate(outputs):
            out[:] = sent[:, port]
        if not frame.pilots:  # what a terminal would hear either way, and not which it is
            batch, rows = flatten(
                Channel(channel.h1, channel.h2, tuple(downlink)), powers.p1, powers.p2
            )
            values = tags.hearing_values(respond(batch, matrix, rows), rows)
            values["xor1"], values["xor2"] = np.sum(downlink * beam, axis=-1)
            tags.write(self, tags.RELAY, self.position, frame.period, frames, **values)


class HybridReceiver(FrameBlock):
    """In: what terminal 1 or 2 hears, the samples that it sent, and their coded bits. Out: the LLRs
    of the other's coded bits, for a `Decoder`.

    It tells from each frame what the relay did. It took `decoded` of its `frames` for an XOR.
    """

    def __init__(self, terminal: int, frame: Frame) -> None:
        self._terminal, self._frame = terminal_number(terminal), _checked(frame)
        samples, bits = (COMPLEX, frame.period), frame.coded_bits
        super().__init__([samples, samples, (np.uint8, bits)], [(np.float32, bits)])
        self._follower = tags.Follower(
            tags.RELAY, "the receiver got no tags from a Hybrid Relay: connect one, or use pilots"
        )
        self.frames = self.decoded = 0

    def _told(self, span: tags.Span) -> np.ndarray:
        if (gain := span.get(f"xor{self._terminal}")) is None:
            raise InputError(
                "this receiver needs a Hybrid Relay: connect one in place of the relay"
            )
        return np.stack([gain, *span.hearing(self._terminal)], axis=1)

    def _judge(self, heard: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, Hearing, Hearing]:
        """Which frames are an XOR, and what the terminal hears of one, and of the other kind."""
        frame = self._frame
        if frame.pilots:  # without its mark, the relay sends S1's pilots
            xor = estimate_hearing(frame, 2, heard * xor_mark(frame).conj(), np.zeros_like(own))
            return (
                is_xor_by_pilots(frame, heard),
                xor,
                estimate_hearing(frame, self._terminal, heard, own),
            )
        gain, echo, through, noise, power = self._follower.per_frame(
            self, len(heard), frame.period, self._told
        ).T
        xor, amplified = (
            Hearing(0 * gain, gain, np.ones(len(gain)), power.real),
            Hearing(echo, through, noise.real, power.real),
        )
        return is_xor_by_likelihood(frame, xor, amplified, heard, own), xor, amplified

    def process(self, inputs: Streams, outputs: Streams) -> None:
        heard, own, own_bits = inputs
        is_xor, xor, amplified = self._judge(heard, own)
        self.frames, self.decoded = self.frames + len(heard), self.decoded + int(is_xor.sum())
        hearing = Hearing(*(np.where(is_xor, *pair) for pair in zip(xor, amplified, strict=True)))
        weights, variance = equaliser(hearing, cancel=True)
        symbols = (weights[:, :, 0] * heard + weights[:, :, 1] * own)[:, self._frame.pilots :]
        llrs = payload_llrs(self._frame, symbols, variance[:, None])
        # The code is linear, so the own word turns the XOR's LLRs into the other's.
        outputs[0][:] = np.where(is_xor[:, None] & (own_bits > 0), -llrs, llrs)

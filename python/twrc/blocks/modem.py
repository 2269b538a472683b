"""Bits to frames and back. Bits travel one to a byte."""

import math

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams, terminal_number
from twrc.blocks.watching.complaints import check_bits
from twrc.phy.checksum import checksum_bits, with_checksum
from twrc.phy.frames import (
    Codec,
    Frame,
    as_frame,
    on_payload,
    payload_llrs,
    payload_symbols,
    pilots_of,
    with_pilots,
)


class Encoder(FrameBlock):
    """Data bits in, coded bits out."""

    def __init__(self, frame: Frame) -> None:
        frame = as_frame(frame)
        super().__init__([(np.uint8, frame.data_bits)], [(np.uint8, frame.coded_bits)])
        self._codec = Codec(frame)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        check_bits(self, inputs[0])
        outputs[0][:] = self._codec.encode(inputs[0])


class CrcAppender(FrameBlock):
    """Ends each frame of bits with the CRC of the first or second word in a relay's XOR."""

    def __init__(self, word: int, frame: Frame) -> None:
        self._word, self._frame = word, frame
        payload_bits = frame.data_bits - checksum_bits(frame)
        super().__init__([(np.uint8, payload_bits)], [(np.uint8, frame.data_bits)])

    def process(self, inputs: Streams, outputs: Streams) -> None:
        check_bits(self, inputs[0])
        outputs[0][:] = with_checksum(self._frame, inputs[0], self._word)


class Mapper(FrameBlock):
    """Coded bits in; frames with these `pilots` out, at the linear `power`."""

    def __init__(self, pilots: np.ndarray, power: float, frame: Frame) -> None:
        self._pilots, self._frame = pilots, frame
        super().__init__([(np.uint8, self._items_a_frame())], [(COMPLEX, self._frame.period)])
        self._power = math.nan
        self.set_power(power)

    def _items_a_frame(self) -> int:
        return self._frame.coded_bits

    def _modulate(self, bits: np.ndarray, amplitude: np.float32, out: np.ndarray) -> None:
        check_bits(self, bits)
        if self._frame.pilots:
            frames = with_pilots(self._frame, payload_symbols(self._frame, bits), self._pilots)
            np.multiply(frames, amplitude, out=out)
        else:
            payload_symbols(self._frame, bits, float(amplitude), out)

    def set_power(self, power: float) -> None:
        """Takes effect when the next frame starts."""
        self._wanted_power = checks.number("the source's power", power, 0, 1e30)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        if (wanted := self._wanted_power) != self._power or self.nitems_written(0) == 0:
            self._power = wanted
            tags.write_power(self, wanted)
        self._modulate(inputs[0], np.float32(math.sqrt(self._power)), outputs[0])


class Modulator(Mapper):
    """Coded bits in; frames of terminal 1 or 2 out, at the linear `power`."""

    def __init__(self, terminal: int, power: float, frame: Frame) -> None:
        terminal, frame = terminal_number(terminal), as_frame(frame)
        super().__init__(pilots_of(frame)[terminal - 1], power, frame)


class Demodulator(FrameBlock):
    """A receiver's output in; the coded bits' log-likelihood ratios out, positive for 1."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame = as_frame(frame)
        super().__init__([(COMPLEX, frame.period)], [(np.float32, frame.coded_bits)])
        self._follower = tags.Follower(
            tags.NOISE, "the demodulator got no noise level in tags: connect it to a receiver"
        )

    def process(self, inputs: Streams, outputs: Streams) -> None:
        frame = self._frame
        variance = self._follower.variances(self, len(inputs[0]), frame)
        payload_llrs(frame, inputs[0][:, frame.pilots :], on_payload(frame, variance), outputs[0])


class Decoder(FrameBlock):
    """Log-likelihood ratios in, data bits out."""

    def __init__(self, frame: Frame) -> None:
        frame = as_frame(frame)
        super().__init__([(np.float32, frame.coded_bits)], [(np.uint8, frame.data_bits)])
        self._codec = Codec(frame)

    def process(self, inputs: Streams, outputs: Streams) -> None:
        outputs[0][:] = self._codec.decode(inputs[0])

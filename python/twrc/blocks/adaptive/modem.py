"""Data to records, records to frames, and back."""

from collections.abc import Callable

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.modem import Mapper
from twrc.phy.adaptation import records
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import Frame, with_pilots

DataSource = Callable[[int], np.ndarray]  # gives the next frame's data, so many bits


def load(frame: Frame, source: DataSource, out: np.ndarray) -> None:
    """Fill the data of (F, record_size) records whose formats are set."""
    sizes = ladder_of(frame).data_bits[out[:, records.FORMAT]].tolist()
    for record, bits in zip(out, sizes, strict=True):
        record[records.DATA : records.DATA + bits] = source(bits)


class Loader(FrameBlock):
    """A byte a frame in, for its format and for the one it asks of the other; records out."""

    def __init__(self, frame: Frame, source: DataSource) -> None:
        super().__init__([(np.uint8, 1)] * 2, [(np.uint8, records.record_size(frame))])
        self._frame, self._source = frame, source

    def process(self, inputs: Streams, outputs: Streams) -> None:
        outputs[0][:, : records.DATA] = np.hstack(inputs)
        load(self._frame, self._source, outputs[0])


class AdaptiveModulator(Mapper):
    """Records in, which it encodes too. Each stream's headers follow its number as a `sender`."""

    def __init__(self, pilots: np.ndarray, power: float, frame: Frame, sender: int) -> None:
        super().__init__(pilots, power, frame)
        self._sender = sender

    def _items_a_frame(self) -> int:
        return records.record_size(self._frame)

    def _modulate(self, bits: np.ndarray, amplitude: np.float32, out: np.ndarray) -> None:
        payload = records.to_symbols(self._frame, bits, self._sender)
        np.multiply(with_pilots(self._frame, payload, self._pilots), amplitude, out=out)


class AdaptiveDecoder(FrameBlock):
    """The symbols of that `sender` in; records out.

    Without pilots there is no header either, and input 1 tells each frame's format.
    """

    def __init__(self, sender: int, frame: Frame) -> None:
        inputs = [(COMPLEX, frame.period), *[(np.uint8, 1)] * (not frame.pilots)]
        super().__init__(inputs, [(np.uint8, records.record_size(frame))])
        self._frame, self._sender, self._noise = frame, sender, tags.Follower(tags.NOISE)

    def _decode(self, inputs: Streams) -> tuple[np.ndarray, np.ndarray]:
        """The records, and the receiver's estimates of their noise."""
        frame = self._frame
        known_formats = inputs[1][:, 0] if inputs[1:] else None
        noise = self._noise.estimates(self, len(inputs[0]), frame)
        symbols = inputs[0][:, frame.pilots :]
        return records.from_symbols(frame, symbols, noise[:, 0], self._sender, known_formats), noise

    def process(self, inputs: Streams, outputs: Streams) -> None:
        outputs[0][:], _ = self._decode(inputs)

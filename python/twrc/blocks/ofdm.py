"""From a wideband frame's cells to samples on the air, and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from twrc.arguments import checks
from twrc.blocks.base import COMPLEX, FrameBlock, Streams
from twrc.blocks.pmts import entry, to_pmt
from twrc.errors import InputError
from twrc.model.channel import MAX_ANTENNAS
from twrc.phy import ofdm
from twrc.phy.frames import Frame, air_samples, as_frame


class _Transform(FrameBlock):
    """Tags keep their frames, and so move with them."""

    _transform: Callable[[np.ndarray, int, int, np.ndarray], None]
    _gives_samples: bool

    def __init__(self, frame: Frame, ports: int = 1) -> None:
        self._frame, ports = as_frame(frame), checks.integer("ports", ports, 1, MAX_ANTENNAS)
        if self._frame.subcarriers == 1:
            raise InputError("OFDM needs a frame with subcarriers: give it some")
        sizes = self._frame.period, air_samples(self._frame)
        self._taken, self._given = sizes if self._gives_samples else sizes[::-1]
        super().__init__([(COMPLEX, self._taken)] * ports, [(COMPLEX, self._given)] * ports)

    def _moved(self, value: Any, offset: int) -> Any:
        if not (pmt.is_dict(value) and entry(value, "subcarriers")):
            return value
        return to_pmt(
            {"period": self._given, "sample": offset, "on_air": self._gives_samples}, value
        )

    def process(self, inputs: Streams, outputs: Streams) -> None:
        for port, (stream, out) in enumerate(zip(inputs, outputs, strict=True)):
            self._transform(stream, self._frame.subcarriers, self._frame.cyclic_prefix, out)
            for tag in self.get_tags_in_window(port, 0, stream.size):
                ahead = (tag.offset - self.nitems_read(port)) * self._given // self._taken
                offset = self.nitems_written(port) + ahead
                self.add_item_tag(port, offset, tag.key, self._moved(tag.value, offset))


class OfdmModulator(_Transform):
    """On each of its `ports`, a frame's symbols in, and its samples out: an IFFT and a prefix."""

    _transform, _gives_samples = staticmethod(ofdm.cells_to_samples), True


class OfdmDemodulator(_Transform):
    """On each of its `ports`, samples in from a frame's start on, and its symbols out."""

    _transform, _gives_samples = staticmethod(ofdm.samples_to_cells), False

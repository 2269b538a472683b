"""What a terminal has to say: Gaussian symbols, or random bits."""

import math

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, DONE, Streams, SyncBlock, terminal_number, to_frame_start
from twrc.phy.channels.noise import fill_gaussian, stream_keys
from twrc.phy.channels.random_bits import RandomBits
from twrc.phy.frames import Frame, as_frame, pilots_of


class GaussianSource(SyncBlock):
    """CN(0, power) symbols from the `key`, after these `pilots` in each frame, if there are any."""

    def __init__(
        self, pilots: np.ndarray, power: float, frame: Frame, key: np.uint64, count: int
    ) -> None:
        super().__init__([], [COMPLEX])
        self._frame, self._pilots, self._key = frame, pilots, key
        self._end = checks.integer("count", count, 0, 2**62) or 2**62
        self._power = math.nan
        self.set_power(power)

    def set_power(self, power: float) -> None:
        """Takes effect when the next frame starts."""
        self._wanted_power = checks.number("the source's power", power, 0, 1e30)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        position, period = self.position, self._frame.period
        count = min(len(outputs[0]), self._end - position)
        if count == 0:
            return DONE
        if (wanted := self._wanted_power) != self._power or position == 0:  # 0 again in a new run
            if position % period:
                count = to_frame_start(position, period, count)
            else:
                self._power = wanted
                tags.write_power(self, wanted)
        out, amplitude = outputs[0][:count], math.sqrt(self._power)
        fill_gaussian(self._key, position, amplitude, out)
        if len(self._pilots):
            place = np.arange(position, position + count) % period
            is_pilot = place < self._frame.pilots
            out[is_pilot] = amplitude * self._pilots[place[is_pilot]]
        return count


class Source(GaussianSource):
    """Sends CN(0, power) symbols for terminal 1 or 2, after the frame's pilots if it has any.

    It ends after `count` samples, or never if that is 0. Without a seed, every run differs.
    """

    def __init__(
        self,
        terminal: int = 1,
        power: float = 10.0,
        frame: Frame | None = None,
        seed: int | None = None,
        count: int = 0,
    ) -> None:
        frame, terminal = as_frame(frame), terminal_number(terminal)
        key = stream_keys(seed, f"source {terminal}")[0]
        super().__init__(pilots_of(frame)[terminal - 1], power, frame, key, count)


class BitSource(SyncBlock):
    """So many random bits, one to a byte."""

    def __init__(self, bits: RandomBits, count: int) -> None:
        super().__init__([], [np.uint8])
        self._bits, self._count = bits, count

    def process(self, inputs: Streams, outputs: Streams) -> int:
        out = outputs[0][: self._count - self.position]
        self._bits.fill(out)
        return len(out) or DONE

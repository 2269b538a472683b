"""What blocks share that follow a series of channels by themselves."""

from functools import partial

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock, to_frame_start
from twrc.blocks.watching.complaints import POWER, about_a_missing_prefix
from twrc.blocks.watching.spot_check import SpotCheck
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.channels import taps
from twrc.phy.channels.fading import ChannelSeries, as_series
from twrc.phy.channels.front_ends import add_noise
from twrc.phy.channels.matrix_streams import as_weights, mix
from twrc.phy.channels.unit_slips import unit_slips
from twrc.phy.frames import Frame, air_samples, as_frame
from twrc.phy.relaying import most_frames_a_call


class Stepping(SyncBlock):
    """Steps through a series of channels, in frames of `period` items."""

    def __init__(
        self, antennas: int, links: int, ports: tuple[int, int], frame: Frame, period: int
    ) -> None:
        super().__init__([COMPLEX] * ports[0], [COMPLEX] * ports[1])
        self._antennas, self._links, self._frame, self._period = antennas, links, frame, period
        self._wanted: ChannelSeries | None = None
        self._series: ChannelSeries | None = None
        self._weights, self.subcarriers = np.empty(0), frame.subcarriers
        self._most_frames = most_frames_a_call(antennas, links, self.subcarriers)
        if self.subcarriers > 1:
            self.take_multiples_of(period)

    def set_channel(self, channel: Channel | ChannelSeries) -> None:
        """Takes effect when the next frame starts."""
        series = as_series(channel)
        if series.antennas != self._antennas:
            raise InputError(
                f"this block has {self._antennas} antenna ports, but the channel has "
                f"{series.antennas} antennas: make them the same"
            )
        if series.links != self._links:
            raise InputError(
                f"this block has ports for {self._links} channels, not {series.links}: "
                "give it as many"
            )
        if self.subcarriers == 1 < len(series.delays):
            raise InputError(
                "a multipath channel needs OFDM: give every block a frame with subcarriers"
            )
        taps.delays_in_samples(series, self.subcarriers, self._frame.spacing_hz)
        self._wanted = series

    def _weights_of(self, paths: Channel, series: ChannelSeries) -> np.ndarray:
        """With the frames on their first axis."""
        raise NotImplementedError

    def _apply(self, weights: np.ndarray, inputs: Streams, outputs: Streams) -> None:
        raise NotImplementedError

    def _carry(
        self, inputs: Streams, outputs: Streams, count: int, refresh: bool = False
    ) -> tuple[int, Channel | None]:
        """Carry up to `count` samples: how many, and the channels of frames newly begun.

        Those frames start at the first frame boundary. `refresh` asks for them even if unchanged.
        """
        position, period, wanted = self.position, self._period, self._wanted
        assert wanted is not None
        begun, weights = None, self._weights[-1:]
        if refresh or wanted is not self._series or wanted.coherence_frames:
            count = min(count, period * self._most_frames) if wanted.coherence_frames else count
            rest = to_frame_start(position, period, count)
            if rest < count:
                frames = -((rest - count) // period) if wanted.coherence_frames else 1
                self._series, begun = wanted, wanted.frames((position + rest) // period, frames)
                self._weights = as_weights(self._weights_of(begun, wanted))
                weights = np.concatenate([weights, self._weights]) if rest else self._weights
        self._apply(weights, [x[:count] for x in inputs], [x[:count] for x in outputs])
        return count, begun


class Hop(Stepping):
    """A way through the air, with noise on each output from its key."""

    def __init__(
        self, antennas: int, links: int, inputs: int, frame: Frame | None, keys: np.ndarray
    ) -> None:
        frame = as_frame(frame)
        super().__init__(antennas, links, (inputs, len(keys)), frame, air_samples(frame))
        self._keys = keys
        self._judged: ChannelSeries | None = None
        self._prefix_check = SpotCheck(self, partial(about_a_missing_prefix, frame), self._period)

    def _matrices(self, channel: Channel) -> np.ndarray:
        raise NotImplementedError

    def _weights_of(self, paths: Channel, series: ChannelSeries) -> np.ndarray:
        if self.subcarriers == 1:
            return self._matrices(paths)
        if series is not self._judged and (cause := taps.about_a_short_prefix(series, self._frame)):
            self.warn(POWER, f"{cause}.", shared=True)
        if series is not self._judged:
            for name, text in unit_slips(series, self._frame).items():
                self.warn(name, f"{text}.", shared=True)
        self._judged = series
        self._delays = taps.delays_in_samples(series, self.subcarriers, self._frame.spacing_hz)
        each = self._matrices(paths.map(lambda x: x.reshape(-1, self._links, self._antennas)))
        return each.reshape(-1, len(series.delays), *each.shape[1:])

    def _through_taps(self, gains: np.ndarray, inputs: Streams, outputs: Streams) -> None:
        if self.position == 0:
            self._line = taps.DelayLine(self._frame, prefix_is_read=True)
        if count := self._prefix_check.wanted(self.position, len(inputs[0])):
            self._prefix_check.add(*(stream[:count] for stream in inputs))
        gains = np.broadcast_to(gains, (len(outputs[0]) // self._period, *gains.shape[1:]))
        self._line.carry(gains, self._delays, inputs, outputs)

    def _apply(self, weights: np.ndarray, inputs: Streams, outputs: Streams) -> None:
        position, period = self.position, self._period
        if self.subcarriers == 1:
            mix(weights, inputs, outputs, period, position % period, self._keys, position)
            return
        self._through_taps(weights, inputs, outputs)
        for out, key in zip(outputs, self._keys, strict=True):
            add_noise(out, out, self._frame, key, position, 0.0, np.ones(len(out) // period))

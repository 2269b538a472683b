"""The uplink and the downlink: channels with noise of unit variance."""

import os
import weakref
from functools import partial
from typing import Any

import numpy as np
import pmt

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import (
    Streams,
    antenna_count,
    link_count,
    to_frame_start,
)
from twrc.blocks.meters.windows import WholeFrames
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import Complaint, SpotCheck
from twrc.compat import link_tags
from twrc.compat.source_powers import PowerTracker
from twrc.compat.stepping import Hop
from twrc.errors import InputError
from twrc.files.channels import read_channels
from twrc.files.channels.scaling import point_out_raw_units
from twrc.model.channel import Channel
from twrc.model.network import port_rows
from twrc.phy.channels.fading import ChannelSeries, as_series
from twrc.phy.channels.matrix_streams import as_weights
from twrc.phy.channels.noise import stream_keys
from twrc.phy.channels.taps import over_the_band
from twrc.phy.frames import Frame
from twrc.phy.measurement import frame_sums


class Uplink(Hop):
    """S1's and S2's samples in; `h1 x1 + h2 x2` and noise out, on a port for each relay antenna.

    `channel` is a `Channel`, a batch of them to play one a frame, a `Fading` or a `Multipath`. It
    goes forward in tags with the sources' powers, tagged or else measured, unless `announce` is
    off. Without a seed, every run differs. With subcarriers in the frame, the samples are OFDM.
    """

    def __init__(
        self,
        channel: Channel | ChannelSeries,
        frame: Frame | None = None,
        seed: int | None = None,
        announce: bool = True,
    ) -> None:
        series = as_series(channel)
        senders, keys = 2 * series.links, stream_keys(seed, "uplink", series.antennas)
        super().__init__(series.antennas, series.links, senders, frame, keys)
        self._announce = checks.flag("announce", announce)
        self._powers: dict[str, float] = {}
        self._has_new_powers, self._trackers = False, [PowerTracker() for _ in range(senders)]
        layout = Frame() if self.subcarriers > 1 else self._frame  # an FFT hides the pilots
        self._check = SpotCheck(
            self, partial(complaints.about_sent_pilots, layout, senders), layout.period
        )
        self.framed_inputs = dict.fromkeys(range(senders), layout)
        self._sent = WholeFrames(layout.period) if layout.pilots else None
        proxy: Any = weakref.proxy(self)  # or a cycle would keep the buffers alive
        self._level_check = SpotCheck(self, partial(Uplink._about_levels, proxy))
        self.set_channel(series)

    def _about_levels(self, *senders: np.ndarray) -> Complaint | None:
        """A power that is tagged was meant."""
        assert self._series is not None
        untagged = [n for n in range(len(senders)) if f"p{n + 1}" not in self._powers]
        gains = self._series.mean_powers.sum(axis=-1).ravel()[untagged]
        return complaints.about_a_faint_source(gains, *(senders[n] for n in untagged))

    def _measure_the_untagged(self, inputs: Streams) -> None:
        for number, (stream, tracker) in enumerate(zip(inputs, self._trackers, strict=True), 1):
            if self._announce and f"p{number}" not in self._powers:
                mean = frame_sums.energies(stream[None], 0)[0] / len(stream)
                if tracker.add(mean, len(stream)):
                    self._powers[f"measured_p{number}"], self._has_new_powers = tracker.power, True

    def _watch(self, frames: Streams) -> None:
        if count := self._check.wanted(self.position, frames[0].size):
            self._check.add(*(each.ravel()[:count] for each in frames))

    def _matrices(self, channel: Channel) -> np.ndarray:
        return port_rows(channel.h1, channel.h2).swapaxes(1, 2)

    def _announce_channel(self, paths: Channel, start: int) -> None:
        assert self._series is not None
        channel = over_the_band(paths, self._series, self._frame)
        values: dict[str, Any] = {**link_tags.channel_values(channel), **self._powers}
        values["stale"] = self._series.stale or None
        if self.subcarriers > 1:
            down = (each.reshape(-1, self._links, self._antennas) for each in paths.downlink)
            values |= {"on_air": True, "paths": port_rows(*down), "delays": self._delays}
        tags.write(self, link_tags.CHANNEL, start, self._period, channel.shape[0], **values)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        position, count = self.position, len(outputs[0])
        offset = self.nitems_read(0)
        for port in range(len(inputs)):
            for tag in tags.read(self, tags.POWER, count, port):
                if tag.offset > offset:  # the next call starts on it
                    count = min(count, tag.offset - offset)
                else:
                    self._powers[f"p{port + 1}"], self._has_new_powers = (
                        pmt.to_double(tag.value),
                        True,
                    )
        self._measure_the_untagged([stream[:count] for stream in inputs])
        count, begun = self._carry(inputs, outputs, count, self._has_new_powers or position == 0)
        if begun is not None:
            self._has_new_powers = False
            if self._announce:
                start = position + to_frame_start(position, self._period, count)
                self._announce_channel(begun, start)
        tags.forward(self, tags.DESIGN, count)
        if self._links == 1 and (wanted := self._level_check.wanted(position, count)):
            self._level_check.add(*(stream[:wanted] for stream in inputs))
        if self._sent is not None:
            self._sent.tail = self._sent.tail if position else []
            self._sent.feed([stream[:count] for stream in inputs], self._watch)
        return count


class ChannelPlayback(Uplink):
    """An `Uplink` that plays the channels of a file, one a frame; see `twrc.read_channels`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        antennas: int,
        antenna_axis: int | None = None,
        normalise: str = "none",
        frame: Frame | None = None,
        seed: int | None = None,
        *,
        variable: str | None = None,
        axes: str | None = None,
        users: str | None = None,
        skip_empty: bool = False,
    ) -> None:
        channels = read_channels(
            path,
            antenna_axis,
            normalise,
            variable=variable,
            axes=axes,
            users=users,
            skip_empty=skip_empty,
        )
        point_out_raw_units(channels)
        if channels.antennas != antenna_count(antennas):
            raise InputError(f"{path} has {channels.antennas} antennas: give the block as many")
        super().__init__(channels, frame, seed)


class Downlink(Hop):
    """A port for each relay antenna in; `d_i^T x_R` and noise out, for S1 and then S2.

    It follows the uplink's tags, and so switches on the same sample, unless it has a `channel`.
    With more `links`, for pairs or terminal antennas, it has every S1's ports and then every S2's.
    """

    def __init__(
        self,
        antennas: int = 4,
        channel: Channel | ChannelSeries | None = None,
        frame: Frame | None = None,
        seed: int | None = None,
        links: int = 1,
    ) -> None:
        antennas, links = antenna_count(antennas), link_count(links, "links")
        keys = stream_keys(seed, "downlink", 2 * links)
        super().__init__(antennas, links, antennas, frame, keys)
        self._follower = link_tags.MatrixFollower(
            link_tags.CHANNEL, "the downlink got no channel tags from an Uplink: give it a channel"
        )
        self.set_channel(channel)

    def set_channel(self, channel: Channel | ChannelSeries | None) -> None:
        """Takes effect when the next frame starts. None is only for a block that follows tags."""
        if channel is not None or self._wanted is not None:
            super().set_channel(channel)  # type: ignore[arg-type]

    def _matrices(self, channel: Channel) -> np.ndarray:
        return port_rows(*channel.downlink)

    def _tagged(self, span: tags.Span) -> np.ndarray:
        return self._matrices(link_tags.channel_in(span, self._antennas, self._links))

    def _along_tagged_paths(self, inputs: Streams, outputs: Streams) -> int:
        piece, span, _ = next(self._follower.pieces(self, len(outputs[0])))
        span.require(self._frame, on_air=True)
        self._delays, starts = span.get("delays"), np.arange(0, piece.stop, self._period)
        gains = span.shaped("paths", len(self._delays), len(outputs), len(inputs), by_frame=True)
        cut = [x[piece] for x in inputs], [x[piece] for x in outputs]
        self._apply(as_weights(gains[span.frame_at(self.position + starts)]), *cut)
        return int(piece.stop)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        if self._wanted is not None:
            count, _ = self._carry(inputs, outputs, len(outputs[0]))
        elif self.subcarriers > 1:
            count = self._along_tagged_paths(inputs, outputs)
        else:
            count = self._follower.mix(self, self._tagged, inputs, outputs, self._keys)
        for key in (link_tags.RELAY, tags.DESIGN):
            tags.forward(self, key, count, len(outputs))
        return count

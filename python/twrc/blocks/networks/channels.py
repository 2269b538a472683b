"""The channels of more than two terminal antennas. Their ports are every S1's, then every S2's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twrc import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, antenna_count
from twrc.blocks.channels import Uplink
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.channels.fading import MAX_BUNDLED, Bundle, ChannelSeries
from twrc.phy.channels.matrix_streams import as_weights, mix
from twrc.phy.channels.noise import stream_keys
from twrc.phy.frames import Frame, as_frame
from twrc.phy.receivers.cancellation import Hearing

Channels = Sequence[Channel | ChannelSeries]
MOST_FRAMES = 64  # in one tag, since a design for each may take tens of milliseconds
_NO_UPLINK = "this block got no tags from a Network Uplink: connect one before the relay"


def without_pilots(frame: Frame | None) -> Frame:
    if as_frame(frame).pilots:
        raise InputError(
            "these blocks know the channel from tags: give them a frame without pilots"
        )
    return as_frame(frame)


def link_count(links: Any, name: str) -> int:
    return checks.integer(name, links, 1, MAX_BUNDLED)


def follow_network() -> tags.Follower:
    return tags.Follower(tags.NETWORK, _NO_UPLINK)


def channel_in(span: tags.Span, links: int, antennas: int) -> Channel:
    """The (F, L) channels in a tag of the uplink."""
    h1, h2 = span.get("h1"), span.get("h2")
    if h1.size != span.frames * links * antennas:
        raise InputError(
            f"this block is for {links} channels of {antennas} antennas, and the uplink is not: "
            "make them the same"
        )
    return Channel(*(h.reshape(-1, links, antennas) for h in (h1, h2)))


class NetworkUplink(Uplink):
    """`Uplink` for L `channels`, each a `Channel` or a `Fading`: 2 L ports in, and M out.

    They are those of L pairs, or of the L antennas of two terminals.
    """

    _tag, _most_frames = tags.NETWORK, MOST_FRAMES

    def __init__(
        self, channels: Channels, frame: Frame | None = None, seed: int | None = None
    ) -> None:
        bundle = Bundle(channels)
        self._links = len(bundle.members)
        super().__init__(bundle, without_pilots(frame), seed)

    def set_channel(self, channel: Channels | Channel | ChannelSeries) -> None:
        """Takes a list of as many as the block was made with, from the next frame."""
        bundle = channel if isinstance(channel, Bundle) else Bundle(channel)
        if len(bundle.members) != self._links:
            raise InputError(
                f"this block has ports for {self._links} channels, not {len(bundle.members)}: "
                "give it as many"
            )
        super().set_channel(bundle)

    def _senders(self, series: Any) -> int:
        return 2 * len(series.members)

    def _matrices(self, channel: Channel) -> np.ndarray:
        return np.concatenate([channel.h1, channel.h2], axis=1).swapaxes(1, 2)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        count = super().process(inputs, outputs)
        tags.forward(self, tags.DESIGN, count)
        return count


class NetworkDownlink(SyncBlock):
    """`Downlink` for the channels in a `NetworkUplink`'s tags: M ports in, and 2 `links` out."""

    def __init__(self, antennas: int = 4, links: int = 2, seed: int | None = None) -> None:
        self._shape = link_count(links, "links"), antenna_count(antennas)
        super().__init__([COMPLEX] * self._shape[1], [COMPLEX] * 2 * self._shape[0])
        self._keys, self._weights = stream_keys(seed, "downlink", 2 * self._shape[0]), np.empty(0)
        self._follower = follow_network()

    def _tell_each_receiver(self, count: int) -> None:
        for tag in tags.read(self, tags.PAIRS, count):
            span = tags.Span(tag.value, tag.offset)
            rows = {name: span.get(name).reshape(-1, span.frames) for name in Hearing._fields}
            for port in range(2 * self._shape[0]):
                terminal, pair = divmod(port, self._shape[0])
                values = {
                    f"{name}{i}": x[2 * pair + terminal] for name, x in rows.items() for i in (1, 2)
                }
                tags.write(self, tags.RELAY, tag.offset, span.period, span.frames, port, **values)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        count = len(outputs[0])
        for piece, span, new in self._follower.pieces(self, count):
            if new:
                channel = channel_in(span, *self._shape)
                self._weights = as_weights(np.concatenate(channel.downlink, axis=1))
            start = self.position + piece.start
            cut = [stream[piece] for stream in inputs], [stream[piece] for stream in outputs]
            mix(self._weights, *cut, span.period, start - span.start, self._keys, start)
        self._tell_each_receiver(count)
        tags.forward(self, tags.DESIGN, count, len(outputs))
        return count

"""The blocks for wiring several pairs or MIMO terminals by hand.

Their ports are every S1's, and then every S2's. They know the channel from tags.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock, antenna_count, link_count, terminal_number
from twrc.blocks.meters.samples import StreamsMeter
from twrc.compat import link_tags
from twrc.compat.channels import Downlink, Uplink
from twrc.compat.precoder import Precoder
from twrc.compat.relays.amplifying import AmplifyingRelay
from twrc.compat.relays.settings import Settings
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.network import Topology
from twrc.model.powers import Powers
from twrc.phy.channels.fading import Bundle, ChannelSeries
from twrc.phy.frames import Frame, as_frame
from twrc.phy.relaying import Policy, Weighting
from twrc.theory.networks.mimo import beamform_mimo

Channels = Sequence[Channel | ChannelSeries]


def _without_pilots(frame: Frame | None) -> Frame:
    if as_frame(frame).pilots or as_frame(frame).subcarriers > 1:
        raise InputError(
            "these blocks know a flat channel from tags: give them a frame without pilots or "
            "subcarriers, or use the Network block"
        )
    return as_frame(frame)


class NetworkUplink(Uplink):
    """`Uplink` for L `channels`, each a `Channel` or a `Fading`: 2 L ports in, and M out."""

    def __init__(
        self, channels: Channels, frame: Frame | None = None, seed: int | None = None
    ) -> None:
        super().__init__(Bundle(channels), _without_pilots(frame), seed)

    def set_channel(self, channel: Channels | Channel | ChannelSeries) -> None:
        """Takes a list of as many as the block was made with, from the next frame."""
        super().set_channel(channel if isinstance(channel, Bundle) else Bundle(channel))


class NetworkDownlink(Downlink):
    """`Downlink` for the channels in a `NetworkUplink`'s tags: M ports in, and 2 `links` out."""

    def __init__(self, antennas: int = 4, links: int = 2, seed: int | None = None) -> None:
        super().__init__(antennas, seed=seed, links=links)


class PairsRelay(AmplifyingRelay):
    """Relays several `pairs` with one matrix. Each terminal then needs only an `AncReceiver`.

    `scheme` is as for `twrc.beamform_pairs`, without "turns". Every pair gets the same sum rate, of
    which r21 is the share `alpha`.
    """

    def __init__(
        self,
        antennas: int = 4,
        pairs: int = 2,
        power: float = 10.0,
        scheme: str = "optimal",
        alpha: float = 0.5,
    ) -> None:
        topology = Topology(link_count(pairs, "pairs"))
        super().__init__(
            Settings(Policy(antenna_count(antennas), power, scheme, alpha, topology=topology))
        )


class MimoRelay(AmplifyingRelay):
    """Applies the matrix that a `MimoPrecoder` designed together with its precoders."""

    def __init__(self, antennas: int = 4) -> None:
        super().__init__(
            Settings(Policy(antenna_count(antennas), 0, "optimal", 0.5), awaits_design=True)
        )


class MimoPrecoder(Precoder):
    """Symbols of unit power in, S1's `streams` and then S2's; their antennas' samples out.

    `channels` has a `Channel` or `Fading` for each terminal antenna, as the `NetworkUplink` has.
    The rest is as for `twrc.beamform_mimo`. The design goes on to the relay and receivers in tags.
    """

    def __init__(
        self,
        channels: Channels,
        powers: Powers,
        scheme: str = "optimal",
        weights: tuple[ArrayLike, ArrayLike] = (1, 1),
        streams: int | None = None,
        frame: Frame | None = None,
    ) -> None:
        first = (series := Bundle(channels)).frames(0, 1)[0]
        found = beamform_mimo(first.h1.T, first.h2.T, powers, scheme, weights, streams)
        topology, weighting = (
            Topology(1, *found.precoder1.shape),
            Weighting(np.array(weights), True, True),
        )
        policy = Policy(
            series.antennas, powers.relay, scheme, 0.5, topology=topology, weighting=weighting
        )
        settings = Settings(policy, p1=powers.p1, p2=powers.p2)
        super().__init__(settings, _without_pilots(frame), series)
        self._gains = np.sqrt([powers.p1, powers.p2])


class MimoReceiver(SyncBlock):
    """Subtracts the self-interference of terminal 1 or 2.

    In: what its `antennas` receive, and then its own `streams` as they enter the precoder. Out: its
    antennas, with the other's signal and noise.
    """

    def __init__(self, terminal: int = 1, antennas: int = 2, streams: int = 2) -> None:
        self._terminal = terminal_number(terminal)
        self._shape = link_count(antennas, "antennas"), link_count(streams, "streams")
        super().__init__([COMPLEX] * sum(self._shape), [COMPLEX] * self._shape[0])
        self._follower = link_tags.MatrixFollower(
            link_tags.RELAY, "this block got no tags from a MIMO Relay: connect one"
        )

    def _matrices(self, span: tags.Span) -> np.ndarray:
        echo = span.shaped("stream_echo", 2, *self._shape)[:, self._terminal - 1]
        return np.concatenate([np.tile(np.eye(self._shape[0]), (len(echo), 1, 1)), -echo], axis=2)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        return self._follower.mix(self, self._matrices, inputs, outputs)


class MimoRateMeter(StreamsMeter):
    """Measures the rate from sample covariances. In: a receiver's `antennas`, and then the other
    terminal's `streams`. The rest is as for `RateMeter`."""

    def __init__(
        self,
        antennas: int = 2,
        streams: int = 2,
        frame: Frame | None = None,
        coherence_frames: int = 0,
        outage_rate: float = 0.5,
        window: int = 0,
    ) -> None:
        shape = link_count(antennas, "antennas"), link_count(streams, "streams")
        super().__init__(shape, _without_pilots(frame), coherence_frames, outage_rate, window)

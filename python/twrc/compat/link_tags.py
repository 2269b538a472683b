"""The tags of a hand-wired link: the uplink's channel, a precoder's design, and what each terminal
receives from the relay. `twrc.blocks.tags` describes their form."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from twrc.blocks.base import Streams
from twrc.blocks.tags import Follower, Span
from twrc.errors import InputError
from twrc.model.channel import Channel, joined
from twrc.model.network import by_port
from twrc.model.signal import View
from twrc.phy.channels.matrix_streams import as_weights, mix
from twrc.phy.frames import Frame
from twrc.phy.relaying import Policy
from twrc.theory.request import Design

CHANNEL = pmt.intern("twrc_channel")  # from the uplink
RELAY = pmt.intern("twrc_relay")  # from the relay
VIEW_KEYS = ("echo", "gain", "noise", "own_power")  # of a `View`'s fields, each with 1 or 2 added


def channel_values(channel: Channel) -> dict[str, np.ndarray]:
    values = {"h1": channel.h1, "h2": channel.h2}
    if not channel.reciprocal:
        values["d1"], values["d2"] = channel.downlink
    return values


def channel_in(span: Span, antennas: int, links: int = 1) -> Channel:
    """The inverse of `channel_values`. The batch is (frames,), or (frames, links)."""
    shape = (links, antennas) if links > 1 else (antennas,)
    h1, h2 = span.shaped("h1", *shape), span.shaped("h2", *shape)
    if span.get("d1") is None:
        return Channel(h1, h2)
    return Channel(h1, h2, (span.shaped("d1", *shape), span.shaped("d2", *shape)))


def next_channels(
    follower: Follower, block: Any, frames: int, frame: Frame, antennas: int
) -> tuple[Channel, bool]:
    """Of the next whole `frames`, and whether the relay's CSI of them is stale."""
    found = [(span, rows) for span, rows in follower.rows(block, frames, frame) if len(rows)]
    channels = [channel_in(span, antennas)[rows] for span, rows in found]
    last_span, _ = found[-1]
    return joined(channels, np.concatenate), bool(last_span.get("stale"))


def power_values(powers: list[float]) -> dict[str, Any]:
    """The terminals', by their ports."""
    return {f"p{port}": p for port, p in enumerate(by_port([[p] for p in powers]), 1)}


def design_in(span: Span, policy: Policy) -> Design:
    """A precoder's."""
    topology = policy.topology
    return Design(
        span.shaped("matrix", policy.antennas, policy.antennas),
        precoders=span.shaped("precoders", topology.terminals, topology.antennas, topology.streams),
    )


def view_values(view: View) -> dict[str, np.ndarray]:
    """From (F, U) views: the S1s', and the S2s'. The powers at one antenna are real numbers."""
    if view.noise.shape[-1] == 1:
        view = view._replace(noise=view.noise.real, own=view.own.real)
    fields = zip(VIEW_KEYS, view, strict=True)
    return {f"{key}{side + 1}": each[:, side::2] for key, each in fields for side in range(2)}


def view_in(span: Span, side: int) -> View:
    """The (frames,) views of S1 (0) or S2 (1), with one antenna. Among several pairs, the
    downlink's port says whose they are."""
    pairs = (span.get("ports") or 2) // 2
    pair = 0
    if pairs > 1:
        side, pair = divmod(span.get("port"), pairs)
    return View(*(span.shaped(f"{key}{side + 1}", pairs, 1, 1)[:, pair] for key in VIEW_KEYS))


class MatrixFollower(Follower):
    """For a block that multiplies its inputs by matrices that come from tags."""

    def mix(
        self,
        block: Any,
        matrices_of: Callable[[Span], np.ndarray],
        inputs: Streams,
        outputs: Streams,
        noise_keys: np.ndarray | None = None,
    ) -> int:
        """Returns how many items that was."""
        for piece, span, new in self.pieces(block, len(outputs[0])):
            if new and span.subcarriers > 1:
                raise InputError("the link upstream has subcarriers: give this block its frame")
            if new:
                self._weights = as_weights(matrices_of(span))
            start = block.position + piece.start
            cut = [x[piece] for x in inputs], [x[piece] for x in outputs]
            mix(self._weights, *cut, span.period, start - span.start, noise_keys, start)
        return len(outputs[0])

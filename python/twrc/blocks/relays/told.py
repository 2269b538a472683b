"""A relay that is told the channel, by the uplink's tags or by its own settings."""

from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import Streams, to_frame_start
from twrc.blocks.relays.settings import Reporter, Settings
from twrc.errors import InputError
from twrc.model.batch import flatten
from twrc.model.channel import known_to_relay
from twrc.model.signal import respond
from twrc.phy.channels.matrix_streams import mix_in_stages
from twrc.phy.frames import Frame


class Told:
    def __init__(self, frame: Frame) -> None:
        self._active: Settings | None = None
        self._follower = tags.Follower(tags.CHANNEL)
        self._stages, self._start, self._period = [np.empty(0)], 0, frame.period

    def _redesign(
        self, block: Any, settings: Settings, span: tags.Span | None, start: int, report: Reporter
    ) -> None:
        """New weights for the frames from `start` on, and the tag that tells the receivers."""
        self._active, self._start = settings, start
        actual = settings.channel
        if span is not None:
            self._period, actual = span.period, span.channel(settings.policy.antennas)
            if first := span.frame_at(start):
                actual = actual[first:]
        if actual is None:
            if settings.policy.matrix is None:
                raise InputError(
                    "the relay knows no channel: connect an Uplink, or give it a channel, "
                    "a matrix, or a frame with pilots"
                )
            self._stages = settings.policy.stages(settings.policy.matrix[None])
            return
        powers = settings.payload_powers(span)
        known = settings.channel or known_to_relay(actual, bool(span and span.get("stale")))
        matrix = settings.policy.matrices(known, *powers)
        if len(matrix) != actual.shape[0]:
            matrix = np.repeat(matrix, actual.shape[0], axis=0)
        self._stages = settings.policy.stages(matrix)
        batch, rows = flatten(actual, *powers)
        values = tags.hearing_values(respond(batch, matrix, rows), rows)
        tags.write(block, tags.RELAY, start, self._period, len(matrix), matrix=matrix, **values)
        report(start, actual, matrix, powers)

    def relay(
        self, block: Any, settings: Settings, inputs: Streams, outputs: Streams, report: Reporter
    ) -> int:
        """How many samples it carried. New settings wait for the next frame."""
        position, count = block.nitems_read(0), len(outputs[0])
        if self._active is not None and settings is not self._active:
            rest = to_frame_start(position - self._start, self._period, count)
            if rest:
                count, settings = rest, self._active
        for piece, span, new in self._follower.pieces(block, count):
            start = position + piece.start
            if new or settings is not self._active or start == 0:
                self._redesign(block, settings, span, start, report)
            cut = [stream[piece] for stream in inputs], [stream[piece] for stream in outputs]
            mix_in_stages(self._stages, *cut, self._period, start - self._start)
        return count

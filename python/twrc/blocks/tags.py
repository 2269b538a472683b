"""State that travels with the samples.

A tag sits on a frame's first sample and holds a dictionary: `period`, the samples in a frame;
`frames`, how many frames it describes; `sample`, its writer's position; and vectors with their
values, frame after frame. The last frame's values hold until the next tag. One tag for many frames
keeps fast fading cheap.
"""

import collections
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from twrc.blocks.pmts import entry, to_pmt
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.signal import Response
from twrc.phy.receivers.cancellation import Hearing

POWER = pmt.intern("twrc_power")  # from a source; a plain number
CHANNEL = pmt.intern("twrc_channel")  # from the uplink
RELAY = pmt.intern("twrc_relay")  # from the relay
NETWORK = pmt.intern("twrc_network")  # from a network's uplink
PAIRS = pmt.intern("twrc_pairs")  # from the relay of several pairs
DESIGN = pmt.intern("twrc_design")  # from a precoder
NOISE = pmt.intern("twrc_noise")  # from a receiver


class Span:
    """One tag, read."""

    def __init__(self, value: Any, start: int) -> None:
        self.value, self.start = value, start
        self.period: int = entry(self.value, "period")
        self.frames: int = entry(self.value, "frames")

    def get(self, key: str) -> Any:
        return entry(self.value, key)

    def frame_at(self, position: Any) -> Any:
        return np.minimum((position - self.start) // self.period, self.frames - 1)

    def vectors(self, key: str, antennas: int) -> np.ndarray:
        """(frames, antennas) values of h1, h2, d1 or d2."""
        values = self.get(key)
        if values is None:  # reciprocal
            values = self.get(key.replace("d", "h"))
        if values.size != self.frames * antennas:
            raise InputError(
                f"this block has {antennas} antennas, but the uplink's channel has "
                f"{values.size // self.frames}: make them the same"
            )
        return np.asarray(values.reshape(self.frames, antennas))

    def channel(self, antennas: int) -> Channel:
        h1, h2 = self.vectors("h1", antennas), self.vectors("h2", antennas)
        if self.get("d1") is None:
            return Channel(h1, h2)
        return Channel(h1, h2, (self.vectors("d1", antennas), self.vectors("d2", antennas)))

    def hearing(self, terminal: int) -> Hearing:
        return Hearing(*(self.get(f"{name}{terminal}") for name in Hearing._fields))


def write(
    block: Any, key: Any, start: int, period: int, frames: int, port: Any = 0, **values: Any
) -> None:
    """Tag one of the block's outputs, at the position `start`."""
    value = to_pmt({"period": period, "frames": frames, "sample": start, **values})
    block.add_item_tag(port, start, key, value)


def write_power(block: Any, power: float) -> None:
    block.add_item_tag(0, block.nitems_written(0), POWER, pmt.from_double(power))


def channel_values(channel: Channel) -> dict[str, np.ndarray]:
    values = {"h1": channel.h1, "h2": channel.h2}
    if not channel.reciprocal:
        values["d1"], values["d2"] = channel.downlink
    return values


def hearings(response: Response, source_powers: np.ndarray) -> Hearing:
    """With a row for each terminal, as in the (2 K, F) `source_powers`."""
    partners = source_powers[np.arange(len(source_powers)) ^ 1]
    return Hearing(response.echo, response.gain * np.sqrt(partners), response.noise, source_powers)


def hearing_values(response: Response, source_powers: np.ndarray) -> dict[str, np.ndarray]:
    """What each terminal hears; `source_powers` is (2, F)."""
    both = hearings(response, source_powers)
    return {f"{name}{i + 1}": rows[i] for name, rows in both._asdict().items() for i in range(2)}


def read(block: Any, key: Any, count: int, port: int = 0) -> list[Any]:
    return sorted(block.get_tags_in_window(port, 0, count, key), key=lambda tag: tag.offset)


def forward(block: Any, key: Any, count: int, ports: int = 1) -> None:
    """Copy tags from the block's first input to its first `ports` outputs."""
    for tag in read(block, key, count):
        for port in range(ports):
            block.add_item_tag(port, tag.offset, key, tag.value)


class Follower:
    """Keeps track of one kind of tag on a block's first input.

    Some stock blocks move tags along with the samples, and some do not. So on an input that is out
    of step, its writer's position says where a tag belongs.
    """

    def __init__(self, key: Any, missing: str | None = None) -> None:
        """`missing` is the error for samples that come before any tag."""
        self._key, self._missing, self._run = key, missing, -1

    def _start_of(self, block: Any, tag: Any) -> int:
        written = entry(tag.value, "sample") if block.delay else None
        return int(
            block.position + tag.offset - block.nitems_read(0) if written is None else written
        )

    def collect(self, block: Any, count: int) -> bool:
        """Takes in the tags on the next `count` items. Returns whether there has been any."""
        if self._run != block.runs:
            self._run, self._latest = block.runs, -(2**62)
            self._waiting: collections.deque[Span] = collections.deque()
            self._span: Span | None = None
        found = read(block, self._key, count + max(-block.delay, 0))
        for start, value in sorted(
            ((self._start_of(block, t), t.value) for t in found), key=lambda x: x[0]
        ):
            if start > self._latest:
                self._latest = start
                self._waiting.append(Span(value, start))
        return bool(self._span or self._waiting)

    def is_ready(self, block: Any, count: int) -> bool:
        """Whether a tag is in force on the first of the next `count` items."""
        self.collect(block, count)
        return bool(self._span or (self._waiting and self._waiting[0].start <= block.position))

    def pieces(self, block: Any, count: int) -> Iterator[tuple[slice, Any, bool]]:
        """The next `count` items, cut at tags: where, the span in force, and whether it is new."""
        self.collect(block, count)
        start = 0
        while start < count:
            new = False
            while self._waiting and self._waiting[0].start <= block.position + start:
                self._span, new = self._waiting.popleft(), True
            if self._span is None and self._missing:
                raise InputError(self._missing)
            end = min(self._waiting[0].start - block.position, count) if self._waiting else count
            yield slice(start, end), self._span, new
            start = end

    def put_back(self) -> None:
        """The span that `pieces` just gave will be new again in the next call."""
        assert self._span is not None
        self._waiting.appendleft(self._span)

    def variances(self, block: Any, frames: int, period: int) -> np.ndarray:
        """(frames,) noise variances, from a receiver's tags."""
        return self.per_frame(block, frames, period, lambda span: span.get("variance"))

    def per_frame(self, block: Any, frames: int, period: int, values_of: Any) -> np.ndarray:
        """For each of the next whole `frames`, its row of `values_of(span)`."""
        starts, rows = np.arange(frames) * period, []
        for piece, span, _ in self.pieces(block, frames * period):
            if span.frames > 1 and span.period != period:
                raise InputError("this block's frame differs from the one upstream: share one")
            inside = starts[(starts >= piece.start) & (starts < piece.stop)]
            rows.append(values_of(span)[span.frame_at(block.position + inside)])
        return np.concatenate(rows)

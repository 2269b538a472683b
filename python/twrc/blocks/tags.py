"""State that travels with the samples.

A tag sits on a frame's first sample and holds a dictionary: `period`, the samples in a frame;
`frames`, how many frames it describes; `sample`, its writer's position; and vectors with their
values, frame after frame. The last frame's values hold until the next tag. One tag for many frames
keeps fast fading cheap. A tag with `subcarriers` has so many values for each frame.
"""

import collections
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pmt

from twrc.blocks.pmts import entry, to_pmt
from twrc.errors import InputError
from twrc.model.band import rows_of
from twrc.phy.frames import Frame

POWER = pmt.intern("twrc_power")  # from a source; a plain number
DESIGN = pmt.intern("twrc_design")  # from a block that designs precoders or relay matrices
NOISE = pmt.intern("twrc_noise")  # from a receiver


class Span:
    """One tag, read."""

    def __init__(self, value: Any, start: int) -> None:
        self.value, self.start = value, start
        self.period: int = entry(self.value, "period")
        self.frames: int = entry(self.value, "frames")
        self.subcarriers: int = entry(self.value, "subcarriers") or 1
        self.rows = self.frames * self.subcarriers

    def get(self, key: str) -> Any:
        return entry(self.value, key)

    def frame_at(self, position: Any) -> Any:
        return np.minimum((position - self.start) // self.period, self.frames - 1)

    def row_at(self, position: Any) -> Any:
        return (
            self.frame_at(position) * self.subcarriers + (position - self.start) % self.subcarriers
        )

    def require(self, frame: Frame, on_air: bool = False) -> None:
        """That it is for a block with this frame, which takes cells, or else samples `on_air`."""
        size = self.subcarriers
        if size != frame.subcarriers:
            raise InputError(
                f"this block's frame has {frame.subcarriers} subcarriers, and the one upstream has "
                f"{size}: share one frame"
            )
        if size > 1 and bool(self.get("on_air")) != on_air:
            taken, cure = ("samples", "Modulator") if on_air else ("subcarriers", "Demodulator")
            raise InputError(f"this block takes OFDM's {taken}: put an OFDM {cure} before it")

    def shaped(self, key: str, *shape: int, by_frame: bool = False) -> np.ndarray:
        """(rows, *shape) values, or (frames, *shape)."""
        count = self.frames if by_frame else self.rows
        if (values := self.get(key)) is None or values.size != count * math.prod(shape):
            raise InputError(
                "this block's antennas, pairs or streams differ from those of the blocks before "
                "it: make them the same"
            )
        return np.asarray(values.reshape(count, *shape))


def write(
    block: Any, key: Any, start: int, period: int, rows: int, port: Any = 0, **values: Any
) -> None:
    """Tag one of the block's outputs, at the position `start`."""
    size = block.subcarriers
    place = {"period": period, "frames": rows // size, "sample": start}
    value = to_pmt(place | {"subcarriers": size if size > 1 else None, **values})
    block.add_item_tag(port, start, key, value)


def write_power(block: Any, power: float) -> None:
    block.add_item_tag(0, block.nitems_written(0), POWER, pmt.from_double(power))


def read(block: Any, key: Any, count: int, port: int = 0) -> list[Any]:
    return sorted(block.get_tags_in_window(port, 0, count, key), key=lambda tag: tag.offset)


def forward(block: Any, key: Any, count: int, ports: int = 1) -> None:
    """Copy tags from the block's first input to its first `ports` outputs. Past two, each copy
    also says which `port` it is on."""
    for tag in read(block, key, count):
        for port in range(ports):
            place = {"port": port, "ports": ports} if ports > 2 else {}
            block.add_item_tag(port, tag.offset, key, to_pmt(place, tag.value))


class Follower:
    """Keeps track of one kind of tag on one of a block's inputs.

    Some stock blocks move tags along with the samples, and some do not. So on an input that is out
    of step, its writer's position says where a tag belongs.
    """

    def __init__(self, key: Any, missing: str | None = None, port: int = 0) -> None:
        """`missing` is the error for samples that come before any tag."""
        self._key, self._missing, self._port, self._run = key, missing, port, -1

    def _start_of(self, block: Any, tag: Any) -> int:
        written = entry(tag.value, "sample") if block.delay else None
        return int(
            block.position + tag.offset - block.nitems_read(self._port)
            if written is None
            else written
        )

    def collect(self, block: Any, count: int) -> bool:
        """Takes in the tags on the next `count` items. Returns whether there has been any."""
        if self._run != block.runs:
            self._run, self._latest = block.runs, -(2**62)
            self._waiting: collections.deque[Span] = collections.deque()
            self._span: Span | None = None
        found = read(block, self._key, count + max(-block.delay, 0), self._port)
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

    def variances(self, block: Any, frames: int, frame: Frame) -> np.ndarray:
        """The noise of each frame and subcarrier, from a receiver's tags."""
        return self.per_frame(block, frames, frame, lambda span: span.get("variance"))

    def estimates(self, block: Any, frames: int, frame: Frame) -> np.ndarray:
        """The same (F N, 2), with the relative variance of each where the tags have it."""

        def both(span: Span) -> np.ndarray:
            variance, relative = span.get("variance"), span.get("doubt")
            if relative is None:
                relative = np.zeros_like(variance)
            return np.column_stack([variance, relative])

        return self.per_frame(block, frames, frame, both)

    def _frames(self, block: Any, frames: int, period: int) -> Iterator[tuple[Span, np.ndarray]]:
        """The spans over the next whole `frames`, and which of its own frames each has there."""
        starts = np.arange(frames) * period
        for piece, span, _ in self.pieces(block, frames * period):
            if span.frames > 1 and span.period != period:
                raise InputError("this block's frame differs from the one upstream: share one")
            inside = starts[(starts >= piece.start) & (starts < piece.stop)]
            yield span, span.frame_at(block.position + inside)

    def rows(self, block: Any, frames: int, frame: Frame) -> Iterator[tuple[Span, np.ndarray]]:
        """The spans over the next whole `frames`, and which of its own rows each has there."""
        for span, own in self._frames(block, frames, frame.period):
            span.require(frame)
            yield span, rows_of(own, frame.subcarriers)

    def per_frame(self, block: Any, frames: int, frame: Frame, values_of: Any) -> np.ndarray:
        """For each of the next whole `frames`, its rows of `values_of(span)`."""
        return np.concatenate([values_of(x)[rows] for x, rows in self.rows(block, frames, frame)])

    def arrays(
        self, block: Any, frames: int, frame: Frame, shapes: Mapping[str, tuple[int, ...]]
    ) -> dict[str, np.ndarray]:
        """For each key, its (frames, subcarriers, *shape) values in the next whole `frames`."""
        spans = list(self.rows(block, frames, frame))
        return {
            key: np.concatenate([span.shaped(key, *shape)[rows] for span, rows in spans]).reshape(
                frames, frame.subcarriers, *shape
            )
            for key, shape in shapes.items()
        }

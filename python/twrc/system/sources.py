"""The independent random signals of which everything on the air is a linear mix."""

import enum
from collections.abc import Iterable
from typing import NamedTuple

Group = tuple[str, ...]  # nodes that forward together, under one power limit


class Kind(enum.Enum):
    SYMBOLS = "a flow's own symbols"
    DECODED = "the symbols of what a relay decoded"
    INTERFERENCE = "an interferer's Gaussian symbols"
    PILOTS = "pilots without a payload"
    NOISE = "a receiver's noise, with its antennas' distortion"
    DISTORTION = "a transmitter's distortion"


class Source(NamedTuple):
    """What first arises at that `node` in that `slot`. Its entries have unit power."""

    kind: Kind
    slot: int
    node: str

    @property
    def has_pilots(self) -> bool:
        return self.kind in (Kind.SYMBOLS, Kind.DECODED, Kind.PILOTS)


def in_order(sources: Iterable[Source]) -> tuple[Source, ...]:
    return tuple(sorted(sources, key=lambda source: (source.slot, source.node, source.kind.name)))

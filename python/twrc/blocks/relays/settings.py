"""What an amplifying relay has been asked for, however it knows the channel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twrc.blocks.tags import Span
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.relaying import Policy

# Is told of each design: its first sample, (F,) channels, (F, M, M) matrices and both powers.
Reporter = Callable[[int, Channel, np.ndarray, list[float]], None]


class Settings(NamedTuple):
    policy: Policy
    listener: int
    channel: Channel | None = None  # a batch of one
    p1: float | None = None
    p2: float | None = None

    def source_powers(self, span: Span | None = None) -> list[float]:
        """S1's and S2's, from the uplink's tag where that has them."""
        powers = []
        for name in ("p1", "p2"):
            tagged = None if span is None else span.get(name)
            powers.append(getattr(self, name) if tagged is None else tagged)
            if powers[-1] is None:
                raise InputError(f"the relay needs the source power {name}: no tag gives it")
        return powers

    def payload_powers(self, span: Span | None = None) -> list[float]:
        powers = enumerate(self.source_powers(span), 1)
        return [0.0 if terminal == self.listener else power for terminal, power in powers]

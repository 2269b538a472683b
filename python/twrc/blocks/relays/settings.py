"""What an amplifying relay has been asked for, however it knows the channel."""

from typing import NamedTuple

from twrc.blocks.tags import Span
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.relaying import Policy


class Settings(NamedTuple):
    policy: Policy
    listener: int
    channel: Channel | None = None  # a batch of one
    p1: float | None = None
    p2: float | None = None

    def source_powers(self, span: Span | None = None) -> list[float]:
        """S1's and S2's: as a source tagged them, else as declared, else as the uplink measured."""
        powers = []
        for name in ("p1", "p2"):
            told = [
                span and span.get(name),
                getattr(self, name),
                span and span.get(f"measured_{name}"),
            ]
            powers.append(next((power for power in told if power is not None), None))
            if powers[-1] is None:
                raise InputError(
                    f"the relay needs the source power {name}: give it, since neither an Uplink "
                    "nor its own antennas can tell it here"
                )
        return powers  # type: ignore[return-value]

    def of_payloads(self, powers: list[float]) -> list[float]:
        return [0.0 if i + 1 == self.listener else power for i, power in enumerate(powers)]

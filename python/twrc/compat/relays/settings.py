"""What an amplifying relay has been asked for, however it knows the channel."""

from typing import NamedTuple

from twrc.blocks.tags import Span
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.phy.relaying import Policy


class Settings(NamedTuple):
    """A relay that `awaits_design` has none of its own, and follows a precoder's."""

    policy: Policy
    listener: int = 0
    channel: Channel | None = None  # a batch of one
    p1: float | None = None
    p2: float | None = None
    awaits_design: bool = False

    def source_powers(self, span: Span | None = None) -> list[float]:
        """Each terminal's: as a source tagged it, else as declared, else as the uplink measured."""
        topology, powers = self.policy.topology, []
        for u, (port,) in enumerate(topology.by_terminal(range(topology.terminals))):
            name, declared = f"p{port + 1}", self.p2 if u % 2 else self.p1
            candidates = span and span.get(name), declared, span and span.get(f"measured_{name}")
            powers.append(next((power for power in candidates if power is not None), None))
            if powers[-1] is None:
                raise InputError(
                    f"the relay needs the source power {name}: give it, since neither an Uplink "
                    "nor its own antennas can tell it here"
                )
        return powers  # type: ignore[return-value]

    def of_payloads(self, powers: list[float]) -> list[float]:
        return [0.0 if u % 2 + 1 == self.listener else power for u, power in enumerate(powers)]

"""With pilots, a design comes from the relay's estimates, and travels on in tags.

They ride on a stream of their own, with a byte for each symbol, which keeps all who follow it in
step.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.phy.receivers.estimation import estimate_gains
from twrc.phy.receivers.memory import Memory, memory_for
from twrc.phy.receivers.smoothing import in_phase
from twrc.system.channels import GivenChannels
from twrc.system.design import Design, Designer, antenna_slices
from twrc.system.medium import power_limit
from twrc.system.setup import Setup
from twrc.system.sources import Group, Source


class SlotEstimate:
    """What the antennas of some `relays` learn from one slot's pilots.

    `gains` has each source's (F, N, antennas, ports) gains, at the pilots' amplitude. `residual` is
    the (F, N, antennas, count) rest, with the noise of so many samples of `freedom`.
    """

    def __init__(
        self,
        setup: Setup,
        slot: int,
        relays: Group,
        received: np.ndarray,
        memory: Memory | None = None,
    ) -> None:
        """From (antennas, F, period) frames."""
        self._setup, self._slot, frame = setup, slot, setup.frame
        self.antennas = antenna_slices(setup.routes, relays)
        arriving = (x for relay in relays for x in setup.routes.sources_in(relay, [slot]))
        sources = [source for source in dict.fromkeys(arriving) if source.has_pilots]
        ports = list(dict.fromkeys(port for x in sources for port in setup.pilots.ports(x)))
        pilots = setup.pilots.on_a_subcarrier(frame, ports)
        gains, residual = (
            each.reshape(-1, frame.subcarriers, *each.shape[1:])
            for each in estimate_gains(frame, received, pilots, memory)
        )
        self.residual, self.freedom = residual, pilots.shape[1] - len(ports)
        self.gains: dict[Source, np.ndarray] = {
            x: gains[..., [ports.index(port) for port in setup.pilots.ports(x)]] for x in sources
        }

    def links_with(self, name: str) -> dict[tuple[str, str], np.ndarray]:
        """Of a node that sends in this slot, both ways. Its agreed power tells the gain's scale."""
        routes, links = self._setup.routes, {}
        gains = self.gains[routes.source_of(self._slot, name)]
        amplitude = np.sqrt((power_limit(routes, self._slot, name) or 1) / gains.shape[3])
        for relay, own in self.antennas.items():
            links[name, relay] = gains[:, :, own] / amplitude
            links[relay, name] = links[name, relay].swapaxes(2, 3)
        return links


def _parts(setup: Setup, designer: Designer) -> list[tuple[str, Any, tuple[int, ...]]]:
    """Of its design: each array's field, its key there, and its shape on one subcarrier."""
    routes = setup.routes
    antennas = sum(routes.nodes[relay].antennas for relay in designer.relays)
    parts: list[Any] = [("matrices", (designer.slot, designer.relays), (antennas, antennas))]
    for source in designer.precoded:
        parts.append(
            ("precoders", source, (routes.nodes[source.node].antennas, routes.streams(source)))
        )
    if designer.sets_powers:
        parts += [("powers", (designer.slot, relay), ()) for relay in designer.relays]
        parts += [("powers", (designer.uplinks[x.node], x.node), ()) for x in designer.precoded]
    return parts


def sounding_slots(designer: Designer) -> list[int]:
    return sorted(set(designer.uplinks.values()))


class Sounding(SyncBlock):
    """The antennas of a `designer`'s relays in each of its `sounding_slots` in; its design out."""

    def __init__(self, setup: Setup, designer: Designer) -> None:
        self._setup, self._designer, self._slots = setup, designer, sounding_slots(designer)
        antennas = sum(setup.routes.nodes[relay].antennas for relay in designer.relays)
        super().__init__([COMPLEX] * antennas * len(self._slots), [np.uint8])
        self.subcarriers = setup.frame.subcarriers
        self._memories = [memory_for(setup.frame) for _ in self._slots]
        self.take_multiples_of(setup.frame.period)

    def _estimates(self, received: np.ndarray) -> GivenChannels:
        links, designer = dict[tuple[str, str], np.ndarray](), self._designer
        for slot, own, memory in zip(self._slots, received, self._memories, strict=True):
            estimate = SlotEstimate(self._setup, slot, designer.relays, own, memory)
            for name in (name for name, where in designer.uplinks.items() if where == slot):
                links |= estimate.links_with(name)
        return GivenChannels(links)

    def _smooth(self, matrices: np.ndarray) -> np.ndarray:
        """In one phase over the band and from frame to frame, for the receivers' estimates."""
        rows = in_phase(matrices.reshape(-1, *matrices.shape[2:]), self.subcarriers)
        return self._memories[0].in_phase(rows) if self._memories[0] else rows

    def process(self, inputs: Streams, outputs: Streams) -> int:
        setup, period = self._setup, self._setup.frame.period
        frames = min(len(outputs[0]) // period, setup.most_frames)
        received = np.array([stream[: frames * period] for stream in inputs])
        channels = self._estimates(received.reshape(len(self._slots), -1, frames, period))
        design = self._designer.design(setup.system, channels)
        design.matrices = {key: self._smooth(each) for key, each in design.matrices.items()}
        each = enumerate(_parts(setup, self._designer))
        values = {f"part {n}": getattr(design, field)[key] for n, (field, key, _) in each}
        tags.write(self, tags.DESIGN, self.position, period, frames * self.subcarriers, **values)
        return frames * period


class TaggedDesigns:
    """For a block whose inputs end with the `ports` of these designers' `Sounding` blocks, from its
    port `first` on. It reads only the `fields` of a `Design` that are named."""

    def __init__(
        self, setup: Setup, designers: Sequence[Designer], first: int, *fields: str
    ) -> None:
        self._frame, self.designers = setup.frame, designers
        self.ports: list[Any] = [np.uint8] * len(designers)
        self._followers = [
            tags.Follower(tags.DESIGN, port=first + n) for n in range(len(designers))
        ]
        self._parts = [
            {f"part {n}": part for n, part in enumerate(_parts(setup, each)) if part[0] in fields}
            for each in designers
        ]

    def read(self, block: Any, frames: int) -> Design:
        """For the block's next so many frames. The first designer of an array counts."""
        design = Design()
        for follower, parts in zip(self._followers, self._parts, strict=True):
            shapes = {name: shape for name, (_, _, shape) in parts.items()}
            for name, values in follower.arrays(block, frames, self._frame, shapes).items():
                field, key, _ = parts[name]
                getattr(design, field).setdefault(key, values)
        return design

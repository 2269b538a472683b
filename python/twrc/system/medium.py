"""The signal model of one slot: what the antennas send, and what arrives.

    y_r = sum_s H_rs (x_s + distortion of s) + noise of r

Every noise has unit variance, beside distortion and self-interference. Distortion is white, so it
follows an antenna's mean power over the band.
"""

from collections.abc import Mapping

import numpy as np

from twrc.errors import InputError
from twrc.system.actions import Send
from twrc.system.channels import Channels
from twrc.system.design import Design
from twrc.system.routes import Routes
from twrc.system.signals import Signal, added, band_mean
from twrc.system.sources import Kind, Source
from twrc.system.timing import concurrent


def power_limit(routes: Routes, slot: int, name: str) -> float:
    """In that slot, unless a design gives it another."""
    power = routes.system._slot_powers.get((slot, name), routes.nodes[name].power)
    if power is None:
        raise InputError(f"{name} has no power outside a run: give it power_db in add_node")
    return power


def given_power(routes: Routes, design: Design, slot: int, name: str) -> np.ndarray:
    """(F, N): what the node may spend on that slot's payload."""
    if (slot, name) in design.powers:
        return design.powers[slot, name]
    action = routes.slots[slot][name]
    has_payload = action.payload if isinstance(action, Send) else True
    return np.full((1, 1), power_limit(routes, slot, name) if has_payload else 0.0)


def noise_floor(routes: Routes, design: Design, slot: int, name: str) -> np.ndarray:
    """(F, 1) variances at each antenna: thermal noise, and in full duplex self-interference."""
    own_power = np.zeros((1, 1))
    if leak := routes.nodes[name].self_interference:
        for other in concurrent(routes.slots, slot):
            if name in routes.slots[other]:
                own_power = np.maximum(
                    own_power, band_mean(given_power(routes, design, other, name))
                )
    return 1 + leak * own_power


class Medium:
    """Carries each slot over some `channels`, and keeps what was `received`, by (slot, node)."""

    def __init__(self, routes: Routes, channels: Channels, design: Design) -> None:
        self._routes, self._channels, self._design = routes, channels, design
        self.received: dict[tuple[int, str], Signal] = {}

    def radiated(self, slot: int, name: str, signal: Signal) -> Signal:
        """With the distortion of the sender's antennas."""
        if not (evm := self._routes.nodes[name].evm):
            return signal
        distortion = evm * np.sqrt(band_mean(signal.powers()))
        return Signal(
            signal.antennas, signal.gains, {Source(Kind.DISTORTION, slot, name): distortion}
        )

    def reception(
        self, slot: int, name: str, radiated: Mapping[str, Signal], delay: float
    ) -> Signal:
        """What the node receives of those senders."""
        node, links = self._routes.nodes[name], self._routes.system.links
        arriving = [
            signal.through(self._channels.response(sender, name, delay))
            for sender, signal in radiated.items()
            if (sender, name) in links
        ]
        total = added(arriving, node.antennas)
        noise = noise_floor(self._routes, self._design, slot, name)[..., None] * np.ones(
            node.antennas
        )
        if node.evm:
            noise = noise + node.evm**2 * band_mean(total.powers())
        total.white[Source(Kind.NOISE, slot, name)] = np.sqrt(noise)
        return total

    def carry(self, slot: int, sent: Mapping[str, Signal]) -> None:
        radiated = {name: self.radiated(slot, name, signal) for name, signal in sent.items()}
        delay = self._routes.slots[slot].delay
        for name in self._routes.receivers[slot]:
            self.received[slot, name] = self.reception(slot, name, radiated, delay)

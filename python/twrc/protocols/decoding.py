"""What the protocols share whose relay decodes.

Their theory is for Gaussian symbols and ideal codes, in slots of equal length. Of several relays,
the one that is best for the weaker direction decodes, and the others rest. A word spans the
band, so each hop carries its mean over the subcarriers, which stands in every one's row.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twrc.model.band import band_means
from twrc.model.channel import Channel, believed, known_to_relay, squared_norm
from twrc.model.network import by_port
from twrc.model.signal import View
from twrc.phy.frames import deinterleave
from twrc.protocols.arrival import Arrival, MismatchedArrival
from twrc.protocols.definition import Conditions, Ends, Expectation, Reception, Wiring
from twrc.theory.multicast import multicast_beam
from twrc.theory.regions import capacity

# The (2, F) bits a slot towards S1 and S2, from an arrival and from the downlink's bits.
Carried = Callable[[Arrival, np.ndarray], np.ndarray]


class Plan(NamedTuple):
    """The (2, F, M) `weights` that whiten the antennas for each sender, and the (F, M) `beam`.

    Both are 0 at the relays that rest.
    """

    weights: np.ndarray
    beam: np.ndarray

    def signatures(self, given: Conditions, known: Channel, listener: int) -> np.ndarray:
        return np.asarray(
            self.weights * _amplitudes(given, listener) * np.stack([known.h1, known.h2])
        )


def _amplitudes(given: Conditions, listener: int) -> np.ndarray:
    powers = given.powers.p1 * (listener != 1), given.powers.p2 * (listener != 2)
    return np.sqrt(np.reshape(powers, (2, 1, 1)))


def broadcast_view(given: Conditions, channel: Channel, beam: np.ndarray, listener: int) -> View:
    """(F, 2) of the relay's symbols."""
    hardware, size = given.policy.hardware, given.policy.subcarriers
    down, sent = np.stack(channel.downlink, axis=1), np.sqrt(band_means(abs(beam) ** 2, size))
    gain = (down * beam[:, None]).sum(axis=-1)
    distortion = hardware.evm**2 * squared_norm(down * sent[:, None])
    noise = hardware.noise(_amplitudes(given, listener).ravel() ** 2) + distortion
    noise = noise + hardware.terminal_evm**2 * band_means(abs(gain) ** 2 + distortion, size)
    return View(*(each[..., None, None] for each in (0 * gain, gain, noise, np.ones(gain.shape))))


def _antenna_noise(
    given: Conditions, channel: Channel, collides: bool, listener: int, unknown: ArrayLike = (0, 0)
) -> np.ndarray:
    """(2, F, M) variances in each sender's slot: with the antennas' distortion, and with what
    arrives through the `unknown` power of S1's and S2's channels."""
    policy, powers = given.policy, _amplitudes(given, listener) ** 2
    evm, terminal_evm, _ = policy.hardware
    arriving = (1 + terminal_evm**2) * powers * abs(np.stack([channel.h1, channel.h2])) ** 2
    arriving = band_means(arriving, policy.subcarriers, 1)
    extra = evm**2 * arriving + powers * np.reshape(unknown, (2, 1, 1))
    if collides:
        extra = extra + extra[::-1]
    return np.asarray(policy.hardware.noise(given.powers.relay) + extra)


def hops(
    given: Conditions, channel: Channel, plan: Plan, collides: bool, listener: int
) -> tuple[Arrival, np.ndarray]:
    """The uplink, and the (2, F) SINRs of the downlink."""
    distortion, size = given.policy.hardware.terminal_evm**2, given.policy.subcarriers
    arrival = Arrival(plan.signatures(given, believed(channel), listener), distortion, size)
    if believed(channel) is not channel:
        noise = plan.weights**2 * _antenna_noise(given, channel, collides, listener)
        arrival = MismatchedArrival(arrival, plan.signatures(given, channel, listener), noise)
    return arrival, broadcast_view(given, channel, plan.beam, listener).sinr()[..., 0].T


def plan_for(
    given: Conditions, known: Channel, carried: Carried, collides: bool, listener: int = 0
) -> Plan:
    """From what the relay knows. What it does not know of the channel counts as noise."""
    policy, powers = given.policy, _amplitudes(given, listener) ** 2
    weights = _antenna_noise(given, known, collides, listener, policy.unknown_powers) ** -0.5
    reach = np.stack(known.downlink) / np.sqrt(policy.hardware.noise(powers))
    reach = reach[[listener - 1] * 2] if listener else reach
    best, most = Plan(weights, reach[0]), np.full(known.shape, -1.0)
    for relay, own in enumerate(np.split(np.arange(policy.antennas), policy.topology.relays)):
        part, shares = policy.limits_at(relay)
        plan = Plan(weights * np.isin(np.arange(policy.antennas), own), np.zeros_like(reach[0]))
        plan.beam[:, own] = (part * given.powers.relay) ** 0.5 * multicast_beam(
            reach[0][:, own], reach[1][:, own], shares
        )
        if policy.topology.relays == 1:
            return plan
        arrival, down = hops(given, known, plan, collides, listener)
        bits = carried(arrival, arrival.over_the_band(capacity(down)))
        better = (worth := bits[listener - 1] if listener else bits.min(axis=0)) > most
        best = Plan(*(np.where(better[:, None], *pair) for pair in zip(plan, best, strict=True)))
        most = np.maximum(worth, most)
    return best


def ideal_codes(
    given: Conditions, channel: Channel, carried: Carried, collides: bool = True, listener: int = 0
) -> tuple[Expectation, Arrival, np.ndarray]:
    """And its `hops`."""
    plan = plan_for(given, known_to_relay(channel, given.stale), carried, collides, listener)
    arrival, down = hops(given, channel, plan, collides, listener)
    bits = carried(arrival, arrival.over_the_band(capacity(down)))
    return Expectation(squared_norm(plan.beam), decodable=bits.T / 2), arrival, down


def one_at_a_time(arrival: Arrival, down: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(arrival.bits_alone(), down))


def wire_collision(link: Wiring) -> Ends:
    return link.decode_and_broadcast(link.uplink(by_port(link.sent), "collision"))


def decoded(heard: Reception, llrs: np.ndarray) -> np.ndarray:
    """(F, data_bits) from a detector's (F, coded_bits) LLRs."""
    return heard.codec.decode(deinterleave(heard.frame, llrs))

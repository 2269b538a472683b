"""What a flowgraph needs beyond theory."""

import math

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import squared_norm
from twrc.phy.channels.fading import Playback, bundled
from twrc.phy.channels.taps import over_the_band
from twrc.phy.constellation import POINTS
from twrc.phy.frames import Frame, is_shaped
from twrc.phy.receivers.detection import MOST_JOINT_POINTS
from twrc.phy.relaying import check_size
from twrc.protocols import PROTOCOLS
from twrc.scenario.description import Scenario
from twrc.scenario.recipe import described
from twrc.scenario.setups import unplanned_setups
from twrc.system.actions import Send
from twrc.system.design import designers_of
from twrc.system.fallback import variants_of
from twrc.system.routes import Routes
from twrc.system.sources import Kind
from twrc.system.variation import links_in_use, model_of

MAX_SNR_DB = 100  # beyond it, the rounding of complex64 samples would add to the noise
_JUDGED_ENTRIES = 2**20  # of the user's channels, at a time


def check_decodable(frame: Frame, who: str, has_collision: bool) -> None:
    """`who` starts the sentence, as "with protocol df the relay" does."""
    if frame.modulation not in POINTS:
        raise InputError(
            f"{who} decodes frames of bits alike: choose a fixed modulation, such as qpsk. "
            "Gaussian symbols have only theory: twrc sweep --theory"
        )
    if is_shaped(frame):
        raise InputError(
            f"{who} decodes words of a linear code, which shaped ones are not: drop shaping, or "
            "use anc or oneway"
        )
    if has_collision and len(POINTS[frame.modulation]) > MOST_JOINT_POINTS:
        raise InputError(
            f"{who} tries every pair of points, so it takes {MOST_JOINT_POINTS} points at the "
            f"most: choose {MOST_JOINT_POINTS}qam or less, or protocol xor"
        )


def _check_estimates(routes: Routes) -> None:
    """What pilots can't tell a node."""
    for delivery in (each for deliveries in routes.deliveries.values() for each in deliveries):
        if any(source.kind is Kind.INTERFERENCE for source in delivery.known):
            raise InputError(
                f"{delivery.destination} sends without a flow, and so without the pilots from "
                "which it would learn its self-interference: use csi 'perfect'"
            )
    for designer in designers_of(routes.system):
        for slot in set(designer.uplinks.values()) if designer.precoded else ():
            for name in routes.senders_to(slot, designer.relays[0]):
                if not isinstance(routes.slots[slot][name], Send):
                    raise InputError(
                        f"the precoders come from the pilots of slot {slot}, ahead of any payload, "
                        f"but {name} forwards in it: use csi 'perfect', or another slot"
                    )


def check_modem(scenario: Scenario) -> None:
    """Whether the system can run with this frame. It reads no more than a frame of any channel."""
    frame, is_own = scenario.frame, not described(scenario).is_the_settings
    for routes in described(scenario).routes:
        for (slot, relays), decoding in routes.decodings.items():
            who = f"with protocol {PROTOCOLS[scenario.protocol].name} the relay"
            has_collision = any(len(words) > 1 for _, words in decoding.receptions)
            check_decodable(frame, f"in slot {slot}, {relays[0]}" if is_own else who, has_collision)
        for variant in variants_of(routes) if frame.pilots else ():
            _check_estimates(variant)


def _strongest_gains(scenario: Scenario) -> np.ndarray:
    """Of h1, h2, d1 and d2: the mean squared norms of fading, or else the largest ones."""
    whole, frame = bundled(scenario.bundle), scenario.frame
    if not isinstance(scenario.series, Playback):
        return np.tile(whole.mean_powers.sum(axis=2).max(axis=1), 2)
    kept, count, gains = min(frame.subcarriers, 8), scenario.series.length, np.zeros(4)
    step = max(_JUDGED_ENTRIES // (max(len(whole.delays), kept) * whole.links * whole.antennas), 1)
    for first in range(0, count, step):
        channel = over_the_band(whole.frames(first, min(step, count - first)), whole, frame, kept)
        vectors = channel.h1, channel.h2, *channel.downlink
        gains = np.maximum(gains, [squared_norm(h).max() for h in vectors])
    return gains


def _check_snr(snr: float, where: str = "") -> None:
    if snr > 1.5 * 10 ** (MAX_SNR_DB / 10):
        raise InputError(
            f"a received SNR of {10 * math.log10(snr):.0f} dB{where} is past the {MAX_SNR_DB} dB "
            "that complex64 samples carry: lower the powers, or normalise the channel"
        )


def check_runnable(scenario: Scenario) -> None:
    """Refuse what a flowgraph would get wrong, before any planning."""
    if vars(scenario).get("_is_runnable"):
        return
    check_size(scenario.series.antennas, scenario.frame.subcarriers)
    check_modem(scenario)
    setups = unplanned_setups(scenario)
    if setups[0].system._limits:
        p1, p2, relay = vars(scenario.powers).values()
        _check_snr(np.max(_strongest_gains(scenario) * [p1, p2, relay, relay]))
    if scenario.system is not None:
        for setup in setups:
            for _, sender, receiver in links_in_use(setup.routes):
                gain = model_of(setup.routes, sender, receiver).mean_powers.sum(axis=0).max()
                _check_snr(gain * setup.system.nodes[sender].power, f" from {sender} at {receiver}")
    has_own_downlink = scenario.channel is not None and not scenario.fixed_channel.reciprocal
    if scenario.frame.pilots and has_own_downlink:
        raise InputError(
            "uplink pilots tell the relay nothing of a downlink that differs: use csi 'perfect'"
        )
    vars(scenario)["_is_runnable"] = True

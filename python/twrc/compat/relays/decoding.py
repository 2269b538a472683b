"""The relay that decodes, for wiring by hand: one slot of a three-node `System`."""

from functools import partial

import numpy as np

from twrc.arguments import checks
from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, FrameBlock, Streams, antenna_count
from twrc.blocks.slots.decoding import WordFinder, smooth_beam, weights_of
from twrc.blocks.slots.receiving import view_of
from twrc.blocks.watching import complaints
from twrc.blocks.watching.spot_check import SpotCheck
from twrc.compat import link_tags
from twrc.compat.relays.design import estimate_channel
from twrc.model.antenna_limits import PerAntenna, shares_of
from twrc.model.channel import Channel
from twrc.model.powers import Powers, as_powers
from twrc.model.signal import View
from twrc.phy.frames import Frame, as_frame, pilots_of
from twrc.phy.relaying import check_size
from twrc.protocols import PROTOCOLS
from twrc.scenario.checks import check_decodable
from twrc.system.actions import Slot
from twrc.system.channels import GivenChannels
from twrc.system.description import Limit, Node, System
from twrc.system.evaluation import Evaluation
from twrc.system.routes import Routes

XOR_PROTOCOLS = ("xor", "df", "pnc")
_TERMINALS = ("S1", "S2")


def _routes(antennas: int, powers: Powers, protocol: str, shares: np.ndarray | None) -> Routes:
    system = System()
    system.nodes = {
        "S1": Node(1, powers.p1),
        "S2": Node(1, powers.p2),
        "R": Node(antennas, powers.relay),
    }
    for name, partner in zip(_TERMINALS, _TERMINALS[::-1], strict=True):
        system.add_link(name, "R")
        system.add_flow(name, partner)
    *uplink, broadcast = PROTOCOLS[protocol].slots(["S1"], ["S2"], ["R"], False)
    system.slots = [*uplink, Slot(broadcast, delay=1)]  # so that it meets the later downlink
    system._limits = [Limit(("R",), shares)]
    return Routes(system)


def _given(channel: Channel, stale: bool, subcarriers: int) -> GivenChannels:
    """A relay with `stale` knowledge takes the downlink to be what the uplink was."""
    now: dict[tuple[str, str], np.ndarray] = {}
    later: dict[tuple[str, str], np.ndarray] = {}
    for name, up, down in zip(_TERMINALS, (channel.h1, channel.h2), channel.downlink, strict=True):
        up, down = (each.reshape(-1, subcarriers, 1, channel.antennas) for each in (up, down))
        now |= {(name, "R"): up.swapaxes(2, 3), ("R", name): up if stale else down}
        later["R", name] = down
    return GivenChannels(now, later)


class BitsRelay(FrameBlock):
    """Sends the XOR that a `protocol` finds."""

    def __init__(
        self, antennas: int, powers: Powers, protocol: str, frame: Frame, per_antenna: PerAntenna
    ) -> None:
        self._frame = frame = as_frame(frame)
        self._antennas, self._protocol = antenna_count(antennas), protocol
        self._shares, self.subcarriers = shares_of(per_antenna, self._antennas), frame.subcarriers
        check_size(self._antennas, frame.subcarriers)
        slots = len(PROTOCOLS[protocol].slots([], [], [], False)) - 1
        check_decodable(frame, f"with protocol {protocol} the relay", has_collision=slots == 1)
        ports = [(COMPLEX, frame.period)] * self._antennas
        super().__init__(ports * slots, ports)
        self._follower = tags.Follower(
            link_tags.CHANNEL,
            "the relay knows no channel: connect an Uplink, or use a frame with pilots",
        )
        judge = partial(complaints.about_pilots, frame, 2, None)
        self._check = SpotCheck(self, judge, frame.period)
        self.set_powers(powers)

    def set_powers(self, powers: Powers) -> None:
        """The sources' agreed powers, and the relay's own."""
        for name, power in vars(as_powers(powers)).items():
            checks.number(name, power, 0)
        routes = _routes(self._antennas, powers, self._protocol, self._shares)
        (decoding,) = routes.decodings.values()
        self._powers, self._parts = (
            powers,
            (routes, decoding, WordFinder(routes, decoding, self._frame)),
        )

    def _channel(self, inputs: Streams) -> tuple[Channel, bool]:
        """And whether what the relay knows of its downlink is stale."""
        frame, frames, powers = self._frame, len(inputs[0]), self._powers
        if not frame.pilots:
            return link_tags.next_channels(self._follower, self, frames, frame, self._antennas)
        slots = np.array(inputs).reshape(-1, self._antennas, frames, frame.period)
        estimates = [estimate_channel(frame, slot, powers.p1, powers.p2) for slot in slots]
        return Channel(estimates[0].h1, estimates[-1].h2), False

    def _relay(self, inputs: Streams, outputs: Streams) -> tuple[np.ndarray, Channel, bool, View]:
        """Sends the XOR. Gives its bits, the `_channel`, and the terminals' (F N, 2) views."""
        (routes, decoding, finder), frame = self._parts, self._frame
        channel, stale = self._channel(inputs)
        if count := self._check.wanted(self.position, inputs[0].size):
            self._check.add(inputs[0].ravel()[:count])
        tags.forward(self, link_tags.CHANNEL, inputs[0].size)
        evaluation = Evaluation(routes, _given(channel, stale, frame.subcarriers))
        weights = weights_of(evaluation, decoding, frame)
        bits = finder.bits(weights, [x.ravel() for x in inputs])
        beam = smooth_beam(weights[0]) if frame.pilots else weights[0]
        finder.send(bits, pilots_of(frame)[0], beam, [x.ravel() for x in outputs])
        views = []
        for source in _TERMINALS[::-1]:
            (delivery,) = routes.deliveries[source]
            view = view_of(evaluation, routes.pickup(delivery, delivery.decoded), frame.subcarriers)
            views.append(view._replace(echo=np.zeros_like(view.gain)))
        return (
            bits,
            channel,
            stale,
            View(*(np.stack(each, axis=1) for each in zip(*views, strict=True))),
        )

    def process(self, inputs: Streams, outputs: Streams) -> None:
        *_, view = self._relay(inputs, outputs)
        if not self._frame.pilots:
            values = link_tags.view_values(view)
            tags.write(
                self, link_tags.RELAY, self.position, self._frame.period, len(view.gain), **values
            )


class DecodingRelay(BitsRelay):
    """Finds the XOR of S1's and S2's bits, and sends it to both on the beam that is best for both.

    With protocol "df" it decodes both from their collision, and with "pnc" it decodes the XOR
    directly. With "xor" they take turns, and there are twice the inputs: the antennas in S1's
    slot, then in S2's. The channel comes from the frame's pilots, or else from the uplink's tags.
    `per_antenna` is as for `twrc.beamform`.
    """

    def __init__(
        self,
        antennas: int,
        powers: Powers,
        protocol: str,
        frame: Frame,
        per_antenna: PerAntenna = False,
    ) -> None:
        super().__init__(
            antennas, powers, checks.word("protocol", protocol, XOR_PROTOCOLS), frame, per_antenna
        )

"""The amplifying relay: its settings and messages.

`perfect_csi` or `estimated_csi` carries its samples.
"""

import dataclasses
import threading
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.blocks.base import (
    COMPLEX,
    Streams,
    SyncBlock,
    antenna_count,
)
from twrc.blocks.pmts import settings_in, to_pmt
from twrc.compat.relays.estimated_csi import EstimatedCsi
from twrc.compat.relays.perfect_csi import PerfectCsi
from twrc.compat.relays.report import Report
from twrc.compat.relays.settings import Settings
from twrc.errors import InputError
from twrc.model.antenna_limits import PerAntenna
from twrc.model.channel import Channel, one_channel
from twrc.phy.frames import Frame, as_frame
from twrc.phy.relaying import Policy
from twrc.theory.beamformer import Beamformer
from twrc.theory.schemes import SCHEMES, SchemeChoice

_STATE, _REPORT = pmt.intern("state"), pmt.intern("report")
_VECTORS = ("h1", "h2", "d1", "d2")
_MESSAGE_KEYS = (*_VECTORS, "p1", "p2", "power", "scheme", "alpha", "objective", "matrix")


class AmplifyingRelay(SyncBlock):
    """The relay of any network. It applies a precoder's design, or else makes its own."""

    def __init__(self, settings: Settings, frame: Frame | None = None) -> None:
        self._antennas, self._frame, self._wanted = (
            settings.policy.antennas,
            as_frame(frame),
            settings,
        )
        super().__init__([COMPLEX] * self._antennas, [COMPLEX] * self._antennas)
        self.subcarriers = self._frame.subcarriers
        self._knowledge = (EstimatedCsi if self._frame.pilots else PerfectCsi)(self, self._frame)
        self._latest: Beamformer | None = None
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        if self._frame.pilots or self.subcarriers > 1:
            self.take_multiples_of(self._frame.period)
        self.message_port_register_out(_REPORT)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        return self._knowledge.relay(self, self._wanted, inputs, outputs)

    def publish(self, report: Report) -> None:
        self._latest = report.beamformer()
        self.message_port_pub(_REPORT, to_pmt(report.values(self._latest)))


class Relay(AmplifyingRelay):
    """Multiplies the samples of its antennas by the scheme's matrix A, or by your `matrix`.

    `scheme`, `alpha`, `objective` and `per_antenna` are as for `twrc.beamform`.
    A is designed for `channel` if that is given, and otherwise for the channel in the uplink's
    tags. The sources' powers come from tags too, or else from `p1` and `p2`, or else are measured.
    With pilots in the frame, the relay estimates each frame's channel and scales A to its power on
    that frame's samples. `listener` (1 or 2) names a terminal that sends no payload.

    Changes take effect when the next frame starts, and reach the receivers as a tag on that
    sample. Message port `state` takes settings; `report` gives A and its rates. If its
    samples contradict the powers, it warns, and reports the power and the rates that are real.
    """

    def __init__(
        self,
        antennas: int = 4,
        power: float = 10.0,
        scheme: SchemeChoice = "optimal",
        alpha: float = 0.5,
        matrix: ArrayLike | None = None,
        channel: Channel | None = None,
        p1: float | None = None,
        p2: float | None = None,
        frame: Frame | None = None,
        listener: int = 0,
        objective: str = "profile",
        per_antenna: PerAntenna = False,
    ) -> None:
        policy = Policy(antenna_count(antennas), power, scheme, alpha, objective, None, per_antenna)
        policy = dataclasses.replace(policy, subcarriers=as_frame(frame).subcarriers)
        super().__init__(Settings(policy, checks.integer("listener", listener, 0, 2)), frame)
        self._lock = threading.Lock()
        self._change(matrix=matrix, channel=channel, p1=p1, p2=p2)
        self.message_port_register_in(_STATE)
        self.set_msg_handler(_STATE, self.handle_state)

    def set_power(self, power: float) -> None:
        self._change(power=power)

    def set_scheme(self, scheme: SchemeChoice) -> None:
        self._change(scheme=scheme)

    def set_alpha(self, alpha: float) -> None:
        self._change(alpha=alpha)

    def set_objective(self, objective: str) -> None:
        self._change(objective=objective)

    def set_per_antenna(self, per_antenna: PerAntenna) -> None:
        self._change(per_antenna=per_antenna)

    def set_matrix(self, matrix: ArrayLike | None) -> None:
        """None goes back to the scheme."""
        self._change(matrix=matrix)

    def set_channel(self, channel: Channel | None) -> None:
        """None goes back to the tags."""
        self._change(channel=channel)

    def set_source_powers(self, p1: float | None, p2: float | None) -> None:
        self._change(p1=p1, p2=p2)

    def beamformer(self) -> Beamformer | None:
        """The latest A with its rates in theory; None until samples have passed."""
        return self._latest

    def _change(self, **changes: Any) -> None:
        if changes.get("channel") is not None:
            changes["channel"] = one_channel(changes["channel"], "the relay").map(
                lambda vectors: np.tile(vectors, (self.subcarriers, 1))
            )
            if changes["channel"].antennas != self._antennas or self._frame.pilots:
                raise InputError(
                    f"the relay's channel needs {self._antennas} antennas, and a frame without "
                    "pilots: with them the relay estimates its own"
                )
        for name in ("p1", "p2"):
            if changes.get(name) is not None:
                changes[name] = checks.number(name, changes[name], 0)
        known = {name: changes.pop(name) for name in Settings._fields if name in changes}
        with self._lock:
            policy = dataclasses.replace(self._wanted.policy, **changes)
            self._wanted = self._wanted._replace(policy=policy, **known)

    def handle_state(self, message: Any) -> None:
        with self.guard():
            changes = settings_in(message)
            for key in changes:
                checks.choice("key in the relay's message", key, _MESSAGE_KEYS)
            if "scheme" in changes:  # a message is data, and so never names code
                changes["scheme"] = checks.word("scheme in a message", changes["scheme"], SCHEMES)
            vectors = {key: changes.pop(key) for key in _VECTORS if key in changes}
            if vectors:
                if set(vectors) not in ({"h1", "h2"}, set(_VECTORS)):
                    raise InputError("a message's channel is h1 and h2, with or without d1 and d2")
                downlink = (vectors["d1"], vectors["d2"]) if "d1" in vectors else None
                changes["channel"] = Channel(vectors["h1"], vectors["h2"], downlink)
            if np.size(changes.get("matrix", ())) == self._antennas**2:
                changes["matrix"] = np.reshape(changes["matrix"], (self._antennas, -1))
            self._change(**changes)

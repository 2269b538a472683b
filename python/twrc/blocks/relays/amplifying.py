"""The amplifying relay."""

import dataclasses
import threading
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from twrc import checks
from twrc.blocks import tags
from twrc.blocks.base import (
    COMPLEX,
    Streams,
    SyncBlock,
    antenna_count,
    most_frames_a_call,
    to_frame_start,
)
from twrc.blocks.pmts import settings_in, to_pmt
from twrc.errors import InputError
from twrc.model.batch import flatten
from twrc.model.channel import Channel, one_channel
from twrc.model.signal import respond
from twrc.phy.channels.matrix_streams import as_weights, mix
from twrc.phy.frames import Frame, as_frame
from twrc.phy.measurement import frame_sums
from twrc.phy.receivers.estimation import ratio
from twrc.phy.relaying import Policy, estimate_channel
from twrc.theory.beamformer import Beamformer, describe

_STATE, _REPORT = pmt.intern("state"), pmt.intern("report")
_MESSAGE_KEYS = ("h1", "h2", "d1", "d2", "p1", "p2", "power", "scheme", "alpha", "matrix")


class _Settings(NamedTuple):
    policy: Policy
    channel: Channel | None = None  # a batch of one
    p1: float | None = None
    p2: float | None = None


class Relay(SyncBlock):
    """Multiplies the samples of its antennas by the scheme's matrix A, or by your `matrix`.

    A is designed for `channel` if that is given, and otherwise for the channel in the uplink's
    tags. The sources' powers come from tags too, or else from `p1` and `p2`. With pilots in the
    frame, the relay reads no tag: it estimates each frame's channel and scales A to its power on
    that frame's samples. `listener` (1 or 2) names a terminal that sends no payload.

    Changes take effect when the next frame starts, and reach the receivers as a tag on that
    sample. Message port `state` takes settings; `report` gives A and its rates.
    """

    def __init__(
        self,
        antennas: int = 4,
        power: float = 10.0,
        scheme: str = "optimal",
        alpha: float = 0.5,
        matrix: ArrayLike | None = None,
        channel: Channel | None = None,
        p1: float | None = None,
        p2: float | None = None,
        frame: Frame | None = None,
        listener: int = 0,
    ) -> None:
        self._antennas, self._frame = antenna_count(antennas), as_frame(frame)
        super().__init__([COMPLEX] * self._antennas, [COMPLEX] * self._antennas)
        self._listener = checks.integer("listener", listener, 0, 2)
        self._lock = threading.Lock()
        self._wanted = _Settings(Policy(self._antennas, power, scheme, alpha))
        self._change(matrix=matrix, channel=channel, p1=p1, p2=p2)
        self._active: _Settings | None = None
        self._follower = tags.Follower(tags.CHANNEL)
        self._weights, self._start, self._period = np.empty(0), 0, self._frame.period
        self._latest: Beamformer | None = None
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        if self._frame.pilots:
            self.take_multiples_of(self._period)
            self._source_powers(self._wanted, None)
        self.message_port_register_in(_STATE)
        self.message_port_register_out(_REPORT)
        self.set_msg_handler(_STATE, self.handle_state)

    def set_power(self, power: float) -> None:
        self._change(power=power)

    def set_scheme(self, scheme: str) -> None:
        self._change(scheme=scheme)

    def set_alpha(self, alpha: float) -> None:
        self._change(alpha=alpha)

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
            changes["channel"] = one_channel(changes["channel"], "the relay")[None]
            if changes["channel"].antennas != self._antennas or self._frame.pilots:
                raise InputError(
                    f"the relay's channel needs {self._antennas} antennas, and a frame without "
                    "pilots: with them the relay estimates its own"
                )
        for name in ("p1", "p2"):
            if changes.get(name) is not None:
                changes[name] = checks.number(name, changes[name], 0)
        known = {name: changes.pop(name) for name in _Settings._fields if name in changes}
        with self._lock:
            policy = dataclasses.replace(self._wanted.policy, **changes)
            self._wanted = self._wanted._replace(policy=policy, **known)

    def handle_state(self, message: Any) -> None:
        with self.guard():
            changes = settings_in(message)
            for key in changes:
                checks.choice("key in the relay's message", key, _MESSAGE_KEYS)
            vectors = {key: changes.pop(key) for key in _MESSAGE_KEYS[:4] if key in changes}
            if vectors:
                if set(vectors) not in ({"h1", "h2"}, set(_MESSAGE_KEYS[:4])):
                    raise InputError("a message's channel is h1 and h2, with or without d1 and d2")
                downlink = (vectors["d1"], vectors["d2"]) if "d1" in vectors else None
                changes["channel"] = Channel(vectors["h1"], vectors["h2"], downlink)
            if np.size(changes.get("matrix", ())) == self._antennas**2:
                changes["matrix"] = np.reshape(changes["matrix"], (self._antennas, -1))
            self._change(**changes)

    def _source_powers(self, settings: _Settings, span: tags.Span | None) -> list[float]:
        powers = []
        for name in ("p1", "p2"):
            tagged = None if span is None else span.get(name)
            powers.append(getattr(settings, name) if tagged is None else tagged)
            if powers[-1] is None:
                raise InputError(f"the relay needs the source power {name}: no tag gives it")
        return powers

    def _payload_powers(self, powers: list[float]) -> list[float]:
        return [0.0 if self._listener == i + 1 else power for i, power in enumerate(powers)]

    def _report(self, position: int, channel: Channel, matrix: np.ndarray, powers: Any) -> None:
        batch, rows = flatten(channel[0], *powers)
        self._latest = describe(batch, matrix[:1].copy(), rows)
        self.message_port_pub(_REPORT, to_pmt({"offset": position, **vars(self._latest)}))

    def _redesign(self, settings: _Settings, span: tags.Span | None, position: int) -> None:
        """New weights for the frames from `position` on, and the tag that tells the receivers."""
        self._active, self._start = settings, position
        actual = settings.channel
        if span is not None:
            self._period, actual = span.period, span.channel(self._antennas)
            if first := span.frame_at(position):
                actual = actual[first:]
        if actual is None:
            if settings.policy.matrix is None:
                raise InputError(
                    "the relay knows no channel: connect an Uplink, or give it a channel, "
                    "a matrix, or a frame with pilots"
                )
            self._weights = as_weights(settings.policy.matrix[None])
            return
        powers = self._payload_powers(self._source_powers(settings, span))
        matrix = settings.policy.matrices(settings.channel or actual, *powers)
        if len(matrix) != actual.shape[0]:
            matrix = np.repeat(matrix, actual.shape[0], axis=0)
        self._weights = as_weights(matrix)
        batch, rows = flatten(actual, *powers)
        values = tags.hearing_values(respond(batch, matrix, rows), rows)
        tags.write(self, tags.RELAY, position, self._period, len(matrix), matrix=matrix, **values)
        self._report(position, actual, matrix, powers)

    def _relay_known(self, inputs: Streams, outputs: Streams) -> int:
        position, count, settings = self.nitems_read(0), len(outputs[0]), self._wanted
        if self._active is not None and settings is not self._active:
            rest = to_frame_start(position - self._start, self._period, count)
            if rest:
                count, settings = rest, self._active
        for piece, span, new in self._follower.pieces(self, count):
            start = position + piece.start
            if new or settings is not self._active or start == 0:
                self._redesign(settings, span, start)
            cut = [stream[piece] for stream in inputs], [stream[piece] for stream in outputs]
            mix(self._weights, *cut, self._period, start - self._start)
        return count

    def _relay_estimated(self, inputs: Streams, outputs: Streams) -> int:
        settings, period = self._wanted, self._period
        frames = min(len(outputs[0]) // period, most_frames_a_call(self._antennas))
        received = np.array([stream[: frames * period] for stream in inputs])
        sent = [stream[: frames * period] for stream in outputs]
        nominal = self._source_powers(settings, None)
        channel = estimate_channel(self._frame, received.reshape(-1, frames, period), *nominal)
        powers = self._payload_powers(nominal)
        matrix = settings.policy.matrices(channel, *powers)
        mix(as_weights(matrix), received, sent, period)
        if settings.policy.matrix is None:
            by_frame = [stream.reshape(frames, period) for stream in sent]
            spent = sum(frame_sums.energies(stream, 0) for stream in by_frame)
            scale = np.sqrt(ratio(np.array(settings.policy.power * period), np.asarray(spent)))
            matrix *= scale[:, None, None]
            for stream in by_frame:
                stream *= scale.astype(np.float32)[:, None]
        self._report(self.nitems_read(0), channel, matrix, powers)
        return frames * period

    def process(self, inputs: Streams, outputs: Streams) -> int:
        return (self._relay_estimated if self._frame.pilots else self._relay_known)(inputs, outputs)

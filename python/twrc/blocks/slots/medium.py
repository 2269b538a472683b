"""One slot's way through the air."""

from collections.abc import Callable, Sequence

import numpy as np

from twrc.blocks.base import COMPLEX, Streams, SyncBlock
from twrc.blocks.slots.designs import TaggedDesigns
from twrc.blocks.slots.mixer import Following
from twrc.phy.channels.front_ends import add_noise
from twrc.phy.channels.matrix_streams import mix
from twrc.phy.channels.noise import gaussian, stream_keys
from twrc.phy.channels.taps import DelayLine
from twrc.phy.frames import air_samples
from twrc.system.channels import DrawnChannels
from twrc.system.design import Design, antenna_slices
from twrc.system.medium import noise_floor
from twrc.system.routes import Routes
from twrc.system.setup import Setup
from twrc.system.timeline import Run, Subscription
from twrc.system.variation import model_of


def _keys(routes: Routes, seed: int, purpose: str, names: Sequence[str]) -> np.ndarray:
    """One for each antenna. They follow the names, so other nodes change nobody's noise."""
    each = (stream_keys(seed, f"{purpose} {name}", routes.nodes[name].antennas) for name in names)
    return np.concatenate(list(each))


def _by_antenna(routes: Routes, names: Sequence[str], value: Callable[[str], float]) -> np.ndarray:
    return np.repeat([value(name) for name in names], [routes.nodes[x].antennas for x in names])


class _Paths:
    """The links of one slot as one matrix for each of their `delays`, which are in seconds."""

    def __init__(
        self, routes: Routes, slot: int, senders: Sequence[str], receivers: Sequence[str]
    ) -> None:
        self._delay = routes.slots[slot].delay
        self._columns = antenna_slices(routes, tuple(senders))
        self._rows = antenna_slices(routes, tuple(receivers))
        self.shape = self._rows[receivers[-1]].stop, self._columns[senders[-1]].stop
        # Links with the same delays share their places among all paths.
        profiles: dict[bytes, slice] = {}
        self._places: dict[tuple[str, str], slice] = {}
        self.delays = np.empty(0)
        for ends in ((a, b) for a in senders for b in receivers if (a, b) in routes.system.links):
            own = model_of(routes, *ends).path_delays
            if own.tobytes() not in profiles:
                profiles[own.tobytes()] = slice(len(self.delays), len(self.delays) + len(own))
                self.delays = np.r_[self.delays, own]
            self._places[ends] = profiles[own.tobytes()]

    def gains(self, channels: DrawnChannels) -> list[np.ndarray]:
        """One array of (F, P, all receive antennas, all transmit antennas)."""
        gains = np.zeros((channels.shape[0], len(self.delays), *self.shape), np.complex64)
        for (sender, receiver), paths in self._places.items():
            own = channels.paths(sender, receiver, self._delay)
            gains[:, paths, self._rows[receiver], self._columns[sender]] = own
        return [gains]


class Medium(Following):
    """The antennas of the `senders` in, and those of the `receivers` out, with their noise.

    With subcarriers, both are OFDM's samples. Self-interference is at the nodes' nominal powers, or
    is left to a `SelfInterference` block if it `varies`.
    """

    def __init__(
        self,
        run: Run,
        slot: int,
        senders: Sequence[str],
        receivers: Sequence[str],
        seed: int,
        varies: bool = False,
    ) -> None:
        routes, frame = run.setup.routes, run.setup.frame
        paths = _Paths(routes, slot, senders, receivers)
        gains = run.channels.subscribe(paths.gains)
        super().__init__(run.setup, paths.shape[1], paths.shape[0], gains, air_samples(frame))
        self._delays = (paths.delays * frame.subcarriers * frame.spacing_hz).round(9)
        self._sending_keys = _keys(routes, seed, f"distortion in slot {slot} of", senders)
        self._noise_keys = _keys(routes, seed, f"noise in slot {slot} at", receivers)
        self._sending_evms = _by_antenna(routes, senders, lambda name: routes.nodes[name].evm)
        self._evms = _by_antenna(routes, receivers, lambda name: routes.nodes[name].evm)
        self._floors = _by_antenna(
            routes,
            receivers,
            lambda x: 1 if varies else noise_floor(routes, Design(), slot, x).item(),
        )

    def _distorted(self, inputs: Streams, frames: int) -> Streams:
        radiated = list(inputs)
        for port in np.flatnonzero(self._sending_evms):
            radiated[port] = np.empty_like(inputs[port])
            key, evm = self._sending_keys[port], self._sending_evms[port]
            add_noise(
                inputs[port], radiated[port], self._frame, key, self.position, evm, np.zeros(frames)
            )
        return radiated

    def apply(self, arrays: list[np.ndarray], inputs: Streams, outputs: Streams) -> None:
        gains, frames = arrays[0], len(outputs[0]) // self._period
        inputs = self._distorted(inputs, frames)
        if self.subcarriers == 1 and not self._evms.any() and np.all(self._floors == 1):
            mix(gains[:, 0], inputs, outputs, self._period, 0, self._noise_keys, self.position)
            return
        if self.subcarriers == 1:
            mix(gains[:, 0], inputs, outputs, self._period)
        else:
            if self.position == 0:  # only a demodulator follows, so the prefix need not be exact
                self._line = DelayLine(self._frame, prefix_is_read=False)
            gains = np.broadcast_to(gains, (frames, *gains.shape[1:]))
            self._line.carry(gains, self._delays, inputs, outputs)
        for out, key, evm, floor in zip(
            outputs, self._noise_keys, self._evms, self._floors, strict=True
        ):
            add_noise(out, out, self._frame, key, self.position, evm, np.full(frames, floor))


class SelfInterference(SyncBlock):
    """Adds it to one node's antennas, where a design sets that node's power in each frame.

    The `floors` are a subscription to (F, 1) noise floors, or designs in tags on further inputs.
    """

    def __init__(
        self, setup: Setup, slot: int, name: str, seed: int, floors: Subscription | TaggedDesigns
    ) -> None:
        antennas = [COMPLEX] * setup.routes.nodes[name].antennas
        tagged = floors.ports if isinstance(floors, TaggedDesigns) else []
        super().__init__(antennas + tagged, antennas)
        self._setup, self._place, self._floors = setup, (slot, name), floors
        self._keys = _keys(setup.routes, seed, f"self-interference in slot {slot} at", [name])
        self.take_multiples_of(setup.frame.period)

    def process(self, inputs: Streams, outputs: Streams) -> int:
        period = self._setup.frame.period
        frames = len(outputs[0]) // period
        if isinstance(self._floors, TaggedDesigns):
            floors = noise_floor(self._setup.routes, self._floors.read(self, frames), *self._place)
        else:
            piece, (floors,) = next(self._floors.pieces(self.position // period, frames))
            frames = piece.stop
        count, amplitudes = frames * period, np.sqrt(floors - 1).astype(np.float32)
        for clean, out, key in zip(inputs, outputs, self._keys, strict=False):
            noise = gaussian(key, self.position, count).reshape(frames, period)
            out[:count] = clean[:count] + (amplitudes * noise).ravel()
        return count

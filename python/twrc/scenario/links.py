"""The channel models of a run's links: those of the settings, and those that a user added."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel, estimate_of, joined, with_nulls
from twrc.model.powers import from_db
from twrc.phy.channels.fading import MAX_BUNDLED, ChannelSeries, Fading, Playback, bundled
from twrc.phy.channels.noise import derived_seed
from twrc.phy.channels.reshaped import SideBySide, Uncertain
from twrc.phy.channels.taps import over_the_band
from twrc.scenario.fading_laws import LAWS
from twrc.scenario.fading_laws.definition import Draw
from twrc.system.channels import DrawnChannels
from twrc.system.description import Link, System

if TYPE_CHECKING:
    from twrc.scenario.description import Scenario


class Randomness(NamedTuple):
    """What planning changes of the fading."""

    seed: int
    doppler: float | None


@dataclass(frozen=True, eq=False)
class Draws:
    """Links that are drawn together, as one `ChannelSeries`.

    `members` gives its parts, with a downlink that is so many frames later. The nodes miss the
    share `csi_error` of their power, by draws that have that `name`.
    """

    members: Callable[[Randomness, float], list[ChannelSeries]]
    randomness: Randomness
    csi_error: float
    name: str

    @cached_property
    def _by_delay(self) -> dict[float, ChannelSeries]:
        return {}

    @cached_property
    def period(self) -> int:
        first = self.members(self.randomness, 0)[0]
        return first.length if isinstance(first, Playback) else 0

    def series(self, delay: float = 0) -> ChannelSeries:
        if delay not in self._by_delay:
            series = bundled(self.members(self.randomness, delay))
            if self.csi_error:
                seed = derived_seed(self.randomness.seed, self.name)
                series = Uncertain(series, self.csi_error, seed, self.period)
            self._by_delay[delay] = series
        return self._by_delay[delay]

    def _in_frames(self, frames: range, delay: float) -> Channel:
        series = self.series(delay)
        if frames.step == 1:
            return series.frames(frames.start, len(frames))
        if self.period:
            return series.frames(frames.start, frames[-1] + 1 - frames.start)[:: frames.step]
        return joined([series.frames(frame, 1) for frame in frames], np.concatenate)

    def paths(self, batch: DrawnChannels, delay: float) -> Channel:
        return batch.once((self, delay), lambda: self._in_frames(batch.frames, delay))  # type: ignore[no-any-return]

    def response(self, batch: DrawnChannels, delay: float) -> Channel:
        def on_the_subcarriers() -> Channel:
            paths = self.paths(batch, delay)
            return over_the_band(paths, self.series(delay), batch.frame, batch.shape[1])

        return batch.once((self, delay, "response"), on_the_subcarriers)  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class SeriesLink:
    """One link of some `draws`, times an `amplitude`.

    It is the `vectors` of their h1 (`side` 0) or h2, on those `antennas`. Each vector is one
    antenna of the sender, or for a downlink of the receiver.
    """

    draws: Draws
    side: int
    vectors: slice
    antennas: slice
    is_downlink: bool
    amplitude: float = 1.0

    def _oriented(self, values: np.ndarray) -> np.ndarray:
        own = values[..., self.vectors, self.antennas]
        return own if self.is_downlink else own.swapaxes(-1, -2)

    def _matrices(self, channel: Channel, frames: int, delay: float) -> np.ndarray:
        series = self.draws.series(delay)
        # A series with a delay keeps the later channel as its downlink.
        both = channel.downlink if self.is_downlink or series.stale else (channel.h1, channel.h2)
        matrices = self._oriented(
            both[self.side].reshape(frames, -1, series.links, series.antennas)
        )
        return matrices if self.amplitude == 1 else self.amplitude * matrices

    @property
    def mean_powers(self) -> np.ndarray:
        return self.amplitude**2 * self._oriented(self.draws.series().mean_powers[self.side])

    @cached_property
    def error_variance(self) -> float:
        if not self.draws.csi_error:
            return 0.0
        mean_power = float(self.draws.series().mean_powers[self.side].mean())
        return self.draws.csi_error * self.amplitude**2 * mean_power

    @property
    def period(self) -> int:
        return self.draws.period

    @property
    def path_delays(self) -> np.ndarray:
        return self.draws.series().delays

    def coherence_frames(self, delay: float) -> int:
        return self.draws.series(delay).coherence_frames

    def paths(self, batch: DrawnChannels, delay: float) -> np.ndarray:
        return self._matrices(self.draws.paths(batch, delay), batch.shape[0], delay)

    def response(self, batch: DrawnChannels, delay: float) -> np.ndarray:
        channel = self.draws.response(batch, delay)
        return self._matrices(
            estimate_of(channel) if batch.is_estimate else channel, batch.shape[0], delay
        )


def _vector(
    scenario: Scenario, size: int, seed: int, doppler: float | None, delay: float
) -> ChannelSeries:
    """Its h1 has so many independent entries of unit mean power."""
    if scenario.fading not in LAWS:
        return Playback(Fading(size, 0, gain=size, seed=seed).frames(0, 1))
    law = LAWS[scenario.fading]
    if not law.has_plane_wave:
        return law.series(Draw(size, 0.0, doppler, size, seed, delay), scenario)
    seeds = (derived_seed(seed, f"entry {entry}") for entry in range(size))
    return SideBySide([law.series(Draw(1, 0.0, doppler, 1, x, delay), scenario) for x in seeds])


def _drawn(
    scenario: Scenario, name: str, shape: tuple[int, int], randomness: Randomness, delay: float
) -> list[ChannelSeries]:
    seeds = (derived_seed(randomness.seed, f"{name}, {n}") for n in range(shape[0]))
    return [_vector(scenario, shape[1], seed, randomness.doppler, delay) for seed in seeds]


def _given(matrix: np.ndarray, randomness: Randomness, delay: float) -> list[ChannelSeries]:
    return [Playback(with_nulls([row, row])) for row in matrix]


def with_models(system: System, scenario: Scenario, csi_error: float) -> System:
    """With a model for each link that a user added. Its draws follow from the seed and its name."""
    system, shared = system.copy(), dict[object, Draws]()
    for (sender, receiver), link in system.links.items():
        if link.model is not None:
            continue
        assert link.added_as is not None
        # The end with fewer antennas has a vector for each.
        few, many = sorted(link.added_as[:2], key=lambda name: system.nodes[name].antennas)
        shape = system.nodes[few].antennas, system.nodes[many].antennas
        if shape[0] > MAX_BUNDLED:
            raise InputError(
                f"of two linked nodes one has {MAX_BUNDLED} antennas at the most, but {few} has "
                f"{shape[0]}, and {many} {shape[1]}"
            )
        if link.added_as not in shared:
            name = f"link {link.added_as!r}"
            members = partial(_drawn, scenario, name, shape)
            if link.matrix is not None:
                members = partial(_given, link.matrix if sender == many else link.matrix.T)
            randomness = Randomness(scenario.seed, scenario.doppler)
            shared[link.added_as] = Draws(members, randomness, csi_error, name)
        everything, amplitude = slice(None), from_db(link.gain_db / 2)
        model = SeriesLink(
            shared[link.added_as], 0, everything, everything, sender == many, amplitude
        )
        system.links[sender, receiver] = replace(link, model=model)
    return system


def redrawn(system: System, randomness: Randomness) -> System:
    """On other draws of the same fading."""
    system, others = system.copy(), dict[Draws, Draws]()
    for ends, link in system.links.items():
        assert isinstance(link.model, SeriesLink)
        draws = link.model.draws
        if draws not in others:
            others[draws] = replace(draws, randomness=randomness)
        system.links[ends] = replace(link, model=replace(link.model, draws=others[draws]))
    return system


def settings_links(
    scenario: Scenario, pairs: range, name: str, csi_error: float
) -> dict[tuple[int, int, int], tuple[Link, Link]]:
    """By (pair, side, relay): the terminal's link to the relay, and the one back."""
    own, each_relay = scenario.terminal_antennas, scenario._each_relay
    numbers = range(pairs.start * own, pairs.stop * own)

    def members(randomness: Randomness, delay: float) -> list[ChannelSeries]:
        if (*randomness, delay) == (scenario.seed, scenario.doppler, scenario.relay_delay):
            return [scenario.bundle[number] for number in numbers]
        return [scenario._series_of(number, *randomness, delay) for number in numbers]

    draws = Draws(members, Randomness(scenario.seed, scenario.doppler), csi_error, name)
    reciprocal = scenario.channel is None or scenario.fixed_channel.reciprocal
    links = {}
    for place, pair in enumerate(pairs):
        vectors = slice(place * own, (place + 1) * own)
        for side, gain in enumerate(scenario._gains):
            for relay in range(scenario.relays):
                antennas = slice(relay * each_relay, (relay + 1) * each_relay)
                up, down = (
                    Link(
                        10 * float(np.log10(gain)),
                        reciprocal=reciprocal,
                        model=SeriesLink(draws, side, vectors, antennas, is_downlink),
                    )
                    for is_downlink in (False, True)
                )
                links[pair, side, relay] = up, down
    return links

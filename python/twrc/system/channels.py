"""The links' values in a batch of frames, as (frame, subcarrier, receive, transmit antenna)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.powers import from_db
from twrc.phy.frames import Frame
from twrc.system.description import System


class ChannelModel(Protocol):
    """Gives one link's channel in any frame, as it is `delay` frames later."""

    @property
    def mean_powers(self) -> np.ndarray:
        """(receive, transmit antenna): each entry's mean power gain."""

    @property
    def error_variance(self) -> float:
        """Of each entry of what the nodes know. It is 0 with perfect CSI."""

    @property
    def period(self) -> int:
        """After how many frames it repeats: 1 if it never changes, and 0 if it never repeats."""

    @property
    def path_delays(self) -> np.ndarray:
        """(P,), in seconds."""

    def coherence_frames(self, delay: float) -> int:
        """For how many frames it stays alike; 0 if it never changes."""

    def paths(self, batch: DrawnChannels, delay: float) -> np.ndarray:
        """(F, P, receive, transmit antenna): the true gain of each path."""

    def response(self, batch: DrawnChannels, delay: float) -> np.ndarray:
        """On the batch's subcarriers: the true one, or the known one if the batch `is_estimate`."""


class Channels(ABC):
    """`shape` is (frames, subcarriers)."""

    shape: tuple[int, int]

    @abstractmethod
    def response(self, sender: str, receiver: str, delay: float) -> np.ndarray:
        """Of that link, so many frames later."""

    @property
    def known(self) -> Channels:
        """As the nodes know them. With perfect CSI, that is this very object."""
        return self

    def error_variance(self, sender: str, receiver: str) -> float:
        """Of each entry, if these are estimates."""
        return 0.0


class GivenChannels(Channels):
    """`responses` by (sender, receiver). Slots with a delay meet any `later` ones instead."""

    def __init__(
        self,
        responses: Mapping[tuple[str, str], np.ndarray],
        later: Mapping[tuple[str, str], np.ndarray] | None = None,
    ) -> None:
        self._responses, self._later = responses, later or responses
        frames, subcarriers = np.broadcast_shapes(
            (1, 1), *(x.shape[:2] for x in responses.values())
        )
        self.shape = frames, subcarriers

    def response(self, sender: str, receiver: str, delay: float) -> np.ndarray:
        return (self._later if delay else self._responses)[sender, receiver]


class DrawnChannels(Channels):
    """From the links' models, in these `frames`, on so many evenly spaced `subcarriers`."""

    def __init__(self, system: System, frame: Frame, frames: range, subcarriers: int) -> None:
        self.frame, self.frames, self.shape = frame, frames, (len(frames), subcarriers)
        self.is_estimate = False
        self._system = system
        self._drawn: dict[Hashable, Any] = {}

    def once(self, key: Hashable, draw: Callable[[], Any]) -> Any:
        """So that links which fade together are drawn together."""
        if key not in self._drawn:
            self._drawn[key] = draw()
        return self._drawn[key]

    def _model(self, sender: str, receiver: str) -> ChannelModel:
        model = self._system.links[sender, receiver].model
        assert model is not None
        return model

    def paths(self, sender: str, receiver: str, delay: float) -> np.ndarray:
        return self._model(sender, receiver).paths(self, delay)

    def response(self, sender: str, receiver: str, delay: float) -> np.ndarray:
        return self._model(sender, receiver).response(self, delay)

    def error_variance(self, sender: str, receiver: str) -> float:
        return self._model(sender, receiver).error_variance if self.is_estimate else 0.0

    @property
    def known(self) -> Channels:
        has_errors = any(self._model(*ends).error_variance for ends in self._system.links)
        if self.is_estimate or not has_errors:
            return self
        estimates = DrawnChannels(self._system, self.frame, self.frames, self.shape[1])
        estimates.is_estimate, estimates._drawn = True, self._drawn
        return estimates


def given_channels(system: System, given: Mapping[tuple[str, str], ArrayLike]) -> GivenChannels:
    """From (frames, receive, transmit antenna) arrays by link, and the links' own matrices."""
    if any(slot.delay for slot in system.slots) and given:
        raise InputError("given frames have no later ones: set each slot's delay to 0, or simulate")
    responses = {}
    for ends, values in given.items():
        if ends not in system.links:
            raise InputError(f"channels has {ends!r}, which is no link: add it with add_link")
        matrices = checks.complexes(f"the channel {ends}", values)
        shape = system.nodes[ends[1]].antennas, system.nodes[ends[0]].antennas
        if matrices.shape[-2:] != shape or matrices.ndim > 3 or not matrices.size:
            raise InputError(
                f"the channel {ends} has the shape {matrices.shape}: give (frames, {shape[0]}, "
                f"{shape[1]})"
            )
        responses[ends] = matrices.reshape(-1, 1, *shape)
    if len({len(each) for each in responses.values()} - {1}) > 1:
        raise InputError("the channels have different numbers of frames: give each as many")
    for (a, b), link in system.links.items():
        if (a, b) in given:
            continue
        if link.reciprocal and (b, a) in given:
            responses[a, b] = responses[b, a].swapaxes(2, 3)
        elif link.matrix is not None:
            responses[a, b] = from_db(link.gain_db / 2) * link.matrix[None, None]
        else:
            raise InputError(
                f"the link from {a} to {b} is drawn in a run: give its values in channels, or "
                "call twrc.simulate(system=...)"
            )
    return GivenChannels(responses)

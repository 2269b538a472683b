"""What an amplifying relay tells of its latest design."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from twrc.blocks.tags import channel_values
from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.phy.relaying import Policy
from twrc.theory.beamformer import Beamformer, describe


class Report(NamedTuple):
    """(F,) channels and (F, M, M) matrices from the sample `offset` on, and the sources' powers.

    `real_power` stands for the relay's power in theory, where its samples contradict that.
    """

    offset: int
    policy: Policy
    channel: Channel
    matrices: np.ndarray
    powers: list[float]
    measured_power: float | None = None
    real_power: float | None = None

    def beamformer(self) -> Beamformer:
        """Of the first frame."""
        batch, rows = flatten(self.channel[0], *self.powers)
        result = describe(batch, self.matrices[:1].copy(), rows)
        return result if self.real_power is None else replace(result, relay_power=self.real_power)

    def values(self, beamformer: Beamformer) -> dict[str, Any]:
        scheme = self.policy.scheme.name if self.policy.matrix is None else "own matrix"
        return {
            "offset": self.offset,
            **vars(beamformer),
            **channel_values(self.channel[0]),
            **dict(zip(("p1", "p2"), map(float, self.powers), strict=True)),
            "power": float(self.policy.power),
            "measured_power": self.measured_power,
            "scheme": scheme,
        }

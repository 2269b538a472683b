"""What an amplifying relay tells of its latest design."""

from typing import Any, NamedTuple

import numpy as np

from twrc.compat.link_tags import channel_values
from twrc.model.rates import ANC_SLOTS, sinr_for
from twrc.phy.relaying import Policy
from twrc.theory.beamformer import Beamformer
from twrc.theory.request import Design
from twrc.theory.task import Task


class Report(NamedTuple):
    """The channels and powers of F frames from the sample `offset` on, and the design for them.

    `real_power` stands for the relay's power in theory, where its samples contradict that.
    """

    offset: int
    policy: Policy
    task: Task
    design: Design
    measured_power: float | None = None
    real_power: float | None = None

    @property
    def powers(self) -> list[float]:
        """S1's and S2's, as means over the pairs."""
        return list(map(float, self.task.sources[0].reshape(-1, 2).mean(axis=0)))

    def with_powers(self, powers: list[float]) -> "Report":
        return self._replace(
            task=self.task._replace(sources=np.resize(powers, self.task.sources.shape))
        )

    def beamformer(self) -> Beamformer:
        """Of the first frame, with rates that add up over the pairs, and a matrix for each of
        several subcarriers."""
        first = self.design.taken(slice(size := self.task.subcarriers))
        outcome = self.task.taken(slice(size)).outcome(first)
        rates = outcome.rates().reshape(-1, 2).sum(axis=0) / size
        values, spent = (
            (*rates.tolist(), *sinr_for(rates, ANC_SLOTS).tolist()),
            outcome.relay_power.mean(),
        )
        matrix = first.matrices if size > 1 else first.matrices[0]
        return Beamformer(matrix.copy(), *values, self.real_power or float(spent))  # type: ignore[call-arg]

    def values(self, beamformer: Beamformer) -> dict[str, Any]:
        return {
            "offset": self.offset,
            "subcarriers": self.task.subcarriers if self.task.subcarriers > 1 else None,
            **vars(beamformer),
            **channel_values(self.task.links.taken(slice(self.task.subcarriers)).channel()),
            **dict(zip(("p1", "p2"), self.powers, strict=True)),
            "power": float(self.policy.power),
            "measured_power": self.measured_power,
            "scheme": self.policy.scheme.name if self.policy.matrix is None else "own matrix",
        }

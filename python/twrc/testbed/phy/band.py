"""The relay's matrices for all subcarriers, under limits on what it sends over the whole band."""

import dataclasses

import numpy as np

from twrc.model.antenna_limits import back_off
from twrc.model.channel import Channel
from twrc.phy.relaying import Policy
from twrc.theory.schemes import SCHEMES

_WEIGHTS = 1e-3, 1e6  # the least and the most


class BandDesign:
    """Each subcarrier gets an equal share of the power.

    Where each antenna has its own limit, the optimal scheme counts an antenna's power by a weight,
    as in `theory.per_antenna`. The weights are common to the band, and move a step for each block.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy, self._weights = policy, np.ones(policy.antennas)
        self._both = dataclasses.replace(policy, per_antenna=False)
        self._one = dataclasses.replace(self._both, scheme="optimal")

    def matrices(self, channel: Channel, p1: float, p2: float) -> np.ndarray:
        """(USED, M, M), not yet scaled. With one terminal silent, the scheme is the optimal one."""
        roots, (d1, d2) = np.sqrt(self._weights), channel.downlink
        weighted = Channel(channel.h1, channel.h2, (d1 / roots, d2 / roots))
        policy = self._both if p1 and p2 else self._one
        return np.asarray(policy.matrices(weighted, p1, p2) / roots[:, None])

    def scale(self, powers: np.ndarray) -> float:
        """The amplitude that brings the antennas' (M,) mean `powers` to the limits."""
        if self.policy.shares is None:
            return float(np.sqrt(self.policy.power / max(powers.sum(), 1e-300)))
        return float(back_off(powers, self.policy.power * self.policy.shares))

    def learn(self, powers: np.ndarray) -> None:
        """From the (M,) mean powers of the last matrices."""
        if (shares := self.policy.shares) is not None and self.policy.scheme is SCHEMES["optimal"]:
            weights = self._weights * np.maximum(powers / shares, 1e-30) ** 0.4
            self._weights = np.clip(weights / (weights @ shares), *_WEIGHTS)

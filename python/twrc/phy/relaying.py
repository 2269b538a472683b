"""How an amplifying relay picks its matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.antenna_limits import PerAntenna, shares_of
from twrc.model.channel import Channel
from twrc.model.hardware import IDEAL, Hardware
from twrc.model.network import Links, Topology
from twrc.runtime import interruption
from twrc.theory.beamform import wants_sum
from twrc.theory.beamformer import as_matrix
from twrc.theory.networks.budget import with_best_split
from twrc.theory.networks.geometric_mean import geometric_mean_decomposition
from twrc.theory.request import Design
from twrc.theory.schemes import as_scheme
from twrc.theory.task import Task

_MOST_DESIGNS = 2**14  # at a time: more leave the cache, and fewer fight for Python's lock
_MOST_SLOW_DESIGNS = 64  # at a time, since each may take tens of milliseconds
_MOST_ENTRIES = 2**22  # of one frame's matrices
_ONE_PAIR = Topology()


def check_size(antennas: int, subcarriers: int) -> None:
    if subcarriers * antennas**2 > _MOST_ENTRIES:
        raise InputError(
            f"subcarriers times the square of the relay's antennas is at most "
            f"{_MOST_ENTRIES:,}: lower one of the two"
        )


def most_frames_a_call(antennas: int, links: int, subcarriers: int) -> int:
    """Bounds the memory of the channels and of the relay's matrices."""
    most = min(2**20 // antennas**2, max(_MOST_DESIGNS // links**4, _MOST_SLOW_DESIGNS))
    return max(most // subcarriers, 1)


class Weighting(NamedTuple):
    """As in a `Task`, with a (U,) profile. Even single antennas may be `precoded`."""

    profile: np.ndarray
    for_sum: bool
    precoded: bool = False


@dataclass(frozen=True, eq=False)
class Policy:
    """The relay's settings. A `matrix` (M, M) is used as it is, in place of the scheme's.

    A planned `weighting` stands for alpha and the objective. With `even_streams`, precoders that
    are the scheme's to choose give a terminal's streams one SINR.
    """

    antennas: int
    power: float
    scheme: Any  # whatever `as_scheme` takes; it is kept as a Scheme
    alpha: float
    objective: str = "profile"
    matrix: np.ndarray | None = None
    per_antenna: PerAntenna = False
    topology: Topology = _ONE_PAIR
    weighting: Weighting | None = None
    even_streams: bool = False
    per_relay: PerAntenna = False
    hardware: Hardware = IDEAL
    budget: float | None = None  # which each frame splits between the terminals and the relay
    subcarriers: int = 1  # so many channels in a row are one frame's

    def __post_init__(self) -> None:
        checks.number("the relay's power", self.power, 0)
        object.__setattr__(self, "scheme", as_scheme(self.scheme))
        checks.number("alpha", self.alpha, 0, 1)
        wants_sum(self.objective)
        check_size(self.antennas, self.subcarriers)
        if self.shares is not None and self.matrix is not None:
            raise InputError("your own matrix is used as it is: drop it, or drop per_antenna")
        if self.matrix is not None:
            object.__setattr__(self, "matrix", as_matrix(self.matrix, self.antennas))
            if np.ndim(self.matrix) != 2:
                raise InputError("the relay takes one matrix, not a batch of them")

    @cached_property
    def shares(self) -> np.ndarray | None:
        """As a `Task` has them."""
        relays = self.topology.relays
        own, across = (
            shares_of(self.per_antenna, self.antennas // relays),
            shares_of(self.per_relay, relays, "relay"),
        )
        if own is None:
            return across if relays > 1 else None
        return np.outer(np.full(relays, 1 / relays) if across is None else across, own).ravel()

    @property
    def most_frames(self) -> int:
        """To design at a time, which also bounds the wait for the first."""
        topology = self.topology
        most = most_frames_a_call(self.antennas, topology.links, self.subcarriers)
        has_a_dual = topology.antennas == topology.relays == 1 and not wants_sum(self.objective)
        is_plain = self.shares is None and self.budget is None and not self.hardware.distorts
        if topology.links == 1 or (has_a_dual and is_plain and self.antennas >= topology.terminals):
            return most
        return min(most, max(_MOST_SLOW_DESIGNS // self.subcarriers, 1))

    @property
    def has_rank_two(self) -> bool:
        is_low = self.matrix is None and self.scheme.rank_two and not self.hardware.distorts
        return bool(is_low and self.topology.links == self.topology.relays == 1)

    def task(self, channel: Channel, sources: ArrayLike) -> Task:
        return self.task_for(Links.of(channel, self.topology), sources)

    def task_for(self, links: Links, sources: ArrayLike) -> Task:
        """For F channels. `sources` has the (U,) terminals' powers, or S1's and S2's for all."""
        is_sum = wants_sum(self.objective)
        alpha = 0.5 if is_sum else self.alpha
        weighting = self.weighting or Weighting(
            np.array([alpha, 1 - alpha]), is_sum or self.topology.sums_by_default
        )
        count, terminals = links.up.shape[:2]
        powers, profile = (
            np.tile(np.resize(np.asarray(each, float), terminals), (count, 1))
            for each in (sources, weighting.profile)
        )
        shape = self.shares, self.topology.streams, self.topology.antennas > 1 or weighting.precoded
        return Task(
            links,
            powers,
            np.full(count, float(self.power)),
            profile,
            weighting.for_sum,
            *shape,
            self.topology.relays,
            self.hardware,
            self.subcarriers,
            self.scheme.spans_band and self.subcarriers > 1,
        )

    def design(self, task: Task) -> Design:
        return interruption.on_time(lambda: self._solve(task))

    def _solve(self, task: Task) -> Design:
        if self.matrix is not None:
            return Design(np.repeat(self.matrix[None], len(task.relay), axis=0))
        solved = task if task.common else task._replace(subcarriers=1)
        design: Design = (
            self.scheme.design(solved)
            if self.budget is None
            else with_best_split(self.scheme, solved, self.budget)
        )
        # Each subcarrier was solved as if the hardware's noise followed its own power alone.
        is_coupled = self.hardware.distorts or (self.budget and self.hardware.self_interference)
        if is_coupled and solved.subcarriers < task.subcarriers:
            design = task.at_full_power(design)._replace(bounds=None)
        if self.even_streams and task.streams > 1 and self.scheme.searches_precoders:
            turns = geometric_mean_decomposition(task.outcome(design).view.snr_matrix())
            partners = np.arange(self.topology.terminals) ^ 1
            design = design._replace(precoders=design.precoders @ turns[:, partners])
        return design

    def matrices(self, channel: Channel, *sources: float) -> np.ndarray:
        """(F, M, M) for F channels."""
        return self.design(self.task(channel, sources)).matrices

"""What a scheme has to say of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.network import Topology
from twrc.theory.networks.inputs import require_snrs
from twrc.theory.networks.standard_form import in_standard_form
from twrc.theory.request import Design, Request, backed_off
from twrc.theory.task import Task

_NEGLIGIBLE_DISTORTION = 1e-5  # of the noise


def _at_one_antenna(task: Task) -> Design:
    """There the optimum is full power. It has the phase that the paper's solver gives it."""
    path = task.links.up[:, 0] * task.links.down[:, 0]
    design = task.at_full_power(Design((path.conj() + 1e-300) / (abs(path) + 1e-300)))
    return design._replace(bounds=task.reached(task.outcome(design).rates()))


def _is_distortion_negligible(task: Task) -> bool:
    """Then the solvers for ideal radios serve, which are faster and more exact."""
    strongest = max(each.max(initial=1.0) for each in task.received_snrs())
    distortion = (task.hardware.evm**2 + task.hardware.terminal_evm**2) * strongest
    return bool(distortion < _NEGLIGIBLE_DISTORTION)


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """`name` is what users type, and `label` is what a plot shows.

    `serve` designs for any network, within its limits. A scheme may have a faster or exact solver
    `for_one_pair` of single antennas. It sends as many `streams` as are wanted, or fewer.
    """

    name: str
    label: str
    serve: Callable[[Task], Design]
    for_one_pair: Callable[[Request], Design] | None = None
    has_bounds: bool = False
    rank_two: bool = False  # for one pair, which a large relay then applies faster
    fewest_antennas: int = 1
    streams: Callable[[Topology, int], int] = lambda wanted, relay_antennas: wanted.streams
    # Why it is no other than the optimal one in that network, if it is not.
    why_optimal: Callable[[Topology], str | bool] = lambda topology: False
    follows_alpha: bool = True
    follows_objective: bool = True
    # For the whole task, so that noise may go into the channels, and streams may be turned.
    searches_precoders: bool = True
    spans_band: bool = False  # with one design for all subcarriers
    for_one_channel: Callable[..., Any] | None = None  # a short cut of `beamform`

    def within_limits(self, request: Request) -> Design:
        """For one pair. A solver that knows nothing of the antennas' limits is backed off."""
        if self.for_one_pair is None:
            return self.serve(Task.of(request))
        design = self.for_one_pair(request)
        return design if design.bounds is not None else Design(backed_off(request, design.matrices))

    def design(self, task: Task) -> Design:
        """By the fastest solver that fits."""
        if self.has_bounds and task.links.up.shape[3] == 1 and not task.precoded:
            return _at_one_antenna(task)
        if task.is_papers_link:
            return self.within_limits(task.request())
        if not task.relay.all():
            return self._with_silent_relays(task)
        # A single deep fade is no sign of wrong units.
        require_snrs(*(each.max(keepdims=True) for each in task.received_snrs() if each.size))
        if not self.searches_precoders:
            return self.serve(task)
        if task.hardware.distorts and _is_distortion_negligible(task):
            hardware = task.hardware._replace(evm=0.0, terminal_evm=0.0)
            return task.at_full_power(self._design_for_simpler(task._replace(hardware=hardware)))
        if task.hardware.self_interference and not task.splits_budget:
            quiet, amplitudes = task.over_unit_noise()
            design = self._design_for_simpler(quiet)
            return design._replace(matrices=design.matrices / amplitudes)
        return in_standard_form(task, self._serve_the_wanted)

    def _design_for_simpler(self, simpler: Task) -> Design:
        """That may be the paper's link, whose bounds are for a profile that adds up to 1, and
        that keeps the weight of a silent terminal's partner."""
        if not (simpler.is_papers_link and simpler.sources.any(axis=1).all()):
            return self.design(simpler)
        served = simpler.served()
        design = self.design(served)
        if design.bounds is None or served.for_sum:
            return design
        return design._replace(bounds=design.bounds / served.profile.sum(axis=1))

    def _with_silent_relays(self, task: Task) -> Design:
        """Those networks get the design for an SNR of 0 dB, with a matrix of zeros."""
        is_on = task.relay > 0
        gains = squared_norm(task.links.down).max(axis=(1, 2))
        design = self.design(task._replace(relay=np.where(is_on, task.relay, 1 / gains.max())))
        bounds = None if design.bounds is None else np.where(is_on, design.bounds, 0)
        matrices = np.where(is_on[:, None, None], design.matrices, 0)
        return design._replace(matrices=matrices, bounds=bounds)

    def _serve_the_wanted(self, task: Task) -> Design:
        """A precoded terminal whose partner has no weight would only interfere, so is silent."""
        if not task.precoded:
            return self.serve(task)
        is_wanted = task.served().profile[:, np.arange(task.sources.shape[1]) ^ 1] > 0
        design = self.serve(task._replace(sources=np.where(is_wanted, task.sources, 0.0)))
        assert design.precoders is not None
        return design._replace(precoders=np.where(is_wanted[..., None, None], design.precoders, 0))

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<scheme {self.name}>"

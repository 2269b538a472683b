"""The best design that we can find for any `Task`: which solver takes which problem.

the paper's link                                    `one_pair`        certified
its sum, over the sources' powers too               `power_control`   a grid search
max-min, single antennas, one ideal relay           `pairs_solver`    with a tight bound
the same, with distortion, relays or more limits    `general_dual`    with a tight bound
anything else, or where those leave a gap           `ascent`          with `one_way_bound`
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from twrc.model.channel import Channel, squared_norm
from twrc.model.network import own_blocks
from twrc.model.paper import NATS_PER_ANC_BIT
from twrc.model.small_algebra import adjoint
from twrc.runtime.interruption import stoppable
from twrc.theory.networks import general_dual, pairs_solver
from twrc.theory.networks.ascent import (
    Structure,
    ascend,
    at_each_relay,
    for_each_network,
    perturbed,
    point_at,
    random_entries,
    random_points,
    whitened,
    whitening,
)
from twrc.theory.networks.beams import on_beams
from twrc.theory.networks.one_way_bound import one_way_bound
from twrc.theory.networks.pairs_problem import Problem
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.power_control import with_power_control
from twrc.theory.request import Design
from twrc.theory.task import EVEN_SHARES, Task

Baselines = Callable[[Task], list[Design]]

_FEW_STARTS, _MANY_STARTS = 4, 10  # at random; the latter for the smallest rate of MIMO pairs
_CERTIFIED, _CERTIFIED_SHARE = 1e-4, 3e-3  # in bits, and of the bound where that is tiny
# Shares of a budget, for the S1s, the S2s and the relay.
_SPLITS_TO_START = (0.25, 0.25, 0.5), (0.9, 0.02, 0.08), (0.02, 0.9, 0.08)


def no_baselines(task: Task) -> list[Design]:
    return []


def _span(channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal (F, M, n) bases that hold (F, U, N, M) channels, and those as (F, n, U N)."""
    basis, inside = np.linalg.qr(
        channels.reshape(len(channels), -1, channels.shape[3]).swapaxes(1, 2)
    )
    return basis, inside


def _max_min_for_pairs(task: Task, splits: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Single antennas under a total limit: matrices at any scale, and bounds after the `splits`."""
    (receive, uplinks), (transmit, downlinks) = map(_span, task.links)
    uplinks = uplinks * np.sqrt(task.sources)[:, None]
    filters = whitening(uplinks)
    ups = np.ascontiguousarray((filters @ uplinks).swapaxes(1, 2))
    downs = np.ascontiguousarray(downlinks.swapaxes(1, 2) * np.sqrt(task.relay)[:, None, None])
    top = task.profile.max(axis=1)
    shares = np.ascontiguousarray(task.profile / top[:, None])
    reduced, bounds = pairs_solver.solve(Problem(ups, downs, shares), splits)
    matrices = transmit.conj() @ reduced @ filters @ adjoint(receive)
    return matrices, bounds / top / NATS_PER_ANC_BIT


def _max_min(task: Task, splits: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """By the dual that fits. Past the general one's size, the bound is that of one ideal relay."""
    terminals, _, antennas = task.links.up.shape[1:]
    entries = antennas * min(antennas // task.relays, terminals)
    if (task.shares is None and task.is_one_ideal_relay) or entries > general_dual.MOST_ENTRIES:
        matrices, bounds = _max_min_for_pairs(task, splits)
        return matrices * own_blocks(antennas, task.relays), bounds
    top = task.profile.max(axis=1)
    amplitudes = np.sqrt(task.relay)[:, None, None]
    up = task.links.up[:, :, 0] * np.sqrt(task.sources)[..., None]
    down = task.links.down[:, :, 0] * amplitudes
    profiles = task.profile / top[:, None]
    evms = float(task.hardware.evm), float(task.hardware.terminal_evm)
    solve = partial(general_dual.solve_all, up, down, profiles, task.limits, task.relays, *evms)
    matrices, bounds = stoppable(solve)
    return matrices, bounds / top / NATS_PER_ANC_BIT


def _all_matrices(task: Task, may_leave_the_span: bool) -> Structure:
    """For one network. But for its distortion, which comes from every antenna, a relay gains
    nothing outside the span of the senders' channels and of the receivers'."""
    senders, receivers = task.sources[0] > 0, task.profile[0] > 0

    def of_one_relay(alone: Task) -> tuple[Structure, np.ndarray]:
        receive = transmit = np.eye(alone.links.up.shape[3], dtype=complex)
        if not may_leave_the_span:
            receive = _span(alone.links.up[:, senders])[0][0]
            if task.shares is None:
                transmit = _span(alone.links.down[:, receivers])[0][0].conj()
        right = whitened(alone, receive)
        entries = np.full((transmit.shape[1], len(right)), 1 + 1j)
        return Structure(transmit, right, entries, together=False), entries

    return at_each_relay(task, of_one_relay)[0]


def _ascended(task: Task, designs: list[Design], random_starts: int) -> Design:
    """The best of these designs, and of ascents over all matrices from them and at random."""

    def solve(one: Task, n: int) -> Design:
        structure = within = _all_matrices(one, False)
        if task.hardware.evm:
            structure = _all_matrices(one, True)
        inverse = adjoint(structure.right) / squared_norm(
            structure.right
        )  # since its rows are orthogonal

        def entries_of(matrices: np.ndarray) -> np.ndarray:
            return np.asarray(adjoint(structure.left) @ matrices @ inverse * structure.free.real)

        # They keep to the span, so that a little distortion changes no start.
        drawn = within.left @ random_entries(within, random_starts + 1) @ within.right
        random_point, *points = random_points(one, entries_of(drawn))
        for matrices, _, precoders, relay in designs:
            split = (None if each is None else each[n] for each in (precoders, relay))
            point = point_at(one, entries_of(matrices[n]), *split)
            points.append(perturbed(one, structure, point, random_point))
        return ascend(one, structure, points, random_point)

    return task.better_of([*designs, for_each_network(task, solve)])


def _by_the_dual(task: Task, splits: int = 0) -> Design:
    """The largest smallest rate of single antennas, at the task's own powers."""
    task = task.served()._replace(for_sum=False, splits_budget=False)
    if task.hardware.self_interference:
        quiet, amplitudes = task.over_unit_noise()
        design = _by_the_dual(quiet, splits)
        return design._replace(matrices=design.matrices / amplitudes)
    if task.is_papers_link:
        return best_for_one_pair(task.request())
    return task.at_full_power(Design(*_max_min(task, splits)))


def _for_the_minimum(task: Task, baselines: Baselines, splits: int) -> Design:
    """By the dual. Where that leaves a gap, ascents go on from there and from the baselines."""
    design = _by_the_dual(task, splits)
    assert design.bounds is not None
    gaps = design.bounds - task.served().objective(task.outcome(design).rates())
    is_certified = gaps <= np.minimum(_CERTIFIED, _CERTIFIED_SHARE * design.bounds)
    short = np.flatnonzero(~is_certified)
    if len(short):
        some = task.taken(short)
        starts = [design.taken(short), *baselines(some)]
        design.matrices[short] = _ascended(some, starts, _FEW_STARTS).matrices
    return design


def _at_split(task: Task, split: Design, solve: Callable[[Task], Design]) -> Design:
    """For single antennas: what `solve` designs for the powers that `split` takes of a budget."""
    assert split.precoders is not None and split.relay is not None
    sources = squared_norm(task.precoders(split)[..., 0])
    fixed = task._replace(sources=sources, relay=split.relay, splits_budget=False)
    return split._replace(matrices=solve(fixed).matrices)


def _for_the_minimum_of_a_budget(task: Task, baselines: Baselines) -> Design:
    """Ascents split it, from the dual's optima at a few splits. The dual has the last word."""
    starts = []
    for shares in _SPLITS_TO_START:
        factors = np.array(shares) / EVEN_SHARES
        precoders = np.resize(np.sqrt(factors[:2]), (*task.sources.shape, 1, 1)).astype(complex)
        split = Design(np.empty(0), None, precoders, task.relay * factors[2])
        starts.append(_at_split(task, split, _by_the_dual))
    best = _ascended(task, starts + baselines(task), 0)
    return task.better_of([best, _at_split(task, best, _by_the_dual)])


def _for_single_antennas(task: Task, baselines: Baselines, splits: int = 0) -> Design:
    """With every source at its power. A minimum has its certified bound, and a sum has none."""
    if task.is_papers_link:
        return best_for_one_pair(task.request())
    profile = task.served().profile
    if not profile.any(axis=1).all():
        return _ascended(task, [], _FEW_STARTS)
    if not task.for_sum or np.all(np.count_nonzero(profile, axis=1) == 1):
        minimum = task._replace(for_sum=False)
        if task.splits_budget:
            return _for_the_minimum_of_a_budget(minimum, baselines)
        design = _for_the_minimum(minimum, baselines, splits)
        return design._replace(bounds=None) if task.for_sum else design
    # A sum starts from the max-min matrix, and from the best for each pair or terminal alone.
    terminals = task.sources.shape[1]
    groups = np.arange(terminals) // (2 if terminals > 2 else 1)
    starts = [_by_the_dual(task)]
    for group in np.unique(groups):
        alone = np.where(groups == group, profile, 0.0)
        if alone.any(axis=1).all():
            starts.append(_by_the_dual(task._replace(profile=alone)))
    return _ascended(task, starts + baselines(task), _FEW_STARTS)


def _with_the_best_powers(task: Task) -> Design:
    """For the sum of one pair of single antennas. Distortion takes an ascent from there."""
    up, down = (each[:, :, 0].swapaxes(0, 1) for each in task.links)
    channel = Channel(up[0], up[1], (down[0], down[1]))
    limits = np.c_[task.sources, task.relay]
    matrices, shares = with_power_control(channel, limits, task.profile, task.shares)
    design = Design(matrices, None, np.sqrt(shares)[..., None, None].astype(complex))
    if task.hardware.distorts:
        return _ascended(task, [task.at_full_power(design)], _FEW_STARTS)
    return design


def on_one_beam(task: Task) -> Design:
    """Each terminal has its strongest beam alone. One pair's sum then gets the best powers, too."""

    def serve(inner: Task) -> Design:
        is_one_link = inner.sources.shape[1] == 2 and inner.relays == 1
        if is_one_link and inner.for_sum and not inner.splits_budget:
            return _with_the_best_powers(inner)
        return _for_single_antennas(inner._replace(precoded=False), no_baselines)

    return on_beams(task, 1, serve)


def best_for(task: Task, baselines: Baselines = no_baselines, splits: int = 0) -> Design:
    """It never falls below the `baselines`, nor below the eigen-beams, unless a bound certifies it.

    The dual of several pairs may branch so many times, in `splits`, to lower its bound.
    """
    if not task.precoded:
        design = _for_single_antennas(task, baselines, splits)
    elif task.links.up.shape[2] == 1:
        design = task.better_of([on_one_beam(task), *baselines(task)])
    else:
        random_starts = _FEW_STARTS if task.for_sum else _MANY_STARTS
        design = _ascended(task, [on_one_beam(task), *baselines(task)], random_starts)
    if design.bounds is not None or task.splits_budget:
        return design
    return design._replace(bounds=one_way_bound(task))

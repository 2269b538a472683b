"""The general solver: gradient ascents from several starts.

    maximise    the `Task`'s objective: a weighted sum (14), or the smallest weighted rate (15)
    over        A = left X right, the precoders, and the split of any budget
    subject to  the power limits of the terminals, and of the relay or its groups of antennas

It fits every task, with distortion and self-interference, and any `Structure` of A. The problem is
not convex, so the result is a local optimum, without a certificate. `ascent_kernel` has the
gradient, and `multistart` chooses among the starts.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.network import Links
from twrc.model.small_algebra import adjoint
from twrc.runtime.interruption import checkpoint, on_all_cores, stoppable
from twrc.theory.networks.ascent_kernel import SPLIT_SCALE, Problem, parts
from twrc.theory.networks.beams import on_beams
from twrc.theory.networks.multistart import Start, best_optimum
from twrc.theory.request import Design
from twrc.theory.task import EVEN_SHARES, Task

_PERTURBATION = 0.1
_LEAST_SHARE = 1e-4  # of a budget at a start, over the relay's
_MOST_QUICK_PRODUCTS = 8192  # in a step, up to which a whole ascent takes well under a second


class Structure(NamedTuple):
    """The matrices `left X right`, of which `free` marks X's real (1) and imaginary (1j) parts.

    One that is scaled `together` is backed off into the antennas' limits as a whole. It may also
    amplify the noise of so many dimensions `outside`. A `diagonal` X is real, and is kept as one
    row. If it is also `squared` entry by entry, it has no negative ones.
    """

    left: np.ndarray
    right: np.ndarray
    free: np.ndarray
    together: bool = True
    outside: int = 0
    diagonal: bool = False
    squared: bool = False


def block_diagonal(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """As SciPy's `block_diag`, which takes several times as long as a small ascent's step."""
    out = np.zeros([sum(block.shape[axis] for block in blocks) for axis in range(2)], complex)
    row = column = 0
    for block in blocks:
        out[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return out


def at_each_relay(
    task: Task, structure_of: Callable[[Task], tuple[Structure, np.ndarray]]
) -> tuple[Structure, np.ndarray]:
    """The block-diagonal structure of those that each relay would have alone, and their X."""
    found = []
    for relay in range(task.relays):
        checkpoint()
        found.append(structure_of(task.at_relay(relay)))
    structures, xs = zip(*found, strict=True)
    if task.relays == 1:
        return structures[0], xs[0]
    lefts, rights, frees, *_ = zip(*structures, strict=True)
    join = np.hstack if structures[0].diagonal else block_diagonal
    whole = structures[0]._replace(
        left=block_diagonal(lefts), right=block_diagonal(rights), free=join(frees)
    )
    return whole, join(xs)


def whitening(signatures: np.ndarray) -> np.ndarray:
    """The (..., n, n) filters that whiten unit noise beside senders' (..., n, Q) signatures."""
    turn, values, _ = np.linalg.svd(signatures)
    without_signal = np.zeros(signatures.shape[:-1])[..., values.shape[-1] :]
    values = np.concatenate([values, without_signal], axis=-1)
    return np.asarray(adjoint(turn) / np.sqrt(1 + values**2)[..., None])


def whitened(task: Task, receive: np.ndarray) -> np.ndarray:
    """Rows that span an orthonormal (M, n) basis, and whiten what one network's relay receives."""
    signatures = task.links.up[0] * np.sqrt(task.sources[0] / task.links.up.shape[2])[:, None, None]
    in_the_basis = adjoint(receive) @ signatures.reshape(-1, len(receive)).T
    return np.asarray(whitening(in_the_basis) @ adjoint(receive))


def point_at(
    task: Task, x: np.ndarray, precoders: np.ndarray | None = None, relay: float | None = None
) -> np.ndarray:
    """A complex point of the ascent, from X and one network's part of a `Design`.

    It holds X, the precoders, the terminals' and then the groups' slack variables, and last the
    budget's two logits as one complex number.
    """
    terminals, terminal_antennas = task.links.up.shape[1:3]
    if precoders is None:
        ones = np.ones((terminals, terminal_antennas, task.streams))
        precoders = ones / (terminal_antennas * task.streams) ** 0.5
    powers = squared_norm(precoders).sum(axis=1)
    factors = np.ones(2)
    if relay is not None:
        factors = np.maximum(powers.reshape(-1, 2).max(axis=0), 1e-300)
        precoders = precoders / np.sqrt(np.resize(factors, terminals))[:, None, None]
        powers = powers / np.resize(factors, terminals)
        factors = factors * task.relay[0] / relay
    slacks = np.sqrt(np.maximum(1 - powers, 0).round(12))
    if not task.precoded:
        precoders, slacks = np.ones(terminals), np.zeros(terminals)
    logits = np.log(np.maximum(factors * EVEN_SHARES[:2] / EVEN_SHARES[2], _LEAST_SHARE))
    x = x.ravel() / (np.linalg.norm(x) + 1e-300)
    rest = np.zeros(len(task.limits)), [complex(*logits) / SPLIT_SCALE]
    return np.concatenate([x, precoders.ravel(), slacks, *rest], dtype=complex)


def _draws(count: int, size: int, seed: int) -> np.ndarray:
    """The same for every channel, so that no result depends on its batch."""
    draws = np.random.default_rng(seed).standard_normal((count, 2 * size)).view(complex)
    return np.asarray(draws / np.sqrt(2 * size))


def random_entries(structure: Structure, count: int) -> np.ndarray:
    """So many X, with a norm of about 1 if all their entries are free."""
    draws = _draws(count, structure.free.size, 0).reshape(count, *structure.free.shape)
    return np.asarray(draws.real * structure.free.real + 1j * draws.imag * structure.free.imag)


def random_points(task: Task, xs: np.ndarray) -> np.ndarray:
    """A point for each X, with random precoders and an even split of any budget."""
    count = len(xs)
    terminals, terminal_antennas = task.links.up.shape[1:3]
    points = np.tile(point_at(task, xs[0]), (count, 1))
    first = xs[0].size
    size = terminal_antennas * task.streams
    norms = np.linalg.norm(xs, axis=(1, 2)) + 1e-300
    points[:, :first] = xs.reshape(count, -1) / norms[:, None]
    if task.precoded:
        last = first + terminals * size
        points[:, first:last] = _draws(count * terminals, size, 1).reshape(count, -1)
        slacks = 0.2 * _draws(count * terminals, 1, 2)
        points[:, last : last + terminals] = slacks.reshape(count, -1)
    return points


def perturbed(
    task: Task, structure: Structure, point: np.ndarray, random_point: np.ndarray
) -> np.ndarray:
    """A stream, a power or a mode of the relay that is exactly off has no gradient."""
    moved = point.copy()
    last = -1 - len(task.limits) if task.precoded else structure.free.size
    moved[:last] += _PERTURBATION * random_point[:last]
    return moved


def subset_weights(task: Task) -> list[np.ndarray]:
    """(U,) weights for which a sum may have a local optimum of its own, since it serves only
    those: each pair, each side, and among up to four terminals each one."""
    weights = task.profile[0]
    places = np.arange(task.sources.shape[1])
    if not task.for_sum:
        return []
    groupings = [places // 2, places % 2] + ([places] if len(places) <= 4 else [])
    found = {
        tuple(np.where(groups == group, weights, 0.0))
        for groups in groupings
        for group in np.unique(groups)
    }
    return [np.array(each) / max(each) for each in sorted(found - {tuple(weights)}) if any(each)]


def _problem(task: Task, structure: Structure) -> tuple[Problem, np.ndarray, np.ndarray]:
    """And the bases in which the relay transmits and receives."""
    terminal_antennas, antennas = task.links.up.shape[2:]
    limits = task.limits
    receive = transmit = np.eye(antennas, dtype=complex)
    left, right = structure.left, structure.right
    if not task.hardware.evm and len(right) < antennas:
        receive = np.linalg.qr(adjoint(right))[0]
        right = right @ receive
    if not task.hardware.evm and left.shape[1] < antennas and task.shares is None:
        transmit = np.linalg.qr(left)[0]
        left = adjoint(transmit) @ left
    is_active = task.sources[0] > 0
    shares = np.zeros(3)
    if task.splits_budget:
        shares = np.where([is_active[::2].any(), is_active[1::2].any(), True], EVEN_SHARES, 0.0)
    is_optimised = is_active & task.precoded
    is_free = np.concatenate(
        [
            np.ravel(structure.free).astype(complex).view(float) != 0,
            np.repeat(is_optimised, 2 * terminal_antennas * task.streams),
            np.repeat(is_optimised, 2),
            np.full(2 * len(limits), len(limits) > 1 and not structure.together),
            shares[:2] > 0,
        ]
    )
    amplitudes = np.sqrt(task.sources[0, :, None, None])
    up = adjoint(receive) @ task.links.up[0].swapaxes(1, 2) * amplitudes
    down = task.links.down[0] @ transmit * np.sqrt(task.relay[0])
    problem = Problem(
        up=np.ascontiguousarray(up, complex),
        down=np.ascontiguousarray(down, complex),
        left=np.ascontiguousarray(left, complex),
        right=np.ascontiguousarray(right, complex),
        groups=np.arange(transmit.shape[1]) * len(limits) // transmit.shape[1],
        limits=limits,
        profile=task.profile[0] / task.profile[0].max(),
        free=np.flatnonzero(is_free),
        streams=task.streams,
        outside=float(structure.outside),
        together=structure.together,
        evm=float(task.hardware.evm),
        terminal_evm=float(task.hardware.terminal_evm),
        diagonal=structure.diagonal,
        squared=structure.squared,
        shares=shares,
        self_interference=task.hardware.self_interference * np.append(task.sources[0], task.relay),
    )
    return problem, transmit, receive


def ascend(
    task: Task, structure: Structure, points: Iterable[np.ndarray], random_point: np.ndarray
) -> Design:
    """For a task of one network: from each of the `points`, and for each of its `subset_weights`
    from the `random_point`.
    """
    problem, transmit, receive = _problem(task, structure)
    starts = [Start(point.view(float)) for point in points]
    starts += [Start(random_point.view(float), weights) for weights in subset_weights(task)]
    is_sum = bool(task.for_sum or np.count_nonzero(problem.profile) == 1)
    search = functools.partial(best_optimum, problem, is_sum, starts)
    terminals, terminal_antennas = task.links.up.shape[1:3]
    size = max(*problem.left.shape, *problem.right.shape)
    is_large = size**2 * (size + terminals * terminal_antennas) > _MOST_QUICK_PRODUCTS
    best = stoppable(search) if is_large else search(np.zeros(1, np.int64))
    _, precoders, slacks = parts(problem, best.point)
    powers = squared_norm(precoders).sum(axis=1) + abs(slacks[:terminals]) ** 2
    amplitudes = np.sqrt(np.resize(best.factors[:2], terminals) / powers)[:, None, None]
    matrix = transmit @ best.matrix @ adjoint(receive)
    return Design(matrix[None], None, (precoders * amplitudes)[None], task.relay * best.factors[2])


def on_eigen_beams(task: Task, solve: Callable[[Task, Task], Design]) -> Design:
    """Terminals send on a beam for each stream. `solve` gets each network twice: as those beams
    have it both ways, and with all the antennas on which the terminals really receive."""

    def solve_one(beams: Task, n: int) -> Design:
        real = Links(beams.links.up, task.links.down[n : n + 1])
        return solve(beams, beams._replace(links=real))

    return on_beams(task, task.streams, lambda inner: for_each_network(inner, solve_one))


def for_each_network(task: Task, solve: Callable[[Task, int], Design]) -> Design:
    """The designs that `solve` finds for each network alone, given its place in the batch.

    Where nobody sends there is nothing to search, and any design will do.
    """
    count, terminals, terminal_antennas, antennas = task.links.up.shape
    matrices = np.tile(np.eye(antennas, dtype=complex), (count, 1, 1))
    precoders = np.tile(
        np.eye(terminal_antennas, task.streams, dtype=complex), (count, terminals, 1, 1)
    )
    precoders /= task.streams**0.5
    served = task.served()
    relay = task.relay.astype(float)

    def fill(n: int) -> None:
        row = slice(n, n + 1)
        design = solve(served.taken(row), n)
        matrices[row] = design.matrices
        precoders[row] = design.precoders
        relay[row] = design.relay

    on_all_cores(fill, np.flatnonzero(served.profile.any(axis=1)))
    if task.splits_budget:
        return task.at_full_power(Design(matrices, None, precoders, relay))
    return task.at_full_power(Design(matrices, None, precoders if task.precoded else None))

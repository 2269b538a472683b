"""ZFR-ZFT, the paper's (23): zero-forcing reception and transmission.

    A = pinv([d2, d1]^T) diag(a, b) pinv([h1, h2])

It nulls each terminal's self-interference, and `two_terms` finds the best a and b. With several
pairs it nulls only the other pairs, and terminals cancel their own self-interference.
"""

import numpy as np
from scipy import linalg

from twrc.errors import InputError
from twrc.jit import kernel
from twrc.model.channel import squared_norm
from twrc.model.network import Topology
from twrc.model.small_algebra import adjoint
from twrc.theory.networks.ascent import (
    Structure,
    ascend,
    at_each_relay,
    block_diagonal,
    for_each_network,
    on_eigen_beams,
    point_at,
    random_entries,
    random_points,
    whitened,
)
from twrc.theory.networks.beams import even_precoders
from twrc.theory.networks.pairs_zero_forcing import projected_links, with_balanced_powers
from twrc.theory.reduction import Link, link_at
from twrc.theory.request import Design, Request
from twrc.theory.schemes.definition import Scheme
from twrc.theory.schemes.two_terms import best_mix, best_split, has_two_terms, split_design
from twrc.theory.task import Task

_PARALLEL_SINE = 1e-6
_RANDOM_STARTS = 3


@kernel
def _solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            to_s1 = (0.0, link.down_sin, 0.0, -link.down_cos)
            to_s2 = (0.0, 0.0, link.up_sin, -link.up_cos)
            best_split(link, to_s1, to_s2, alphas[n], for_sum, reduced[n])
    return reduced


def require_zero_forcing(links: np.ndarray, first: int = 0) -> None:
    """`first` is the number of the first link in the caller's batch."""
    angles = Link(*links.T)
    exists = np.minimum(angles.up_sin, angles.down_sin) >= _PARALLEL_SINE
    if not exists.all():
        which = (
            f" (number {first + np.argmin(exists)} of the batch)" if first + len(links) > 1 else ""
        )
        raise InputError(
            f"ZFR-ZFT does not exist for this channel{which}: S1's and S2's vectors are parallel "
            "(rho = 1, as with one antenna), so the relay cannot null one and keep the other. "
            "Use the scheme 'optimal' or 'mr'."
        )


def _for_one_pair(request: Request) -> Design:
    done = 0

    def solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
        nonlocal done
        require_zero_forcing(links, done)
        done += len(links)
        return _solve(links, alphas, for_sum)

    return split_design(request, solve, zero_forcing=True)


def _nulled(terminals: int) -> int:
    """How many terminals the relay keeps out of each one's way."""
    return max(terminals - 2, 1)


def _streams(wanted: Topology, relay_antennas: int) -> int:
    return max(min(wanted.streams, (relay_antennas - 1) // _nulled(wanted.terminals)), 1)


def _require_independent(channels: np.ndarray, remainder: np.ndarray) -> None:
    if np.any(squared_norm(remainder).ravel() <= 1e-20 * squared_norm(channels).ravel()):
        raise InputError(
            "zero forcing does not exist here, since a channel lies in the span of those that are "
            "to be nulled: choose another scheme"
        )


def _null_space_basis(channels: np.ndarray, group: np.ndarray) -> np.ndarray:
    """An orthonormal (M, n) basis of what the others leave of a group's (U, S, M) channels."""
    own, others = (
        x.reshape(-1, x.shape[-1]) for x in (channels[group], np.delete(channels, group, 0))
    )
    null_space = linalg.null_space(others.conj())
    inside = adjoint(null_space) @ own.T
    _require_independent(own, inside.T)
    return np.asarray(null_space @ np.linalg.qr(inside)[0])


def _blocks(task: Task) -> tuple[Structure, np.ndarray]:
    """A block of the matrix for each group of receivers, free within the others' null space."""
    terminals = task.sources.shape[1]
    up, down = task.links.up[0], task.links.down[0]
    groups = np.arange(terminals).reshape(-1, 2 if terminals > 2 else 1)
    transmit_bases = [_null_space_basis(down, group).conj() for group in groups]
    receive_bases = [whitened(task, _null_space_basis(up, group ^ 1)) for group in groups]
    matched = [
        sum(adjoint(down[u] @ transmit) @ adjoint(receive @ up[u ^ 1].T) for u in group)
        for group, transmit, receive in zip(groups, transmit_bases, receive_bases, strict=True)
    ]
    free = block_diagonal([np.full(np.shape(each), 1 + 1j) for each in matched])
    blocks = [np.asarray(each / (np.linalg.norm(each) + 1e-300)) for each in matched]
    return Structure(np.hstack(transmit_bases), np.vstack(receive_bases), free), block_diagonal(
        blocks
    )


def _best_blocks(beams: Task, task: Task) -> Design:
    structure, matched = at_each_relay(beams, _blocks)
    random_point, *points = random_points(task, random_entries(structure, _RANDOM_STARTS + 1))
    points.append(point_at(task, matched, even_precoders(task)[0]))
    return ascend(task, structure, points, random_point)


def _serve(task: Task) -> Design:
    terminals = task.sources.shape[1]
    antennas = task.links.up.shape[3] // task.relays
    nulled = _nulled(terminals) * task.streams
    if antennas <= nulled:
        raise InputError(
            f"zero forcing for {terminals} terminals needs {nulled + 1} antennas or more at "
            "each relay: add some, or choose another scheme"
        )
    if has_two_terms(task):
        for channels, remainder in zip(task.links, projected_links(task, 1), strict=True):
            _require_independent(channels, remainder)
        return for_each_network(task, lambda one, _: best_mix(one, zero_forcing=True))
    if task.relays == 1 and not (task.precoded or task.for_sum or task.splits_budget):
        projected = projected_links(task, 2)
        for channels, remainder in zip(task.links, projected, strict=True):
            _require_independent(channels, remainder)
        return with_balanced_powers(task, projected)
    return on_eigen_beams(task, _best_blocks)


SCHEME = Scheme(
    "zf", "ZFR-ZFT", _serve, _for_one_pair, rank_two=True, fewest_antennas=2, streams=_streams
)

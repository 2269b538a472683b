"""Direct relaying: a multiple of the identity, at full power.

By (3), `A = c I` has the power `c^2 (p1 |h1|^2 + p2 |h2|^2 + M)`. Only precoders are optimised.
"""

import numpy as np

from twrc.model.channel import squared_norm
from twrc.model.small_algebra import adjoint
from twrc.theory.networks.ascent import (
    Structure,
    ascend,
    for_each_network,
    perturbed,
    point_at,
    random_points,
)
from twrc.theory.networks.beams import eigen_beams
from twrc.theory.reduction import check_snrs
from twrc.theory.request import Design, Request
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task

_RANDOM_STARTS = 6


def _for_one_pair(request: Request) -> Design:
    batch = request.batch
    p1, p2, relay = request.powers
    antennas = batch.h1.shape[1]
    check_snrs(batch, request.powers)
    received = p1 * squared_norm(batch.h1) + p2 * squared_norm(batch.h2) + antennas
    return Design(np.sqrt(relay / received)[:, None, None] * np.eye(antennas, dtype=complex))


def _best_precoders(task: Task, _: int) -> Design:
    """Under a total limit and without distortion, the channels' span is all that counts."""
    antennas = task.links.up.shape[3]
    columns = np.concatenate([task.links.up, task.links.down.conj()], 1).reshape(-1, antennas).T
    needs_every_antenna = task.hardware.evm or task.shares is not None
    span = np.eye(antennas) if needs_every_antenna else np.linalg.qr(columns)[0]
    size = span.shape[1]
    structure = Structure(
        span, adjoint(span), np.zeros((size, size), complex), outside=antennas - size
    )
    random_point, *points = random_points(task, np.tile(np.eye(size), (_RANDOM_STARTS + 1, 1, 1)))
    beams = eigen_beams(task.links.up, 1)[0] * np.eye(1, task.streams)
    points.append(perturbed(task, structure, point_at(task, np.eye(size), beams), random_point))
    found = ascend(task, structure, points, random_point)
    return found._replace(matrices=np.eye(antennas)[None])


def _serve(task: Task) -> Design:
    if task.precoded:
        return for_each_network(task, _best_precoders)
    count, _, _, antennas = task.links.up.shape
    return task.at_full_power(Design(np.tile(np.eye(antennas, dtype=complex), (count, 1, 1))))


SCHEME = Scheme(
    "direct", "Direct relaying", _serve, _for_one_pair, follows_alpha=False, follows_objective=False
)

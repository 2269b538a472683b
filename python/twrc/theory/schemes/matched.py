"""MRR-MRT, the paper's (22): maximum-ratio reception and transmission.

    A = a conj(d2) h1^H + b conj(d1) h2^H

`two_terms` finds the best a and b. In larger networks there is a term for each stream, and `ascent`
maximises the objective over their real amplitudes.
"""

import numpy as np

from twrc.jit import kernel
from twrc.model.channel import squared_norm
from twrc.theory.networks.ascent import (
    Structure,
    ascend,
    at_each_relay,
    for_each_network,
    on_eigen_beams,
    point_at,
    random_entries,
    random_points,
)
from twrc.theory.networks.beams import even_precoders
from twrc.theory.reduction import link_at
from twrc.theory.request import Design, Request
from twrc.theory.schemes.definition import Scheme
from twrc.theory.schemes.two_terms import best_mix, best_split, has_two_terms, split_design
from twrc.theory.task import Task

_RANDOM_STARTS, _POSITIVE_STARTS = 14, 3  # each choice of the terms' signs has its own optimum


@kernel
def _solve(links: np.ndarray, alphas: np.ndarray, for_sum: bool) -> np.ndarray:
    reduced = np.zeros((len(links), 4))
    for n in range(len(links)):
        link = link_at(links, n)
        if link.down1 > 0:
            to_s1 = (link.up_cos, link.up_sin, 0.0, 0.0)
            to_s2 = (link.down_cos, 0.0, link.down_sin, 0.0)
            best_split(link, to_s1, to_s2, alphas[n], for_sum, reduced[n])
    return reduced


def _for_one_pair(request: Request) -> Design:
    return split_design(request, _solve, zero_forcing=False)


def _terms(task: Task) -> tuple[Structure, np.ndarray]:
    """One for each stream, along the eigen-beams of its sender and of its receiver."""
    partners = np.arange(task.sources.shape[1]) ^ 1
    transmit, receive = (
        (each.conj() / np.sqrt(squared_norm(each) + 1e-300)[..., None]).reshape(-1, each.shape[-1])
        for each in (task.links.down[0], task.links.up[0, partners])
    )
    # Terms of equal power suit the ascent, however far apart the senders are.
    received = (
        abs(task.links.up[0] @ receive.T) ** 2 * task.sources[0, :, None, None] / task.streams
    )
    receive = receive / np.sqrt(1 + received.sum(axis=(0, 1)))[:, None]
    even = np.ones((1, len(transmit)))
    return Structure(transmit.T, receive, even.astype(complex), diagonal=True), even


def _best_amplitudes(beams: Task, task: Task) -> Design:
    structure, even = at_each_relay(beams, _terms)
    drawn = random_entries(structure, _RANDOM_STARTS + 1)
    drawn[:_POSITIVE_STARTS] = abs(drawn[:_POSITIVE_STARTS])
    random_point, *points = random_points(task, drawn)
    points.append(point_at(task, even, even_precoders(task)[0]))
    return ascend(task, structure, points, random_point)


def _serve(task: Task) -> Design:
    if has_two_terms(task):
        return for_each_network(task, lambda one, _: best_mix(one, zero_forcing=False))
    return on_eigen_beams(task, _best_amplitudes)


SCHEME = Scheme("mr", "MRR-MRT", _serve, _for_one_pair, rank_two=True)

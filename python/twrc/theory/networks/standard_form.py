"""One form for all the ways to write a task down.

A local search may end at another optimum for any change of its input, even in the last digit. So
it never learns which side is called S1, nor anything that the problem does not depend on.
"""

from collections.abc import Callable

import numpy as np

from twrc.model.band import on_each_subcarrier
from twrc.model.network import Links
from twrc.theory.request import Design
from twrc.theory.task import Task

_PROFILE_BITS = 40  # which the rounding of 1 - alpha does not reach


def _rounded(values: np.ndarray) -> np.ndarray:
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fractions * 2**_PROFILE_BITS), exponents - _PROFILE_BITS))


def _is_out_of_order(task: Task) -> np.ndarray:
    """(F,): whether the S2s have the larger number, at the first that differs from the S1s'."""
    parts = [task.links.up.real, task.links.up.imag, task.links.down.real, task.links.down.imag]
    count = len(task.relay)
    size = task.subcarriers if task.common else 1
    signs = np.zeros(count)
    for each in (*parts, task.profile, task.sources):
        differences = (each[:, 1::2] - each[:, ::2]).reshape(count, -1)
        firsts = differences[np.arange(count), (differences != 0).argmax(axis=1)]
        signs = np.where(signs == 0, np.sign(firsts), signs)
        if signs.all():
            break
    return on_each_subcarrier(signs[::size] > 0, size)


def in_standard_form(task: Task, solve: Callable[[Task], Design]) -> Design:
    """`solve` gets the sides in an order that their channels fix, and only the weights that can be
    served, of which the largest is 1."""
    profile = task.served().profile
    profile = np.where(profile.any(axis=1, keepdims=True), profile, 1)  # where nobody sends
    largest = profile.max(axis=1)
    task = task._replace(profile=_rounded(profile / largest[:, None]))
    if task.shares is not None and len(task.shares) == 1:
        task = task._replace(shares=None)
    rows, terminals = np.indices(task.sources.shape)
    order = rows, terminals ^ _is_out_of_order(task)[:, None]  # which is its own inverse
    up = task.links.up[order]
    links = Links(up, up if task.links.down is task.links.up else task.links.down[order])
    matrices, bounds, precoders, relay = solve(
        task._replace(links=links, sources=task.sources[order], profile=task.profile[order])
    )
    if bounds is not None and not task.for_sum:
        bounds = bounds / largest
    return Design(matrices, bounds, None if precoders is None else precoders[order], relay)

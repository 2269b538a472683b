"""The best matrix: certified where a method for that is known, and else the best that is found.

A search starts from every baseline's design, and keeps the best of all, so it never loses to one.
"""

import contextlib
import dataclasses
from functools import partial

from twrc.errors import InputError
from twrc.model.network import Topology
from twrc.theory.lone_channel import best_for_a_lone_channel
from twrc.theory.networks.budget import design_of
from twrc.theory.networks.optimum import best_for
from twrc.theory.networks.selection import by_the_best_relay
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Design
from twrc.theory.schemes import direct, matched, plain, zero_forcing
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task

_BASELINES = matched.SCHEME, zero_forcing.SCHEME, direct.SCHEME, plain.MATCHED, plain.ZERO_FORCING
_SPLITS = 1500  # of the bound for several pairs


def _baselines(task: Task) -> list[Design]:
    """Each with the streams that fit it, as in a run of its own."""
    terminals, own, antennas = task.links.up.shape[1:]
    wanted = Topology(terminals // 2, own, task.streams, task.relays)
    designs = []
    for scheme in _BASELINES:
        fitted = task._replace(streams=scheme.streams(wanted, antennas // task.relays))
        with contextlib.suppress(InputError):  # zero forcing does not always exist
            designs.append(design_of(scheme, fitted).with_streams(task.streams))
    if task.relays > 1:
        fitted = task._replace(streams=min(task.streams, antennas // task.relays))
        designs.append(by_the_best_relay(fitted, UNAIDED).with_streams(task.streams))
    return designs


SCHEME = Scheme(
    "optimal",
    "Optimal",
    partial(best_for, baselines=_baselines),
    best_for_one_pair,
    has_bounds=True,
    rank_two=True,
    for_one_channel=best_for_a_lone_channel,
)
# Without the baselines' help, as one step of another scheme.
UNAIDED = dataclasses.replace(SCHEME, serve=best_for)
# With a tighter bound for several pairs, which may take seconds.
BRANCHING = dataclasses.replace(
    SCHEME, serve=partial(best_for, baselines=_baselines, splits=_SPLITS)
)

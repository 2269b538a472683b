"""Relay selection: in each frame the relay that serves the objective best has all the power."""

from twrc.theory.networks.selection import by_the_best_relay
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Design
from twrc.theory.schemes import optimal
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task


def _serve(task: Task) -> Design:
    if task.relays == 1:
        return optimal.SCHEME.serve(task)
    return by_the_best_relay(task, optimal.UNAIDED)


SCHEME = Scheme(
    "select",
    "Relay selection",
    _serve,
    best_for_one_pair,
    rank_two=True,
    streams=lambda wanted, relay_antennas: min(wanted.streams, relay_antennas),
    why_optimal=lambda topology: topology.relays == 1 and "there is only one relay",
)

"""Each terminal sends one stream on its strongest beam, and the relay is optimal for those."""

from twrc.theory.networks.optimum import on_one_beam
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Design
from twrc.theory.schemes import optimal
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task


def _serve(task: Task) -> Design:
    return on_one_beam(task) if task.precoded else optimal.SCHEME.serve(task)._replace(bounds=None)


SCHEME = Scheme(
    "eigen",
    "Eigen-beams",
    _serve,
    best_for_one_pair,
    rank_two=True,
    streams=lambda wanted, relay_antennas: 1,
    why_optimal=lambda topology: topology.antennas == 1 and "one antenna has only one beam",
)

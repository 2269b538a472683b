"""One matrix for all subcarriers, as a relay without an FFT would have: the best that is found."""

from twrc.theory.networks.band_ascent import best_common
from twrc.theory.one_pair import best_for_one_pair
from twrc.theory.request import Design
from twrc.theory.schemes import optimal
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task


def _serve(task: Task) -> Design:
    return best_common(task, optimal.UNAIDED.design) if task.common else optimal.SCHEME.serve(task)


SCHEME = Scheme("common", "One matrix for the band", _serve, best_for_one_pair, spans_band=True)

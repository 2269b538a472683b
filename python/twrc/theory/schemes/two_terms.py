"""The best weights for the paper's MRR-MRT (22) and ZFR-ZFT (23), which have two fixed terms.

    maximise    the objective of (14) or (15)  over the weights a, b >= 0
    where       A = a (the term for S2) + b (the term for S1),  scaled into the relay's limits

Only their ratio is free, so this is a search in one dimension.
"""

import math
from collections.abc import Callable

import numpy as np

from twrc.jit import kernel
from twrc.model.rates import ANC_SLOTS, rate
from twrc.model.signal import respond
from twrc.runtime.interruption import checkpoint
from twrc.theory.balance import balance
from twrc.theory.networks.ascent import Structure, ascend, point_at
from twrc.theory.profile import equivalent_snr, objectives, served_share
from twrc.theory.reduction import (
    Link,
    Matrix,
    linear_combination,
    power_share,
    signals_and_noises,
    snrs,
    store_at_full_power,
)
from twrc.theory.request import Design, Request, backed_off, in_the_span
from twrc.theory.task import Task

_GRID = 1.5
_GRID_REACH = 60
_HALVINGS = 14
# Under the antennas' own limits: the logarithms of the weights' ratio, with either term alone.
_LOG_STEP = 0.75
_REFINEMENTS = 18
_LOG_RATIOS = np.r_[np.arange(-14, 15) * _LOG_STEP, -40, 40]


@kernel
def _signal_and_noise(link: Link, b: Matrix, terminal: int) -> tuple[float, float]:
    """The wanted amplitude and all the noise at S1 (0) or S2 (1), as in `reduction.snrs`."""
    wanted1, noise1, wanted2, noise2 = signals_and_noises(link, b)
    if terminal == 0:
        return wanted1, noise1 + power_share(link, b) / link.down1
    return wanted2, noise2 + power_share(link, b) / link.down2


@kernel
def _best_for_one(link: Link, first: Matrix, second: Matrix, terminal: int) -> Matrix:
    """The mix with weights >= 0 that gives `terminal` (0 or 1) its highest SNR.

    That SNR is `(n . v)^2 / v^T N v` in the weights v, which peaks at `N^-1 n`.
    """
    both = linear_combination(first, second, 1.0, 1.0)
    wanted1, noise1 = _signal_and_noise(link, first, terminal)
    wanted2, noise2 = _signal_and_noise(link, second, terminal)
    shared = (_signal_and_noise(link, both, terminal)[1] - noise1 - noise2) / 2
    weight1 = max(noise2 * wanted1 - shared * wanted2, 0.0)
    weight2 = max(noise1 * wanted2 - shared * wanted1, 0.0)
    total = weight1 + weight2
    return (
        linear_combination(first, second, weight1 / total, weight2 / total) if total > 0 else both
    )


@kernel
def _equivalent_snr_at(
    link: Link, first: Matrix, second: Matrix, ratio: float, alpha: float
) -> float:
    snr1, snr2 = snrs(link, linear_combination(first, second, ratio, 1.0))
    return equivalent_snr(snr1, snr2, alpha)


@kernel
def _best_sum(link: Link, first: Matrix, second: Matrix, alpha: float) -> Matrix:
    """The mix with the largest weighted sum. That may have two peaks, so every one is refined.

    Each SNR is a ratio of quadratics, with no feature narrower than the grid of weights' ratios.
    """
    ratio = _GRID**-_GRID_REACH
    before, here = math.inf, _equivalent_snr_at(link, first, second, 0.0, alpha)
    best = first
    most = _equivalent_snr_at(link, second, first, 0.0, alpha)
    if here > most:
        best, most = second, here
    for _ in range(2 * _GRID_REACH):
        after = _equivalent_snr_at(link, first, second, ratio * _GRID, alpha)
        if here >= after and here > before * (1 + 1e-12):
            at, gain, step = ratio, here, _GRID
            for _ in range(_HALVINGS):
                step = math.sqrt(step)
                for trial in (at * step, at / step):
                    found = _equivalent_snr_at(link, first, second, trial, alpha)
                    if found > gain:
                        at, gain = trial, found
            if gain > most:
                best = linear_combination(first, second, at, 1.0)
                most = gain
        ratio = ratio * _GRID
        before = here
        here = after
    return best


@kernel
def best_split(
    link: Link, to_s1: Matrix, to_s2: Matrix, alpha: float, for_sum: bool, row: np.ndarray
) -> None:
    """Put in `row` the mix of the two terms that best serves alpha, or the sum rate."""
    to_s1 = linear_combination(to_s1, to_s1, 1 / math.sqrt(power_share(link, to_s1)), 0.0)
    to_s2 = linear_combination(to_s2, to_s2, 1 / math.sqrt(power_share(link, to_s2)), 0.0)
    # Between the two peaks one SNR falls as the other rises, so the balance is unique.
    peak1, peak2 = _best_for_one(link, to_s1, to_s2, 0), _best_for_one(link, to_s1, to_s2, 1)
    if for_sum:
        store_at_full_power(link, _best_sum(link, peak1, peak2, alpha), row)
        return
    store_at_full_power(link, balance(link, peak1, peak2, served_share(link, alpha)), row)


def _directions(channels: np.ndarray, zero_forcing: bool) -> np.ndarray:
    """Unit vectors of (F, 2, M) channels, turned as in `reduction` to a real inner product. With
    `zero_forcing` each keeps only its part that is orthogonal to the other.
    """
    units = channels / (np.linalg.norm(channels, axis=2, keepdims=True) + 1e-300) + 0j
    overlaps = np.sum(units[:, 0].conj() * units[:, 1], axis=1)
    units[:, 1] *= np.exp(-1j * np.angle(overlaps))[:, None]
    if zero_forcing:
        units = units - abs(overlaps)[:, None, None] * units[:, ::-1]
    return np.asarray(units / (np.linalg.norm(units, axis=2, keepdims=True) + 1e-300))


def _terms(task: Task, zero_forcing: bool) -> tuple[np.ndarray, np.ndarray]:
    """The (F, 2, M) rows along which the terms for S1 and for S2 transmit, and receive. The terms
    have equal powers. They are ZFR-ZFT's with `zero_forcing`, and else MRR-MRT's.
    """
    up, down = (each[:, :, 0] for each in task.links)
    transmit = _directions(down, zero_forcing).conj()
    receive = _directions(up, zero_forcing)[:, ::-1].conj()
    received = abs(receive @ up.swapaxes(1, 2)) ** 2 @ task.sources[..., None]
    return transmit, receive / np.sqrt(1 + received)


def _within_the_antennas_limits(
    request: Request, start: np.ndarray, zero_forcing: bool
) -> np.ndarray:
    """The best mix once it is backed off: on a grid of the weights' ratio, and then by ever smaller
    steps to both sides."""
    transmit, receive = _terms(Task.of(request), zero_forcing)
    sources = request.powers[:2]
    # Beside a silent source, the other direction is all that counts.
    alphas = np.select([sources[0] == 0, sources[1] == 0], [1.0, 0.0], request.alphas)

    def objective(matrices: np.ndarray) -> np.ndarray:
        r21, r12 = rate(respond(request.batch, matrices, sources).sinr(sources), ANC_SLOTS)
        return objectives(r21.copy(), r12.copy(), alphas, request.for_sum)

    def mixed(log_ratios: np.ndarray) -> np.ndarray:
        weights = np.exp(np.outer(log_ratios, [0.5, -0.5]))[..., None]
        return backed_off(request, (transmit * weights).swapaxes(1, 2) @ receive)

    found = np.zeros(len(alphas))
    most = np.full(len(alphas), -1.0)

    def attempt(log_ratios: np.ndarray) -> None:
        checkpoint()
        reached = objective(mixed(log_ratios))
        better = reached > most
        found[better], most[better] = log_ratios[better], reached[better]

    for log_ratio in _LOG_RATIOS:
        attempt(np.full(len(alphas), log_ratio))
    for halvings in range(1, _REFINEMENTS + 1):
        for log_ratios in found + np.c_[[-1, 1]] * _LOG_STEP / 2**halvings:
            attempt(log_ratios)
    return np.where((most > objective(start))[:, None, None], mixed(found), start)


def split_design(
    request: Request,
    solve: Callable[[np.ndarray, np.ndarray, bool], np.ndarray],
    zero_forcing: bool,
) -> Design:
    """From a kernel that gives (n, 4) matrices B for links, profiles and `for_sum`.

    Backing off into the antennas' limits moves the best split, so it is then searched again.
    """
    best = in_the_span(
        request, lambda links, part: solve(links, request.alphas[part], request.for_sum)
    )
    if request.shares is None:
        return Design(best)
    return Design(_within_the_antennas_limits(request, backed_off(request, best), zero_forcing))


def has_two_terms(task: Task) -> bool:
    """Whether it is the paper's link, but for distortion or a budget."""
    return task.sources.shape[1] == 2 and task.relays == 1 and not task.precoded


def best_mix(task: Task, zero_forcing: bool) -> Design:
    """For one network that `has_two_terms`, with the best weights >= 0."""
    transmit, receive = _terms(task, zero_forcing)
    structure = Structure(
        transmit[0].T, receive[0], np.ones((1, 2), complex), diagonal=True, squared=True
    )
    points = [point_at(task, np.array([roots])) for roots in ((1, 1), (1, 0.3), (0.3, 1))]
    return ascend(task, structure, points, points[0])

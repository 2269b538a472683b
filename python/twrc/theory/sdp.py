"""The paper's own solver: its Algorithm 3.1, with a semidefinite programme (SDP) inside.

`_bisect` solves (15) by bisection on the sum rate. Each trial rate is a power minimisation (16),
or in SNRs (18), which (19) writes in quadratic forms of b, the stacked rows of B. With `X = x x^T`
for `x = (Re b, Im b)` that is (20), and without the rank constraint it is the SDP of `_relax`:

    (21)  minimise    tr(F0 X)  over positive semidefinite X
          subject to  tr(F1 X) >= 1,  tr(F2 X) >= 1

`rank_one` then recovers x. It fits the same links as `dual`, which is far faster.

The solver's status is never trusted. A rate counts as reached only with a matrix that reaches it,
and as out of reach only with multipliers that prove so.
"""

import functools
import math
import threading
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError, SolverError
from twrc.model.paper import rate_along
from twrc.model.rates import ANC_SLOTS, rate, sinr_for
from twrc.runtime.dependencies import require
from twrc.theory.bounds import one_way_snr
from twrc.theory.profile import served_share
from twrc.theory.rank_one import rank_one
from twrc.theory.reduction import Link

RATE_TOLERANCE = 1e-6  # bits, and relative below one bit
POWER_TOLERANCE = 1e-4  # relative
MAX_BATCH = 10_000
_solving = threading.Lock()  # the compiled problem holds its parameters


class Attempt(NamedTuple):
    """One solve. Powers are shares of the relay's limit."""

    b: np.ndarray | None  # B's rows, meeting the targets
    power: float  # what b spends
    lower_bound: float  # no matrix meets the targets with less


class _Forms:
    """The quadratic forms of (19) in b, B's stacked rows, as factors: `b^H R^H R b`."""

    def __init__(self, link: Link) -> None:
        up = np.array([[1, 0], [link.up_cos, link.up_sin]])
        down = np.array([[1, 0], [link.down_cos, link.down_sin]])
        received = np.vstack([np.eye(2), np.sqrt([[link.up1], [link.up2]]) * up])
        self.power = np.kron(np.eye(2), received)
        self.uplink_snr = (link.up2, link.up1)
        self.downlink_snr = (link.down1, link.down2)
        # The forwarded noise splits into a part along the wanted signal and a part across it.
        wanted = up[::-1]
        across = wanted[:, ::-1] * [-1, 1]
        self.along = [np.kron(down[i], wanted[i]) for i in range(2)]
        self.across = [np.kron(down[i], across[i]) for i in range(2)]

    def power_share(self, b: np.ndarray) -> float:
        return float(np.linalg.norm(self.power @ b) ** 2)

    def rates(self, b: np.ndarray) -> tuple[float, float]:
        """r21 and r12 when b is scaled to the relay's full power."""
        along, across = abs(np.array(self.along) @ b) ** 2, abs(np.array(self.across) @ b) ** 2
        r21, r12 = rate(
            self.uplink_snr
            * along
            / (along + across + self.power_share(b) / np.array(self.downlink_snr)),
            ANC_SLOTS,
        )
        return r21, r12

    def one_way_rate(self, i: int) -> float:
        """What terminal i would get with the relay to itself: the bisection's upper limit."""
        return float(rate(one_way_snr(self.uplink_snr[i], self.downlink_snr[i]), ANC_SLOTS))


@functools.cache
def _compiled() -> tuple[Any, Any, Any, list[Any], Any]:
    cp = require("cvxpy", "method='sdp'")
    solution = cp.Variable((8, 8), PSD=True)
    cost = cp.Parameter((8, 8))
    floors = cp.Parameter(2)
    forms = [cp.Parameter((8, 8)) for _ in range(2)]
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(cost, solution))),
        [cp.sum(cp.multiply(form, solution)) >= floors[i] for i, form in enumerate(forms)],
    )
    return problem, solution, cost, forms, floors


def _relax(cost: np.ndarray, constraints: list[np.ndarray]) -> tuple[Any, Any]:
    """(21), with `cost` as F0. Returns X and the Lagrange multipliers, or Nones."""
    cp = require("cvxpy", "method='sdp'")
    sizes = np.array([np.linalg.norm(constraint) for constraint in constraints])
    with _solving, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about accuracy, which the caller checks for itself
        problem, solution, cost_parameter, forms, floors = _compiled()
        cost_parameter.value = cost / np.linalg.norm(cost)
        floors.value = sizes.min() / sizes
        for form, constraint, size in zip(forms, constraints, sizes, strict=True):
            form.value = constraint / size
        try:
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-10, tol_feas=1e-10)
        except cp.SolverError:
            return None, None
        multipliers = [constraint.dual_value for constraint in problem.constraints]
        if any(multiplier is None for multiplier in multipliers):
            return None, None
        return solution.value, np.maximum(np.array(multipliers, float), 0) / sizes


def _as_real(form: np.ndarray) -> np.ndarray:
    """The 8 x 8 form in (Re b, Im b). The reduction made the 4 x 4 form real."""
    return np.kron(np.eye(2), form)


def _attempts(forms: _Forms, targets: tuple[float, float]) -> Iterator[Attempt]:
    """The power minimisation, solved under one whitening after another."""
    active = [i for i in range(2) if targets[i] > 0]
    active = [active[0], active[-1]]
    gains = []
    losses = []
    least = 0.0
    for i in active:
        margin = forms.downlink_snr[i] * (forms.uplink_snr[i] - targets[i]) / targets[i]
        gains.append(math.sqrt(margin) * forms.along[i])
        losses.append(math.sqrt(forms.downlink_snr[i]) * forms.across[i])
        least = max(least, (1 + forms.uplink_snr[i]) / margin)
    power = forms.power / math.sqrt(least)
    heavy = [1e2, 1e4, 1e-2, 1e6]
    for factors in (
        [power, *losses],
        [power, *losses, *gains],
        [power],
        *([power, *(loss / weight for loss in losses)] for weight in heavy),
        *([power, losses[i], gains[1 - i]] for i in range(2)),
    ):
        _, singular, right = np.linalg.svd(np.vstack(factors), full_matrices=False)
        whiten = right.T / singular
        cost = (forms.power @ whiten).T @ (forms.power @ whiten)
        constraints = [
            np.outer(gain @ whiten, gain @ whiten) - np.outer(loss @ whiten, loss @ whiten)
            for gain, loss in zip(gains, losses, strict=True)
        ]
        real_cost = _as_real(cost)
        real_constraints = [_as_real(form) for form in constraints]
        solution, multipliers = _relax(real_cost, real_constraints)
        if multipliers is None or not multipliers.sum() > 0:
            continue
        lower_bound = _lower_bound(forms, gains, losses, multipliers / multipliers.sum())
        x = None if solution is None else rank_one(solution, real_cost, real_constraints)
        if x is None:
            yield Attempt(None, math.inf, lower_bound)
        else:
            b = whiten @ (x[:4] + 1j * x[4:])
            yield Attempt(b, forms.power_share(b), lower_bound)


def _lower_bound(
    forms: _Forms, gains: list[np.ndarray], losses: list[np.ndarray], weights: np.ndarray
) -> float:
    """Weak duality: the least power that meets the weighted mean of the two constraints."""
    roots = np.sqrt(weights)[:, None]

    def reachable(power: float) -> bool:
        factor = np.vstack([forms.power / math.sqrt(power), roots * losses])
        whitened = np.linalg.solve(np.transpose(np.linalg.qr(factor, mode="r")), (roots * gains).T)
        return bool(np.linalg.norm(whitened, 2) >= 1)

    whiten = np.linalg.inv(np.linalg.qr(forms.power, mode="r"))
    gain, loss = roots * gains @ whiten, roots * losses @ whiten
    largest = np.linalg.eigvalsh(gain.T @ gain - loss.T @ loss)[-1]
    estimate = 1 / largest if largest > 0 else 1e30
    # That eigenvalue is a difference of large terms, so confirm it in a form that has none.
    for slack in (1e-9, 1e-7, 1e-5, 1e-3, 0.5):
        if not reachable(estimate * (1 - slack)):
            return estimate * (1 - slack)
    return 0.0 if reachable(1.0) else 1 + 1e-9


def _bisect(link: Link, alpha: float) -> tuple[np.ndarray, float]:
    """Algorithm 3.1. Returns the best b at full power, and an upper bound in bits."""
    forms = _Forms(link)
    shares = (alpha, 1 - alpha)
    low, high = 0.0, rate_along(forms.one_way_rate(0), forms.one_way_rate(1), alpha)
    best = np.array([1.0, 0, 0, 0], complex)
    undecided = 0
    while high - low > RATE_TOLERANCE * min(high, 1) and undecided < 3:
        trial = low + (0.5, 0.3, 0.7)[undecided] * (high - low)
        undecided += 1
        targets = (sinr_for(shares[0] * trial, ANC_SLOTS), sinr_for(shares[1] * trial, ANC_SLOTS))
        for attempt in _attempts(forms, targets):
            reached = 0.0 if attempt.b is None else rate_along(*forms.rates(attempt.b), alpha)
            if attempt.b is not None and reached >= trial - 0.1 * (high - low):
                best = attempt.b
                low = min(reached, trial)
                undecided = 0
            if attempt.lower_bound > 1:
                high = trial
                undecided = 0
            if not undecided:
                break
    return best / math.sqrt(forms.power_share(best)), high


def check_size(count: int) -> None:
    if count > MAX_BATCH:
        raise InputError(
            f"method='sdp' takes at most {MAX_BATCH:,} channels, not {count:,}: use 'dual'"
        )


def solve_profiles(links: np.ndarray, alphas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(N, 4) matrices B at full power, and (N,) upper bounds in bits."""
    reduced = np.zeros((len(links), 4), complex)
    bounds = np.zeros(len(links))
    for n, (row, alpha) in enumerate(zip(links, alphas, strict=True)):
        link = Link(*row)
        if link.down1 > 0:
            share = served_share(link, alpha)
            reduced[n], bounds[n] = _bisect(link, share)
            if link.up1 == 0 or link.up2 == 0:
                bounds[n] = rate_along(share * bounds[n], (1 - share) * bounds[n], alpha)
    return reduced, bounds


def minimise_powers(links: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N, 4) matrices B that meet (2, N) SNR targets, known to be feasible, with least power."""
    check_size(len(links))
    reduced = np.zeros((len(links), 4), complex)
    for n in np.flatnonzero(targets.any(axis=0)):
        cheapest = math.inf
        lower_bound = 0.0
        for attempt in _attempts(_Forms(Link(*links[n])), (targets[0, n], targets[1, n])):
            lower_bound = max(lower_bound, attempt.lower_bound)
            if attempt.power < cheapest:
                reduced[n], cheapest = attempt.b, attempt.power
            if cheapest <= lower_bound * (1 + POWER_TOLERANCE):
                break
        else:
            raise SolverError(
                "the SDP solver failed on these targets, which are feasible: use method='dual'"
            )
    return reduced

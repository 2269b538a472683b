"""Max-min fairness for single-antenna terminals, by Lagrange duality, with an upper bound.

    maximise    min_u log(1 + SINR_u) / profile_u  over a, the free entries of A
    subject to  a^H Q_g a <= 1  for each limit g
    where       SINR_u = |c_u a|^2 / (a^H D_u a + 1)

This is the paper's (15), in quadratic forms like its (19). It fits any number of pairs and relays,
with distortion and per-antenna limits. D is interference, distortion and forwarded noise. With
multipliers on the terminals and the limits, one generalised eigenvalue says how far SINR targets
can be met, and its eigenvector proposes a matrix. BFGS lowers that eigenvalue over the multipliers.

Each relay receives only within its own channels' span, so `a` has n entries for each antenna.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel, summing_kernel
from twrc.jit.borrowing import borrowed
from twrc.model.paper import NATS_PER_ANC_BIT
from twrc.model.small_algebra import energy
from twrc.theory.networks.bfgs import advance, begin

MOST_ENTRIES = 320  # of `a`, past which one step would take over 20 ms
_STEPS = 150
_ROUNDS = 8
_TARGET_GAP = 4e-5 * NATS_PER_ANC_BIT


class QuadraticForms(NamedTuple):
    """The (U, d) `wanted` rows c, the (U, d, d) `disturbances` D, and the (R, n, n) `covariances`
    of what each relay receives, which weigh its antennas' entries into their power."""

    wanted: np.ndarray
    disturbances: np.ndarray
    covariances: np.ndarray
    block: int  # D is 0 outside blocks of this size on its diagonal


@summing_kernel
def _span(up: np.ndarray, receive: np.ndarray, inside: np.ndarray) -> None:
    """Fills orthonormal (n, m) rows that hold (U, m) channels, and those as (U, n) `inside`
    them."""
    size = len(receive)
    found = 0
    for q in range(len(up)):
        if found < size:
            before = 0.0
            for j in range(up.shape[1]):
                receive[found, j] = up[q, j]
                before += energy(up[q, j])
            for step in range(2 * found):  # twice over, against rounding
                along = 0j
                for j in range(up.shape[1]):
                    along += receive[step % found, j].conjugate() * receive[found, j]
                for j in range(up.shape[1]):
                    receive[found, j] -= along * receive[step % found, j]
            left = 0.0
            for j in range(up.shape[1]):
                left += energy(receive[found, j])
            for j in range(up.shape[1]):
                receive[found, j] *= 1 / math.sqrt(left) if left > 1e-24 * before else 0.0
            if left > 1e-24 * before:
                found += 1
        for k in range(size):
            inside[q, k] = 0
            for j in range(up.shape[1]):
                inside[q, k] += receive[k, j].conjugate() * up[q, j]


@summing_kernel
def _forms(
    inside: np.ndarray, down: np.ndarray, squared_evm: float, squared_terminal_evm: float
) -> QuadraticForms:
    """From (R, U, n) uplinks and (U, M) downlinks."""
    count, users, size = inside.shape
    antennas = down.shape[1]
    relay_antennas = antennas // count
    entries = antennas * size
    with_distortion = 1 + squared_terminal_evm
    covariances = np.zeros((count, size, size), np.complex128)
    paths = np.empty(entries, np.complex128)
    wanted = np.empty((users, entries), np.complex128)
    disturbances = np.zeros((users, entries, entries), np.complex128)
    for r in range(count):
        for k in range(size):
            covariances[r, k, k] = 1
            for j in range(size):
                for q in range(users):
                    covariances[r, k, j] += (
                        with_distortion * inside[r, q, k].conjugate() * inside[r, q, j]
                    )
    for u in range(users):
        for q in range(users):
            for m in range(antennas):
                for k in range(size):
                    paths[m * size + k] = down[u, m] * inside[m // relay_antennas, q, k]
            # Of its own pair's signals only the distortion disturbs.
            of_signal = 1.0 if q // 2 != u // 2 else 0.0
            weight = squared_terminal_evm * (2 + squared_terminal_evm) + of_signal
            if weight > 0:
                for i in range(entries):
                    for j in range(entries):
                        disturbances[u, i, j] += weight * paths[i].conjugate() * paths[j]
            if q == u ^ 1:
                for i in range(entries):
                    wanted[u, i] = paths[i]
        for m in range(antennas):
            for k in range(size):
                first = m // relay_antennas * relay_antennas  # of this antenna's relay
                for other in range(first, first + relay_antennas):
                    disturbances[u, m * size + k, other * size + k] += (
                        with_distortion * down[u, m].conjugate() * down[u, other]
                    )
                for j in range(size):
                    disturbances[u, m * size + k, m * size + j] += (
                        with_distortion
                        * squared_evm
                        * energy(down[u, m])
                        * covariances[m // relay_antennas, k, j]
                    )
    is_block_diagonal = users == 2 and squared_terminal_evm == 0
    block = relay_antennas * size if is_block_diagonal else entries
    return QuadraticForms(wanted, disturbances, covariances, block)


@summing_kernel
def _cholesky(
    forms: QuadraticForms, weights: np.ndarray, power_weights: np.ndarray, root: np.ndarray
) -> None:
    """The lower Cholesky `root` of the weighted disturbances, plus the (G,) weighted powers."""
    entries = len(root)
    size = forms.covariances.shape[1]
    for j in range(entries):
        first = j - j % forms.block
        for i in range(j, first + forms.block):
            rest = 0j
            for u in range(len(weights)):
                rest += weights[u] * forms.disturbances[u, i, j]
            if i // size == j // size:
                covariance = forms.covariances[i * len(forms.covariances) // entries]
                group = i * len(power_weights) // entries
                rest += power_weights[group] * covariance[i % size, j % size]
            for k in range(first, j):
                rest -= root[i, k] * root[j, k].conjugate()
            root[i, j] = 1 / math.sqrt(max(rest.real, 1e-300)) if i == j else rest * root[j, j].real


@summing_kernel
def _leading_eigenpair(
    forms: QuadraticForms, gains: np.ndarray, root: np.ndarray, rows: np.ndarray, a: np.ndarray
) -> float:
    """The largest eigenvalue for (U,) amplitudes on the wanted rows, and its vector `a`.

    The diagonal of `root` holds its inverses.
    """
    users, entries = rows.shape
    gram = np.zeros((users, users), np.complex128)
    for u in range(users):
        for i in range(entries):
            rest = gains[u] * forms.wanted[u, i].conjugate()
            for k in range(i - i % forms.block, i):
                rest -= root[i, k] * rows[u, k]
            rows[u, i] = rest * root[i, i].real
        for v in range(u + 1):
            for i in range(entries):
                gram[v, u] += rows[v, i].conjugate() * rows[u, i]
            gram[u, v] = gram[v, u].conjugate()
    if users == 2:  # in closed form
        half = (gram[0, 0].real - gram[1, 1].real) / 2
        radius = math.sqrt(half * half + energy(gram[0, 1]))
        value = gram[1, 1].real + half + radius
        mix = gram[0].copy()
        if half > 0:
            mix[0], mix[1] = radius + half + 1e-150j, gram[1, 0]
        else:
            mix[0], mix[1] = gram[0, 1], radius - half + 1e-150j
    else:
        values, vectors = np.linalg.eigh(gram)
        value = values[-1]
        mix = vectors[:, -1].copy()
    for i in range(entries - 1, -1, -1):
        rest = 0j
        for u in range(users):
            rest += rows[u, i] * mix[u]
        for k in range(i + 1, i - i % forms.block + forms.block):
            rest -= root[k, i].conjugate() * a[k]
        a[i] = rest * root[i, i].real
    return max(value, 1e-300)


@summing_kernel
def _evaluate(
    forms: QuadraticForms,
    a: np.ndarray,
    limits: np.ndarray,
    received: np.ndarray,
    loads: np.ndarray,
) -> None:
    """Fills the terminals' (2, U) signals and disturbances, and the (G,) loads of the limits."""
    entries = len(a)
    size = forms.covariances.shape[1]
    loads[:] = 0
    for i in range(entries):
        covariance = forms.covariances[i * len(forms.covariances) // entries]
        group = i * len(loads) // entries
        for k in range(size):
            loads[group] += (
                a[i].conjugate() * covariance[i % size, k] * a[i - i % size + k]
            ).real / limits[group]
    for u in range(received.shape[1]):
        signal, disturbance = 0j, 0.0
        for i in range(entries):
            signal = signal + forms.wanted[u, i] * a[i]
            row = 0j
            for j in range(i - i % forms.block, i - i % forms.block + forms.block):
                row += forms.disturbances[u, i, j] * a[j]
            disturbance += (a[i].conjugate() * row).real
        received[0, u], received[1, u] = energy(signal), disturbance


class Proposal(NamedTuple):
    """What `dual_function` leaves for its multipliers.

    The eigenvector `a` has the (2, U) `received` signals and disturbances, and the (G,) `loads`.
    `shares` (U,) are the terminals' parts of the eigenvalue's denominator. The rest is work space.
    """

    a: np.ndarray
    received: np.ndarray
    loads: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    gains: np.ndarray
    power_weights: np.ndarray
    root: np.ndarray
    rows: np.ndarray


@kernel
def empty_proposal(users: int, groups: int, entries: int) -> Proposal:
    return Proposal(
        np.zeros(entries, np.complex128),
        np.empty((2, users)),
        np.empty(groups),
        np.zeros(users),
        np.zeros(users),
        np.zeros(users),
        np.empty(groups),
        np.empty((entries, entries), np.complex128),
        np.empty((users, entries), np.complex128),
    )


@kernel
def dual_function(
    forms: QuadraticForms,
    profile: np.ndarray,
    limits: np.ndarray,
    targets: np.ndarray,
    roots: np.ndarray,
    gradient: np.ndarray,
    out: Proposal,
) -> float:
    """The factor by which all (U,) SINR `targets` can be exceeded at the most. Fills the gradient
    of its logarithm in the (U + G,) `roots`.

    Their squares are the Lagrange multipliers, w of the terminals and v of the limits. A matrix
    within the limits has a mean load `L = sum_g v_g load_g / sum(v)` of 1 at the most, which then
    stands for the terminals' unit noise. So the factor is the generalised eigenvalue

        lambda = max over a of  (sum_u w_u |c_u a|^2 / target_u) / T,
        T = sum_u w_u (a^H D_u a + L)

    Its derivatives are those at the fixed eigenvector a (Danskin's theorem):

        d log lambda / dw_u = (|c_u a|^2 / (target_u lambda) - a^H D_u a - L) / T
        d log lambda / dv_g = (sum(w) / sum(v)) (L - load_g) / T

    Each is then multiplied by twice its root.
    """
    forms, profile, limits, targets = borrowed((forms, profile, limits, targets))
    roots, gradient, out = borrowed((roots, gradient, out))
    users, groups = len(profile), len(limits)
    weights, power_weights = out.weights, out.power_weights
    sum_w = sum_v = 0.0
    for u in range(users):
        weights[u] = roots[u] ** 2 + 1e-20 if profile[u] > 0 else 0.0
        out.gains[u] = math.sqrt(weights[u] / targets[u])
        sum_w += weights[u]
    for g in range(groups):
        power_weights[g] = roots[users + g] ** 2 + 1e-12
        sum_v += power_weights[g]
    for g in range(groups):
        power_weights[g] *= sum_w / sum_v / limits[g]
    _cholesky(forms, weights, power_weights, out.root)
    eigenvalue = _leading_eigenpair(forms, out.gains, out.root, out.rows, out.a)
    _evaluate(forms, out.a, limits, out.received, out.loads)

    signals, disturbances = out.received[0], out.received[1]
    mean_load = 0.0
    for g in range(groups):
        mean_load += power_weights[g] * limits[g] * out.loads[g] / sum_w
    total = 1e-300
    for u in range(users):
        total += weights[u] * (disturbances[u] + mean_load)
    for u in range(users):
        if profile[u] > 0:
            surplus = signals[u] / targets[u] / eigenvalue - disturbances[u] - mean_load
            gradient[u] = 2 * roots[u] * surplus / total
            out.shares[u] = weights[u] * (disturbances[u] + mean_load) / total
    for g in range(groups):
        headroom = mean_load - out.loads[g]
        gradient[users + g] = 2 * roots[users + g] * sum_w / sum_v * headroom / total
    return eigenvalue


@kernel
def _solve(
    forms: QuadraticForms,
    profile: np.ndarray,
    limits: np.ndarray,
    best: np.ndarray,
    stop: np.ndarray,
) -> float:
    """Fills the `best` entries within the limits, and returns the bound on the objective.

    Each round fixes the targets at one `level` of the objective, and minimises `dual_function`.
    """
    users, groups, entries = len(profile), len(limits), len(best)
    roots = np.ones(users + groups)
    gradient = np.zeros(users + groups)
    targets = np.ones(users)
    proposal = empty_proposal(users, groups, entries)
    signals, disturbances = proposal.received[0], proposal.received[1]
    level = 1.0
    best_reached = -1.0
    bound = math.inf
    for _ in range(_ROUNDS):
        state = begin(roots)
        least_eigenvalue = math.inf
        next_level = level
        for u in range(users):
            targets[u] = math.expm1(level * profile[u]) + 1e-300
        for _ in range(_STEPS):
            eigenvalue = dual_function(
                forms, profile, limits, targets, state.trial, gradient, proposal
            )
            peak_load = proposal.loads.max() + 1e-300
            reached = math.inf  # by the proposal, once it is scaled into the limits
            highest_level = mean_level = 0.0  # of those that the eigenvalue allows
            for u in range(users):
                if profile[u] > 0:
                    allowed = math.log1p(eigenvalue * (1 + 1e-9) * targets[u]) / profile[u]
                    highest_level = max(highest_level, allowed)
                    mean_level += proposal.shares[u] * allowed
                    sinr = signals[u] / (disturbances[u] + peak_load)
                    reached = min(reached, math.log1p(sinr) / profile[u])
            if reached > best_reached:
                best_reached = reached
                for i in range(entries):
                    best[i] = proposal.a[i] * (1 / math.sqrt(peak_load))
            if eigenvalue < least_eigenvalue:
                least_eigenvalue = eigenvalue
                next_level = mean_level
                bound = min(bound, highest_level)
            if bound - best_reached < _TARGET_GAP * min(100 * best_reached, 1) or stop[0]:
                return bound
            if not advance(state, math.log(eigenvalue), gradient, 1e-10):
                break
        level = max(next_level, 1e-200)
        for first, last in ((0, users), (users, users + groups)):  # a root of 0 has no gradient
            top = np.abs(state.point[first:last]).max()
            for k in range(first, last):
                roots[k] = math.hypot(state.point[k] / top, 0.02)
    return bound


@kernel
def solve_all(
    up: np.ndarray,
    down: np.ndarray,
    profiles: np.ndarray,
    limits: np.ndarray,
    relays: int,
    evm: float,
    terminal_evm: float,
    stop: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(F, M, M) matrices for a power of 1, and (F,) bounds in nats.

    The (F, U, M) channels include their senders' amplitudes, over noise of unit variance.
    """
    count, users, antennas = up.shape
    each = antennas // relays
    size = min(each, users)
    whitened = np.empty((users, each), np.complex128)
    matrices = np.zeros((count, antennas, antennas), np.complex128)
    bounds = np.empty(count)
    inside = np.empty((relays, users, size), np.complex128)
    scales = np.empty(antennas)
    for n in range(count):
        if stop[0]:
            break
        receive = np.zeros((relays, size, each), np.complex128)
        a = np.zeros(antennas * size, np.complex128)
        for m in range(antennas):
            received = 0.0
            for q in range(users):
                received += (1 + terminal_evm**2) * energy(up[n, q, m])
            scales[m] = 1 / math.sqrt(1 + evm**2 * received)
            for q in range(users):
                whitened[q, m % each] = up[n, q, m] * scales[m]
            if m % each == each - 1:
                _span(whitened, receive[m // each], inside[m // each])
        forms = _forms(inside, down[n], evm**2, terminal_evm**2)
        bounds[n] = _solve(forms, profiles[n], limits, a, stop)
        for m in range(antennas):
            for j in range(each):
                column = m // each * each + j
                for k in range(size):
                    matrices[n, m, column] += (
                        a[m * size + k] * receive[m // each, k, j].conjugate() * scales[column]
                    )
    return matrices, bounds

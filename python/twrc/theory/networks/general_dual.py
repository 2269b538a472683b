"""The smallest rate of single antennas, with a bound, under any hardware, relays and limits.

With `a` the free entries of A, terminal u's SINR is `|c_u a|^2 / (a^H D_u a + 1)`, and each limit
is `a^H Q_l a <= 1`. For weights w on the terminals and v on the limits, the largest eigenvalue of
`sum w_u c_u^H c_u / target_u` over `sum w_u D_u + sum v_l Q_l` says how far the targets can be met.
Each relay listens only within its own channels' span, so `a` has n entries for each antenna.
"""

import math
from typing import NamedTuple

import numpy as np

from twrc.jit import kernel, summing_kernel
from twrc.model.signal import energy
from twrc.theory.networks.descent import advance, begin

MOST_ENTRIES = 320  # of `a`, past which one step would take over 20 ms
_STEPS, _ROUNDS, _AIM = 150, 8, 4e-5 * math.log(4)


class Forms(NamedTuple):
    """The (U, d) `wanted` rows c, the (U, d, d) `disturbances` D, and the (R, n, n) `covariances`
    of what each relay hears, which weigh its antennas' entries into their power."""

    wanted: np.ndarray
    disturbances: np.ndarray
    covariances: np.ndarray
    block: int  # D is 0 outside blocks of this size on its diagonal


@summing_kernel
def _span(up: np.ndarray, listen: np.ndarray, inside: np.ndarray) -> None:
    """Fills orthonormal (n, m) rows that hold (U, m) channels, and those as (U, n) `inside`
    them."""
    size, found = len(listen), 0
    for q in range(len(up)):
        if found < size:
            before = 0.0
            for j in range(up.shape[1]):
                listen[found, j], before = up[q, j], before + energy(up[q, j])
            for step in range(2 * found):  # twice over, against rounding
                along = 0j
                for j in range(up.shape[1]):
                    along += listen[step % found, j].conjugate() * listen[found, j]
                for j in range(up.shape[1]):
                    listen[found, j] -= along * listen[step % found, j]
            left = 0.0
            for j in range(up.shape[1]):
                left += energy(listen[found, j])
            for j in range(up.shape[1]):
                listen[found, j] *= 1 / math.sqrt(left) if left > 1e-24 * before else 0.0
            found += left > 1e-24 * before
        for k in range(size):
            inside[q, k] = 0
            for j in range(up.shape[1]):
                inside[q, k] += listen[k, j].conjugate() * up[q, j]


@summing_kernel
def _forms(inside: np.ndarray, down: np.ndarray, relays: float, terminals: float) -> Forms:
    """From (R, U, n) uplinks and (U, M) downlinks. The last two are the squared EVMs."""
    (count, users, size), antennas = inside.shape, down.shape[1]
    each, entries, more = antennas // count, antennas * size, 1 + terminals
    covariances, paths = (
        np.zeros((count, size, size), np.complex128),
        np.empty(entries, np.complex128),
    )
    wanted, disturbances = (
        np.empty((users, entries), np.complex128),
        np.zeros((users, entries, entries), np.complex128),
    )
    for r in range(count):
        for k in range(size):
            covariances[r, k, k] = 1
            for j in range(size):
                for q in range(users):
                    covariances[r, k, j] += more * inside[r, q, k].conjugate() * inside[r, q, j]
    for u in range(users):
        for q in range(users):
            for m in range(antennas):
                for k in range(size):
                    paths[m * size + k] = down[u, m] * inside[m // each, q, k]
            # Of its own pair's signals only the distortion disturbs.
            weight = terminals * (2 + terminals) + (1.0 if q // 2 != u // 2 else 0.0)
            if weight > 0:
                for i in range(entries):
                    for j in range(entries):
                        disturbances[u, i, j] += weight * paths[i].conjugate() * paths[j]
            for i in range(entries * (q == u ^ 1)):
                wanted[u, i] = paths[i]
        for m in range(antennas):
            for k in range(size):
                for other in range(m // each * each, m // each * each + each):
                    disturbances[u, m * size + k, other * size + k] += (
                        more * down[u, m].conjugate() * down[u, other]
                    )
                for j in range(size):
                    disturbances[u, m * size + k, m * size + j] += (
                        more * relays * energy(down[u, m]) * covariances[m // each, k, j]
                    )
    is_apart = users == 2 and terminals == 0
    return Forms(wanted, disturbances, covariances, each * size if is_apart else entries)


@summing_kernel
def _factor(forms: Forms, weights: np.ndarray, prices: np.ndarray, root: np.ndarray) -> None:
    """The lower Cholesky `root` of the weighted disturbances, with (G,) prices on the power."""
    entries, size = len(root), forms.covariances.shape[1]
    for j in range(entries):
        first = j - j % forms.block
        for i in range(j, first + forms.block):
            rest = 0j
            for u in range(len(weights)):
                rest += weights[u] * forms.disturbances[u, i, j]
            if i // size == j // size:
                covariance = forms.covariances[i * len(forms.covariances) // entries]
                rest += prices[i * len(prices) // entries] * covariance[i % size, j % size]
            for k in range(first, j):
                rest -= root[i, k] * root[j, k].conjugate()
            root[i, j] = 1 / math.sqrt(max(rest.real, 1e-300)) if i == j else rest * root[j, j].real


@summing_kernel
def _leading(
    forms: Forms, gains: np.ndarray, root: np.ndarray, rows: np.ndarray, a: np.ndarray
) -> float:
    """The largest eigenvalue for (U,) amplitudes on the wanted rows, and its vector `a`.

    The diagonal of `root` holds its inverses.
    """
    users, entries = rows.shape
    small = np.zeros((users, users), np.complex128)
    for u in range(users):
        for i in range(entries):
            rest = gains[u] * forms.wanted[u, i].conjugate()
            for k in range(i - i % forms.block, i):
                rest -= root[i, k] * rows[u, k]
            rows[u, i] = rest * root[i, i].real
        for v in range(u + 1):
            for i in range(entries):
                small[v, u] += rows[v, i].conjugate() * rows[u, i]
            small[u, v] = small[v, u].conjugate()
    if users == 2:
        half = (small[0, 0].real - small[1, 1].real) / 2
        reach = math.sqrt(half * half + energy(small[0, 1]))
        value, mix = small[1, 1].real + half + reach, small[0].copy()
        mix[0], mix[1] = (
            (reach + half + 1e-150j, small[1, 0])
            if half > 0
            else (small[0, 1], reach - half + 1e-150j)
        )
    else:
        values, vectors = np.linalg.eigh(small)
        value, mix = values[-1], vectors[:, -1].copy()
    for i in range(entries - 1, -1, -1):
        rest = 0j
        for u in range(users):
            rest += rows[u, i] * mix[u]
        for k in range(i + 1, i - i % forms.block + forms.block):
            rest -= root[k, i].conjugate() * a[k]
        a[i] = rest * root[i, i].real
    return max(value, 1e-300)


@summing_kernel
def _judge(
    forms: Forms, a: np.ndarray, shares: np.ndarray, parts: np.ndarray, loads: np.ndarray
) -> None:
    """Fills the terminals' (2, U) signals and disturbances, and the (G,) loads of the limits."""
    entries, size = len(a), forms.covariances.shape[1]
    loads[:] = 0
    for i in range(entries):
        covariance, group = (
            forms.covariances[i * len(forms.covariances) // entries],
            i * len(loads) // entries,
        )
        for k in range(size):
            loads[group] += (
                a[i].conjugate() * covariance[i % size, k] * a[i - i % size + k]
            ).real / shares[group]
    for u in range(parts.shape[1]):
        signal, disturbance = 0j, 0.0
        for i in range(entries):
            signal, row = signal + forms.wanted[u, i] * a[i], 0j
            for j in range(i - i % forms.block, i - i % forms.block + forms.block):
                row += forms.disturbances[u, i, j] * a[j]
            disturbance += (a[i].conjugate() * row).real
        parts[0, u], parts[1, u] = energy(signal), disturbance


@kernel
def _solve(
    forms: Forms, profile: np.ndarray, shares: np.ndarray, best: np.ndarray, stop: np.ndarray
) -> float:
    """Fills the `best` entries within the limits. Returns the bound on `log(1 + SINR) /
    profile`."""
    users, groups, entries = len(profile), len(shares), len(best)
    roots, gradient, a = np.ones(users + groups), np.zeros(users + groups), best.copy()
    root, rows = (
        np.empty((entries, entries), np.complex128),
        np.empty((users, entries), np.complex128),
    )
    weights, gains, prices, loads = np.zeros(users), np.zeros(users), shares.copy(), shares.copy()
    parts, targets, level, most, bound = np.empty((2, users)), np.ones(users), 1.0, -1.0, math.inf
    for _ in range(_ROUNDS):
        state, least, estimate = begin(roots), math.inf, level
        for u in range(users):
            targets[u] = math.expm1(level * profile[u]) + 1e-300
        for _ in range(_STEPS):
            claims = charges = 0.0
            for u in range(users):
                weights[u] = (state.trial[u] ** 2 + 1e-20) * (profile[u] > 0)
                gains[u], claims = math.sqrt(weights[u] / targets[u]), claims + weights[u]
            for g in range(groups):
                prices[g] = state.trial[users + g] ** 2 + 1e-12
                charges += prices[g]
            for g in range(groups):
                prices[g] *= claims / charges / shares[g]
            _factor(forms, weights, prices, root)
            value = _leading(forms, gains, root, rows, a)
            _judge(forms, a, shares, parts, loads)
            load, hottest, total, reached, limit, between = (
                0.0,
                loads.max() + 1e-300,
                1e-300,
                math.inf,
                0.0,
                0.0,
            )
            for g in range(groups):
                load += prices[g] * shares[g] * loads[g] / claims
            for u in range(users):
                total += weights[u] * (parts[1, u] + load)
            for u in range(users):
                if profile[u] > 0:
                    gradient[u] = (
                        2
                        * state.trial[u]
                        * (parts[0, u] / targets[u] / value - parts[1, u] - load)
                        / total
                    )
                    along = math.log1p(value * (1 + 1e-9) * targets[u]) / profile[u]
                    limit, between = (
                        max(limit, along),
                        between + weights[u] * (parts[1, u] + load) / total * along,
                    )
                    reached = min(
                        reached, math.log1p(parts[0, u] / (parts[1, u] + hottest)) / profile[u]
                    )
            for g in range(groups):
                gradient[users + g] = (
                    2 * state.trial[users + g] * claims / charges * (load - loads[g]) / total
                )
            if reached > most:
                most = reached
                for i in range(entries):
                    best[i] = a[i] * (1 / math.sqrt(hottest))
            if value < least:
                least, estimate, bound = value, between, min(bound, limit)
            if bound - most < _AIM * min(100 * most, 1) or stop[0]:
                return bound
            if not advance(state, math.log(value), gradient, 1e-10):
                break
        level = max(estimate, 1e-200)
        for first, last in ((0, users), (users, users + groups)):  # a root of 0 has no slope
            top = np.abs(state.point[first:last]).max()
            for k in range(first, last):
                roots[k] = math.hypot(state.point[k] / top, 0.02)
    return bound


@kernel
def solve_all(
    up: np.ndarray,
    down: np.ndarray,
    profiles: np.ndarray,
    shares: np.ndarray,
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
    size, white = min(each, users), np.empty((users, each), np.complex128)
    matrices, bounds = np.zeros((count, antennas, antennas), np.complex128), np.empty(count)
    inside, scales = np.empty((relays, users, size), np.complex128), np.empty(antennas)
    for n in range(count):
        if stop[0]:
            break
        listen, a = (
            np.zeros((relays, size, each), np.complex128),
            np.zeros(antennas * size, np.complex128),
        )
        for m in range(antennas):
            arriving = 0.0
            for q in range(users):
                arriving += (1 + terminal_evm**2) * energy(up[n, q, m])
            scales[m] = 1 / math.sqrt(1 + evm**2 * arriving)
            for q in range(users):
                white[q, m % each] = up[n, q, m] * scales[m]
            if m % each == each - 1:
                _span(white, listen[m // each], inside[m // each])
        forms = _forms(inside, down[n], evm**2, terminal_evm**2)
        bounds[n] = _solve(forms, profiles[n], shares, a, stop)
        for m in range(antennas):
            for j in range(each):
                column = m // each * each + j
                for k in range(size):
                    matrices[n, m, column] += (
                        a[m * size + k] * listen[m // each, k, j].conjugate() * scales[column]
                    )
    return matrices, bounds

"""General optimisers on the whole matrices, with the equations written apart from the package."""

import numpy as np
from scipy import optimize

from support import gaussian


def _energy(x, axis=None):
    return np.sum(abs(x) ** 2, axis=axis)


def pair_rates(h, sources, matrix):
    """The (2 K,) rates of (K, 2, M) channels, and the relay's power."""
    h = h.reshape(-1, h.shape[-1])
    ports, received = np.arange(len(h)), abs(h @ matrix @ h.T) ** 2 * sources
    wanted, self_interference = received[ports, ports ^ 1], received[ports, ports]
    rest = received.sum(axis=1) - wanted - self_interference + _energy(h @ matrix, 1) + 1
    return np.log2(1 + wanted / rest) / 2, _energy(matrix @ h.T * np.sqrt(sources)) + _energy(
        matrix
    )


def best_for_pairs(h, power, rng, starts, profile=1, near=0):
    """The best `min(rates / profile)` that SLSQP finds, with `power` at every node.

    Its starts scatter about the matrix `near`.
    """
    size, best = h.shape[-1], 0

    def levels(values):
        matrix = values[1:].copy().view(complex).reshape(size, size)
        scale = np.sqrt(power / pair_rates(h, power, matrix)[1])
        return pair_rates(h, power, scale * matrix)[0] / np.ravel(profile)

    for _ in range(starts):
        found = optimize.minimize(
            lambda values: -values[0],
            np.r_[0, (np.ravel(near) + gaussian(rng, size * size) / size).view(float)],
            jac=lambda values: -np.eye(len(values))[0],
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda values: levels(values) - values[0]},
            options={"maxiter": 200, "ftol": 1e-8},
        )
        best = max(best, levels(found.x).min())
    return best


def _adjoint(x):
    return x.conj().swapaxes(-1, -2)


def mimo_rates(h1, h2, matrix, first, second):
    """r21, r12 and the relay's power. The last three arguments may be batches."""
    rates, sent = [], (matrix @ h1 @ first, matrix @ h2 @ second)
    for h, other in ((h1, sent[1]), (h2, sent[0])):
        noise = h.T @ matrix @ _adjoint(h.T @ matrix) + np.eye(h.shape[1])
        whole = noise + h.T @ other @ _adjoint(h.T @ other)
        rates.append((np.linalg.slogdet(whole)[1] - np.linalg.slogdet(noise)[1]) / np.log(4))
    return *rates, sum(_energy(x, (-1, -2)) for x in (*sent, matrix))


def best_for_mimo(h1, h2, power, rng, starts, weights=(1, 1)):
    """The best weighted sum that L-BFGS-B finds, over precoders, their powers and the matrix."""
    (size, own), best = h1.shape, 0

    def sums(values):
        parts = np.split(values[:, 2:].copy().view(complex), [size**2, size**2 + own**2], axis=1)
        matrix, *precoders = (x.reshape(len(x), *[round(x.shape[1] ** 0.5)] * 2) for x in parts)
        precoders = [
            x * (np.cos(values[:, i]) * np.sqrt(power / _energy(x, (1, 2))))[:, None, None]
            for i, x in enumerate(precoders)
        ]
        scale = np.sqrt(power / mimo_rates(h1, h2, matrix, *precoders)[2])[:, None, None]
        return np.dot(weights, mimo_rates(h1, h2, scale * matrix, *precoders)[:2])

    def loss(values):
        around = sums(values + 1e-7 * np.eye(len(values) + 1, len(values), -1))
        return -around[0], (around[0] - around[1:]) / 1e-7

    for _ in range(starts):
        start = np.r_[0.2, 0.2, gaussian(rng, size**2 + 2 * own**2).view(float) / size]
        best = max(best, -optimize.minimize(loss, start, jac=True, method="L-BFGS-B").fun)
    return best


def network_rates(up, down, matrix, precoders, evm=0, terminal_evm=0, noise=(1, 1)):
    """(U,) rates and (M,) antennas' powers, of (U, N, M) channels and (U, N, S) precoders.

    Every source of noise is a column of its own. `noise` is the relay's, and the terminals'.
    """
    streams, rates = up.swapaxes(1, 2) @ precoders, []
    distortion = np.hstack(
        terminal_evm * up.swapaxes(1, 2) * np.sqrt(_energy(precoders, 2))[:, None]
    )
    arriving = _energy(np.hstack([*streams, distortion]), 1)
    rest = matrix @ np.hstack([distortion, np.diag(np.sqrt(noise[0] + evm**2 * arriving))])
    loads = _energy(matrix @ streams, (0, 2)) + _energy(rest, 1)
    rest = np.hstack([rest, np.diag(evm * np.sqrt(loads))])
    for u, (d, floor) in enumerate(zip(down, np.broadcast_to(noise[1], len(down)), strict=True)):
        received = d @ matrix @ streams
        own = np.diag(
            np.sqrt(floor + terminal_evm**2 * _energy(np.hstack([*received, d @ rest]), 1))
        )
        disturbance = np.hstack([*np.delete(received, [u, u ^ 1], 0), d @ rest, own])
        both = (np.hstack([disturbance, received[u ^ 1]]), disturbance)
        rates.append(np.subtract(*(np.linalg.slogdet(x @ _adjoint(x))[1] for x in both)))
    return np.array(rates) / np.log(4), loads


def best_by_slsqp(judge, starts, for_sum):
    """The best sum, or smallest, of the rates that `judge` gives for a real vector. It also gives
    the shares of their limits that the powers take."""

    def slack(values):
        rates, loads = judge(values[1:])
        return np.r_[(rates.sum() if for_sum else rates) - values[0], 1 - loads]

    found = [
        optimize.minimize(
            lambda values: -values[0],
            np.r_[0, start],
            jac=lambda values: -np.eye(len(values))[0],
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 150, "ftol": 1e-7},
        ).x
        for start in starts
    ]
    return max(each[0] for each in found if slack(each).min() > -1e-4)

"""One matrix for a whole band, by quasi-Newton ascents from several starts.

    maximise    the `Task`'s objective of the rates' means over the subcarriers
    over        one matrix A for all of them, at fixed precoders
    subject to  the relay's limits on its mean power over the subcarriers

It fits any task that is `common` to a band, and finds a local optimum.
"""

from collections.abc import Callable

import numpy as np

from twrc.model.band import frame_means, on_each_subcarrier, rows_of
from twrc.model.channel import squared_norm
from twrc.model.network import own_blocks
from twrc.model.signal import relay_noise
from twrc.model.small_algebra import adjoint, gram, log_det, product, solved
from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.bfgs import advance, begin
from twrc.theory.request import Design
from twrc.theory.task import Task

_STARTS = 4
_FIRST_STEPS = 8
_FINAL_STEPS = 60
_SMOOTHING = 0.1, 0.03, 0.005  # of a minimum: from every start, and then in turn from the best


class _BandObjective:
    """F frames' objectives, of (F, M, M) matrices that it scales to their limits.

    What the relay's outputs and the terminals add as distortion is left out of the search.
    """

    def __init__(self, task: Task, design: Design) -> None:
        count, terminals, _, antennas = task.links.up.shape
        self._task = task
        precoders, nodes = task.precoders(design), task.nodes(design)
        streams = product(precoders.swapaxes(2, 3), task.links.up).reshape(count, -1, antennas)
        self._streams = streams.swapaxes(1, 2)
        noise = np.broadcast_to(relay_noise(task.links, precoders, nodes), (count, antennas))
        self._noise = noise[:: task.subcarriers]
        self._input_cov = frame_means(gram(self._streams), task.subcarriers)
        self._input_cov = self._input_cov + self._noise[:, None] * np.eye(antennas)
        self._down = task.links.down / np.sqrt(nodes.terminals)[..., None, None]
        self._limits = task.relay[:: task.subcarriers, None] * task.limits
        senders = np.arange(streams.shape[1]) // task.streams
        receivers = np.arange(terminals)
        self._is_wanted = (senders == (receivers ^ 1)[:, None])[:, None]
        self._is_interference = (senders // 2 != (receivers // 2)[:, None])[:, None]
        self._profile = task.served().profile[:: task.subcarriers]
        self._free = own_blocks(antennas, task.relays)

    def _log_objective(
        self, rates: np.ndarray, profile: np.ndarray, smoothing: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """(F,) logarithms f of the objective, and their (F, U) gradients in the rates r.

        For a sum, `df / dr_u = w_u / sum(w r)`. With the smoothing s the minimum is
        `f = -s log sum_u (r_u / w_u)^(-1 / s)`, so `df / dr_u` is term u's share of that sum,
        over r_u.
        """
        if self._task.for_sum:
            total = np.sum(profile * rates, axis=1) + 1e-300
            return np.log(total), profile / total[:, None]
        levels = np.where(profile > 0, rates / (profile + 1e-300), 1e300)
        least = levels.min(axis=1, keepdims=True)
        terms = (least / levels) ** (1 / smoothing)
        total = terms.sum(axis=1, keepdims=True)
        return (np.log(least) - smoothing * np.log(total))[:, 0], terms / total / rates

    def scaled(self, points: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices with each group of antennas at its limit, and their rows' scales."""
        limits = self._limits[frames]
        loads = np.sum((points @ self._input_cov[frames] * points.conj()).real, axis=2)
        groups = loads.reshape(*limits.shape, -1)
        scales = np.sqrt(limits / (groups.sum(axis=2) + 1e-300)).repeat(groups.shape[2], axis=1)
        return points * scales[..., None], scales

    def with_gradient(
        self, points: np.ndarray, frames: np.ndarray, smoothing: float
    ) -> tuple[np.ndarray, ...]:
        """For each of those frames: the `_log_objective` f, and its (M, M) gradient in the point.

        On a subcarrier, a terminal with the downlink G receives the relay's noise N through
        `F = G A`, and all the streams H with the gains `F H`. W are the wanted, and J interfere:

            Z = I + F N F^H + J J^H,    Y = Z + W W^H,    r = mean(log det Y - log det Z)

        With `grad_x = df / d conj(X)`, and `d log det Y = tr(Y^-1 dY)`,

            grad_gains   = Y^-1 (W + J) - Z^-1 J
            grad_forward = (Y^-1 - Z^-1) F N + grad_gains H^H
            grad_A       = the mean over subcarriers of  sum_u (df / dr_u) G^H grad_forward

        Each group g of rows is scaled to its limit, under the relay's input covariance S. That
        takes away `l_g A_g S`, with the Lagrange multiplier `l_g = Re tr(grad_A_g^H A_g) / limit`.
        The gradient in a point's real and imaginary parts is twice the rest, times the scale.
        """
        matrices, scales = self.scaled(points, frames)
        size = self._task.subcarriers
        antennas = len(self._free)
        rows = rows_of(frames, size)
        down, streams = self._down[rows], self._streams[rows]
        stacked = down.reshape(len(frames), -1, antennas)
        forward = (stacked @ matrices).reshape(down.shape)
        gains = forward.reshape(len(rows), -1, antennas) @ streams
        gains = gains.reshape(*down.shape[:3], -1)
        noise = on_each_subcarrier(self._noise[frames], size)[:, None, None]
        wanted = np.where(self._is_wanted, gains, 0)
        interference = np.where(self._is_interference, gains, 0)
        z = np.eye(down.shape[2]) + gram(forward * np.sqrt(noise)) + gram(interference)
        y = z + gram(wanted)
        rates = np.maximum(frame_means(log_det(y) - log_det(z), size), 1e-100)
        values, grad_rates = self._log_objective(rates, self._profile[frames], smoothing)

        grad_gains = solved(y, wanted + interference) - solved(z, interference)
        grad_forward = solved(y, forward * noise) - solved(z, forward * noise)
        through_gains = grad_gains.reshape(len(rows), -1, gains.shape[3]) @ adjoint(streams)
        grad_forward += through_gains.reshape(down.shape)
        grad_forward *= on_each_subcarrier(grad_rates, size)[..., None, None] / size
        grad_matrices = adjoint(stacked) @ grad_forward.reshape(stacked.shape)

        limits = self._limits[frames]
        by_row = np.sum((grad_matrices * matrices.conj()).real, axis=2).reshape(*limits.shape, -1)
        by_group = by_row.sum(axis=2) / (limits + 1e-300)
        multipliers = by_group.repeat(by_row.shape[2], axis=1)
        grad_matrices -= multipliers[..., None] * (matrices @ self._input_cov[frames])
        return values, 2 * grad_matrices * scales[..., None] * self._free

    def ascended(self, matrices: np.ndarray, smoothing: float, steps: int) -> np.ndarray:
        norms = np.sqrt(squared_norm(matrices).sum(axis=1))[:, None, None]
        starts = np.ascontiguousarray(matrices / (norms + 1e-300)).reshape(len(matrices), -1)
        states = [begin(x) for x in starts.view(float)]
        open_frames = list(range(len(starts)))
        for _ in range(steps):
            checkpoint()
            points = np.array([states[f].trial for f in open_frames]).view(complex)
            values, gradients = self.with_gradient(
                points.reshape(-1, *self._free.shape), np.array(open_frames), smoothing
            )
            downhill = -gradients.reshape(len(values), -1).view(float)
            found = zip(open_frames, values.tolist(), downhill, strict=True)
            open_frames = [f for f, value, x in found if advance(states[f], -value, x, 1e-5)]
            if not open_frames:
                break
        points = np.array([state.point for state in states]).view(complex).reshape(matrices.shape)
        return self.scaled(points, np.arange(len(points)))[0]


def _best_of(task: Task, designs: list[Design]) -> Design:
    """For each frame the best of them, at full power."""
    return task.better_of([task.at_full_power(each) for each in designs])


def _ascended(task: Task, design: Design, smoothings: tuple[float, ...], steps: int) -> Design:
    objective = _BandObjective(task, design)
    matrices = design.matrices[:: task.subcarriers]
    for smoothing in smoothings[:1] if task.for_sum else smoothings:
        matrices = objective.ascended(matrices, smoothing, steps)
    return design._replace(matrices=on_each_subcarrier(matrices, task.subcarriers))


def best_common(task: Task, best_alone: Callable[[Task], Design]) -> Design:
    """It starts from the optima of a few subcarriers, whose precoders then serve the whole band."""
    size = task.subcarriers
    count = len(task.relay)
    places = np.unique((2 * np.arange(_STARTS) + 1) * size // (2 * _STARTS))
    alone = task._replace(subcarriers=1, common=False)
    frames = np.arange(count) // size
    starts = [best_alone(alone.taken(slice(k, None, size))).taken(frames) for k in places]
    identity = np.tile(np.eye(task.links.up.shape[3], dtype=complex), (count, 1, 1))
    starts.append(starts[0]._replace(matrices=identity))
    improved = [_ascended(task, each, _SMOOTHING[:1], _FIRST_STEPS) for each in starts]
    best = _best_of(task, [*starts, *improved])
    return _best_of(task, [best, _ascended(task, best, _SMOOTHING[1:], _FINAL_STEPS)])

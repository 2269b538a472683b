"""One matrix for a whole band: a quasi-Newton ascent of the mean rates, from several starts."""

from collections.abc import Callable

import numpy as np

from twrc.interruption import checkpoint
from twrc.model.band import frame_means, on_each_subcarrier, rows_of
from twrc.model.channel import squared_norm
from twrc.model.network import own_blocks
from twrc.model.signal import relay_noise
from twrc.model.small_algebra import adjoint, gram, log_det, product, solved
from twrc.theory.networks.descent import advance, begin
from twrc.theory.request import Design
from twrc.theory.task import Task

_STARTS, _SCOUTING_STEPS, _FINAL_STEPS = 4, 8, 60
_SOFTNESS = 0.1, 0.03, 0.005  # of a minimum: while scouting, and then in turn


class _Slopes:
    """Of F frames' aims in their (F, M, M) matrices, which it scales to their limits.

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
        self._heard = frame_means(gram(self._streams), task.subcarriers)
        self._heard = self._heard + self._noise[:, None] * np.eye(antennas)
        self._down = task.links.down / np.sqrt(nodes.terminals)[..., None, None]
        self._limits = task.relay[:: task.subcarriers, None] * task.limits
        senders, listeners = np.arange(streams.shape[1]) // task.streams, np.arange(terminals)
        self._wanted = (senders == (listeners ^ 1)[:, None])[:, None]
        self._strange = (senders // 2 != (listeners // 2)[:, None])[:, None]
        self._profile = task.served().profile[:: task.subcarriers]
        self._free = own_blocks(antennas, task.relays)

    def _aim(
        self, nats: np.ndarray, profile: np.ndarray, softness: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """(F,) logarithms of the aim, and their (F, U) slopes."""
        if self._task.for_sum:
            total = np.sum(profile * nats, axis=1) + 1e-300
            return np.log(total), profile / total[:, None]
        levels = np.where(profile > 0, nats / (profile + 1e-300), 1e300)
        least = levels.min(axis=1, keepdims=True)
        pulls = (least / levels) ** (1 / softness)
        total = pulls.sum(axis=1, keepdims=True)
        return (np.log(least) - softness * np.log(total))[:, 0], pulls / total / nats

    def scaled(self, points: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices with each group of antennas at its limit, and their rows' scales."""
        limits = self._limits[frames]
        loads = np.sum((points @ self._heard[frames] * points.conj()).real, axis=2)
        groups = loads.reshape(*limits.shape, -1)
        scales = np.sqrt(limits / (groups.sum(axis=2) + 1e-300)).repeat(groups.shape[2], axis=1)
        return points * scales[..., None], scales

    def at(self, points: np.ndarray, frames: np.ndarray, softness: float) -> tuple[np.ndarray, ...]:
        """For those frames: the (F,) aims, and their (F, M, M) slopes."""
        matrices, scales = self.scaled(points, frames)
        size, antennas = self._task.subcarriers, len(self._free)
        rows = rows_of(frames, size)
        down, streams = self._down[rows], self._streams[rows][:, None]
        stacked = down.reshape(len(frames), -1, antennas)
        forward = (stacked @ matrices).reshape(down.shape)
        gains = (forward.reshape(len(rows), -1, antennas) @ streams[:, 0]).reshape(
            *down.shape[:3], -1
        )
        noise = on_each_subcarrier(self._noise[frames], size)[:, None, None]
        wanted, strange = gains * self._wanted, gains * self._strange
        rest = np.eye(down.shape[2]) + gram(forward * np.sqrt(noise)) + gram(strange)
        whole = rest + gram(wanted)
        nats = np.maximum(frame_means(log_det(whole) - log_det(rest), size), 1e-100)
        aims, pulls = self._aim(nats, self._profile[frames], softness)

        to_gains = solved(whole, wanted + strange) - solved(rest, strange)
        to_forward = solved(whole, forward * noise) - solved(rest, forward * noise)
        to_forward += (
            to_gains.reshape(len(rows), -1, gains.shape[3]) @ adjoint(streams[:, 0])
        ).reshape(down.shape)
        to_forward *= on_each_subcarrier(pulls, size)[..., None, None] / size
        slopes = adjoint(stacked) @ to_forward.reshape(stacked.shape)
        # A row's power costs what its limit's scale earns.
        limits = self._limits[frames]
        earned = np.sum((slopes * matrices.conj()).real, axis=2).reshape(*limits.shape, -1)
        costs = (earned.sum(axis=2) / (limits + 1e-300)).repeat(earned.shape[2], axis=1)
        slopes -= costs[..., None] * (matrices @ self._heard[frames])
        return aims, 2 * slopes * scales[..., None] * self._free

    def climbed(self, matrices: np.ndarray, softness: float, steps: int) -> np.ndarray:
        norms = np.sqrt(squared_norm(matrices).sum(axis=1))[:, None, None]
        starts = np.ascontiguousarray(matrices / (norms + 1e-300)).reshape(len(matrices), -1)
        states, open_frames = [begin(x) for x in starts.view(float)], list(range(len(starts)))
        for _ in range(steps):
            checkpoint()
            points = np.array([states[f].trial for f in open_frames]).view(complex)
            aims, slopes = self.at(
                points.reshape(-1, *self._free.shape), np.array(open_frames), softness
            )
            downhill = -slopes.reshape(len(aims), -1).view(float)
            found = zip(open_frames, aims.tolist(), downhill, strict=True)
            open_frames = [f for f, aim, x in found if advance(states[f], -aim, x, 1e-5)]
            if not open_frames:
                break
        points = np.array([state.point for state in states]).view(complex).reshape(matrices.shape)
        return self.scaled(points, np.arange(len(points)))[0]


def _better(task: Task, designs: list[Design]) -> Design:
    """For each frame the best of them, at full power."""
    return task.better_of([task.at_full_power(each) for each in designs])


def _climbed(task: Task, design: Design, softnesses: tuple[float, ...], steps: int) -> Design:
    slopes, matrices = _Slopes(task, design), design.matrices[:: task.subcarriers]
    for softness in softnesses[:1] if task.for_sum else softnesses:
        matrices = slopes.climbed(matrices, softness, steps)
    return design._replace(matrices=on_each_subcarrier(matrices, task.subcarriers))


def best_common(task: Task, best_alone: Callable[[Task], Design]) -> Design:
    """It starts from the optima of a few subcarriers, whose precoders then serve the whole band."""
    size, count = task.subcarriers, len(task.relay)
    places = np.unique((2 * np.arange(_STARTS) + 1) * size // (2 * _STARTS))
    alone = task._replace(subcarriers=1, common=False)
    frames = np.arange(count) // size
    starts = [best_alone(alone.taken(slice(k, None, size))).taken(frames) for k in places]
    identity = np.tile(np.eye(task.links.up.shape[3], dtype=complex), (count, 1, 1))
    starts.append(starts[0]._replace(matrices=identity))
    scouted = [_climbed(task, each, _SOFTNESS[:1], _SCOUTING_STEPS) for each in starts]
    best = _better(task, [*starts, *scouted])
    return _better(task, [best, _climbed(task, best, _SOFTNESS[1:], _FINAL_STEPS)])

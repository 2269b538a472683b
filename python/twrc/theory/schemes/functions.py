"""A scheme from a plain function: `f(channel, powers)` gives matrices, which are then scaled.

It may give `(matrices, precoders1, precoders2)`, and those are scaled to the terminals' powers.
"""

import contextlib
import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.network import own_blocks
from twrc.model.powers import Powers
from twrc.runtime.interruption import checkpoint
from twrc.theory.networks.beams import even_precoders
from twrc.theory.reduction import check_snrs
from twrc.theory.request import Design
from twrc.theory.schemes.definition import Scheme
from twrc.theory.task import Task
from twrc.user_code.loading import what_went_wrong, where_defined

# Relays and theory run in threads of their own, which a plain function need not expect.
_ONE_CALL_AT_A_TIME = threading.RLock()
_PROFILES_FOR_SUM = np.linspace(0, 1, 101)


def name_of(function: Any) -> str:
    if isinstance(function, functools.partial):
        plain = {k: v for k, v in function.keywords.items() if isinstance(v, int | float | str)}
        given = " ".join(f"{key}={value}" for key, value in plain.items())
        return f"{name_of(function.func)} {given}".strip()
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


class FunctionDesign:
    """Calls `function` with a flat batch of channels, and powers that are plain numbers.

    Arrays of powers could broadcast against the antennas unnoticed, so each set gets its own call.
    """

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.function, self._name = function, name
        self.where = where_defined(function)
        try:
            signature = inspect.signature(function)
        except ValueError:  # compiled code may have none
            signature = inspect.signature(lambda channel, powers: None)
        # An alpha with a default may well mean something else, and is left alone.
        alpha = signature.parameters.get("alpha")
        self.takes_alpha = alpha is not None and alpha.default is alpha.empty
        try:
            signature.bind(0, 0, **{"alpha": 0} if self.takes_alpha else {})
        except TypeError:
            raise self._refusal(
                f"takes {signature}: make that (channel, powers), or (channel, powers, alpha)"
            ) from None

    def _refusal(self, what: str) -> InputError:
        return InputError(f"the scheme {self._name} ({self.where}) {what}")

    def _array(self, given: Any, shapes: list[tuple[int, ...]], what: str, channel: Channel) -> Any:
        values = np.array(None)
        with contextlib.suppress(ValueError, TypeError, RuntimeError):
            values = np.asarray(given)
        if values.dtype.kind not in "biufc":
            raise self._refusal(
                f"returned {type(given).__name__}: return an array of numbers, of shape {shapes[0]}"
            )
        # One matrix for many channels is what code for a single channel makes of a batch.
        if values.shape not in shapes and (1, *values.shape) not in shapes:
            raise self._refusal(
                f"returned the shape {values.shape} for h1 of shape {channel.h1.shape}: "
                f"return {shapes[0]}, {what}"
            )
        if not np.isfinite(values).all():
            raise self._refusal("returned NaN or infinity: look for a division by zero")
        return values.reshape(shapes[0])

    def _precoders(self, given: Any, task: Task, channel: Channel) -> np.ndarray:
        """(F, U, N, S) of norm 1, from S1's and S2's."""
        count, terminals, own, _ = task.links.up.shape
        shapes = [
            (count, terminals // 2, own, task.streams),
            (count, terminals // 2 * own, task.streams),
        ]
        what = "a precoder for each pair, with a column for each of the streams that are set"
        both = np.stack([self._array(each, shapes, what, channel) for each in given], axis=2)
        precoders = both.reshape(count, terminals, own, -1).astype(complex)
        if not (peaks := abs(precoders).max(axis=(2, 3), keepdims=True)).all():
            raise self._refusal("returned a precoder of zeros, which no scale brings to full power")
        precoders /= peaks
        return np.asarray(precoders / np.linalg.norm(precoders, axis=(2, 3), keepdims=True))

    def _call(self, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """Matrices and precoders, for networks that share their powers and alpha."""
        channel = task.links.channel()
        sides = task.sources[0].reshape(-1, 2).T
        p1, p2 = (float(each[0]) if np.ptp(each) == 0 else each for each in sides)
        alpha = {"alpha": float(task.alphas[0])} if self.takes_alpha else {}
        try:
            with _ONE_CALL_AT_A_TIME:
                given = self.function(channel, Powers(p1, p2, float(task.relay[0])), **alpha)
        except (Exception, SystemExit) as error:
            cause = what_went_wrong(error, self.where)
            raise InputError(f"the scheme {self._name} {cause}") from error
        precoders = even_precoders(task)
        if isinstance(given, tuple) and len(given) == 3 and getattr(given[0], "ndim", 0) == 3:
            given, precoders = given[0], self._precoders(given[1:], task, channel)
        wanted = len(task.relay), channel.antennas, channel.antennas
        return self._array(given, [wanted], "a matrix for each channel", channel), precoders

    def _along_profiles(self, task: Task) -> Design:
        alphas = task.alphas if self.takes_alpha else np.zeros(len(task.relay))
        rows = np.vstack([task.sources.T, task.relay, alphas])
        order = np.lexsort(rows)
        count, terminals, own, antennas = task.links.up.shape
        matrices = np.empty((count, antennas, antennas), complex)
        precoders = np.empty((count, terminals, own, task.streams), complex)
        for alike in np.split(order, np.flatnonzero(np.diff(rows[:, order]).any(axis=0)) + 1):
            checkpoint()
            matrices[alike], precoders[alike] = self._call(task.taken(alike))
        if np.any(matrices[:, ~own_blocks(antennas, task.relays)]):
            raise self._refusal(
                f"joins the antennas of two relays, which can't share samples: return "
                f"{task.relays} blocks of {antennas // task.relays} on the diagonal, and else zeros"
            )
        peaks = abs(matrices).max(axis=(1, 2))
        if np.any((peaks < 1e-300) & (task.relay > 0)):
            raise self._refusal("returned a matrix of zeros, which no scale brings to full power")
        matrices /= np.maximum(peaks, 1e-300)[:, None, None]  # so that no square overflows
        return task.at_full_power(Design(matrices, None, precoders if task.precoded else None))

    def __call__(self, task: Task) -> Design:
        if task.is_papers_link:
            check_snrs(*task.request()[:2])
        if not (task.for_sum and self.takes_alpha):
            return self._along_profiles(task)
        best = None
        most = np.full(len(task.relay), -1.0)
        for alpha in _PROFILES_FOR_SUM:
            profile = np.resize([alpha, 1 - alpha], task.profile.shape)
            trial = self._along_profiles(task._replace(profile=profile))
            objective = task.objective(task.outcome(trial).rates())
            if best is None:
                best = trial
            for kept, found in zip(best, trial, strict=True):
                if kept is not None and found is not None:
                    kept[objective > most] = found[objective > most]
            most = np.maximum(objective, most)
        assert best is not None
        return best


def from_function(function: Callable[..., Any], name: str, label: str | None = None) -> Scheme:
    design = FunctionDesign(function, name)
    return Scheme(
        name,
        label or name,
        design,
        follows_alpha=design.takes_alpha,
        follows_objective=design.takes_alpha,
        searches_precoders=False,
    )

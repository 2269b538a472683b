"""Limits on each relay antenna's power, as shares of the relay's."""

import contextlib
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from twrc.arguments import checks, spellings
from twrc.errors import InputError
from twrc.model.batch import Batch

PerAntenna = bool | Sequence[float] | np.ndarray
_LEAST_SHARE, _ROUNDED_SUM = 1e-6, 0.011


def checked_limits(per_antenna: Any, what: str = "antenna") -> bool | tuple[float, ...]:
    """False for a limit on the total alone, True for equal shares, or the shares."""
    if per_antenna is None or isinstance(per_antenna, bool | np.bool_):
        return bool(per_antenna)
    if not isinstance(per_antenna, list | tuple | np.ndarray):
        raise InputError(
            f"per_{what} must be true, false, or a share of the relay's power for each {what}, "
            f"such as 0.5,0.3,0.2, not {reprlib.repr(per_antenna)}"
        )
    shares = np.ravel(checks.reals(f"a share in per_{what}", per_antenna, _LEAST_SHARE))
    if np.ndim(per_antenna) != 1 or abs(shares.sum() - 1) > _ROUNDED_SUM:
        raise InputError(
            f"per_{what} is one list of shares that add up to 1, and these add up to "
            f"{shares.sum():g}: divide them by that, and set the relay's power to the limits' sum"
        )
    return tuple(map(float, shares))


def parse_limits(value: Any, what: str = "antenna") -> bool | tuple[float, ...]:
    """As `checked_limits`, and also from text: true, false, or shares such as 0.5,0.3,0.2."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            word = {"true": True, "false": False}.get(value.strip().lower())
            value = [spellings.number(x) for x in value.split(",")] if word is None else word
    return checked_limits(value, what)


def shares_of(per_antenna: Any, antennas: int, what: str = "antenna") -> np.ndarray | None:
    """(M,) shares that add up to 1, or None where only the total is limited.

    >>> shares_of(True, 2).tolist()
    [0.5, 0.5]
    """
    if (limits := checked_limits(per_antenna, what)) is False:
        return None
    shares = np.ones(antennas) if limits is True else np.array(limits)
    if len(shares) != antennas:
        raise InputError(
            f"per_{what} has {len(shares)} shares: give one for each of the {antennas} {what}s"
        )
    return np.asarray(shares / shares.sum())


def antenna_powers(batch: Batch, matrix: np.ndarray, source_powers: np.ndarray) -> np.ndarray:
    """(N, M) powers that (N, M, M) matrices send, with (2, N) source powers."""
    sent = [np.einsum("nij,nj->ni", matrix, h) for h in (batch.h1, batch.h2)]
    parts = np.ascontiguousarray(matrix, complex).view(float)
    forwarded = (
        p[:, None] * (x.real**2 + x.imag**2) for p, x in zip(source_powers, sent, strict=False)
    )
    return np.asarray(np.einsum("nij,nij->ni", parts, parts) + sum(forwarded))


def back_off(powers: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The (...) amplitudes that bring (..., M) antennas' powers within (..., G) limits, each of
    which is for as many antennas in a row."""
    grouped = powers.reshape(*powers.shape[:-1], limits.shape[-1], -1).sum(axis=-1)
    return np.asarray(np.sqrt(np.min(limits / np.maximum(grouped, 1e-300), axis=-1)))

"""What the solvers for larger networks ask of their arguments."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.channel import MAX_ANTENNAS

_SNR_RANGE_DB = -100, 90  # beyond it their rounding would show
_MOST_COEFFICIENTS = 2**25


def checked_channels(name: str, value: ArrayLike, antenna_axis: int) -> np.ndarray:
    if isinstance(value, np.ndarray) and value.size > _MOST_COEFFICIENTS:
        raise InputError(f"{name} has over {_MOST_COEFFICIENTS:,} entries: split the batch")
    channels = checks.complexes(name, value)
    antennas = channels.shape[antenna_axis] if channels.ndim >= -antenna_axis else 1
    if (
        not channels.size
        or antennas > MAX_ANTENNAS
        or channels.size * antennas > 8 * _MOST_COEFFICIENTS
    ):
        raise InputError(
            f"{name} has the shape {channels.shape}: give 1 to {MAX_ANTENNAS} relay antennas, and "
            "split a large batch"
        )
    return channels


def broadcast(shape: tuple[int, ...], **values: Any) -> list[np.ndarray]:
    for name, value in values.items():
        pairs = zip(np.shape(value)[::-1], shape[::-1], strict=False)
        if np.ndim(value) > len(shape) or any(n not in (1, wanted) for n, wanted in pairs):
            raise InputError(f"{name} has the shape {np.shape(value)}: give one value, or {shape}")
    return [np.broadcast_to(np.asarray(value, float), shape) for value in values.values()]


def require_snrs(*snrs: np.ndarray) -> None:
    """Each is a power times a channel's gain."""
    for snr in (end for each in snrs if each.size for end in (each.min(), each.max())):
        level = 10 * math.log10(snr) if snr else -math.inf
        if not _SNR_RANGE_DB[0] <= level <= _SNR_RANGE_DB[1]:
            raise InputError(
                f"a power times its channel's gain is an SNR of {level:.0f} dB, outside -100 to 90 "
                "dB. Powers are linear and relative to the noise: check their units."
            )

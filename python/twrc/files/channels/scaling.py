"""Powers are relative to unit noise, so a channel's own scale is part of the SNR."""

import itertools
import math
import warnings

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError, Notice
from twrc.model.channel import Channel, is_null, squared_norm, with_nulls

NORMALISATIONS = ("none", "mean", "each")
_USUAL_GAIN_DB, _USUAL_SNR_DB = (-20, 30), (0, 40)


def _mean_gain(channel: Channel) -> float:
    return float(np.mean([squared_norm(channel.h1), squared_norm(channel.h2)]))


def normalised(channel: Channel, how: str) -> Channel:
    """ "mean" makes the uplink's mean squared norm 1 by one factor; "each" makes every norm 1."""
    how = checks.word("normalise", how, NORMALISATIONS)
    if how == "each":
        return channel.map(lambda h: h / np.sqrt(squared_norm(h)[..., None]))
    if how == "none":
        return channel
    size = np.sqrt(_mean_gain(channel))
    return channel.map(lambda vectors: vectors / size)


def scaled_over_the_band(
    vectors: list[np.ndarray], norms: list[np.ndarray], how: str, gains: tuple[float, float]
) -> tuple[Channel, float]:
    """Paths or subcarriers, normalised and then given S1's and S2's `gains`; and their mean gain.

    `norms` are the squared norms on the subcarriers, and broadcast against the vectors' batch.
    """
    mean = np.mean(norms[:2])
    scaled, means = [], []
    for h, norm, gain in zip(vectors, norms, itertools.cycle(gains), strict=False):
        if not np.all(norm > 0):
            raise InputError("the paths of a link cancel on every subcarrier: check path_delays")
        factor = gain / {"none": np.ones(()), "mean": mean, "each": norm}[how]
        scaled.append(np.where(is_null(h), 0, h * np.sqrt(factor)[..., None]))
        means.append(np.mean(norm * factor))
    return with_nulls(scaled), float(np.mean(means[:2]))


def point_out_gain(mean_gain: float, power_db: float) -> None:
    """Where it is far from 1, and the terminals' power does not make up for it."""
    gain = 10 * math.log10(mean_gain)
    is_weak = gain < _USUAL_GAIN_DB[0] and gain + power_db < _USUAL_SNR_DB[0]
    if is_weak or (gain > _USUAL_GAIN_DB[1] and gain + power_db > _USUAL_SNR_DB[1]):
        warnings.warn(
            f"the channel's mean gain is {gain:.0f} dB, and it adds to the SNR. "
            "If the file is in raw units, scale it with --normalise.",
            Notice,
            2,
        )


def point_out_raw_units(channel: Channel, power_db: float = 10, has_paths: bool = False) -> None:
    """The powers of paths, on the batch's second axis, count together."""
    point_out_gain(_mean_gain(channel) * (channel.shape[1] if has_paths else 1), power_db)

"""The strategies' sum rates along one profile, where a codeword spans a frame's subcarriers.

A hop then carries the mean of its subcarriers' rates, so one that fades is made up for by another,
and only the means need follow the profile. Each node has equal power on every subcarrier.
"""

from collections.abc import Callable

import numpy as np

from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import rate
from twrc.runtime.interruption import checkpoint
from twrc.theory import strategies
from twrc.theory.beamform import beamform
from twrc.theory.frame_strategies import links_of, rates_on_beams, sum_rates_by_frame
from twrc.theory.reduction import Link

# From (F,) weights on r21, the (F,) mean r21 and r12 with the largest weighted sum.
BestPoint = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_HALVINGS = 28
# What is tried on each subcarrier: S1's and S2's shares of their power, and points of a boundary.
_BACK_OFFS = ((1, 1), (1 / 2, 1), (1 / 8, 1), (1, 1 / 2), (1, 1 / 8))
_PROFILES = np.linspace(0, 1, 7)
_TURNS = np.linspace(0, 1, 17)
_AMPLITUDE_RATIOS = np.exp(np.linspace(-2, 2, 9))


def _rate_along(best_point: BestPoint, alpha: float, frames: int) -> np.ndarray:
    """(F,) sum rates where a convex region meets the profile.

    Each weight gives a tangent, and so a bound. Bisection finds the one that touches the profile.
    """
    low = np.zeros(frames)
    high = np.ones(frames)
    least = np.full(frames, np.inf)
    for _ in range(_HALVINGS):
        checkpoint()
        weight = (low + high) / 2
        r21, r12 = best_point(weight)
        on_the_profile = weight * alpha + (1 - weight) * (1 - alpha)
        least = np.minimum(least, (weight * r21 + (1 - weight) * r12) / on_the_profile)
        is_ahead = r21 * (1 - alpha) > r12 * alpha
        low, high = np.where(is_ahead, low, weight), np.where(is_ahead, weight, high)
    return least


def _among(r21: np.ndarray, r12: np.ndarray) -> BestPoint:
    """Each subcarrier has a choice of (F, N, T) rates."""

    def best_point(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = (r12 + weight[:, None, None] * (r21 - r12)).argmax(axis=2)[..., None]
        first, second = (np.take_along_axis(r, chosen, 2).mean(axis=(1, 2)) for r in (r21, r12))
        return first, second

    return best_point


def _broadcast(link: Link) -> BestPoint:
    """The problem (45) on each subcarrier, under a total limit.

    The best beam lies between the two terminals' own. At the angle `turn` from S1's, that terminal
    has `snr1 = down1 cos(turn)^2`, so the derivative of `log(1 + snr1)` is
    `-2 tan(turn) snr1 / (1 + snr1)`. S2's rises likewise, and bisection finds where the two cancel.
    """
    between = np.arctan2(link.down_sin, link.down_cos)

    def best_point(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.zeros_like(between), between
        for _ in range(_HALVINGS):
            turn = (low + high) / 2  # from S1's beam towards S2's
            snr1, snr2 = link.down1 * np.cos(turn) ** 2, link.down2 * np.cos(between - turn) ** 2
            falling = weight[:, None] * np.tan(turn) * snr1 / (1 + snr1)
            rising = (1 - weight[:, None]) * np.tan(between - turn) * snr2 / (1 + snr2)
            low = np.where(rising > falling, turn, low)
            high = np.where(rising > falling, high, turn)
        return rate(snr1).mean(axis=1), rate(snr2).mean(axis=1)

    return best_point


def _lattice_uplink(link: Link) -> BestPoint:
    between = np.arctan2(link.up_sin, link.up_cos)[..., None]
    g1 = np.expand_dims(link.up1, -1) * np.cos(between * _TURNS) ** 2
    g2 = np.expand_dims(link.up2, -1) * np.cos(between * (1 - _TURNS)) ** 2
    rates = [strategies.lattice_rates(share1 * g1, share2 * g2) for share1, share2 in _BACK_OFFS]
    return _among(*np.concatenate(rates, axis=-1))


def _in_their_span(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same two (..., M) channels on two antennas at the most."""
    inside = np.asarray(np.linalg.qr(np.stack([first, second], axis=-1), "r"))
    return inside[..., 0], inside[..., 1]


def _anc(channel: Channel, powers: Powers, shares: np.ndarray | None) -> BestPoint:
    if shares is None:
        up, down = _in_their_span(channel.h1, channel.h2), _in_their_span(*channel.downlink)
        channel = Channel(*up, down)
    rates = []
    for share1, share2 in _BACK_OFFS:
        lowered = Powers(share1 * powers.p1, share2 * powers.p2, powers.relay)
        for alpha in _PROFILES:
            checkpoint()
            limits = False if shares is None else shares
            found = beamform(channel, lowered, alpha=alpha, per_antenna=limits)
            rates.append([found.r21, found.r12])
    return _among(*np.stack(rates, axis=-1))


def _each_subcarrier_alone(
    channel: Channel, powers: Powers, alpha: float, shares: np.ndarray | None, sampled: int
) -> dict[str, np.ndarray]:
    """(F,) means over the band. These searches are slow, so they run on so many subcarriers, and
    the rest are taken to reach the same share of their own cut-set bounds."""
    frames, size = channel.shape
    bounds = strategies.cut_set(links_of(channel, powers), np.full(frames * size, alpha), None)[0]
    bounds = bounds.reshape(frames, size)
    kept = (2 * np.arange(sampled) + 1) * size // (2 * sampled)
    scale = bounds.mean(axis=1) / np.maximum(bounds[:, kept].mean(axis=1), 1e-300)
    rows = channel[:, kept].map(lambda vectors: vectors.reshape(-1, channel.antennas))
    rates = sum_rates_by_frame(rows, powers, alpha, shares)
    return {name: scale * each.reshape(frames, -1).mean(axis=1) for name, each in rates.items()}


def sum_rates_over_the_band(
    channel: Channel, powers: Powers, alpha: float, shares: np.ndarray | None, sampled: int
) -> dict[str, np.ndarray]:
    """(F,) for each strategy, on a batch (F, N) of subcarriers, with each frame's best split of
    the time. Compress-and-forward codes each subcarrier alone, and the bound is for a total limit.
    """
    frames, size = channel.shape
    link = Link(*(np.reshape(each, (frames, size)) for each in links_of(channel, powers)))  # type: ignore[arg-type]

    def in_two_slots(up: np.ndarray, down: np.ndarray) -> np.ndarray:
        return np.asarray(up * down / np.maximum(up + down, 1e-300))

    down = most_down = _rate_along(_broadcast(link), alpha, frames)
    if shares is not None:
        on_beams = rates_on_beams(channel, powers.relay, shares, _AMPLITUDE_RATIOS)
        down = _rate_along(_among(*on_beams), alpha, frames)
    up = strategies.along(rate(link.up2).mean(axis=1), rate(link.up1).mean(axis=1), alpha)
    both = strategies.multiple_access_capacity(link).mean(axis=1)
    spanning = {
        "decode_forward": in_two_slots(np.minimum(up, both), down),
        "lattice": in_two_slots(_rate_along(_lattice_uplink(link), alpha, frames), down),
        "anc": _rate_along(_anc(channel, powers, shares), alpha, frames),
    }
    # Those choose among a few points, which a band that hardly varies may fall between.
    rates = _each_subcarrier_alone(channel, powers, alpha, shares, sampled)
    rates |= {name: np.maximum(each, rates[name]) for name, each in spanning.items()}
    del rates["cut_set"]
    rates["time_sharing"] = np.max(list(rates.values()), axis=0)
    return rates | {"cut_set": in_two_slots(up, most_down)}

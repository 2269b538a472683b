"""The strategies' sum rates along one profile, for each of many channels and under any limits."""

import numpy as np

from twrc.model.batch import flatten
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import rate
from twrc.runtime.interruption import checkpoint
from twrc.theory import strategies
from twrc.theory.beamform import beamform
from twrc.theory.multicast import multicast_beam
from twrc.theory.profile import objectives
from twrc.theory.reduction import Link, reduce
from twrc.theory.regions import Region
from twrc.theory.strategies import STRATEGIES, Broadcast

_AMPLITUDE_RATIOS = np.exp(np.sinh(np.linspace(-2.6, 2.6, 41)) / 2)  # of a beam, towards S2
_MULTIPLIER_STEPS = 40
_AT_A_TIME, _MOST_ENTRIES = 64, 2**18  # channels, and entries of their matrices


def links_of(channel: Channel, powers: Powers) -> Link:
    return Link(*reduce(*flatten(channel, powers.p1, powers.p2, powers.relay)).links.T)


def rates_on_beams(
    channel: Channel, relay: float, shares: np.ndarray, amplitude_ratios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The downlink's (..., T) r21 and r12, on beams within the antennas' limits that favour
    S2 by these (T,) ratios of amplitudes."""
    d1, d2 = channel.downlink
    beams = []
    for ratio in amplitude_ratios:
        checkpoint()
        beams.append(multicast_beam(d1 * ratio, d2, shares))
    gains = (np.sum(d[..., None, :] * np.stack(beams, axis=-2), axis=-1) for d in (d1, d2))
    r21, r12 = (rate(relay * abs(gain) ** 2) for gain in gains)
    return r21, r12


def _within_limits(channel: Channel, relay: float, shares: np.ndarray) -> Broadcast:
    """What beams within the antennas' limits reach, with time shared between them."""
    r21, r12 = rates_on_beams(channel, relay, shares, _AMPLITUDE_RATIOS)
    regions = [
        strategies.time_sharing_region([Region(x[order], y[order])])
        for x, y, order in zip(r21, r12, np.argsort(r21), strict=True)
    ]
    return lambda alpha: np.array(list(map(Region.rate_along, regions, alpha.clip(0, 1))))


def _cut_set_within_limits(
    channel: Channel, powers: Powers, alphas: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """With any Lagrange multipliers the antennas' limits add up to one weaker limit, and so give a
    bound, as in `per_antenna`.
    """
    d1, d2 = channel.downlink
    multipliers = np.ones(channel.h1.shape)
    bound = np.full(len(alphas), np.inf)
    for step in range(_MULTIPLIER_STEPS):
        checkpoint()
        weighted = d1 / np.sqrt(multipliers), d2 / np.sqrt(multipliers)
        link = links_of(Channel(channel.h1, channel.h2, weighted), powers)
        bound = np.minimum(bound, strategies.cut_set(link, alphas, None)[0])
        # The best beam for these multipliers gives both terminals their share of the broadcast.
        total = strategies.broadcast(link, alphas)
        amplitudes = (
            np.sqrt(np.expm1(np.log(2) * x * total) + 1e-12) for x in (alphas, 1 - alphas)
        )
        beam = multicast_beam(
            *(d / amplitude[:, None] for d, amplitude in zip(weighted, amplitudes, strict=True))
        )
        loads = abs(beam) ** 2 / multipliers / shares
        multipliers = multipliers * np.clip(loads, 0.3, 3) ** (0.5 * (1 - step / _MULTIPLIER_STEPS))
        multipliers /= (multipliers @ shares)[:, None]
    return bound


def _anc(channel: Channel, powers: Powers, alpha: float, shares: np.ndarray | None) -> np.ndarray:
    """(F,) sum rates on the boundary of the capacity region (9), by ever finer grids of back-offs.

    S1 backs off by so many nepers where that is above 0, and S2 where it is below.
    """
    best = np.zeros((channel.shape[0], 1))
    step = 1.0
    reach = 12
    for _ in range(5):
        checkpoint()
        trials = best + step * np.arange(-reach, reach + 1)
        p1, p2 = powers.p1 * np.exp(-trials.clip(0)), powers.p2 * np.exp(trials.clip(None, 0))
        limits = False if shares is None else shares
        found = beamform(
            channel[:, None], Powers(p1, p2, powers.relay), alpha=alpha, per_antenna=limits
        )
        rates = objectives(found.r21.ravel(), found.r12.ravel(), np.full(trials.size, alpha), False)
        rates = rates.reshape(trials.shape)
        best = np.take_along_axis(trials, rates.argmax(axis=1)[:, None], 1)
        step /= 4
        reach = 3
    return np.asarray(rates.max(axis=1))


def _sum_rates(
    channel: Channel, powers: Powers, alpha: float, shares: np.ndarray | None
) -> dict[str, np.ndarray]:
    checkpoint()
    link = links_of(channel, powers)
    alphas = np.full(channel.shape, alpha)
    down = None if shares is None else _within_limits(channel, powers.relay, shares)
    rates = {name: each(link, alphas, None, down)[0] for name, each in STRATEGIES.items()}
    rates["anc"] = _anc(channel, powers, alpha, shares)
    if shares is not None:
        rates["cut_set"] = _cut_set_within_limits(channel, powers, alphas, shares)
    rates["time_sharing"] = np.max([x for name, x in rates.items() if name != "cut_set"], axis=0)
    return rates


def sum_rates_by_frame(
    channel: Channel, powers: Powers, alpha: float, shares: np.ndarray | None
) -> dict[str, np.ndarray]:
    """(F,) for each strategy, with the best split of each frame's time. Time sharing is the choice
    of the best one in each frame."""
    step = min(_AT_A_TIME, max(_MOST_ENTRIES // channel.antennas**2, 1))
    parts = [
        _sum_rates(channel[first : first + step], powers, alpha, shares)
        for first in range(0, channel.shape[0], step)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

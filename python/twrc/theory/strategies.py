"""How far relaying strategies lie from capacity: the cut-set bound, and what reaches towards it.

Each strategy is a function from (P,) profiles to their sum rates in bits per complex dimension, and
the uplink's shares of the time. It takes one link, or one for each profile. The sources' powers are
limits, which one of the two may stay under. docs/networks.md has the formulas.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import rate
from twrc.theory.reduction import Link
from twrc.theory.regions import Region, one_link, point_count, spread_profiles

Broadcast = Callable[[np.ndarray], np.ndarray]  # as `broadcast`, under other limits
Strategy = Callable[..., tuple[np.ndarray, np.ndarray]]
_TINY = 1e-300


def along(r21: Any, r12: Any, alpha: Any) -> Any:
    """The largest sum rate within these two, of which r21 is the share alpha."""
    first = np.where(alpha > 0, r21 / np.maximum(alpha, 1e-30), np.inf)
    return np.minimum(first, np.where(alpha < 1, r12 / np.maximum(1 - alpha, 1e-30), np.inf))


def _column(link: Link) -> Link:
    """With an axis for trials behind that of the profiles."""
    return Link(*(np.reshape(each, (-1, 1)) for each in link))  # type: ignore[arg-type]


def broadcast(link: Link, alpha: np.ndarray) -> np.ndarray:
    """The downlink's sum rate along alpha in the broadcast region (44), if it had all the time.

    The best beam lies between the two terminals' own, and bisection finds its angle.
    """
    between = np.arctan2(link.down_sin, link.down_cos)
    low, high = 0 * alpha * between, between + 0 * alpha
    for _ in range(44):
        turn = (low + high) / 2
        r21 = rate(link.down1 * np.cos(turn) ** 2)
        r12 = rate(link.down2 * np.cos(between - turn) ** 2)
        is_ahead = r21 * (1 - alpha) > r12 * alpha
        low, high = np.where(is_ahead, turn, low), np.where(is_ahead, high, turn)
    return np.asarray(along(r21, r12, alpha))


def _in_two_slots(
    up: np.ndarray, link: Link, alpha: np.ndarray, tau: float | None, limited: Broadcast | None
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise `min(tau up, (1 - tau) down)` over the uplink's share tau, unless that is given."""
    down = limited(alpha) if limited else broadcast(link, alpha)
    taus = down / np.maximum(up + down, _TINY) if tau is None else np.full(up.shape, tau)
    return np.minimum(taus * up, (1 - taus) * down), taus


def cut_set(
    link: Link, alpha: np.ndarray, tau: float | None, down: Broadcast | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The outer bound: each source has the uplink as if the other were silent."""
    up = along(rate(link.up2), rate(link.up1), alpha)
    return _in_two_slots(up, link, alpha, tau, down)


def multiple_access_capacity(link: Link) -> np.ndarray:
    """The uplink's sum capacity, the last bound of (43)."""
    return np.asarray(rate(link.up1 + link.up2 + link.up1 * link.up2 * link.up_sin**2))


def decode_forward(
    link: Link, alpha: np.ndarray, tau: float | None, down: Broadcast | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(46): the relay decodes both messages."""
    both = multiple_access_capacity(link)
    up = np.minimum(along(rate(link.up2), rate(link.up1), alpha), both)
    return _in_two_slots(up, link, alpha, tau, down)


def lattice_rates(g1: np.ndarray, g2: np.ndarray) -> list[np.ndarray]:
    """The uplink's r21 and r12 for S1's and S2's received SNRs (Nam, Chung and Lee)."""
    return [np.log2(np.maximum(g / (g1 + g2 + _TINY) + g, 1)) for g in (g2, g1)]


def _lattice_uplink_rate(g1: np.ndarray, g2: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """The uplink's sum rate for received SNRs of up to g1 and g2.

    Each lattice disturbs the other, so the source that is ahead of the profile turns itself down.
    """
    low, high = np.full(g1.shape, -120.0), np.full(g1.shape, 120.0)
    r21, r12 = lattice_rates(g1, g2)
    best = along(r21, r12, alpha)
    for _ in range(40):  # on the logarithm of S1's back-off over S2's
        middle = (low + high) / 2
        first, second = g1 * np.exp(-np.maximum(middle, 0)), g2 * np.exp(np.minimum(middle, 0))
        r21, r12 = lattice_rates(first, second)
        best = np.maximum(best, along(r21, r12, alpha))
        lead = r12 * alpha - r21 * (1 - alpha)
        s1_is_ahead = np.where(lead == 0, (alpha == 1) | ((alpha > 0) & (first > second)), lead > 0)
        low, high = np.where(s1_is_ahead, middle, low), np.where(s1_is_ahead, high, middle)
    return np.asarray(best)


def lattice(
    link: Link, alpha: np.ndarray, tau: float | None, down: Broadcast | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Compute-and-forward: maximise the sum rate over the relay's receive vector, on ever finer
    grids, and over one source's back-off.
    """
    each = _column(link)
    between = np.arctan2(each.up_sin, each.up_cos)
    middle = between / 2 + np.zeros((len(alpha), 1))
    for reach, count in ((0.5, 65), *((1 / 64 / 4**n, 9) for n in range(12))):
        # Of the vector that the relay receives on, which lies between the two sources' own.
        turns = np.clip(middle + between * np.linspace(-reach, reach, count), 0, between)
        g1, g2 = each.up1 * np.cos(turns) ** 2, each.up2 * np.cos(between - turns) ** 2
        rates = _lattice_uplink_rate(g1, g2, alpha[:, None])
        # Where nothing arrives yet, the way to go is where the weaker source gains.
        merit = np.where(rates > 0, rates, np.minimum(np.minimum(g1, g2), 1) - 1)
        middle = np.take_along_axis(turns, merit.argmax(axis=1)[:, None], axis=1)
    return _in_two_slots(rates.max(axis=1), link, alpha, tau, down)


def _broadcast_table(link: Link) -> Callable[[np.ndarray], np.ndarray]:
    """`broadcast` for (P, T) profiles, read off straight lines between points on its boundary."""
    profiles = np.linspace(0, 1, 2001 if np.size(link.up1) == 1 else 201)
    times = 1 / np.maximum(broadcast(link, profiles[None]), 1e-200)
    rows = 2 * np.arange(len(times))[:, None]  # so that one search serves every link
    return lambda alpha: 1 / np.interp(rows + alpha, (rows + profiles).ravel(), times.ravel())


def _compress_forward_rates(
    link: Link, trials: np.ndarray, alpha: np.ndarray, downlink: Callable[..., Any], tau: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The sum rates and tau for (P, T, 3) quantisers: an angle, and the logarithms of their
    precision along it and across it."""
    turn = trials[..., 0]
    precisions = np.exp(np.minimum(trials[..., 1:], 60))
    kept = precisions / (1 + precisions)
    noise = rate(precisions).sum(axis=-1)
    r21, r12 = (
        rate(snr * (kept[..., 0] * np.cos(apart) ** 2 + kept[..., 1] * np.sin(apart) ** 2))
        for snr, apart in (
            (link.up2, np.arctan2(link.up_sin, link.up_cos) - turn),
            (link.up1, turn),
        )
    )
    # What a source sends beyond its share would only load the downlink, so it turns itself down.
    total = along(r21, r12, alpha)
    # Each terminal knows its own part, so it must be sent only the other's and the noise.
    both = total + 2 * noise + _TINY
    down = downlink((alpha * total + noise) / both)
    taus = down / (down + both) if tau is None else np.minimum(tau, (1 - tau) * down / both)
    return taus * total, taus


def compress_forward(
    link: Link, alpha: np.ndarray, tau: float | None, down: Broadcast | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Maximise the sum rate over the covariance of the relay's quantisation noise, by a seeded
    random search. What it finds is reached, but is not certified to be the best.
    """
    link = _column(link)
    rng = np.random.default_rng(0)
    downlink = down or _broadcast_table(link)
    weaker = np.maximum(np.minimum(link.down1, link.down2), 1e-30)
    least = np.log(np.minimum(weaker / (1 + np.maximum(link.up1, link.up2)), 1)) - 12
    most = np.log(np.maximum(np.maximum(link.down1, link.down2), 1)) + 4
    grid = np.meshgrid(np.linspace(0, np.pi, 24), *[np.linspace(0, 1, 25)] * 2)
    turns, *precisions = (each.ravel() for each in grid)
    trials = np.stack([turns + 0 * most, *(least + (most - least) * x for x in precisions)], -1)
    spread: Any = np.diag([0.2, 1, 1])[None]
    # A search that learns its own steps' covariance, since the best points lie along a ridge.
    for _ in range(60):
        rates, taus = _compress_forward_rates(link, trials, alpha[:, None], downlink, tau)
        order = np.argsort(-rates, axis=1)[:, :12]
        elite = np.take_along_axis(np.broadcast_to(trials, (*rates.shape, 3)), order[..., None], 1)
        if len(trials[0]) < 1000:
            spread = np.linalg.qr(
                np.concatenate([0.7 * spread, 0.25 * (elite - trials[:, :1])], 1), "r"
            )
        spread = np.broadcast_to(spread, (len(alpha), 3, 3))
        trials = elite[:, :1] + np.r_[np.zeros((1, 3)), rng.standard_normal((95, 3))] @ spread
    found = np.take_along_axis(taus, order[:, :1], 1)[:, 0]
    return rates.max(axis=1), found if tau is None else np.full(len(alpha), tau)


STRATEGIES: dict[str, Strategy] = {
    each.__name__: each for each in (cut_set, lattice, compress_forward, decode_forward)
}


LABELS = {
    "cut_set": "Cut-set bound",
    "time_sharing": "Time sharing among all",
    "lattice": "Lattice compute-and-forward",
    "decode_forward": "Decode-and-forward",
    "compress_forward": "Compress-and-forward",
    "anc": "ANC",
}


def region_of(
    name: str, channel: Channel, powers: Powers, tau: float | None, points: int
) -> Region:
    link = one_link(channel, powers)[1]
    tau = tau if tau is None else checks.number("tau", tau, 0, 1)
    most12, most21 = cut_set(link, np.array([0.0, 1.0]), tau)[0]
    even = spread_profiles(most21, most12, np.linspace(0, 1, point_count(points)))
    corner = rate(link.up2) / (rate(link.up1) + rate(link.up2) + _TINY)
    alpha = np.unique(np.r_[even, corner, 0.5])
    total, taus = STRATEGIES[name](link, alpha, tau)
    return Region(
        alpha * total, (1 - alpha) * total, alpha, tau=taus, name=name, label=LABELS[name]
    )


def cut_set_region(
    channel: Channel, powers: Powers, tau: float | None = None, points: int = 101
) -> Region:
    """Points on the outer bound of every strategy in two slots, the uplink's being the share `tau`
    of the time, or else the best share.

    >>> bound = cut_set_region(Channel.correlated(), Powers(10, 10, 10), tau=0.5)
    >>> round(float(bound.rate_along(0.5)) / 2, 3)
    1.627
    """
    return region_of("cut_set", channel, powers, tau, points)


def lattice_region(
    channel: Channel, powers: Powers, tau: float | None = None, points: int = 101
) -> Region:
    """What compute-and-forward reaches with nested lattices; `tau` is as for `cut_set_region`."""
    return region_of("lattice", channel, powers, tau, points)


def compress_forward_region(
    channel: Channel, powers: Powers, tau: float | None = None, points: int = 101
) -> Region:
    """What compress-and-forward reaches with the best Gaussian quantiser that a search finds."""
    return region_of("compress_forward", channel, powers, tau, points)


def time_sharing_region(regions: Sequence[Region]) -> Region:
    """What taking turns among the regions' points reaches: their convex hull."""
    if not (
        isinstance(regions, list | tuple)
        and regions
        and all(isinstance(r, Region) for r in regions)
    ):
        raise InputError("regions must be a list of twrc.Region values")
    hull: list[tuple[float, float]] = []
    for x, y in sorted((x, y) for each in regions for x, y in zip(*each.outline(), strict=True)):
        while hull and hull[-1][1] <= y:
            hull.pop()
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) < (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    r21, r12 = np.transpose(hull)
    return Region(r21, r12, name="time_sharing", label="Time sharing")

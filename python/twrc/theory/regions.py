"""The ANC relay's rate region at given powers (8), and its capacity region (9)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.antenna_limits import PerAntenna, checked_limits
from twrc.model.batch import flatten
from twrc.model.channel import Channel, one_channel
from twrc.model.powers import Powers, as_powers
from twrc.presentation.charts import Series, on_axes, plain, region_chart
from twrc.presentation.tables import Shown, Table
from twrc.theory.beamform import beamform
from twrc.theory.dual import solve_profiles
from twrc.theory.profile import objectives
from twrc.theory.reduction import SNR_RANGE, Link, reduce
from twrc.theory.schemes import SchemeChoice, as_scheme

_BACK_OFF_NEPERS = 60  # how far a source's power is searched below its limit


@dataclass(frozen=True, eq=False, repr=False)
class Region(Shown):
    """Points (P,) on a region's boundary, from the most r12 to the most r21.

    For ANC, point k is reached with `matrix[k]` (M, M) and the powers `p1[k]`, `p2[k]` and
    `relay_power[k]`; `beamform` gives it for `alpha[k]`. For decode-and-forward, `matrix[k]` is the
    relay's transmit covariance and `tau[k]` is the uplink's share of the time, where they apply.
    `name` is the scheme's or the strategy's, and `label` says that in words.
    """

    r21: np.ndarray
    r12: np.ndarray
    alpha: np.ndarray | None = None
    matrix: np.ndarray | None = None
    p1: np.ndarray | None = None
    p2: np.ndarray | None = None
    relay_power: np.ndarray | None = None
    tau: np.ndarray | None = None
    name: str | None = None
    label: str = "Rate region"

    def __repr__(self) -> str:
        return f"<Region {self.label}: {self._equal_rate():.4f} each way at equal rates>"

    def _equal_rate(self) -> float:
        """What each of the two directions gets where they get the same."""
        return float(self.rate_along(0.5)) / 2

    def _tables(self) -> list[Table]:
        best = np.argmax(self.r21 + self.r12)
        even = self._equal_rate()
        points = {"most r21": -1, "most r12": 0, "largest sum": best}
        found = {name: (self.r21[k], self.r12[k]) for name, k in points.items()}
        rows = [
            [name, *(f"{x:.4f}" for x in (*rates, sum(rates)))]
            for name, rates in (found | {"equal rates": (even, even)}).items()
        ]
        note = f"Bits per complex dimension, read off the boundary's {len(self.r21)} points."
        return [Table([self.label], [["", "r21", "r12", "sum"], *rows], [note])]

    def plot(self, ax: Any = None, label: str | None = None) -> Any:
        """Draw the boundary on the matplotlib Axes `ax`, or on new ones, and return them."""
        rows = [{"r21": x, "r12": y} for x, y in zip(*self.outline(), strict=True)]
        series = Series(plain(self.label) if label is None else label, rows, scheme=self.name)
        return on_axes(region_chart("", [series]), ax)

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """r21 and r12 from axis to axis, with the flat ends, for plotting."""
        return np.r_[0, self.r21, self.r21[-1]], np.r_[self.r12[0], self.r12, 0]

    def rate_along(self, alpha: Any) -> Any:
        """The sum rate where the profile `alpha` meets the straight lines of the outline."""
        alpha = checks.reals("alpha", alpha, 0, 1)
        x, y = self.outline()
        if not (x.any() and y.any()):
            return np.select([alpha == 1, alpha == 0], [x.max(), y.max()])[()]
        # On a straight line, 1 / (r21 + r12) is linear in alpha.
        total = np.maximum(x + y, 1e-300)
        # A point may lie at the origin, as lattices' do at low SNR.
        at_origin = 0 if self.alpha is None else np.r_[0, self.alpha, 1]
        profiles = np.maximum.accumulate(np.where(x + y > 0, x / total, at_origin))
        return 1 / np.interp(alpha, profiles, 1 / total)


def one_link(channel: Channel, powers: Powers) -> tuple[Channel, Link]:
    """Checks that there is one channel and one set of powers."""
    channel = one_channel(channel, "a region")
    powers = as_powers(powers)
    batch, rows = flatten(channel, powers.p1, powers.p2, powers.relay)
    if batch.shape:
        raise InputError("a region takes one value for each power, not arrays")
    return channel, Link(*reduce(batch, rows).links[0])


def point_count(points: int) -> int:
    return checks.integer("points", points, 3, 10_000)


def spread_profiles(most21: float, most12: float, shares: np.ndarray) -> np.ndarray:
    """Profiles that are evenly spread once both axes are scaled to their largest rates."""
    if most21 == 0 or most12 == 0:
        return shares
    return np.asarray(shares * most21 / (shares * most21 + (1 - shares) * most12))


def _region(
    channel: Channel,
    powers: Powers,
    scheme: SchemeChoice,
    alpha: np.ndarray,
    per_antenna: PerAntenna,
) -> Region:
    best = beamform(channel, powers, scheme, alpha, per_antenna=per_antenna)
    p1, p2 = (np.broadcast_to(power, alpha.shape).copy() for power in (powers.p1, powers.p2))
    used = as_scheme(scheme)
    return Region(
        best.r21,
        best.r12,
        alpha,
        best.matrix,
        p1,
        p2,
        best.relay_power,
        name=used.name,
        label=used.label,
    )


def rate_region(
    channel: Channel,
    powers: Powers,
    scheme: SchemeChoice = "optimal",
    points: int = 101,
    per_antenna: PerAntenna = False,
) -> Region:
    """(8): what `scheme` reaches with both sources at the powers given; see `beamform`."""
    channel = one_link(channel, powers)[0]
    scheme = as_scheme(scheme)
    ends = beamform(channel, powers, scheme, [0, 1], per_antenna=per_antenna)
    most21 = ends.r21[1]
    most12 = ends.r12[0]
    shares = np.linspace(0, 1, point_count(points))
    if most21 > 0 and most12 > 0:  # spend no points on the flat ends
        first, last = ends.r21 / most21 / (ends.r21 / most21 + ends.r12 / most12)
        shares = np.r_[0, first + (last - first) * shares[1:-1], 1]
    return _region(channel, powers, scheme, spread_profiles(most21, most12, shares), per_antenna)


def _backed_off(link: Link, back_off: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares of their power limits: S1 backs off where `back_off` > 0, and S2 where it is < 0."""
    floors = [min(SNR_RANGE[0] / snr, 1) if snr else 1 for snr in (link.up1, link.up2)]
    return np.clip(np.exp(-back_off), floors[0], 1), np.clip(np.exp(back_off), floors[1], 1)


def _rates_at(
    channel: Channel, powers: Powers, back_off: np.ndarray, alpha: np.ndarray, per_antenna: Any
) -> np.ndarray:
    """The best sum rates along (P,) profiles, for each of (P, T) back-offs."""
    link = one_link(channel, powers)[1]
    shares = _backed_off(link, back_off)
    if checked_limits(per_antenna) is False:
        links = np.tile(link, (back_off.size, 1))
        links[:, :2] *= np.reshape(shares, (2, -1)).T
        return solve_profiles(links, np.repeat(alpha, back_off.shape[1]))[1].reshape(back_off.shape)
    rates = []
    for share1, share2, profile in zip(*shares, alpha, strict=True):
        trial = Powers(share1 * powers.p1, share2 * powers.p2, powers.relay)
        found = beamform(channel, trial, alpha=profile, per_antenna=per_antenna)
        rates.append(objectives(found.r21, found.r12, np.full(len(share1), profile), False))
    return np.array(rates)


def capacity_region(
    channel: Channel, powers: Powers, points: int = 101, per_antenna: PerAntenna = False
) -> Region:
    """(9): the union of the optimal rate regions over all source powers up to those given.

    On its boundary one source is at full power. The other's power comes from a grid search with
    refinement, so each point is reached by its matrix, though not certified to be the best.
    """
    channel, link = one_link(channel, powers)
    alone = beamform(
        channel, Powers([0, powers.p1], [powers.p2, 0], powers.relay), per_antenna=per_antenna
    )
    alpha = spread_profiles(alone.r21[0], alone.r12[1], np.linspace(0, 1, point_count(points)))
    best = np.zeros(len(alpha))
    step = 0.5
    reach = 2 * _BACK_OFF_NEPERS
    for _ in range(9):
        # Nearest first, so that a tie keeps the higher power.
        trials = best[:, None] + step * np.array(sorted(range(-reach, reach + 1), key=abs))
        rates = _rates_at(channel, powers, trials, alpha, per_antenna)
        best = trials[np.arange(len(alpha)), rates.argmax(axis=1)]
        step = step / 6
        reach = 6
    share1, share2 = _backed_off(link, best)
    share1[[0, -1]], share2[[0, -1]] = (1, 0), (0, 1)
    backed_off = Powers(share1 * powers.p1, share2 * powers.p2, powers.relay)
    region = _region(channel, backed_off, "optimal", alpha, per_antenna)
    return replace(region, name="capacity", label="ANC's capacity region")

"""The tapped delay lines of 3GPP TR 38.901."""

import functools
import math
from pathlib import Path

import numpy as np
from scipy import special

from twrc.arguments import checks
from twrc.model.channel import Channel
from twrc.phy.channels.fading import Fading, Following, summary_html, vectors_at
from twrc.phy.channels.line_of_sight import DriftingDraws
from twrc.phy.channels.noise import derived_seed

PROFILES = tuple(f"tdl-{letter}" for letter in "abcde")
MAX_DELAY_SPREAD_NS = 1e9
_SIGHT_DOPPLER = 0.7  # of the largest shift, as the standard has it


@functools.cache
def _table(profile: str) -> np.ndarray:
    """(3, P): delays over the spread, powers in dB, and which path is the line of sight."""
    lines = Path(__file__).with_name("tdl_profiles.txt").read_text().splitlines()
    return np.array([line.split()[1:] for line in lines if line.startswith(profile)], float).T


def _correlated(draws: np.ndarray, rho: float) -> np.ndarray:
    """S1's and S2's (2, ...) draws with the correlation `sqrt(rho)`, from independent ones."""
    first, other = draws
    return np.array([first, math.sqrt(rho) * first + math.sqrt(1 - rho) * other])


@functools.cache
def _rho_behind_phases(rho: float) -> float:
    """That of two Gaussian draws whose phase factors have the correlation `sqrt(rho)`."""
    if not 0 < rho < 1 - 1e-12:
        return rho
    from scipy import optimize  # which is slow to import

    def excess(trial: float) -> float:
        return float(trial * (math.pi / 4 * special.hyp2f1(0.5, 0.5, 2, trial)) ** 2 - rho)

    return float(optimize.brentq(excess, 0, 1))


class Multipath(Following):
    """A wideband channel: the `profile` "tdl-a" to "tdl-e" of TR 38.901, at an RMS delay spread.

    Each antenna's link has unit mean power, and fades on its own. `rho`, `doppler` and
    `relay_delay` act on every path as they do in `Fading`. The line of sight of "tdl-d" and "tdl-e"
    keeps its modulus, with random phases that drift under Doppler. `frames` gives the batch
    (count, P) of the paths' gains, and `delays` has their (P,) delays in seconds. It needs a
    `Frame` with subcarriers.
    """

    def __init__(
        self,
        profile: str = "tdl-c",
        delay_spread_ns: float = 300.0,
        antennas: int = 4,
        rho: float = 0.0,
        doppler: float | None = None,
        seed: int = 1,
        relay_delay: float = 0.0,
    ) -> None:
        self._profile = checks.word("profile", profile, PROFILES)
        self._spread = checks.number("delay_spread_ns", delay_spread_ns, 0, MAX_DELAY_SPREAD_NS)
        delays, powers_db, sight = _table(self._profile)
        seeds = (derived_seed(checks.seed(seed), f"path {p}") for p in range(len(delays)))
        self._paths = [Fading(antennas, 0, 0, doppler, antennas, x, relay_delay) for x in seeds]
        super().__init__(self._paths[0])
        self.delays = delays * self._spread * 1e-9
        self.shares = 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10))
        self._rho, self._has_sight = checks.number("rho", rho, 0, 1), bool(sight[0])
        self._doppler, self._delay = doppler, relay_delay
        if self._has_sight and doppler is not None:
            self._geometry = DriftingDraws(self.antennas, doppler, checks.seed(seed))
            self.coherence_frames *= 2  # since nearly all the power follows that slow drift

    def _sight(self, frame: int, delay: float, count: int) -> np.ndarray:
        """(2, count, M) of unit modulus, `delay` frames after the uplinks from `frame` on."""
        if self._doppler is None:
            draws, turns = vectors_at(self._paths[0], frame + delay, count), np.zeros(count)
        else:
            draws = self._geometry.frames(frame, count)
            turns = _SIGHT_DOPPLER * self._doppler * (frame + delay + np.arange(count))
        draws = _correlated(draws, _rho_behind_phases(self._rho))
        return np.asarray(draws / abs(draws) * np.exp(2j * np.pi * turns)[:, None])

    def _gains(self, frame: int, delay: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        draws = np.array([vectors_at(path, frame + delay, count) for path in self._paths])
        gains = _correlated(draws.transpose(1, 2, 0, 3), self._rho)
        if self._has_sight:
            gains[:, :, 0] = self._sight(frame, delay, count)
        first, second = gains * np.sqrt(self.shares)[:, None]
        return first, second

    def frames(self, start: int, count: int) -> Channel:
        later = self._gains(start, self._delay, count) if self.stale else None
        return Channel(*self._gains(start, 0, count), later)

    def _repr_html_(self) -> str:
        return summary_html(self)

    def __repr__(self) -> str:
        return f"<Multipath {self._profile} {self._spread:g} ns>"

"""What a law of fading has to say of itself."""

from collections.abc import Callable
from typing import Any, NamedTuple

from twrc.phy.channels.fading import ChannelSeries


class Draw(NamedTuple):
    """What every law takes for one link, as `Fading` does."""

    antennas: int
    rho: float
    doppler: float | None
    gain: float
    seed: int
    relay_delay: float


class Law(NamedTuple):
    """`series` also gets the scenario, for the law's own settings.

    A law of `independent` entries has unit gain on each antenna, and no correlation unless it
    `takes_rho`. A `wideband` one has paths at several delays, and so runs with OFDM.
    """

    name: str
    label: str
    series: Callable[[Draw, Any], ChannelSeries]
    independent: bool = False
    takes_rho: bool = False
    wideband: bool = False
    has_plane_wave: bool = False  # which ties the antennas' entries together

"""What is wrong with the emulated air and its radios."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.channel import Channel
from twrc.testbed.phy.slots import MAX_ANTENNAS
from twrc.testbed.phy.waveform import SIZE

OFF = -math.inf  # for a level in decibels
_MOST_SPACINGS = 16
# Inexpensive radios that stand still, in a room where people move.
HARDWARE: dict[str, Any] = {
    "crystal_ppm": (10.0, -10.0, 2.0),
    "tone_dbc": -20.0,
    "dc_dbc": -15.0,
    "phase_noise_deg": 1.5,
    "iq_image_dbc": -35.0,
    "compression_db": 9.0,
    "doppler_hz": 2.0,
    "moving_share": 0.1,
    "interference_dbc": -10.0,
    "path_loss_db": (0.0, 3.0),
    "direct_path_db": -10.0,
}
_RANGES = {
    "snr_db": (-100, 80),
    "skew": (-16, 64),
    "sample_rate": (1e4, 1e9),
    "frequency": (1e3, 1e12),
    "phase_noise_deg": (0, 45),
    "interference_duty": (0, 1),
    "moving_share": (0, 1),
    "burst_loss": (0, 1),
}
_LEVELS = {
    "tone_dbc": 30,
    "dc_dbc": 30,
    "iq_image_dbc": -6,
    "interference_dbc": 30,
    "direct_path_db": 30,
}


def _one_each(name: str, values: Any, low: float, high: float, nodes: str) -> None:
    if np.shape(checks.reals(name, values, low, high)) != (count := nodes.count("'"),):
        raise InputError(f"{name} takes {'two' if count == 2 else 'three'} values: {nodes}")


@dataclass(frozen=True)
class Impairments:
    """docs/testbed.md explains each. Offsets are S1's, S2's and the relay's.

    `snr_db` is for each subcarrier, with all relay antennas together, and a level in dBc is against
    that signal. `crystal_ppm` sets the carrier offsets (in subcarrier spacings) and the clock
    offsets (in ppm) together.
    """

    antennas: int = 2
    snr_db: float = 20.0
    rho: float = 0.5
    taps: int = 4
    skew: float = 8.0
    carrier_offsets: tuple[float, ...] = (0.2, -0.2, 0.03)
    clock_offsets: tuple[float, ...] = (10.0, -10.0, 2.0)
    mismatch: bool = True
    seed: int = 1
    channel: Channel | None = None
    sample_rate: float = 1e6
    frequency: float = 2.45e9
    crystal_ppm: tuple[float, ...] | None = None
    tone_dbc: float = OFF
    dc_dbc: float = OFF
    phase_noise_deg: float = 0.0
    iq_image_dbc: float = OFF
    compression_db: float = math.inf
    doppler_hz: float = 0.0
    moving_share: float = 1.0
    interference_dbc: float = OFF
    interference_duty: float = 0.02
    path_loss_db: tuple[float, ...] = (0.0, 0.0)
    direct_path_db: float = OFF
    burst_loss: float = 0.0

    def __post_init__(self) -> None:
        if self.channel is not None:
            object.__setattr__(self, "antennas", self.channel.antennas)
            if self.doppler_hz:
                raise InputError("a file's channel has no paths to move: give --doppler-hz 0")
        checks.integer("antennas", self.antennas, 1, MAX_ANTENNAS)
        checks.integer("taps", self.taps, 1, 12)
        for name, limits in _RANGES.items():
            checks.number(name, getattr(self, name), *limits)
        for name, most in _LEVELS.items():
            if getattr(self, name) != OFF:
                checks.number(name, getattr(self, name), -200, most)
        if self.compression_db != math.inf:
            checks.number("compression_db", self.compression_db, -10, 100)
        checks.number("doppler_hz", self.doppler_hz, 0, 1e-4 * self.sample_rate)
        _one_each("path_loss_db", self.path_loss_db, -40, 100, "S1's and S2's")
        all_three = "S1's, S2's and the relay's"
        if self.crystal_ppm is not None:
            spacings_a_ppm = 1e-6 * self.frequency * SIZE / self.sample_rate
            widest = min(_MOST_SPACINGS / spacings_a_ppm, 500)
            name = f"crystal_ppm, at {self.frequency:g} Hz and {self.sample_rate:g} S/s,"
            _one_each(name, self.crystal_ppm, -widest, widest, all_three)
            carriers = tuple(spacings_a_ppm * ppm for ppm in self.crystal_ppm)
            object.__setattr__(self, "carrier_offsets", carriers)
            object.__setattr__(self, "clock_offsets", self.crystal_ppm)
        for name, most in (("carrier_offsets", _MOST_SPACINGS), ("clock_offsets", 500)):
            _one_each(name, getattr(self, name), -most, most, all_three)

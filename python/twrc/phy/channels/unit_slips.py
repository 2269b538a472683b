"""A delay spread or a subcarrier spacing that was probably given in another unit."""

import numpy as np

from twrc.phy.channels.fading import ChannelSeries
from twrc.phy.frames import Frame

# TR 38.901's spreads run from 10 ns to 1 us, and LTE's and NR's spacings from 1.25 kHz up.
_RADIO_SPREADS = 5e-9, 10e-6
_NARROWEST_RADIO_SPACING = 1e3
NO_SPREAD_AT_ALL = 1e-12  # light goes 0.3 mm in that time


def _rms_spread(series: ChannelSeries) -> float:
    """In seconds."""
    offsets = series.delays - series.shares @ series.delays
    return float(np.sqrt(series.shares @ offsets**2))


def unit_slips(series: ChannelSeries, frame: Frame) -> dict[str, str]:
    """What to tell the user, by the setting at fault.

    A value is suspect if it is unlike any radio's, and leaves the band about flat. So sound in
    water passes, with its few hertz and its milliseconds, as does 1 ns in a band of gigahertz.
    """
    if np.ptp(series.delays) == 0:
        return {}
    spread, bandwidth = _rms_spread(series), frame.subcarriers * frame.spacing_hz
    shortest, longest = _RADIO_SPREADS
    if spread < shortest and spread * bandwidth < 0.1:
        unit, example = ("s", "300e-9s") if spread < NO_SPREAD_AT_ALL else ("us", "0.3us")
        return {
            "delay_spread_ns": f"the delay spread is only {1e9 * spread:.2g} ns, so the band is "
            f"flat. Was it meant in {unit}? delay_spread_ns is in ns: write 300 for {example}"
        }
    if frame.spacing_hz < _NARROWEST_RADIO_SPACING and spread < longest and spread * bandwidth < 1:
        return {
            "spacing_hz": f"the subcarriers are only {frame.spacing_hz:g} Hz apart, so the band is "
            f"about flat. Was that meant in kHz? Then set spacing_hz to {frame.spacing_hz:g}kHz"
        }
    return {}

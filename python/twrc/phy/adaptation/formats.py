"""The formats that an adaptive frame may take, and which is best at an SINR."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from twrc.phy.adaptation import header
from twrc.phy.constellation import bits_per_symbol
from twrc.phy.frames import Frame, layout_of

_MEASURED_SYMBOLS = 1024
_STEPS = 256  # about 0.15 dB apart


@functools.cache
def _steps() -> list[tuple[str, float, float, float]]:
    """For evenly spaced SINRs, the fastest modulation and rate that work, and their waterfall."""
    lines = Path(__file__).with_name("waterfalls.txt").read_text().splitlines()
    table = np.array([line.split() for line in lines if not line.startswith("#")])
    options: list[Any] = []
    for modulation in dict.fromkeys(table[:, 0].tolist()):
        rates, medians, widths = table[table[:, 0] == modulation, 1:].astype(float).T
        between = np.geomspace(rates[0], rates[-1], 400).round(4)
        waterfalls = (np.interp(np.log(between), np.log(rates), each) for each in (medians, widths))
        options += zip([modulation] * len(between), between.tolist(), *waterfalls, strict=True)
    needs = np.array([median + 1.5 * width for _, _, median, width in options])
    speeds = np.array([rate * bits_per_symbol(modulation) for modulation, rate, _, _ in options])
    levels = np.linspace(needs.min(), needs.max(), _STEPS)
    return [options[np.argmax(speeds * (needs <= level))] for level in levels]


class Ladder:
    """Formats by their number, from the sturdiest to the fastest.

    With pilots a `header` of so many symbols names the format, and only every other step fits it.
    """

    def __init__(self, frame: Frame) -> None:
        self.header = header.SYMBOLS if frame.pilots else 0
        steps = _steps()[:: _STEPS // header.VALUES if self.header else 1]
        symbols = frame.length - self.header
        self.formats = [Frame(symbols, 0, name, frame.code, rate) for name, rate, _, _ in steps]
        self.data_bits = np.array([each.data_bits for each in self.formats])
        self.words = np.array([layout_of(each).words for each in self.formats])
        medians, widths = np.array([step[2:] for step in steps]).T
        # A shorter word's waterfall is wider, and lies a little higher.
        self._widths = widths * np.sqrt(_MEASURED_SYMBOLS * self.words / symbols)
        self._medians = medians + 0.3 * (self._widths - widths)

    def best(self, sinr_db: np.ndarray, doubt_db: Any = 0.0) -> np.ndarray:
        """(F,) formats with the most bits expected, where the SINR is normal about `sinr_db`."""
        widths = np.hypot(self._widths, np.reshape(doubt_db, (-1, 1)))
        chances = special.ndtr((sinr_db[:, None] - self._medians) / widths) ** self.words
        return np.argmax(chances * self.data_bits, axis=1).astype(np.uint8)  # type: ignore[no-any-return]


@functools.lru_cache(32)
def ladder_of(frame: Frame) -> Ladder:
    return Ladder(frame)

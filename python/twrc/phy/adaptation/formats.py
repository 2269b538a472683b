"""The formats that an adaptive frame may take, and which is best at an SINR."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from twrc.phy.adaptation import header
from twrc.phy.adaptation.families import further_formats
from twrc.phy.adaptation.waterfalls import waterfalls_of
from twrc.phy.constellation import bits_per_symbol
from twrc.phy.frames import Frame, Payload, layout_of

_MEASURED_SYMBOLS = 1024
_STEPS = 256  # about 0.15 dB apart
_MOST_LOSS, _USUAL_LOSS = 0.055, 0.03
# An estimate of the SINR under a median, and over it. Each further dB costs a nat, up to the last.
_HOPELESS_DB, _LIKELY_DB, _UNLIKELY = 1.5, 1.5, 3
_STEADY_STD_DB = 1.0  # more is fading, against which so low a loss would cost too many bits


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
    The thresholds are scaled from frames of 1,024. They suit the testbed, which learns a margin of
    its own, and whose recordings replay through them.
    """

    def __init__(self, frame: Frame) -> None:
        self.header = header.SYMBOLS if frame.pilots else 0
        steps = _steps()[:: _STEPS // header.VALUES if self.header else 1]
        symbols = frame.length - self.header
        self.formats: list[Frame] = [Payload(symbols, 0, x, frame.code, r) for x, r, _, _ in steps]
        self.data_bits = np.array([each.data_bits for each in self.formats])
        self.words = np.array([layout_of(each).words for each in self.formats])
        medians, widths = np.array([step[2:] for step in steps]).T
        # A shorter word's waterfall is wider, and lies a little higher.
        self._widths = widths * np.sqrt(_MEASURED_SYMBOLS * self.words / symbols)
        self.medians_db = medians + 0.3 * (self._widths - widths)

    @functools.cached_property
    def ranges_db(self) -> dict[str, tuple[float, float]]:
        """The SINRs between which each modulation is the best, from the sturdiest up."""
        levels = np.arange(-20, 45, 0.05)
        names = np.array([self.formats[n].modulation for n in self.best(levels)])
        return {x: (levels[names == x][0], levels[names == x][-1]) for x in dict.fromkeys(names)}

    def chance_of(self, formats: np.ndarray, sinr_db: np.ndarray) -> np.ndarray:
        """(F,), that frames in those formats arrive."""
        above = (sinr_db - self.medians_db[formats]) / self._widths[formats]
        return np.asarray(special.ndtr(above) ** self.words[formats])

    def log_priors(self, sinr_db: np.ndarray) -> np.ndarray:
        """(F, formats), for a header's reader. One that cannot be decoded is not worth reading."""
        under = sinr_db[:, None] - self.medians_db
        under[:, 0] = np.maximum(under[:, 0], 0)
        return np.where(under < -_HOPELESS_DB, -np.inf, -np.clip(under - _LIKELY_DB, 0, _UNLIKELY))

    def chances(self, sinr_db: np.ndarray, std_db: np.ndarray) -> np.ndarray:
        """(F, formats), that a frame arrives."""
        widths = np.hypot(self._widths, std_db)
        return np.asarray(special.ndtr((sinr_db[:, None] - self.medians_db) / widths) ** self.words)

    def best(self, sinr_db: np.ndarray, std_db: Any = 0.0) -> np.ndarray:
        """(F,) formats with the most bits expected, where the SINR is normal about `sinr_db`."""
        if len(sinr_db) > 2 and not (np.ptp(sinr_db) or np.ptp(std_db)):  # a steady channel
            return self.best(sinr_db[:1], np.ravel(std_db)[0]).repeat(len(sinr_db))
        chances = self.chances(sinr_db, np.reshape(std_db, (-1, 1)))
        return np.argmax(chances * self.data_bits, axis=1).astype(np.uint8)  # type: ignore[no-any-return]


def _most_useful(needs_db: np.ndarray, bits: np.ndarray, count: int) -> np.ndarray:
    """The places of so many formats at most, by rising need. Those go first whose absence lowers
    the rate by the least share, over the range of SINRs."""
    order = np.lexsort((-bits, needs_db))
    kept = order[bits[order] > np.maximum.accumulate(np.r_[0, bits[order][:-1]])]
    while len(kept) > count:
        uses = np.diff(needs_db[kept])[1:] * np.diff(np.log(bits[kept]))[:-1]
        kept = np.delete(kept, 1 + np.argmin(uses))
    return np.asarray(kept)


class _LinkLadder(Ladder):
    """With further formats, and the waterfalls of its own words. Over a steady channel, a format
    that would lose too many frames gets no chance."""

    def __init__(self, frame: Frame) -> None:
        self.header = header.symbols_beside(frame.pilots)
        symbols = frame.length - self.header
        formats: list[Frame] = [Payload(symbols, 0, x, frame.code, r) for x, r, _, _ in _steps()]
        waterfalls = [*zip(*waterfalls_of(formats), strict=True)]
        if symbols == _MEASURED_SYMBOLS:  # whose own were measured, and need no fit
            waterfalls = [step[2:] for step in _steps()]
        for each, *waterfall in further_formats(symbols, frame.shaping):
            formats, waterfalls = [*formats, each], [*waterfalls, tuple(waterfall)]
        medians, widths = np.transpose(waterfalls)
        bits, words = np.transpose([(x.data_bits, layout_of(x).words) for x in formats])
        needs_db = medians + widths * special.ndtri((1 - _USUAL_LOSS) ** (1 / words))
        kept = _most_useful(needs_db, bits, header.VALUES if self.header else _STEPS)
        self.formats, self.data_bits, self.words = (
            [formats[n] for n in kept],
            bits[kept],
            words[kept],
        )
        self.medians_db, self._widths = medians[kept], widths[kept]

    def chances(self, sinr_db: np.ndarray, std_db: np.ndarray) -> np.ndarray:
        chances = super().chances(sinr_db, std_db)
        return np.asarray(chances * ((chances >= 1 - _MOST_LOSS) | (std_db > _STEADY_STD_DB)))


@functools.lru_cache(32)
def ladder_of(frame: Frame) -> Ladder:
    return _LinkLadder(frame)

"""A table's columns that hold no channels: what they count, and which of their rows are alike."""

import functools
import re
from collections.abc import Iterable

import numpy as np

from twrc.arguments.spellings import bare
from twrc.files.channels.formats.numbers import label_values

ANTENNA_NAMES = {"antenna", "ant", "m", "rx", "element"}
CHANNEL_NAMES = {"channel", "draw", "frame", "packet", "subcarrier", "snapshot", "trial"}
CHANNEL_NAMES |= {"realisation", "realization"}
INDEX_NAMES = {"", "unnamed0", "row"}
PATH_NAMES = {"path", "tap", "ray", "cluster"}
DELAY = re.compile(r".*(delay|arrival).*|t(au|oa)([mun]?s|sec)?")
FREQUENCY = re.compile(r"(subcarrier|subc|sc|tone|bin)s?|.*freq.*|f([kmg]?hz)?|[kmg]?hz")
_TIME_OR_FREQUENCY = re.compile(
    r".*(time|date|epoch|freq|second).*|t([mun]?s|sec)?|f([kmg]?hz)?|[kmg]?hz|secs?"
    r"|(sample|slot|symbol|tone|run|iter|iteration|step|seed|seq|pkt|measurement)s?"
)
_CLOCK = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?:\d\d:\d\d.*|1\d{9}(\d{3})*(\.\d+)?")
_MOST_LABELS_KEPT = 1024


def counted_by(name: str) -> str:
    """`antenna` for `Antenna No.`, and nothing for `index`."""
    return re.sub("(index|idx|number|no|id)$", "", bare(name))


def numbered(keys: np.ndarray) -> np.ndarray:
    """0, 1, 2... for the different keys, in the order in which they first appear."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.r_[True, np.diff(keys[order]) != 0])
    first, is_first = np.minimum.reduceat(order, starts), np.zeros(len(keys), bool)
    is_first[first], codes = True, np.empty_like(order)
    codes[order] = np.repeat(np.cumsum(is_first)[first] - 1, np.diff(starts, append=len(keys)))
    return codes


def jointly(codes: Iterable[np.ndarray]) -> np.ndarray:
    """The same for the rows of several such columns."""
    return functools.reduce(lambda a, b: numbered(a * (b.max() + 1) + b), codes)


def occurrence(codes: np.ndarray) -> np.ndarray:
    """For each row, how many before it have its code."""
    order, counts = np.argsort(codes, kind="stable"), np.bincount(codes)
    before = np.empty_like(codes)
    before[order] = np.arange(len(codes)) - np.repeat(np.cumsum(counts) - counts, counts)
    return before


class Labels:
    """Keeps only the cells' hashes, since a million strings take ten times the memory."""

    def __init__(self, name: str, keeps_numbers: bool = False) -> None:
        self.name, self.counts = name, counted_by(name)
        self.different: dict[str, None] = {}  # the first ones, in order
        self._hashes: list[np.ndarray] = []
        self._is_clock = True
        self._numbers: list[np.ndarray] | None = [] if keeps_numbers else None

    def add(self, cells: list[str]) -> "Labels":
        cells = list(map(str.strip, cells))
        self._hashes.append(np.fromiter(map(hash, cells), np.int64, len(cells)))
        self._is_clock = self._is_clock and all(map(_CLOCK.fullmatch, cells))
        if len(self.different) < _MOST_LABELS_KEPT:
            self.different |= dict.fromkeys(cells)
        if self._numbers is not None:
            self._numbers.append(label_values(cells))
        return self

    def numbers(self) -> np.ndarray:
        """Each row's value, or NaN where its label is no real number."""
        assert self._numbers is not None
        return np.concatenate(self._numbers)

    def codes(self) -> np.ndarray:
        hashes = np.concatenate(self._hashes)
        if len(self.different) < _MOST_LABELS_KEPT:  # then all are known, and need no long sort
            order = np.argsort(known := np.array(list(map(hash, self.different))))
            return np.asarray(order[np.searchsorted(known[order], hashes)])
        starts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]])  # equal ones come in runs
        return np.repeat(numbered(hashes[starts]), np.diff(starts, append=len(hashes)))

    def are_numbers(self) -> bool:
        labels = self.different
        return len(labels) < _MOST_LABELS_KEPT and all(
            x.isdecimal() and len(x) < 19 for x in labels
        )

    def places(self) -> np.ndarray:
        """From 0 up: in the order of the labels if they `are_numbers`, or else as they appear."""
        if not self.are_numbers():
            return self.codes()
        ranks = np.argsort(np.argsort(list(map(int, self.different)), kind="stable"))
        return np.asarray(ranks[self.codes()])

    def tells_time(self) -> bool:
        """Or frequency: what changes from one channel to the next, and not between antennas."""
        is_named = bool(_TIME_OR_FREQUENCY.fullmatch(self.counts))
        return len(self.different) > 1 and (is_named or self._is_clock)

"""Whether a table's rows are antennas, draws or both, from the columns that count them."""

import collections
import re

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import PLAUSIBLE_ANTENNAS, meaning
from twrc.files.channels.formats.rows import Row, number_in
from twrc.spellings import bare

_ANTENNA_NAMES = {"antenna", "ant", "m", "rx", "element"}
_CHANNEL_NAMES = {"channel", "draw", "frame", "packet", "subcarrier", "snapshot", "trial"}
_CHANNEL_NAMES |= {"realisation", "realization"}
COUNTERS = _ANTENNA_NAMES | _CHANNEL_NAMES | {"index", "time"}
_TIME_OR_FREQUENCY = re.compile(
    r".*(time|date|epoch|freq|second).*|t([mun]?s|sec)?|f([kmg]?hz)?|[kmg]?hz|secs?"
    r"|(sample|slot|symbol|tone|run|iter|iteration|step|seed|seq|pkt|measurement)s?"
)
_CLOCK = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?:\d\d:\d\d.*|1\d{9}(\d{3})*(\.\d+)?")


def _label(name: str) -> str:
    return re.sub("(index|idx|number|no|id)$", "", bare(name))


def tells_time(name: str, cells: list[str]) -> bool:
    """Or frequency: what changes from one channel to the next, and not between antennas."""
    is_named = _TIME_OR_FREQUENCY.fullmatch(_label(name))
    return len(set(cells)) > 1 and bool(is_named or all(map(_CLOCK.fullmatch, cells)))


def _doubt(others: dict[str, list[str]]) -> str:
    """About columns of unknown meaning, in a table that counts neither antennas nor channels."""
    for name, cells in others.items():
        counts = list(collections.Counter(cells).values())
        if len(counts) > 1 and min(counts) == max(counts) > 1:
            raise InputError(
                f"the column {name!r} repeats in groups, so there may be several channels: "
                "rename it to channel or antenna, or remove it"
            )
        is_index = _label(name) in ("", "unnamed0", "row")
        if len(counts) > PLAUSIBLE_ANTENNAS and not is_index and number_in(cells[0]) is not None:
            return f"beside the column {name!r}, are the rows antennas or draws?"
    return ""


def order_of(names: list[str], rows: list[Row]) -> tuple[np.ndarray, str]:
    """Row numbers, as (antennas,) or (channels, antennas), and any doubt about the former."""
    columns = [
        (name, [row.cells[index] if index < len(row.cells) else "" for row in rows])
        for index, name in enumerate(names)
        if not meaning(name)
    ]
    antenna = next((cells for name, cells in columns if _label(name) in _ANTENNA_NAMES), None)
    counting = [cells for name, cells in columns if _label(name) in _CHANNEL_NAMES]
    if not antenna:
        counting += [cells for name, cells in columns if not counting and tells_time(name, cells)]
    keys = list(zip(*counting, strict=True))
    if not keys and antenna:  # each antenna's n-th row belongs to channel n
        seen: collections.Counter[str] = collections.Counter()
        for label in antenna:
            keys.append((str(seen[label]),))
            seen[label] += 1
    if not keys:
        return np.arange(len(rows)), _doubt(dict(columns))

    channels: dict[tuple[str, ...], dict[str, int]] = {}
    for n, key in enumerate(keys):
        members = channels.setdefault(key, {})
        if members.setdefault(antenna[n] if antenna else str(len(members)), n) != n:
            raise InputError(f"line {rows[n].number} repeats an antenna of its channel: remove it")
    antennas = list(next(iter(channels.values())))
    if all(label.isdecimal() for label in antennas):
        antennas.sort(key=int)
    for members in channels.values():
        if set(members) != set(antennas):
            line = rows[max(members.values())].number
            raise InputError(f"the channel at line {line} has other antennas than the first one")
    order = np.array([[members[label] for label in antennas] for members in channels.values()])
    return order[0] if len(order) == 1 else order, ""

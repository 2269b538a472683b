"""Whether a table's rows are antennas, draws or both, from the columns that count them."""

import math
from typing import NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import PLAUSIBLE_ANTENNAS, Stored, check_size
from twrc.files.channels.formats.label_columns import (
    ANTENNA_NAMES,
    CHANNEL_NAMES,
    DELAY,
    INDEX_NAMES,
    PATH_NAMES,
    Labels,
    jointly,
    occurrence,
)
from twrc.files.channels.formats.numbers import number_in
from twrc.files.channels.formats.row_terminals import (
    Places,
    as_channels,
    point_out_pairs_as_draws,
    terminal_places,
)
from twrc.files.channels.options import Axes


class Order(NamedTuple):
    rows: np.ndarray  # a row's number in each place of the array, or -1 for none
    axes: Axes
    doubt: str = ""

    def of(self, values: np.ndarray) -> Stored:
        """From (rows,), or from (rows, antennas) where each antenna has its column."""
        if self.rows.min() < 0:
            values = np.concatenate([values, np.zeros_like(values[:1])])
        axes = self.axes + ("antenna",) * (values.ndim - 1)
        return Stored(values[self.rows], None if self.doubt else axes, self.doubt)


def _is_numeric(column: Labels) -> bool:
    return number_in(next(iter(column.different))) is not None


def _doubt(others: list[Labels]) -> str:
    """About columns of unknown meaning, in a table that counts neither antennas nor channels."""
    for column in others:
        counts = np.bincount(column.codes())
        if len(counts) > 1 and counts.min() == counts.max() > 1:
            raise InputError(
                f"the column {column.name!r} repeats in groups, so there may be several channels: "
                "rename it to channel or antenna, or remove it"
            )
        is_index = column.counts in INDEX_NAMES
        if len(counts) > PLAUSIBLE_ANTENNAS and not is_index and _is_numeric(column):
            return f"beside the column {column.name!r}, are the rows antennas or draws?"
    return ""


def _grid(channel: np.ndarray, antenna: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """(channels, antennas) row numbers, from each row's place. Every place must be filled once."""
    count = antenna.max() + 1
    place = channel * count + antenna
    order = np.argsort(place, kind="stable")
    if len(repeats := order[1:][np.diff(place[order]) == 0]):
        raise InputError(
            f"line {lines[repeats.min()]} repeats an antenna of its channel: remove it"
        )
    if len(order) < (channel.max() + 1) * count:
        sizes = np.bincount(channel)
        usual = np.argmax(sizes == np.argmax(np.bincount(sizes[channel])))
        is_foreign = ~np.isin(antenna, antenna[channel == usual])
        unlike = channel[is_foreign | (sizes[channel] != sizes[usual])].min()
        line = lines[channel == unlike].max()
        raise InputError(
            f"the channel at line {line} has other antennas than the rest: check that line's labels"
        )
    return order.reshape(-1, count)


class Rows:
    """Those on these `lines`. If the table `is_wide`, each antenna has its own columns."""

    def __init__(self, columns: list[Labels], lines: np.ndarray, is_wide: bool) -> None:
        self.columns, self.lines, self.is_wide = columns, lines, is_wide
        antennas = [each for each in columns if each.counts in ANTENNA_NAMES and not is_wide]
        self.antennas = antennas[0] if antennas else None
        self.antenna = antennas[0].places() if antennas else np.zeros_like(lines)
        self.counters = [each for each in columns if each.counts in CHANNEL_NAMES]

    def joint(self, columns: list[Labels]) -> np.ndarray:
        return jointly(each.codes() for each in columns) if columns else np.zeros_like(self.lines)


def _with_paths(rows: Rows) -> Order | None:
    """If a column such as `path` or `delay` tells rows of one channel and antenna apart."""
    named = [each for each in rows.columns if each.counts in PATH_NAMES]
    delays = [each for each in rows.columns if DELAY.fullmatch(each.counts)]
    telling = [each for each in named + delays if len(each.different) > 1 and _is_numeric(each)]
    if not telling:
        return None
    times = [each for each in rows.columns if each.tells_time() and each not in delays]
    draw, name = rows.joint(rows.counters or times), telling[0].name
    terminals = terminal_places(rows.columns, [draw, rows.antenna])
    link = jointly([draw, rows.antenna, *terminals.values()])
    if (paths := jointly([link, rows.joint(telling)])).max() == link.max():
        return None
    if telling[0] in named and paths.max() + 1 < len(rows.lines):
        raise InputError(
            f"the column {name!r} may count paths, but repeats within one channel and antenna: "
            "add the columns channel and antenna, or rename it to one of them"
        )
    is_first = (path := occurrence(link)) == 0
    _grid(as_channels(draw, terminals)[0][is_first], rows.antenna[is_first], rows.lines[is_first])
    places = ({"draw": draw} if draw.any() else {}) | terminals | {"path": path}
    places |= {"antenna": rows.antenna} if rows.antennas else {}
    shape = [int(place.max()) + 1 for place in places.values()]
    check_size(math.prod(shape))
    order = np.full(shape, -1)  # channels differ in their count of paths
    order[tuple(places.values())] = np.arange(len(rows.lines))
    axes = ",".join([*places, *["antenna"] * rows.is_wide])
    return Order(
        order, tuple(places), f"does the column {name!r} tell paths apart (--axes {axes})?"
    )


def _by_channel(rows: Rows, draw: np.ndarray, terminals: Places) -> Order:
    channel, lengths = as_channels(draw, terminals)
    is_counted = rows.antennas or rows.is_wide
    order = _grid(channel, rows.antenna if is_counted else occurrence(channel), rows.lines)
    if rows.antennas and not rows.antennas.are_numbers():
        order = order[:, np.argsort(order[0])]
    lengths |= {} if rows.is_wide else {"antenna": order.shape[1]}
    if lengths["draw"] == 1:
        del lengths["draw"]
    return Order(order.reshape(tuple(lengths.values())), tuple(lengths))


def order_of(rows: Rows, has_links: bool) -> Order:
    """`has_links` if several pairs or MIMO terminals are wanted."""
    columns, lines, is_wide = rows.columns, rows.lines, rows.is_wide
    if order := _with_paths(rows):
        return order
    counters = rows.counters
    if not (rows.antennas or counters):
        counters = [each for each in columns if each.tells_time()]
    draw = rows.joint(counters)
    terminals = terminal_places(columns, [draw, rows.antenna])
    if is_wide or (rows.antennas and not counters):  # an antenna's n-th row is in draw n
        if terminals and not has_links:
            point_out_pairs_as_draws(terminals)
            terminals = {}
        if not (terminals and counters):
            draw = occurrence(jointly([rows.antenna, *terminals.values()]))
    elif not (counters or terminals):
        return Order(np.arange(len(lines)), ("antenna",), _doubt(columns))
    return _by_channel(rows, draw, terminals)

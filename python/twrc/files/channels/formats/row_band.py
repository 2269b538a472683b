"""A table's column of subcarriers or paths, which places each row in a wideband channel."""

import math
from collections.abc import Sequence

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import check_size
from twrc.files.channels.formats.label_columns import (
    DELAY,
    FREQUENCY,
    PATH_NAMES,
    Labels,
    jointly,
    occurrence,
)
from twrc.files.channels.formats.row_order import Order, Rows
from twrc.files.channels.formats.row_terminals import terminal_places
from twrc.files.channels.options import Axes, role_and_length


def _ranks(column: Labels, lines: np.ndarray) -> np.ndarray:
    """From 0 up, by value."""
    if not (is_number := np.isfinite(values := column.numbers())).all():
        raise InputError(
            f"line {lines[is_number.argmin()]} has no number in the column {column.name!r}: "
            "write one"
        )
    return np.unique(values, return_inverse=True)[1]


def _preference(column: Labels) -> tuple[int, bool]:
    """A carrier's frequency has few values, and an index may be in an FFT's order."""
    is_index = "f" not in column.counts and "hz" not in column.counts
    return -len(column.different), is_index


def _draws(rows: Rows, in_the_band: list[Labels]) -> np.ndarray:
    """In the order of their labels if those are numbers, or else as they first appear."""
    others = [each for each in rows.columns if each not in in_the_band]
    counters = [each for each in others if each in rows.counters]
    counters = counters or [each for each in others if each.tells_time()]
    if not counters or not all(np.isfinite(each.numbers()).all() for each in counters):
        return rows.joint(counters)
    labels = np.transpose([each.numbers() for each in counters])
    if labels.max() > 2**53:  # a clock in nanoseconds, whose last digits a float loses
        return rows.joint(counters)
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def _laid_out(places: dict[str, np.ndarray], rows: Rows, role: str) -> Order:
    shape = [int(place.max()) + 1 for place in places.values()]
    check_size(math.prod(shape))
    if (is_repeat := occurrence(jointly(places.values())) > 0).any():
        raise InputError(
            f"line {rows.lines[is_repeat.argmax()]} repeats a {role} of its channel and antenna: "
            "remove it, or add the columns channel and antenna"
        )
    order = np.full(shape, -1)
    order[tuple(places.values())] = np.arange(len(rows.lines))
    is_there = order >= 0
    if role == "path":  # links differ in their count of paths
        is_there = is_there.any(axis=list(places).index(role), keepdims=True)
    if not is_there.all():
        lacking = np.argwhere(~is_there)[0]
        line = rows.lines[places["draw"] == lacking[0]].max()
        raise InputError(
            f"the channel at line {line} lacks a row that others have: complete it, or remove it"
        )
    return Order(order, tuple(places)) if shape[0] > 1 else Order(order[0], tuple(places)[1:])


def band_order(rows: Rows, are_paths: bool, delay_columns: Sequence[Labels]) -> Order | None:
    """By the labels alone, in whatever order the rows come. None if no column tells the band."""
    if are_paths:
        role, found = "path", [each for each in rows.columns if each.counts in PATH_NAMES]
        found += [*delay_columns, *(x for x in rows.columns if DELAY.fullmatch(x.counts))]
    else:
        role, found = "subcarrier", [x for x in rows.columns if FREQUENCY.fullmatch(x.counts)]
        found = sorted((each for each in found if len(each.different) > 1), key=_preference)
    if not found:
        return None
    draw = _draws(rows, found)
    band = np.zeros_like(draw) if delay_columns else _ranks(found[0], rows.lines)
    terminals = terminal_places(rows.columns, [draw, rows.antenna, band])
    link = jointly([draw, rows.antenna, *terminals.values()])
    if delay_columns:
        _check_links_are_told_apart(rows, link, found)
        band = occurrence(link)
    elif not (rows.antennas or rows.is_wide):  # a cell's n-th row is antenna n
        rows.antenna = _antennas_in_turn(rows, draw, jointly([link, band]), role)
    elif not draw.any():  # and here it is draw n
        draw = occurrence(jointly([link, band]))
    places = {"draw": draw} | terminals | {role: band}
    return _laid_out(places | ({} if rows.is_wide else {"antenna": rows.antenna}), rows, role)


def _check_links_are_told_apart(rows: Rows, link: np.ndarray, of_paths: list[Labels]) -> None:
    """Or the rows of several antennas or draws would pass for more paths of one."""
    numbering = [each for each in of_paths if each.counts in PATH_NAMES]
    is_numbered = any(each.counts != "cluster" for each in numbering)
    path = jointly([link, rows.joint(numbering if is_numbered else of_paths)])
    if (is_repeat := occurrence(path) > 0).any():
        raise InputError(
            f"line {rows.lines[is_repeat.argmax()]} repeats a path of its channel and antenna: "
            "add the columns channel and antenna, or number each channel's paths in a column path"
        )
    if is_numbered:
        return
    for column in (each for each in rows.columns if each not in of_paths):
        sizes = np.bincount(jointly([link, column.codes()]))
        if len(sizes) > link.max() + 1 and np.mean(sizes > 1) > 0.5:
            raise InputError(
                f"the column {column.name!r} repeats in groups, so there may be several channels: "
                "rename it to channel or antenna, or remove it"
            )


def _antennas_in_turn(rows: Rows, draw: np.ndarray, cell: np.ndarray, role: str) -> np.ndarray:
    antenna = occurrence(cell)
    if antenna.any() and not draw.any():
        raise InputError(
            f"line {rows.lines[antenna.argmax()]} repeats a {role}, for another antenna or "
            "another draw: add the column antenna or channel"
        )
    return antenna


def check_named_axes(order: Order, axes: Axes, is_wide: bool) -> None:
    """The columns decide, so `axes` may only agree with them."""
    lengths = dict(zip(order.axes, order.rows.shape, strict=True))
    for role, length in map(role_and_length, axes):
        is_across = role == "user" or (is_wide and role == "antenna")
        if not is_across and length not in (0, lengths.get(role, 1)):
            raise InputError(
                f"its columns give the axis {role} the length {lengths.get(role, 1)}, and not "
                f"{length}: drop --axes"
            )

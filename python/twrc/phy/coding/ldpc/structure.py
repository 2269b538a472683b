"""One size of the 5G NR code: its graph, its lifting, and which of its bits are sent where.

The clauses are those of 3GPP TS 38.212.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

_MOST_DATA_BITS = {1: 8448, 2: 3840}
_DATA_COLUMNS = {1: 22, 2: 10}
_COLUMNS = {1: 68, 2: 52}
CORE_ROWS, PUNCTURED_COLUMNS = 4, 2
# Table 5.3.2-1: each lifting size, and its set.
_LIFTINGS = sorted(
    (base << power, lifting_set)
    for lifting_set, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
)


class Structure(NamedTuple):
    """A word of the mother code is columns of `lifting` bits: data, then fillers, then parity.

    Row r's edges are those from `starts[r]` to `starts[r + 1]`. Its check z covers bit
    `(z + shift) % lifting` of each edge's column. Only rows whose parity is sent are kept.
    """

    lifting: int
    data_bits: int
    data_columns: int
    starts: np.ndarray
    columns: np.ndarray
    shifts: np.ndarray
    sent: np.ndarray  # (coded,) places in the word, in the order of the symbols' bits


@functools.cache
def _edges(graph: int) -> np.ndarray:
    table = np.loadtxt(Path(__file__).with_name("base_graphs.txt"), dtype=np.int64)
    return np.asarray(table[table[:, 0] == graph, 1:])


def most_data_bits(rate: float) -> int:
    return _MOST_DATA_BITS[2 if rate <= 0.25 else 1]


def base_graph(data: int, coded: int) -> int:
    """Clause 7.2.2."""
    rate = data / coded
    small = data <= 292 or (data <= 3824 and rate <= 0.67)
    return 2 if small or (rate <= 0.25 and data <= _MOST_DATA_BITS[2]) else 1


def _lifting(graph: int, data: int) -> tuple[int, int]:
    """Clause 5.2.2."""
    columns = (
        22 if graph == 1 else 10 if data > 640 else 9 if data > 560 else 8 if data > 192 else 6
    )
    return next(each for each in _LIFTINGS if each[0] * columns >= data)


def _interleaved(selected: np.ndarray, bits_per_symbol: int) -> np.ndarray:
    """Clause 5.4.2.2, which gives the first bits the most reliable places in a symbol.

    The standard alternates a symbol's two axes, where our labels have one axis after the other.
    """
    by_symbol: np.ndarray = selected.reshape(bits_per_symbol, -1).T
    if bits_per_symbol % 2 == 0:
        by_symbol = np.hstack([by_symbol[:, 0::2], by_symbol[:, 1::2]])
    return by_symbol.ravel()


@functools.lru_cache(512)
def structure_of(data: int, coded: int, bits_per_symbol: int = 1) -> Structure:
    graph = base_graph(data, coded)
    (lifting, lifting_set), data_columns = _lifting(graph, data), _DATA_COLUMNS[graph]
    # Clause 5.4.2.1, redundancy version 0: round the circular buffer, and past the fillers.
    places = np.arange(PUNCTURED_COLUMNS * lifting, _COLUMNS[graph] * lifting)
    selected = np.resize(places[(places < data) | (places >= data_columns * lifting)], coded)
    rows = max(selected.max() // lifting + 1 - data_columns, CORE_ROWS)
    edges = _edges(graph)[_edges(graph)[:, 0] < rows]
    return Structure(
        lifting,
        data,
        data_columns,
        np.searchsorted(edges[:, 0], np.arange(rows + 1)),
        edges[:, 1].copy(),
        edges[:, 2 + lifting_set] % lifting,
        _interleaved(selected, bits_per_symbol).astype(np.uint32),
    )

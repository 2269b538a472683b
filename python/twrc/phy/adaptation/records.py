"""Adaptive frames as records of one size, and their way to symbols and back.

A record is bytes: the frame's format, the format that its sender asks of the other terminal, and
room for the fastest format's data bits, of which the frame's own come first.
"""

from collections.abc import Iterator

import numpy as np

from twrc.phy.adaptation import header
from twrc.phy.adaptation.formats import ladder_of
from twrc.phy.frames import (
    Codec,
    Frame,
    gathered,
    is_adaptive,
    on_payload,
    payload_llrs,
    payload_symbols,
    spread,
)

FORMAT, ASKED, DATA = 0, 1, 2  # places in a record


def record_size(frame: Frame) -> int:
    return DATA + int(ladder_of(frame).data_bits.max())


def bytes_a_frame(frame: Frame) -> int:
    """Of any frame's data: its record, or else its bits."""
    return record_size(frame) if is_adaptive(frame) else frame.data_bits


def by_format(frame: Frame, formats: np.ndarray) -> Iterator[tuple[np.ndarray, Frame, slice]]:
    """For each format among (F,): its rows, the format itself, and where a record has its bits."""
    for number in np.unique(formats):
        each = ladder_of(frame).formats[number]
        yield np.flatnonzero(formats == number), each, slice(DATA, DATA + each.data_bits)


def to_symbols(frame: Frame, records: np.ndarray, sender: int) -> np.ndarray:
    """(F, record_size) to (F, length)."""
    symbols, first = np.empty((len(records), frame.length), np.complex64), ladder_of(frame).header
    if first:
        symbols[:, :first] = header.write(records[:, :DATA], sender, first)
    for rows, each, bits in by_format(frame, records[:, FORMAT]):
        symbols[rows, first:] = payload_symbols(each, Codec(each).encode(records[rows, bits]))
    return spread(frame, symbols)


def from_symbols(
    frame: Frame,
    symbols: np.ndarray,
    variance: np.ndarray,
    sender: int,
    known_formats: np.ndarray | None,
) -> np.ndarray:
    """(F, length) symbols with (F N,) noise to records. Without a header, give `known_formats`."""
    records, first = np.zeros((len(symbols), record_size(frame)), np.uint8), ladder_of(frame).header
    symbols, noise = gathered(frame, symbols), gathered(frame, on_payload(frame, variance))
    if first:
        priors = ladder_of(frame).log_priors(10 * np.log10(np.mean(1 / noise, axis=1)))
        records[:, :DATA] = header.read(symbols[:, :first] / noise[:, :first], sender, priors)
    else:
        records[:, FORMAT] = np.asarray(known_formats)
    for rows, each, bits in by_format(frame, records[:, FORMAT]):
        llrs = payload_llrs(
            each, symbols[rows, first:], noise[rows, first * (noise.shape[1] > 1) :]
        )
        records[rows, bits] = Codec(each).decode(llrs)
    return records

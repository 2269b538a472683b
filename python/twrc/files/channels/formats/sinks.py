"""What GNU Radio's File Sink and File Meta Sink write: a stream of values, with no shape."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import Contents, Stored, check_bytes, check_size, from_parts
from twrc.files.channels.options import Options

_HEADER_START, _HEADER_BYTES = b"\x09\x07\x02\x00", 149
# A serialised PMT dictionary: each key is a symbol, and each value follows a tag for its type.
_ENTRY = re.compile(
    rb"\x09\x07\x02\x00.(strt|bytes|cplx|type|size)(?:([\0\1])|\x03(.{4})|[\x0b\x0d](.{8}))", re.S
)
_KINDS = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # in the order of `gr_file_types`
_SAMPLE_RANGE = (1e-25, 1e12)


class Header(NamedTuple):
    strt: int  # the bytes from the header's start to its data's
    bytes: int
    cplx: int
    type: int
    size: int  # of an item, in bytes


def _header(raw: bytes) -> Header | None:
    fields = {
        key.decode(): flag == b"\0" if flag else int.from_bytes(short or long, "big")
        for key, flag, short, long in _ENTRY.findall(raw, 0, _HEADER_BYTES)
    }
    is_whole = raw.startswith(_HEADER_START) and len(fields) == len(Header._fields)
    return Header(**fields) if is_whole and fields["strt"] >= _HEADER_BYTES else None


def _segments(file: IO[bytes], end: int, first: Header) -> Iterator[range]:
    """Where the data lie between the headers."""

    def header_at(place: int) -> bytes:
        file.seek(min(place, end))
        return file.read(_HEADER_BYTES)

    place = 0
    while place < end:
        header = _header(header_at(place))
        if header is None or header[2:] != first[2:]:
            raise InputError(
                f"it is damaged at byte {place:,}, where a header is due: cut it there"
            )
        start = place + header.strt
        # A sink that was never closed has not yet written its last length.
        is_open = not (header.bytes or header_at(start).startswith(_HEADER_START))
        place = max(end, start) if is_open else start + header.bytes
        if place > end:
            raise EOFError("it ends in a segment")
        yield range(start, place)


def _data(path: Path, header: Header, is_inline: bool) -> bytes:
    """Counted before it is read."""
    check_bytes("it", end := path.stat().st_size)
    with path.open("rb") as file:
        segments = list(_segments(file, end, header)) if is_inline else [range(end)]
        check_size(
            sum(map(len, segments)) // (np.dtype(_KINDS[header.type]).itemsize << header.cplx)
        )
        parts = []
        for segment in segments:
            file.seek(segment.start)
            parts.append(file.read(len(segment)))
    return b"".join(parts)


def _header_beside(path: Path) -> Header | None:
    with path.open("rb") as file:
        return _header(file.read(_HEADER_BYTES))


def _stream(values: np.ndarray, source: str, options: Options) -> Contents:
    if not values.size:
        raise InputError(f"{source} wrote no values to it: run the flowgraph for longer")
    if len(options.axes) != values.ndim and not options.has_lengths:
        items, axes = f"{values.size:,} values", "draw,antenna=4,user"
        if values.ndim > 1:
            items, axes = f"{len(values):,} vectors of {values.shape[1]}", "draw,antenna,user=2"
        axes += ",reim" * np.isrealobj(values)
        raise InputError(
            f"it holds {items} in a row, as {source} writes them: give their order and lengths, as "
            f"in --axes {axes}, where the last name varies fastest"
        )
    return Contents({"": Stored(values)})


def read_meta_sink(path: Path, start: bytes, options: Options) -> Contents | None:
    """None if it has no such header, neither in it nor beside it, as FILE.hdr."""
    beside = path.with_name(f"{path.name}.hdr")
    if (header := _header(start)) and path.suffix != ".hdr":
        data = _data(path, header, is_inline=True)
    elif header:
        raise InputError(f"it is File Meta Sink's header alone: give {path.with_suffix('')}")
    elif beside.is_file() and (header := _header_beside(beside)):
        data = _data(path, header, is_inline=False)
    else:
        return None
    kind = np.dtype(_KINDS[header.type])
    if not header.size or header.size % (kind.itemsize << header.cplx) or len(data) % header.size:
        raise InputError(
            f"its items of {header.size} bytes fit neither its length nor its type: record it again"
        )
    values = np.frombuffer(data, kind).reshape(-1, header.size // kind.itemsize)
    values = from_parts(values[:, ::2], values[:, 1::2]) if header.cplx else values
    values = values[:, 0] if values.shape[1] == 1 else values
    return _stream(values, "GNU Radio's File Meta Sink", options)


def _are_single_precision(parts: np.ndarray) -> bool:
    """Taken as such, doubles and whole numbers have wild exponents, or no real parts at all."""
    sizes = np.abs(parts[np.isfinite(parts) & (parts != 0)])
    bits = parts.view("<u4")
    if not sizes.size or (bits[1::2].any() and not bits[::2].any()):
        return False
    return bool(_SAMPLE_RANGE[0] < sizes.min() and sizes.max() < _SAMPLE_RANGE[1])


def read_sink(path: Path, options: Options) -> Contents | None:
    """None unless it may be File Sink's default, complex numbers of two 32-bit floats."""
    size = path.stat().st_size
    if not (size and size % 8 == 0 and _are_single_precision(np.fromfile(path, "<f4", 2**20))):
        return None
    is_real = any(axis.startswith("reim") for axis in options.axes)
    check_size(size // (4 if is_real else 8))
    values = np.fromfile(path, "<f4" if is_real else "<c8")
    contents = _stream(values, "GNU Radio's File Sink", options)
    if not is_real:
        warnings.warn(f"{path} has no header, and is read as File Sink's type complex", Notice, 2)
    return contents

"""Raw Wi-Fi CSI logs of the Intel 5300 and Atheros tools, through csiread.

csiread trusts a log's lengths, and can crash on a damaged one. So the records are walked here
first, which also tells the two formats apart.
"""

import mmap
import os
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels import contents
from twrc.files.channels.contents import Contents, Stored, check_bytes
from twrc.runtime.dependencies import require

_MOST_CHAINS, _INTEL_CSI, _ATHEROS_HEADER = 3, 0xBB, 25
_MOST_OTHERS_AT_THE_START, _FEITCSI_HEADER = 100, 272


class Record(NamedTuple):
    csi: bytes  # the whole record as csiread wants it, or nothing for one of another kind
    tones: int = 30
    antennas: int = 0
    streams: int = 0


def _intel(body: bytes, order: str) -> Record | None:
    if body[0] != _INTEL_CSI:
        return Record(b"")
    if len(body) < 21:
        return None
    antennas, streams, size = body[9], body[10], int.from_bytes(body[17:19], "little")
    chains = {body[16] >> 2 * n & 3 for n in range(antennas)}
    fits = 0 < antennas == len(chains - {3}) and 0 < streams <= _MOST_CHAINS
    if not (fits and size == 60 * antennas * streams + 12 <= len(body) - 21):
        return None
    return Record(struct.pack(">H", 21 + size) + body[: 21 + size], 30, antennas, streams)


def _atheros(body: bytes, order: str) -> Record | None:
    if len(body) < _ATHEROS_HEADER:
        return None
    size, tones, antennas, streams, payload = struct.unpack_from(f"{order}8xH6x3B4xH", body)
    if _ATHEROS_HEADER + size + payload != len(body) or max(antennas, streams) > _MOST_CHAINS:
        return None
    if size and (tones not in (56, 114) or not 20 * tones * antennas * streams <= 8 * size < 2**15):
        return None
    # csiread mixes up antennas and streams, so it is told of one stream, and keeps the log's order.
    head = body[:17] + bytes([antennas * streams, 1]) + body[19:23] + b"\0\0"
    bare = head + body[_ATHEROS_HEADER : _ATHEROS_HEADER + size]
    whole = struct.pack(f"{order}H", len(bare)) + bare
    return Record(whole if size else b"", tones, antennas, streams)


Parser = Callable[[bytes, str], Record | None]


def _walk(raw: mmap.mmap, place: int, order: str, parse: Parser) -> Iterator[Record]:
    """The records with CSI; none if the first ones do not fit. A logger may be cut off in one."""
    found = others = 0
    while place + 2 < len(raw) and (found or others < _MOST_OTHERS_AT_THE_START):
        end = place + 2 + struct.unpack_from(f"{order}H", raw, place)[0]
        if end > len(raw):
            if found:
                warnings.warn("the log's last record is cut short, and is left out", Notice, 2)
            return
        record = parse(raw[place + 2 : end], order) if end > place + 2 else None
        if record is None and found:
            raise InputError(f"this CSI log is damaged at byte {place:,}: cut it off there")
        if record is None:
            return
        found, others, place = found + bool(record.csi), others + (not record.csi), end
        if record.csi:
            yield record


def _by_antenna_and_stream(entries: np.ndarray, records: list[Record]) -> np.ndarray:
    """From (packets, subcarriers, 9), in which an Atheros card varies the antenna fastest."""
    csi = np.zeros((*entries.shape[:2], _MOST_CHAINS, _MOST_CHAINS), complex)
    for packet, flat, (_, tones, antennas, streams) in zip(csi, entries, records, strict=True):
        by_stream = flat[:, : antennas * streams].reshape(tones, streams, antennas)
        packet[:, :antennas, :streams] = by_stream.swapaxes(1, 2)
    return csi


def _decoded(records: list[Record], order: str) -> np.ndarray:
    """(packets, subcarriers, 3 antennas, 3 streams). Intel's are scaled to noise of 1."""
    csiread, tones = require("csiread", "a raw CSI log"), records[0].tones
    options: dict[str, Any] = {"bufsize": len(records), "if_report": False}
    with tempfile.TemporaryDirectory() as folder:
        Path(name := os.path.join(folder, "log")).write_bytes(b"".join(r.csi for r in records))
        if tones == 30:
            log = csiread.Intel(name, nrxnum=_MOST_CHAINS, ntxnum=_MOST_CHAINS, **options)
            log.read()
            with np.errstate(all="ignore"):
                return np.asarray(log.get_scaled_csi())
        log = csiread.Atheros(name, nrxnum=_MOST_CHAINS**2, ntxnum=1, tones=tones, **options)
        log.read("little" if order == "<" else "big")
        return _by_antenna_and_stream(log.csi[..., 0], records)


def is_feitcsi(start: bytes) -> bool:
    """Its first header has the size of what follows, and the counts whose product that is."""
    if len(start) < _FEITCSI_HEADER:
        return False
    size, antennas, streams, tones = struct.unpack_from("<I42x2B4xI", start)
    return bool(0 < size == 4 * antennas * streams * tones and max(antennas, streams) <= 4)


def _records(raw: mmap.mmap) -> tuple[list[Record], str]:
    """And their byte order. The walk ends where they are past the limit."""
    # Some Atheros loggers put a byte in front that gives the byte order.
    forms = [(skip, order, _atheros) for skip in (0, 1) for order in "<>"] + [(0, ">", _intel)]
    for skip, order, parse in forms:
        records: list[Record] = []
        for record in _walk(raw, skip, order, parse):
            if len(records) >= (most := contents.MAX_ENTRIES // (record.tones * _MOST_CHAINS**2)):
                raise InputError(f"it is over the limit of {most:,} packets: split it")
            records.append(record)
        if records:
            return records, order
    return [], ""


def read_log(path: Path) -> Contents | None:
    """None if it is no such log."""
    check_bytes("it", path.stat().st_size)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        records, order = _records(raw)
    if not records:
        return None
    if len({record.tones for record in records}) > 1:
        raise InputError("this log mixes 20 and 40 MHz: split it with csiread, and save as .npy")
    csi, antennas = _decoded(records, order), np.array([record.antennas for record in records])
    csi[antennas < antennas.max()] = 0  # as incomplete as a packet with one stream
    csi = csi[:, :, csi.any(axis=(0, 1, 3))][..., csi.any(axis=(0, 1, 2))]
    return Contents({"csi": Stored(csi, ("draw", "subcarrier", "antenna", "user"))})

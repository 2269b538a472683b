"""Where a SigMF recording's metadata and samples are: a pair of files, or a `.sigmf` archive."""

import bisect
import json
import os
import re
import tarfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twrc.errors import InputError
from twrc.files.reading import checked_path, decode

_MAX_META_BYTES, _MAX_DATA_BYTES = 16 * 2**20, 2**50


class Extent(NamedTuple):
    path: Path
    offset: int
    size: int


def pair(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The metadata's and the data's path, from either or from their stem."""
    stem = os.fspath(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return Path(stem + ".sigmf-meta"), Path(stem + ".sigmf-data")


def _number(text: str) -> float:
    """JSON makes no difference between 2 and 2.0, and some tools write counts the second way."""
    return int(value) if (value := float(text)).is_integer() else value


def _from_archive(path: Path) -> tuple[bytes, Extent]:
    """Nothing is unpacked: the samples are read where they lie in it."""
    try:
        archive = tarfile.open(checked_path(path, _MAX_DATA_BYTES), "r:")  # noqa: SIM115
    except tarfile.ReadError:
        raise InputError(f"{path} is compressed, or no SigMF archive: unpack it first") from None
    with archive:
        files = {m.name: m for m in archive if m.isfile() and Path(m.name).name[:2] != "._"}
        metas = [member for name, member in files.items() if name.endswith(".sigmf-meta")]
        data = files.get(metas[0].name[:-4] + "data") if len(metas) == 1 else None
        if data is None or data.issparse() or metas[0].size > _MAX_META_BYTES:
            raise InputError(f"{path} does not hold just one recording: unpack it, and name one")
        text = archive.extractfile(metas[0]).read()  # type: ignore[union-attr]
    return text, Extent(path, data.offset_data, data.size)


def locate(path: str | os.PathLike[str]) -> tuple[Any, Extent]:
    """The metadata, and the bytes of the dataset."""
    (meta_path, data_path), name = pair(path), os.fspath(path)
    archive = name if re.search(r"\.sigmf(\.\w+)?$", name) else name + ".sigmf"
    if not meta_path.exists() and os.path.exists(archive):
        text, extent = _from_archive(Path(archive))
        return json.loads(decode(text), parse_float=_number), extent
    text = checked_path(meta_path, _MAX_META_BYTES).read_bytes()
    meta = json.loads(decode(text), parse_float=_number)
    if own_name := meta["global"].get("core:dataset"):
        data_path = meta_path.with_name(Path(own_name).name)
    return meta, Extent(data_path, 0, checked_path(data_path, _MAX_DATA_BYTES).stat().st_size)


class Samples:
    """Complex samples of any SigMF type, between the headers that captures may have.

    The sigmf package's own reader takes those headers for samples.
    """

    def __init__(self, meta: Any, extent: Extent) -> None:
        info, self._path = meta["global"], extent.path
        found = re.fullmatch(r"c([fiu])(\d+)(_le|_be)?", info["core:datatype"])
        if found is None:
            raise InputError(f"{extent.path} holds real samples: record complex ones")
        self._type = np.dtype(f"{'>' if found[3] == '_be' else '<'}{found[1]}{int(found[2]) // 8}")
        self.channels = int(info.get("core:num_channels", 1))
        self._sample_bytes = 2 * self.channels * self._type.itemsize
        starts = [int(each["core:sample_start"]) for each in meta["captures"]]
        first = int(info.get("core:offset", 0))  # an index counts from there
        self.starts = [start - first * (min(starts) >= first) for start in starts]
        headers = [int(each.get("core:header_bytes", 0)) for each in meta["captures"]]
        self._offsets = (extent.offset + np.cumsum([0, *headers], dtype=np.int64)).tolist()
        size = extent.size - sum(headers) - int(info.get("core:trailing_bytes", 0))
        self.length = size // self._sample_bytes
        if self.length < 1:
            raise InputError(f"{extent.path} is empty: record again")

    def read(self, first: int, count: int) -> np.ndarray:
        """(channels, count) complex64. Integers are scaled so that full scale is 1."""
        capture = bisect.bisect_right(self.starts, first)
        here = min([count, *(start - first for start in self.starts[capture : capture + 1])])
        offset = self._offsets[capture] + first * self._sample_bytes
        parts = np.fromfile(self._path, self._type, 2 * self.channels * here, offset=offset)
        values, half = parts.astype(np.float32), 2.0 ** (8 * self._type.itemsize - 1)
        if self._type.kind != "f":
            values = values / np.float32(half) - np.float32(self._type.kind == "u")
        samples = values.view(np.complex64).reshape(here, self.channels).T
        return (
            samples
            if here == count
            else np.hstack([samples, self.read(first + here, count - here)])
        )

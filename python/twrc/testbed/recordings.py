"""SigMF recordings of what a node heard, with the settings that replay it."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from twrc import __version__, checks
from twrc.dependencies import require
from twrc.errors import InputError
from twrc.files.reading import checked_path, decode
from twrc.files.writing import refuse_existing, write_bytes

FORMAT_VERSION = 1
_MAX_META_BYTES = 16 * 2**20


def _pair(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The metadata's and the data's path, from either or from their stem."""
    stem = os.fspath(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return Path(stem + ".sigmf-meta"), Path(stem + ".sigmf-data")


def _number(text: str) -> float:
    """JSON makes no difference between 2 and 2.0, and some tools write counts the second way."""
    return int(value) if (value := float(text)).is_integer() else value


def refuse_existing_recording(path: str | os.PathLike[str], force: bool) -> None:
    refuse_existing(_pair(path), force)


class RecordingWriter:
    """The metadata is kept up to date, so that a killed node leaves a recording that opens."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        antennas: int,
        sample_rate: float,
        settings: dict[str, Any],
    ) -> None:
        self._meta_path, data_path = _pair(path)
        self._meta = require("sigmf", "a recording").SigMFFile(
            global_info={
                "core:datatype": "cf32_le",
                "core:num_channels": antennas,
                "core:sample_rate": float(sample_rate),
                "core:recorder": f"gr-twrc {__version__}",
                "core:extensions": [
                    {"name": "twrc", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
                ],
                "twrc:format_version": FORMAT_VERSION,
                "twrc:settings": settings,
            }
        )
        data_path.parent.mkdir(parents=True, exist_ok=True)
        self._data = data_path.open("wb", buffering=0)
        self._written, self._expected = 0, -1
        self._save_meta()

    def _save_meta(self) -> None:
        write_bytes(self._meta_path, self._meta.dumps().encode())

    def write(self, start: int, samples: np.ndarray) -> None:
        """(M, n) samples from number `start`. A gap begins a new capture."""
        if start != self._expected:
            self._meta.add_capture(self._written, {"core:global_index": max(start, 0)})
            self._save_meta()
        rest = memoryview(samples.T.astype("<c8").tobytes())
        while rest:
            rest = rest[self._data.write(rest) :]
        self._written, self._expected = self._written + samples.shape[1], start + samples.shape[1]

    def close(self) -> None:
        self._data.close()


class Recording:
    """`captures` maps a place in the file to the sample number from which it goes on."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        meta_path, data_path = _pair(path)
        text = decode(checked_path(meta_path, _MAX_META_BYTES).read_bytes())
        if checked_path(data_path, 2**50).stat().st_size == 0:
            raise InputError(f"{data_path} is empty: record again")
        sigmf = require("sigmf", "a replay")
        try:
            self._file = sigmf.SigMFFile(
                json.loads(text, parse_float=_number), data_file=data_path, skip_checksum=True
            )
            self._file.validate()
            info = self._file.get_global_info()
            self.antennas, self.length = (
                int(info.get("core:num_channels", 1)),
                self._file.sample_count,
            )
            self.settings = dict(info.get("twrc:settings", {}))
            self.captures = {
                int(each["core:sample_start"]): int(
                    each.get("core:global_index", each["core:sample_start"])
                )
                for each in self._file.get_captures()
            }
        except Exception as error:  # the library has many kinds for a damaged file
            cause = str(error).partition("\n")[0]
            raise InputError(f"{meta_path} is not a valid SigMF recording: {cause}") from error
        self.sample_rate = checks.number("its sample rate", info.get("core:sample_rate", 1e6), 1)
        if info.get("twrc:format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"{meta_path} is from a newer gr-twrc: upgrade to replay it")
        if not info["core:datatype"].startswith("c"):
            raise InputError(f"{meta_path} holds real samples: record complex ones")

    def read(self, first: int, count: int) -> np.ndarray:
        """(antennas, count) samples from a place in the file."""
        return np.asarray(self._file.read_samples(first, count).reshape(count, self.antennas).T)

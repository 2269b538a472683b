"""SigMF recordings of what a node heard, with the settings that replay it."""

import os
from typing import Any

import numpy as np

from twrc import __version__
from twrc.arguments import checks
from twrc.errors import InputError
from twrc.files.writing import refuse_existing, write_bytes
from twrc.runtime.dependencies import require
from twrc.testbed.phy.slots import WAVEFORM
from twrc.testbed.sigmf_files import Samples, locate, pair

# A terminal that made one of version 1 could hear fewer beacons. Version 3 has waveform 3.
FORMAT_VERSION = 3


def refuse_existing_recording(path: str | os.PathLike[str], force: bool) -> None:
    refuse_existing(pair(path), force)


class RecordingWriter:
    """The metadata is kept up to date, so that a killed node leaves a recording that opens."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        antennas: int,
        sample_rate: float,
        settings: dict[str, Any],
        radio: dict[str, Any],
    ) -> None:
        self._tuning = {"core:frequency": radio["frequency"]} if "frequency" in radio else {}
        self._meta_path, data_path = pair(path)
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
                "twrc:radio": radio,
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
            self._meta.add_capture(
                self._written, {"core:global_index": max(start, 0)} | self._tuning
            )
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
        sigmf = require("sigmf", "a replay")
        try:
            meta, extent = locate(path)
            described = sigmf.SigMFFile(meta)
            described.validate()
            info, captures = described.get_global_info(), described.get_captures()
            samples = Samples({"global": info, "captures": captures}, extent)
            self.settings = dict(info.get("twrc:settings", {}))
            self.captures = {
                start: int(each.get("core:global_index", start))
                for start, each in zip(samples.starts, captures, strict=True)
            }
        except InputError:
            raise
        except Exception as error:  # the library has many kinds for a damaged file
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path} is not a valid SigMF recording: {cause}") from error
        self.antennas, self.length, self.read = samples.channels, samples.length, samples.read
        self.sample_rate = checks.number("its sample rate", info.get("core:sample_rate", 1e6), 1)
        self.version = info.get("twrc:format_version", FORMAT_VERSION)
        if self.version not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path} is from a newer gr-twrc: upgrade to replay it")

    def waveform(self, is_adaptive: bool) -> int:
        """The version that its relay sent."""
        return WAVEFORM if self.version > 2 else 1 + is_adaptive

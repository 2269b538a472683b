"""A sweep's folder: what it was asked, and a file for each finished point."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from twrc.errors import InputError
from twrc.files.writing import PARTIAL_SUFFIX, refuse_existing, to_json, write_json
from twrc.runtime.dependencies import require

FORMAT_VERSION = 1
METRICS = ("sum_rate", "ber", "fer", "bler", "goodput", "outage", "min_rate", "strategies")


class CampaignFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._definition, self._points = path / "campaign.json", path / "points"
        self.table, self.summary = path / "results.csv", path / "results.json"

    def definition(self) -> dict[str, Any]:
        try:
            stored = json.loads(self._definition.read_bytes())
            version, definition = stored["format_version"], dict(stored["campaign"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path} has no readable campaign.json: name a folder that `twrc sweep` wrote"
            ) from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}: upgrade gr-twrc to read it"
            )
        return definition

    def _check_owner(self, definition: dict[str, Any]) -> None:
        if self._definition.exists():
            stored, asked = self.definition(), json.loads(to_json(definition))
            changed = sorted(key for key in {*stored, *asked} if stored.get(key) != asked.get(key))
            if changed:
                raise InputError(
                    f"{self.path} holds a different campaign ({', '.join(changed)} changed): "
                    "choose another folder"
                )
            return
        plots = [path for metric in METRICS for path in self.path.glob(f"{metric}*.p[nd][gf]")]
        for path in (self._points, self.table, self.summary, *plots):
            if path.exists():
                raise InputError(f"{path} is not from this campaign: choose another folder")

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        filelock = require("filelock", "a sweep's folder")
        lock = filelock.FileLock(str(self.path / ".twrc-lock"))
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"{self.path} is in use by another run: wait for it, or choose another folder"
            ) from None
        except NotImplementedError:
            raise InputError(
                f"{self.path} is on a file system without locks: choose a folder on another disk"
            ) from None
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def claimed(self, definition: dict[str, Any]) -> Iterator[None]:
        """Holds the folder for this campaign. The system lets go of it however the run ends."""
        refuse_existing([self._definition], force=True)
        self.path.mkdir(parents=True, exist_ok=True)
        with self._locked():
            self._check_owner(definition)
            for folder in (self.path, self._points):
                for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                    leftover.unlink()
            if not self._definition.exists():
                write_json(
                    self._definition, {"format_version": FORMAT_VERSION, "campaign": definition}
                )
            yield

    def save_point(self, index: int, outcome: dict[str, Any]) -> None:
        record = {"format_version": FORMAT_VERSION, "point": index, **outcome}
        write_json(self._points / f"{index:06}.json", record)

    def points(self) -> dict[int, dict[str, Any]]:
        """The saved outcomes. A file that does not read counts as a point still to do."""
        outcomes = {}
        for path in self._points.glob("[0-9]*.json"):
            with contextlib.suppress(ValueError, KeyError, TypeError):
                record = json.loads(path.read_bytes())
                if record["point"] == int(path.stem) and record["status"]:
                    outcomes[record["point"]] = record
        return outcomes

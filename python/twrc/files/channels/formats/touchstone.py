"""A network analyser's S-parameters: two ports are the terminals, and the others the relay."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from twrc.dependencies import require
from twrc.errors import InputError, Notice
from twrc.files.channels.contents import VECTORS, Contents, Stored, check_size

_SUFFIX = re.compile(r"(?i)\.s(\d+)p|\.ts")
_OPTION_LINE = re.compile(r"(?im)^\s*#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b")
_MOST_READS_PAST_THE_END = 100


class _Finite(io.StringIO):
    """scikit-rf would wait for ever for the rest of a line that is cut short."""

    name, _past_the_end = "", 0

    def readline(self, *size: Any) -> str:  # type: ignore[override]
        line = super().readline(*size)
        self._past_the_end += not line
        if self._past_the_end > _MOST_READS_PAST_THE_END:
            raise EOFError("it ends early")
        return line


def is_touchstone(path: Path, text: str) -> bool:
    return bool(_SUFFIX.fullmatch(path.suffix) or _OPTION_LINE.search(text[:20_000]))


def _s_parameters(path: Path, text: str) -> np.ndarray:
    """(frequencies, to, from). Not through `skrf.Network`, which tries to unpickle a file."""
    named = _SUFFIX.fullmatch(path.suffix)
    stated = re.search(r"(?i)\[number of ports\]\s*(\d+)", text)
    if not (stated or (named and named[1])):
        raise InputError("a Touchstone file's name gives its ports: end it in .s4p for four")
    check_size(max(int(found[1]) for found in (named, stated) if found and found[1]) ** 2)
    source = _Finite(text)
    source.name = "network" + (path.suffix if named else ".ts")
    parsed = require("skrf.io.touchstone", "a Touchstone file", "scikit-rf").Touchstone(source)
    if parsed.parameter != "s":
        raise InputError(f"it holds {parsed.parameter.upper()}-parameters: export S-parameters")
    return np.asarray(parsed.get_sparameter_arrays()[1])


def read_touchstone(path: Path, text: str, users: tuple[int, ...]) -> Contents:
    s = _s_parameters(path, text)
    if (ports := s.shape[-1]) < 3:
        raise InputError(
            f"S1, S2 and a relay need three ports, and it has {ports}: with a file for each path, "
            "gather their S21 by scikit-rf into an array [frequencies, antennas, 2]"
        )
    if not users or max(users) >= ports:
        raise InputError(
            f"which of its {ports} ports are S1 and S2? Count from 0: --users 0,1 for ports 1 and "
            "2. The others are the relay's antennas."
        )
    relay = [port for port in range(ports) if port not in users]
    warnings.warn(
        f"{path}: S1 is port {users[0] + 1} and S2 is port {users[1] + 1}; the relay has "
        + ", ".join(str(port + 1) for port in relay),
        Notice,
        2,
    )
    paths = [s[:, relay, user] for user in users]
    if all(s[:, user, relay].any() for user in users):  # some analysers measure one way only
        paths += [s[:, user, relay] for user in users]
    stored = (Stored(each, ("subcarrier", "antenna")) for each in paths)
    return Contents(dict(zip(VECTORS, stored, strict=False)), has_used="users")

"""A network analyser's S-parameters: two ports are the terminals, and the others the relay."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import VECTORS, Contents, Stored, check_size
from twrc.files.channels.terminals import Wanted
from twrc.runtime.dependencies import require

_SUFFIX = re.compile(r"(?i)\.s(\d+)p|\.ts")
_SIGN = re.compile(r"(?im)^[ \t]*(#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b|\[number of ports\])")
_OPTION_LINE = re.compile(r"(?m)^[ \t]*#([^!\n]*)")
# In the order that scikit-rf wants, with their defaults. The standard allows any order.
_OPTIONS = {"[kmg]?hz": "ghz", "[syzgh]": "s", "ri|ma|db": "ma", r"r(\s+[-+\d.e]+)+": "r 50"}
_NO_DATA = re.compile(r"(?ims)^[ \t]*\[(begin information\].*?(\[end information\]|\Z)|end\].*)")
_MODE_ORDER = re.compile(r"(?i)(?m:^)[ \t]*\[mixed.mode order\]((?:\s*(?:[sdc][\d,]+|!.*))*)")
_MIXED_MODE_LABEL = re.compile(r"(?i)s_?(?:[dc][sdc]|s[dc])_?\d\d")
_FIRST_NUMBER = re.compile(r"(?m)^[ \t]*[\d.]|\Z")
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
    return bool(_SUFFIX.fullmatch(path.suffix) or _SIGN.search(text))


def _in_order(option_line: re.Match[str]) -> str:
    rest, options = option_line[1].lower(), []
    for pattern, default in _OPTIONS.items():
        found = re.search(rf"(?<!\S)({pattern})(?!\S)", rest)
        options.append(found[0] if found else default)
        rest = rest[: found.start()] + rest[found.end() :] if found else rest
    return option_line[0] if rest.strip() else f"# {' '.join(options)} "


def _refuse_mixed_modes(text: str) -> None:
    """Version 1 has no keyword for them, but analysers label the columns Sdd11, Sdc12 and so on."""
    order, data = _MODE_ORDER.search(text), _FIRST_NUMBER.search(text)
    ports = re.sub("!.*", "", order[1]).lower().split() if order else []
    labels = set(_MIXED_MODE_LABEL.findall(text, 0, data.start() if data else 0))
    if ports != [f"s{n + 1}" for n in range(len(ports))] or len(labels) >= 4:
        raise InputError(
            "it holds mixed-mode parameters, whose rows are modes and not the ports in order: "
            "export single-ended ones, or gather the paths that you mean by scikit-rf into an "
            "array [frequencies, antennas, 2]"
        )


def _s_parameters(path: Path, text: str) -> np.ndarray:
    """(frequencies, to, from). Not through `skrf.Network`, which tries to unpickle a file."""
    text = _OPTION_LINE.sub(_in_order, _NO_DATA.sub("", text), count=1)
    _refuse_mixed_modes(text)
    named = _SUFFIX.fullmatch(path.suffix)
    stated = re.search(r"(?i)\[number of ports\]\s*(\d+)", text)
    if not (stated or (named and named[1])):
        raise InputError("a Touchstone file's name gives its ports: end it in .s4p for four")
    check_size(max(int(found[1]) for found in (named, stated) if found and found[1]) ** 2)
    source = _Finite(_MODE_ORDER.sub("", text))
    source.name = "network" + (path.suffix if named else ".ts")
    parsed = require("skrf.io.touchstone", "a Touchstone file", "scikit-rf").Touchstone(source)
    if parsed.parameter != "s":
        raise InputError(f"it holds {parsed.parameter.upper()}-parameters: export S-parameters")
    s = np.asarray(parsed.get_sparameter_arrays()[1])
    if not len(s):
        raise InputError("it holds no frequencies: export it again")
    promised = re.search(r"(?im)^[ \t]*\[number of frequencies\]\s*(\d+)", text)
    if promised and int(promised[1]) != len(s):
        warnings.warn(f"{path} has {len(s)} frequencies, and says {promised[1]}", Notice, 2)
    return s


def _terminal_ports(count: int, users: tuple[int, ...], wanted: Wanted) -> np.ndarray:
    """(users, terminal antennas). A terminal has the port that `users` gives, and the next ones."""
    if count <= (needed := wanted.users * wanted.antennas):
        raise InputError(
            f"the terminals and a relay need {needed + 1} ports, and it has {count}: with a file "
            "for each path, gather their S21 by scikit-rf into an array [frequencies, antennas, 2]"
        )
    ports = np.add.outer(np.array(users, int), np.arange(wanted.antennas))
    if not users or ports.max() >= count or len(np.unique(ports)) < needed:
        first = range(0, needed, wanted.antennas)
        raise InputError(
            f"which of its {count} ports are S1 and S2? Count from 0: --users "
            f"{','.join(map(str, first))} for ports {' and '.join(str(n + 1) for n in first)}"
            + f", each with the next {wanted.antennas - 1}" * (wanted.antennas > 1)
            + ". The others are the relay's antennas."
        )
    return ports


def read_touchstone(path: Path, text: str, users: tuple[int, ...], wanted: Wanted) -> Contents:
    s = _s_parameters(path, text)
    ports = _terminal_ports(s.shape[-1], users, wanted)
    relay, sides = np.setdiff1d(range(s.shape[-1]), ports), (ports[::2], ports[1::2])
    s1, s2, others = (", ".join(map(str, each.ravel() + 1)) for each in (*sides, relay))
    warnings.warn(f"{path}: S1 is port {s1} and S2 is port {s2}; the relay has {others}", Notice, 2)
    paths = [s[:, relay, side[..., None]] for side in sides]
    down = [s[:, side[..., None], relay] for side in sides]
    if all(each.any(axis=(0, -1)).all() for each in down):  # some analysers measure one way only
        paths += down
    axes = ("subcarrier", "pair", "terminal_antenna", "antenna")
    stored = (
        Stored(each, axes) if wanted.links > 1 else Stored(each[:, 0, 0], axes[::3])
        for each in paths
    )
    return Contents(dict(zip(VECTORS, stored, strict=False)), has_used="users")

"""The plain form: channels saved so that they read back with no option and no doubt."""

import io
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import MAX_ENTRIES, VECTORS, Contents, Stored, vectors
from twrc.files.channels.layout import to_vectors
from twrc.files.channels.options import Axes, Options
from twrc.files.channels.selection import WHOLE
from twrc.files.channels.terminals import ONE_PAIR, Wanted
from twrc.files.writing import atomic
from twrc.model.channel import Channel

# Version 2 is for several pairs or terminal antennas, which earlier releases would take for draws.
_OF_ONE_PAIR, _OF_LINKS = 1, 2
_LINK_AXES = ("draw", "pair", "terminal_antenna", "antenna")
SUFFIXES = (".npz", ".mat", ".npy", ".csv")
_MARK, _AXES, _CHECKSUM = "twrc_channels_version", "twrc_axis_count", "twrc_checksum"


def _checksum(named: dict[str, np.ndarray]) -> int:
    """Of shapes and values, as far as they outlast being loaded and saved by MATLAB or Octave."""
    total = 0
    for name, values in named.items():
        total = zlib.crc32(f"{name}{values.shape}".encode(), total)
        total = zlib.crc32((np.ascontiguousarray(values, "<c16") + 0.0).data, total)  # no -0.0
    return total


def _with_axes(values: np.ndarray, count: int) -> np.ndarray:
    """MATLAB keeps two axes at least, and drops others of length 1 from the end."""
    if count == 1 and values.shape[:-1] == (1,):
        return values[0]
    return values.reshape(values.shape + (1,) * (count - values.ndim)) if count > 2 else values


def _as_written(contents: Contents, marks: dict[str, Any]) -> dict[str, np.ndarray] | None:
    """The vectors, unless they were changed since."""
    stored = {name: contents.arrays[name] for name in VECTORS if name in contents.arrays}
    count = int(marks.get(_AXES, 0))
    if sum(each.values.size for each in stored.values()) > MAX_ENTRIES or not 0 < count <= 32:
        return None
    named = {name: _with_axes(each.loaded().values, count) for name, each in stored.items()}
    if _CHECKSUM in marks:
        return named if marks[_CHECKSUM] == _checksum(named) else None
    # Early files have no checksum.
    shapes = {each.shape for each in named.values()}
    return named if [len(shape) for shape in shapes] == [count] and not contents.by_others else None


def settled(contents: Contents) -> Contents:
    """If it is in the plain form, with its antennas known to be on the last axis.

    The marks outlast a user's changes, after which the file is read like any other.
    """
    marks = {
        name: stored.loaded().values.item()
        for name in (_MARK, _AXES, _CHECKSUM)
        if (stored := contents.arrays.get(name)) and stored.values.size == 1
    }
    if _MARK not in marks:
        return contents
    if marks[_MARK] not in (_OF_ONE_PAIR, _OF_LINKS):
        raise InputError("it is from a newer gr-twrc: upgrade to read it")
    arrays = {name: stored for name, stored in contents.arrays.items() if name not in marks}
    written = _as_written(contents, marks) or {}
    if marks[_MARK] == _OF_ONE_PAIR:
        arrays |= {name: vectors(each) for name, each in written.items()}
    else:
        doubt = f"it was changed since it was saved with --axes {','.join(_LINK_AXES)}."
        arrays |= {name: arrays[name]._replace(doubt=doubt) for name in VECTORS if name in arrays}
        arrays |= {name: Stored(each, _LINK_AXES) for name, each in written.items()}
    return contents._replace(arrays=arrays, is_plain=True)


def _as_one_array(channel: Channel, terminals: Wanted) -> np.ndarray:
    """(..., antennas, users)"""
    both = np.stack([channel.h1, channel.h2], -1)
    if terminals.links > 1:
        both = both.swapaxes(1, 2).reshape(len(both), channel.antennas, -1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)
            to_vectors({WHOLE: Stored(both)}, Options(), terminals, Contents({}))
    except InputError:
        raise InputError(f"a bare array of shape {both.shape} is ambiguous: save as .npz") from None
    if not channel.reciprocal:
        raise InputError("a bare array has no room for the downlink: save as .npz")
    return both


def _as_csv(named: dict[str, np.ndarray], axes: Axes) -> bytes:
    """`axes` are those after the draws."""
    text = io.StringIO()
    text.write(",".join(["channel", *axes, *named]) + "\n")
    table = np.stack([each.reshape(-1, *each.shape[-len(axes) :]) for each in named.values()], -1)
    for place in np.ndindex(table.shape[:-1]):
        cells = (*place, *(str(value).strip("()") for value in table[place].tolist()))
        text.write(",".join(map(str, cells)) + "\n")
    return text.getvalue().encode()


def save_channels(path: Path, channel: Channel, terminals: Wanted = ONE_PAIR) -> None:
    """By the suffix. CSV has one axis for the whole batch. Several links are (draws, K N, M)."""
    each = (channel.h1, channel.h2, *(() if channel.reciprocal else channel.downlink))
    named, suffix = dict(zip(VECTORS, each, strict=False)), path.suffix.lower()
    if has_links := terminals.links > 1:
        named = {
            name: x.reshape(len(x), terminals.pairs, terminals.antennas, -1)
            for name, x in named.items()
        }
    marks = {
        _MARK: _OF_LINKS if has_links else _OF_ONE_PAIR,
        _AXES: named["h1"].ndim,
        _CHECKSUM: _checksum(named),
    }
    marked = named | {name: np.array(value) for name, value in marks.items()}
    with atomic(path) as file:
        if suffix == ".npz":
            np.savez(file, **marked)  # type: ignore[arg-type]
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, marked)
        elif suffix == ".npy":
            np.save(file, _as_one_array(channel, terminals))
        else:
            file.write(_as_csv(named, _LINK_AXES[1:] if has_links else ("antenna",)))

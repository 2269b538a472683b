"""`read_channels`: users' own channels, from whatever file they have them in."""

import os
import re
from typing import Any

import numpy as np

from twrc import checks
from twrc.errors import InputError, TwrcError
from twrc.files import channel_containers as containers
from twrc.files.channel_layout import Contents, to_channel
from twrc.files.channel_text import read_table
from twrc.files.reading import checked_path, decode
from twrc.model.channel import Channel, squared_norm

NORMALISATIONS = ("none", "mean", "each")
MAX_BINARY_BYTES, MAX_TEXT_BYTES = 512 * 2**20, 32 * 2**20


def normalised(channel: Channel, how: str) -> Channel:
    """ "mean" makes the uplink's mean squared norm 1 by one factor; "each" makes every norm 1."""
    if checks.choice("normalise", how, NORMALISATIONS) == "each":
        return channel.map(lambda vectors: vectors / np.sqrt(squared_norm(vectors))[..., None])
    if how == "mean":
        size = np.sqrt(np.mean([squared_norm(channel.h1), squared_norm(channel.h2)]))
        return channel.map(lambda vectors: vectors / size)
    return channel


def _contents(path: Any) -> Contents:
    """By what the file holds, whatever its name says."""
    with path.open("rb") as file:
        start = file.read(520)
    if start.startswith(b"\x93NUMPY"):
        return containers.read_npy(path)
    if start.startswith(b"PK"):
        return containers.read_npz(path)
    if b"\x89HDF" in (start[:4], start[512:516]):
        return containers.read_hdf5(path, from_matlab=start[:4] != b"\x89HDF")
    if start[126:128] in (b"IM", b"MI") or (path.suffix.lower() == ".mat" and b"\0" in start):
        return containers.read_mat(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"text is limited to {MAX_TEXT_BYTES // 2**20} MiB: save it as .npy")
    text = decode(path.read_bytes())
    if path.suffix.lower() == ".json" or re.match(r"\s*(\{|\[\s*[\[{])", text):
        return containers.read_json(text)
    return read_table(text)


def read_channels(
    path: str | os.PathLike[str], antenna_axis: int | None = None, normalise: str = "none"
) -> Channel:
    """One channel or a batch, from .npy, .npz, .mat, JSON, CSV or text; see docs/channels.md.

    An array is [..., antennas, 2], and containers hold `h1` and `h2`, with `d1` and `d2` for a
    downlink that differs. `antenna_axis` names the antennas' axis of the array as it is stored,
    where that is open. `normalise` is "none", "mean" or "each". Nothing is ever unpickled.
    """
    checks.choice("normalise", normalise, NORMALISATIONS)
    if antenna_axis is not None:
        antenna_axis = checks.integer("antenna_axis", antenna_axis, -8, 7)
    path = checked_path(path, MAX_BINARY_BYTES)
    try:
        try:
            contents = _contents(path)
        except TwrcError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise InputError(f"it is damaged or cut short ({error}): save it again") from error
        return normalised(to_channel(contents, antenna_axis), normalise)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error

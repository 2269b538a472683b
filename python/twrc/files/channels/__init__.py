"""`read_channels`: users' own channels, from whatever file they have them in."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twrc.arguments import checks
from twrc.errors import InputError, Notice, RunError
from twrc.files.channels import wideband
from twrc.files.channels.contents import Contents, check_size, naming_damage
from twrc.files.channels.formats import read_contents
from twrc.files.channels.gaps import without_gaps
from twrc.files.channels.layout import to_vectors
from twrc.files.channels.options import Axes, Options, checked_options
from twrc.files.channels.plain import settled
from twrc.files.channels.scaling import NORMALISATIONS, normalised
from twrc.files.channels.selection import Arrays, select
from twrc.files.channels.splitting import named_lengths
from twrc.files.channels.terminals import Wanted, check_users, checked_terminals
from twrc.files.reading import checked_path
from twrc.model.band import MAX_SUBCARRIERS
from twrc.model.channel import MAX_ANTENNAS, Channel


class Reading(NamedTuple):
    channel: Channel
    axes: Axes  # of the arrays as they are stored
    skipped: int


@contextlib.contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError:
        cure = "close other programs, or save fewer channels in it"
        raise RunError(f"{path}: reading it ran out of memory: {cure}") from None


@contextlib.contextmanager
def open_file(path: str | os.PathLike[str], options: Options, wanted: Wanted) -> Iterator[Contents]:
    """Its arrays can be loaded while it is open."""
    check_users(options.users, wanted)
    path = checked_path(path)
    with contextlib.ExitStack() as open_files:
        with _naming(path), naming_damage():
            contents = settled(read_contents(path, options, wanted, open_files))
        yield contents


def _check_lengths(chosen: Arrays, options: Options, wanted: Wanted) -> None:
    """Against the limits, while the arrays are not yet loaded."""
    check_size(sum(stored.values.size for stored in chosen.values()))
    limits = {"antenna": MAX_ANTENNAS} if options.axes else {}  # else others are offered
    if wanted.band:
        limits["subcarrier" if wanted.band is True else "path"] = MAX_SUBCARRIERS
    for stored in chosen.values():
        for role, length in named_lengths(stored.values, options.axes or stored.axes or ()):
            if length > limits.get(role, length):
                raise InputError(
                    f"it has {length:,} {role}s, and the limit is {limits[role]:,}: "
                    "keep fewer, or check the axes"
                )


def _read_flat(
    chosen: Arrays, options: Options, wanted: Wanted, contents: Contents
) -> tuple[Reading, str]:
    vectors, axes = to_vectors(chosen, options, wanted, contents)
    has_links = wanted.links > 1
    vectors = [each[None] if has_links and each.ndim == 2 else each for each in vectors]
    (h1, h2, *downlink), skipped = without_gaps(vectors, options.skip_empty, has_links)
    channel = Channel(h1, h2, (downlink[0], downlink[1]) if downlink else None)
    if len(channel.shape) > 2 and has_links:
        channel = channel.map(lambda each: each.reshape(-1, *each.shape[-2:]))
    lost = f" ({len(vectors[0]) - len(h1):,} of {len(vectors[0]):,} packets)"
    return Reading(channel, axes, skipped), lost if h1.ndim - has_links > 2 else ""


def interpret(
    path: str | os.PathLike[str], contents: Contents, options: Options, wanted: Wanted
) -> Reading:
    if contents.has_used:
        options = options._replace(**{contents.has_used: ()})  # type: ignore[arg-type]
    if contents.columns is not None:
        options = options._replace(axes=())
    with _naming(path):
        chosen = select(contents, options.variable)
        _check_lengths(chosen, options, wanted)
        if wanted.band:
            wideband.check_band(chosen, options, wanted, contents)
        chosen = {name: stored.loaded() for name, stored in chosen.items()}
        if wanted.band:
            read = wideband.read_response if wanted.band is True else wideband.read_paths
            channel, skipped = read(chosen, options, wanted, contents)
            reading = Reading(channel, options.axes, skipped)
            detail = " (which leaves {:,} draws of {:,})".format(*channel.shape)
        else:
            reading, detail = _read_flat(chosen, options, wanted, contents)
    if reading.skipped:
        total = reading.skipped + math.prod(reading.channel.shape) // wanted.links
        told = f"skipped {reading.skipped:,} of {total:,} channels{detail}"
        warnings.warn(f"{path}: {told}, for an h1 or h2 that is zero or NaN", Notice, 3)
    return reading


def read_with(
    path: str | os.PathLike[str],
    options: Options,
    pairs: int = 1,
    terminal_antennas: int = 1,
    band: bool | str = False,
) -> Channel:
    """As `read_channels`, with nothing normalised.

    With `band` the batch is (frames, subcarriers), before any links. If that is the text of
    `path_delays`, it is (frames, paths).
    """
    wanted = checked_terminals(pairs, terminal_antennas)._replace(band=band)
    with open_file(path, options, wanted) as contents:
        return interpret(path, contents, options, wanted).channel


def read_channels(
    path: str | os.PathLike[str],
    antenna_axis: int | None = None,
    normalise: str = "none",
    *,
    variable: str | Sequence[str] | None = None,
    axes: str | Sequence[str] | None = None,
    users: str | Sequence[int] | None = None,
    skip_empty: bool = False,
    pairs: int = 1,
    terminal_antennas: int = 1,
) -> Channel:
    """One channel or a batch, from any format in docs/channels.md. Nothing is ever unpickled.

    An array is [..., antennas, 2], and containers hold `h1` and `h2`, with `d1` and `d2` for a
    downlink that differs. For any other file, `variable` picks arrays by name ("H" or "a,b"),
    `axes` names every axis ("draw,antenna,user,reim") or `antenna_axis` just that one, and `users`
    picks two of many, from 0. `skip_empty` leaves out packets in which h1 or h2 is zero or NaN.
    `normalise` is "none", "mean" or "each".

    With K `pairs` or N `terminal_antennas`, h1 and h2 are (draws, K N, antennas), and row k N + n
    is antenna n of pair k's terminal. The users are paired in order, or as `users` lists them. An
    axis `pair` serves h1 and h2 that are stored apart, and `terminal_antenna` serves N.
    """
    checks.word("normalise", normalise, NORMALISATIONS)
    given = zip(Options._fields, (antenna_axis, variable, axes, users, skip_empty), strict=True)
    channel = read_with(path, checked_options(dict(given)), pairs, terminal_antennas)
    return normalised(channel, normalise)

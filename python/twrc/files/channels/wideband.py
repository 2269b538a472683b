"""A file's axis of subcarriers, or of paths with their delays, as one wideband channel."""

import warnings
from typing import Any

import numpy as np

from twrc.errors import InputError, Notice
from twrc.files.channels.contents import VECTORS, Contents, Stored, check_size
from twrc.files.channels.delays import Given, beside_gains, parsed_delays
from twrc.files.channels.gaps import without_gaps
from twrc.files.channels.layout import as_named, to_vectors
from twrc.files.channels.options import Axes, Options, role_and_length
from twrc.files.channels.readings import of_programs
from twrc.files.channels.selection import WHOLE, Arrays, select
from twrc.files.channels.terminals import Wanted
from twrc.model.band import MAX_SUBCARRIERS
from twrc.model.channel import Channel, vectors_of, with_nulls


class Paths(Channel):
    """With `delays` in seconds: (P,) for all, or else one for each entry of each of its vectors."""

    delays: np.ndarray

    def __reduce__(self) -> tuple[Any, ...]:
        return as_paths_with, (vectors_of(self), self.delays)


def as_paths_with(vectors: list[np.ndarray], delays: np.ndarray) -> Paths:
    paths = Paths(vectors[0], vectors[1], (vectors[2], vectors[3]) if vectors[2:] else None)
    paths.delays = delays
    return paths


def checked_band(
    channel: Channel, subcarriers: int | None, path_delays: str | None, links: int
) -> Channel:
    """With the batch (frames, subcarriers or paths), before any links. Paths come as `Paths`."""
    if path_delays and isinstance(channel, Paths):
        return channel
    delays = parsed_delays(path_delays).seconds if path_delays else None
    if path_delays and delays is None:
        raise InputError(f"no file is read that could hold {path_delays}: list path_delays")
    count, inner = subcarriers if delays is None else len(delays), 1 + (links > 1)
    if channel.shape[-inner:][:1] != (count,) or len(channel.shape) < inner:
        name = "subcarriers" if delays is None else "the number of path_delays"
        cure = f"it must be (draws, {count}{', links' * (links > 1)})"
        if delays is None and len(channel.shape) > inner:
            cure = f"set subcarriers to {channel.shape[-inner]}, or check the axes"
        raise InputError(f"{name} is {count}, but the channels' batch is {channel.shape}: {cure}")
    framed = channel.map(lambda h: h.reshape(-1, *h.shape[-inner - 1 :]))
    return framed if delays is None else as_paths_with(vectors_of(framed), delays)


def _example(chosen: Arrays, role: str) -> str:
    """Axes for these very arrays."""
    first, users = next(iter(chosen.values())), 2 if WHOLE in chosen else 0
    last = [role, "antenna", "user"] if users else [role, "antenna"]
    if first.values.ndim < len(last):
        last.remove("antenna")
    draws = first.values.ndim - len(last)
    usual = "--axes " + ",".join(["draw"] * draws + last)
    known = [flags for axes, flags in of_programs(first, users).items() if role in axes]
    return " or ".join([*known, usual] if draws > 1 else [usual, *known])


def check_band(chosen: Arrays, options: Options, wanted: Wanted, contents: Contents) -> None:
    """Before anything is loaded."""
    first = next(iter(chosen.values()))
    roles = [role_and_length(axis)[0] for axis in options.axes or first.axes or ()]
    if wanted.band is True and roles.count("subcarrier") != 1:
        raise InputError(
            "subcarriers needs one axis or column named subcarrier, as in "
            f"{_example(chosen, 'subcarrier')}, or else one named path and path_delays"
        )
    if wanted.band is not True and (roles.count("path") != 1 or "subcarrier" in roles):
        raise InputError(
            "path_delays needs one axis or column named path, and none named subcarrier, as in "
            + _example(chosen, "path")
        )
    if isinstance(wanted.band, str):
        _stored_delays(parsed_delays(wanted.band), contents)


def _as_subcarriers(axes: Axes) -> Axes:
    """Paths take the place of subcarriers, and so are not added up."""
    return tuple(axis.replace("path", "subcarrier") for axis in axes)


def _by_frame(
    chosen: Arrays, options: Options, wanted: Wanted, contents: Contents
) -> list[np.ndarray]:
    """Each vector as (frames, subcarriers or paths, ...)."""
    if wanted.band is not True:
        options = options._replace(axes=_as_subcarriers(options.axes))
    vectors, _ = to_vectors(chosen, options, wanted, contents)
    if len({each.shape for each in vectors}) > 1:
        raise InputError(
            f"its channels have the shapes {' and '.join(str(x.shape) for x in vectors)}: make "
            "them alike. Paths may be padded with gains of 0"
        )
    if not vectors[0].size:
        raise InputError("it holds no numbers: give at least one channel")
    inner = 3 if wanted.links > 1 else 2
    frames = [each.reshape(-1, *each.shape[-inner:]) for each in vectors]
    if frames[0].shape[1] > MAX_SUBCARRIERS:
        raise InputError(f"it has over {MAX_SUBCARRIERS:,} subcarriers or paths: keep fewer")
    return frames


def _with_true_nulls(vectors: list[np.ndarray]) -> list[np.ndarray]:
    """A subcarrier that is zero for some terminals only is a fade, and no gap in the file."""
    heard = [each.any(axis=-1, keepdims=True) for each in vectors]
    is_used = np.any(heard, axis=(0, *range(3, vectors[0].ndim + 1)), keepdims=True)[0]
    faded = with_nulls([np.nan_to_num(each, posinf=0, neginf=0) for each in vectors])
    return [
        np.where(~own & is_used & own.any(axis=1, keepdims=True), null, each)
        for each, own, null in zip(vectors, heard, vectors_of(faded), strict=True)
    ]


def read_response(
    chosen: Arrays, options: Options, wanted: Wanted, contents: Contents
) -> tuple[Channel, int]:
    """With the batch (frames, subcarriers), before any links; and how many were skipped."""
    vectors = _by_frame(chosen, options, wanted, contents)
    if not all(each.any(axis=-1).all() for each in vectors):
        vectors = _with_true_nulls(vectors)
    (h1, h2, *downlink), skipped = without_gaps(vectors, options.skip_empty, wanted.links > 1)
    return Channel(h1, h2, (downlink[0], downlink[1]) if downlink else None), skipped


def _stored_delays(given: Given, contents: Contents) -> dict[str, Stored]:
    """By name, and not yet loaded."""
    if contents.columns is not None:
        contents = contents._replace(arrays=contents.columns)
    stored = {name: select(contents, (name,))[WHOLE] for name in given.names}
    check_size(sum(each.values.size for each in stored.values()))
    for name, each in stored.items():
        if np.iscomplexobj(each.values):
            raise InputError(f"{name} is complex, and so holds no delays: change path_delays")
    return stored


def _delays_of_each(chosen: Arrays, options: Options, given: Given, contents: Contents) -> Arrays:
    """Arrays like the `chosen` ones, which `as_named` gave, with each gain's delay in its place."""
    if given.seconds is not None:
        named = [("path_delays", given.seconds)]
    else:
        stored = _stored_delays(given, contents)
        named = [
            (name, given.in_seconds(name, stored[name].loaded().values)) for name in given.names
        ]
    if len(named) > len(chosen):
        raise InputError(
            f"path_delays names {len(named)} arrays, and the gains are in {len(chosen)}: name one, "
            "or read h1 and h2 apart, without user in --axes"
        )
    found = {}
    for n, (key, gains) in enumerate(chosen.items()):
        name, delays = named[n % len(named)]
        shape = gains.values.shape
        if len(shape) != len(options.axes):
            shape = gains.values.squeeze().shape or (1,)
        paths = shape[options.axes.index("path")]
        if given.seconds is not None and len(delays) != paths:
            raise InputError(
                f"the number of path_delays is {len(delays)}, but it has {paths} paths: list one "
                "for each, or check the axes"
            )
        placed = beside_gains(name, delays, shape, options.axes)
        found[key] = Stored(np.broadcast_to(placed, shape), options.axes)
    return found


def _without_empty_draws(gains: np.ndarray, may_skip: bool) -> np.ndarray:
    """Which to keep of (vectors, draws, paths, ...) gains."""
    is_whole = gains.any(axis=(2, -1)) & np.isfinite(gains).all(axis=(2, -1))
    is_kept = np.moveaxis(is_whole, 1, 0).reshape(gains.shape[1], -1).all(axis=1)
    if not is_kept.any():
        raise InputError("in every draw, h1 or h2 has no path or a NaN: check the users and axes")
    if not (may_skip or is_kept.all()):
        raise InputError(
            f"in {np.sum(~is_kept):,} of its {len(is_kept):,} draws, first in {is_kept.argmin()}, "
            "h1 or h2 has no path or a NaN: leave those out with --skip-empty"
        )
    return np.asarray(is_kept)


def read_paths(
    chosen: Arrays, options: Options, wanted: Wanted, contents: Contents
) -> tuple[Channel, int]:
    """With the batch (frames, paths), before any links; and how many paths were skipped."""
    options = options._replace(axes=options.axes or next(iter(chosen.values())).axes or ())
    chosen, options = as_named(chosen, options, contents)
    gains = np.array(_by_frame(chosen, options, wanted, contents), complex)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # the gains have had them
        own = _delays_of_each(chosen, options, parsed_delays(str(wanted.band)), contents)
        delays = np.array([each.real for each in _by_frame(own, options, wanted, contents)])
    if delays.shape != gains.shape:
        raise InputError("its first column counts the rows: remove it")

    # Ray tracers pad a link's paths: Sionna with gains of 0 and delays of -1, DeepMIMO with NaN.
    is_delay = np.isfinite(delays) & (delays >= 0)
    gains[np.isnan(gains) & ~is_delay] = 0
    is_kept = _without_empty_draws(gains, options.skip_empty)
    if not is_kept.all():
        gains, delays, is_delay = gains[:, is_kept], delays[:, is_kept], is_delay[:, is_kept]
    if (is_wrong := ~is_delay & (gains != 0)).any():
        vector = VECTORS[np.argwhere(is_wrong)[0, 0]]
        raise InputError(
            f"a path of {vector} has a gain, and the delay {delays[is_wrong][0]:g} s: give it "
            "one of 0 or more, or if it is padding, a gain of 0"
        )
    delays[gains == 0] = -1
    others = (0, 1, *range(3, delays.ndim))
    latest = delays.max(axis=others, keepdims=True)
    is_shared = np.all((delays == latest) | (gains == 0))
    delays = latest.ravel() if is_shared else delays
    delays[delays < 0] = delays.min(where=delays >= 0, initial=np.inf)
    skipped = int(np.sum(~is_kept)) * gains.shape[2]
    return as_paths_with(vectors_of(with_nulls(list(gains))), delays), skipped

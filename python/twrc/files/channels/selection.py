"""Which of a file's arrays are the channels."""

import re
import warnings

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError, Notice
from twrc.files.channels.contents import (
    VECTORS,
    Contents,
    Stored,
    from_parts,
    last_name,
    meaning,
    unread,
)
from twrc.files.channels.delays import is_delay_name

Arrays = dict[str, Stored]
WHOLE = ""  # the key of one array that holds both users
_USUAL_NAMES = {"h", "channel", "channels", "csi"}
_HALVES = (
    re.compile(r"(?i)(?P<stem>.*?)[\W_]*(?P<part>real|imag|re|im|r|i|q)"),
    re.compile(r"(?i)(?P<part>real|imag|re|im)[\W_]*(?P<stem>.+)"),
)
_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_MOST_NAMES_SHOWN = 8


def _is_real(stored: Stored) -> bool:
    return not np.iscomplexobj(stored.values)


def _may_hold_users(stored: Stored) -> bool:
    """A scalar does not, nor a real vector, of SNRs or of frequencies."""
    return stored.values.size > 1 and (not _is_real(stored) or stored.values.squeeze().ndim > 1)


def _complex(name: str, real: Stored, imag: Stored) -> Stored:
    if real.values.shape != imag.values.shape:
        raise InputError(f"the real and imaginary parts of {name} differ in shape")
    whole = unread(
        real.values.shape, complex, lambda: from_parts(real.loaded().values, imag.loaded().values)
    )
    return whole._replace(axes=real.axes, doubt=real.doubt)


def _joined(vector: str, parts: Arrays) -> Stored:
    if set(parts) == {""}:
        return parts[""]
    order = {frozenset("ri"): "ri", frozenset("iq"): "iq"}.get(frozenset(parts))
    if order is None or not all(map(_is_real, parts.values())):
        raise InputError(f"give {vector} once: whole, or as real {vector}_re and {vector}_im")
    return _complex(vector, *(parts[key] for key in order))


def _with_halves_joined(arrays: Arrays) -> Arrays:
    """`H_real` and `H_imag`, `Hr` and `Hi` or `re_H` and `im_H` become H, unless it is there."""
    halves: dict[str, dict[str, str]] = {}
    for name, stored in arrays.items():
        folder = name.removesuffix(last_name(name))
        for pattern in _HALVES if _is_real(stored) else ():
            if found := pattern.fullmatch(last_name(name)):
                whole = (folder + found["stem"]).rstrip("/") or "H"
                halves.setdefault(whole, {})[found["part"].lower()] = name
    joined = dict(arrays)
    for whole, names in halves.items():
        for real, imag in ((names.get(a, ""), names.get(b, "")) for a, b in _PAIRS):
            shapes = [joined[name].values.shape for name in (real, imag) if name in joined]
            if real and imag and whole not in joined and shapes[1:] == shapes[:1] != []:
                joined[whole] = _complex(whole, joined.pop(real), joined.pop(imag))
    return joined


def _listing(arrays: Arrays) -> str:
    shown = [f"{name} {stored.values.shape}".strip() for name, stored in arrays.items()]
    more = " and more" * (len(shown) > _MOST_NAMES_SHOWN)
    return ", ".join(shown[:_MOST_NAMES_SHOWN]) + more or "no numbers"


def _undecided(arrays: Arrays) -> InputError:
    cure = "name the two channels h1 and h2"
    if any(arrays):
        cure += ", or pick them with --variable A,B, or one array with both by --variable H"
    return InputError(f"it holds {_listing(arrays)}: {cure}")


def _asked_for(arrays: Arrays, names: tuple[str, ...]) -> Arrays:
    known, picked = arrays | _with_halves_joined(arrays), []
    for name in names:
        path = name.replace(".", "/")
        fitting = (
            [key for key in known if key in (name, path)]
            or [key for key in known if last_name(key) == name]
            or [key for key in known if last_name(key).lower() == name.lower()]
        )
        if not fitting and (outer := path.partition("/")[0]) in known:
            known[outer].loaded()  # it may be a struct that is too large to look into
        if len(fitting) != 1:
            raise InputError(
                f"it holds {'several' if fitting else 'no'} {name!r}: "
                f"give --variable from {_listing(known)}"
            )
        picked.append(known[fitting[0]])
    return dict(zip(VECTORS if picked[1:] else [WHOLE], picked, strict=False))


def _without_distances(found: Arrays) -> Arrays:
    """In many workspaces d1 and d2 are the terminals' distances, and no downlink."""
    uplink = found["h1"].values
    found = found | {name: found[name].loaded() for name in ("d1", "d2") if name in found}
    for name in set(found) & {"d1", "d2"}:
        values = found[name].values
        is_less = values.size < uplink.size and values.squeeze().ndim < uplink.squeeze().ndim
        if _is_real(found[name]) and is_less:
            found = {key: stored for key, stored in found.items() if key != name}
    downlink = [found[name].values for name in ("d1", "d2") if name in found]
    is_level = (
        np.isrealobj(d) and np.all(d > 0) and np.all(d.T[:1] == d.T if d.ndim else 1)
        for d in downlink
    )
    if len(downlink) == 2 and np.iscomplexobj(uplink) and all(is_level):
        raise InputError(
            "d1 and d2 may be distances or a downlink: "
            "give --variable h1,h2 or --variable h1,h2,d1,d2"
        )
    return found


def _by_their_names(arrays: Arrays, are_picked: bool) -> Arrays:
    """h1 and h2, with d1 and d2 if they are a downlink; or nothing."""
    parts: dict[str, Arrays] = {}
    for name, stored in arrays.items():
        if found := meaning(last_name(name)) or meaning(name):
            vector, part = found
            if part in parts.setdefault(vector, {}):
                raise InputError(f"it holds {vector} twice: keep one, or pick with --variable")
            parts[vector][part] = stored
    named = {vector: _joined(vector, parts[vector]) for vector in VECTORS if vector in parts}
    if not {"h1", "h2"} & set(named) and all(map(_is_real, named.values())):
        return {}
    named = _without_distances(named) if "h1" in named and not are_picked else named
    if set(named) not in (set(VECTORS[:2]), set(VECTORS)):
        raise InputError(
            f"it holds {', '.join(sorted(named))}: it needs h1 and h2, and d1 and d2 or neither. "
            "Or pick arrays with --variable."
        )
    return named


def _the_only_one(arrays: Arrays) -> Arrays:
    """One array that nothing else in the file can be mistaken for, or `np.savez(f, h1, h2)`."""
    large = {name: s for name, s in _with_halves_joined(arrays).items() if s.values.size > 1}
    if list(large) == ["arr_0", "arr_1"]:
        first, second = (stored.values for stored in large.values())
        if first.shape == second.shape and (first.ndim == 1 or 2 not in first.shape):
            return dict(zip(VECTORS, large.values(), strict=False))
    rivals = {name: stored for name, stored in large.items() if _may_hold_users(stored)}
    if any(not _is_real(stored) for stored in rivals.values()):
        rivals = {
            n: s for n, s in rivals.items() if not (_is_real(s) and is_delay_name(last_name(n)))
        }
    complexes = [name for name, stored in rivals.items() if not _is_real(stored)]
    if len(complexes) == 1 and bare(last_name(complexes[0])) in _USUAL_NAMES:
        return {WHOLE: rivals[complexes[0]]}
    if len(rivals or large) != 1:
        raise _undecided(arrays)
    return {WHOLE: next(iter((rivals or large).values()))}


def _point_out_others(contents: Contents) -> None:
    """Arrays beside h1 and h2 that may be the channels meant."""
    others = {
        name: stored
        for name, stored in _with_halves_joined(contents.arrays).items()
        if not meaning(last_name(name)) and _may_hold_users(stored)
    }
    if contents.is_plain and others:
        raise InputError(
            f"beside h1 and h2 it now holds {_listing(others)}: pick, as in "
            f"--variable {next(iter(others))} or --variable "
            + ",".join(name for name in VECTORS if name in contents.arrays)
        )
    if usual := [name for name in others if bare(last_name(name)) in _USUAL_NAMES]:
        told = f"h1 and h2 are read, and not {usual[0]}, which --variable {usual[0]} picks"
        warnings.warn(told, Notice, 2)


def select(contents: Contents, variable: tuple[str, ...]) -> Arrays:
    """By the names in VECTORS, or under WHOLE."""
    arrays = contents.arrays
    if variable:
        return _asked_for(arrays, variable)
    named = _by_their_names(arrays, are_picked=contents.has_used == "variable")
    are_heights = all(stored.values.size == 1 and _is_real(stored) for stored in named.values())
    if (
        named
        and are_heights
        and any(s.values.size > 1 and not _is_real(s) for s in arrays.values())
    ):
        raise _undecided(arrays)
    if named:
        _point_out_others(contents)
    return named or _the_only_one(arrays)

"""What a user can say about a file, so that nothing has to be guessed."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from twrc.arguments import checks
from twrc.arguments.spellings import bare
from twrc.errors import InputError

Axes = tuple[str, ...]
# A subcarrier is a draw too, but it is kept next to the antennas, where the testbed wants it.
_AXIS_NAMES = {
    "antenna": "antenna ant rx element",
    "user": "user tx stream terminal ue source",
    "pair": "pair",
    "terminal_antenna": "terminalantenna userantenna ueantenna ueant",
    "reim": "reim iq realimag",
    "path": "path tap ray cluster",
    "subcarrier": "subcarrier sc tone frequency freq",
    "draw": "draw channel packet frame time snapshot trial sample realisation realization batch",
}
_ROLE_OF = {
    name + s: role
    for role, names in _AXIS_NAMES.items()
    for name in names.split()
    for s in ("", "s")
}


class Options(NamedTuple):
    antenna_axis: int | None = None
    variable: tuple[str, ...] = ()
    axes: Axes = ()
    users: tuple[int, ...] = ()
    skip_empty: bool = False

    @property
    def has_lengths(self) -> bool:
        return any("=" in axis for axis in self.axes)


def role_and_length(axis: str) -> tuple[str, int]:
    """Of "antenna=4". Without a length, that is 0."""
    role, _, length = axis.partition("=")
    return role, int(length or 0)


def listed(name: str, value: Any) -> list[str]:
    """The items of "a,b", or of a sequence."""
    if value is None:
        return []
    if isinstance(value, str | list | tuple):
        items = [str(x).strip() for x in (value.split(",") if isinstance(value, str) else value)]
        if items and all(items):
            return items
    raise InputError(f"{name} must be a list with commas between, not {value!r}")


def _axis(text: str) -> str:
    name, is_sized, length = text.replace(":", "=").partition("=")
    if is_sized and not re.fullmatch("[1-9][0-9]{0,8}", length):
        raise InputError(f"the axis {text!r} needs a length of 1 or more, as in antenna=4")
    role = _ROLE_OF.get(bare(name)) or checks.choice("axis", bare(name), _AXIS_NAMES)
    return role + is_sized + length


def _axes(value: Any) -> Axes:
    items = (re.sub(r"\s*=\s*", "=", item) for item in listed("axes", value))
    axes = tuple(_axis(text) for item in items for text in item.split())
    roles = [role_and_length(axis)[0] for axis in axes]
    for role in ("antenna", "user", "pair", "terminal_antenna", "reim"):
        if roles.count(role) > 1:
            raise InputError(f"axes names {role} twice: give each axis its own name")
    return axes


def _users(value: Any) -> tuple[int, ...]:
    if value is None:
        return ()
    with contextlib.suppress(InputError):
        items = listed("users", value)
        numbers = tuple(int(item) for item in items if re.fullmatch("[0-9]{1,6}", item))
        if len(items) == len(set(numbers)) and len(items) % 2 == 0:
            return numbers
    raise InputError(
        f"users must be two different numbers from 0 up for each pair, such as 0,2, not {value!r}"
    )


def checked_options(given: Mapping[str, Any]) -> Options:
    """From settings by name; those that are absent have their defaults."""
    axis, variable = given.get("antenna_axis"), listed("variable", given.get("variable"))
    if len(variable) not in (0, 1, 2, 4) or len(set(variable)) < len(variable):
        raise InputError("variable names one array, or h1 and h2, or those and d1 and d2")
    if axis is not None and given.get("axes") is not None:
        raise InputError("axes already says where the antennas are: drop antenna_axis")
    return Options(
        None if axis is None else checks.integer("antenna_axis", axis, -8, 7),
        tuple(variable),
        _axes(given.get("axes")),
        _users(given.get("users")),
        checks.flag("skip_empty", given.get("skip_empty", False)),
    )

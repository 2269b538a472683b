"""How many terminals are wanted, and which of a file's users and antennas they are."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError, Notice
from twrc.model.channel import MAX_ANTENNAS


class Wanted(NamedTuple):
    pairs: int = 1
    antennas: int = 1  # at each terminal
    # True to keep the subcarriers as one channel, or the text of `path_delays` to keep the paths.
    band: bool | str = False

    @property
    def users(self) -> int:
        return 2 * self.pairs

    @property
    def links(self) -> int:
        """How many vectors h1 has in each draw."""
        return self.pairs * self.antennas

    def example(self) -> str:
        """The flag that picks users in order."""
        return "--users " + ",".join(map(str, range(self.users)))


ONE_PAIR = Wanted()


def checked_terminals(pairs: Any, antennas: Any) -> Wanted:
    return Wanted(
        checks.integer("pairs", pairs, 1, MAX_ANTENNAS),
        checks.integer("terminal_antennas", antennas, 1, MAX_ANTENNAS),
    )


def check_users(users: tuple[int, ...], wanted: Wanted) -> None:
    if users and len(users) != wanted.users:
        raise InputError(
            f"users has {len(users)} numbers, and pairs is {wanted.pairs}: "
            f"list S1 and S2 of each pair, as in {wanted.example()}"
        )


def picked_users(
    count: int, users: tuple[int, ...], wanted: Wanted, are_paired: bool
) -> tuple[int, ...]:
    """S1 and S2 of each pair, of `count` users. If they `are_paired`, the file has said how."""
    if count < 2:
        raise InputError("it holds one user or stream, and two are needed: check the file's axes")
    if count < wanted.users:
        raise InputError(
            f"it holds {count} users, and {wanted.pairs} pairs are {wanted.users}: "
            "lower --pairs, or check the file's axes"
        )
    if (max(users) >= count) if users else (count > 2 == wanted.users and not are_paired):
        example = f"--users 0,{count - 1}" if wanted.pairs == 1 else wanted.example()
        raise InputError(
            f"it holds {count} users: pick {'two' if wanted.pairs == 1 else wanted.users} from 0 "
            f"to {count - 1}, as in {example}. If they are no users, name the axes with --axes."
            + f" For {count // 2} pairs, give --pairs {count // 2}."
            * (count // 2 > wanted.pairs)
        )
    if not users and count > wanted.users:
        told = f"of its {count} users, the first {wanted.users} are read: see --pairs and --users"
        warnings.warn(told, Notice, 2)
    return users or tuple(range(wanted.users))


def as_links(sides: Sequence[Sequence[np.ndarray]], wanted: Wanted) -> list[np.ndarray]:
    """Each side has a terminal of each pair, as (N or more, ..., M), and becomes (..., K N, M).

    One pair of single antennas has no axis of links.
    """
    if (count := len(sides[0][0])) < wanted.antennas:
        raise InputError(
            f"its terminals have {count} antennas each, and not {wanted.antennas}: "
            "lower --terminal-antennas, or check the file's axes"
        )
    if count > wanted.antennas:
        told = f"of each terminal's {count} antennas, --terminal-antennas keeps the first"
        warnings.warn(told + f" {wanted.antennas}" * (wanted.antennas > 1), Notice, 2)
    links = ([vector for each in side for vector in each[: wanted.antennas]] for side in sides)
    return [np.stack(each, -2) if wanted.links > 1 else each[0] for each in links]

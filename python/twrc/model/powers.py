"""Transmit powers."""

from dataclasses import dataclass
from typing import Any

from twrc.arguments import checks
from twrc.errors import InputError


@dataclass(frozen=True)
class Powers:
    """Linear powers of S1, S2 and the relay, over noise of unit variance.

    Each is a number, or an array that broadcasts against a batch of channels.
    """

    p1: Any
    p2: Any
    relay: Any

    def __post_init__(self) -> None:
        for name in ("p1", "p2", "relay"):
            object.__setattr__(self, name, checks.reals(f"power {name}", getattr(self, name), 0))


def from_db(decibels: Any) -> Any:
    """
    >>> from_db(20)
    100.0
    """
    return 10 ** (decibels / 10)


def as_powers(value: Any) -> Powers:
    if not isinstance(value, Powers):
        raise InputError(
            f"powers must be a twrc.Powers(p1, p2, relay), not a {type(value).__name__}"
        )
    return value

"""Slots, and what a node may transmit in one. Slots are numbered from 0."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.phy.channels.fading import MAX_DELAY

MAX_SLOTS = 64
DECODERS = ("df", "pnc")


def _slot_numbers(action: str, slots: Sequence[Any]) -> tuple[int, ...]:
    numbers = tuple(checks.integer(f"a slot in {action}", n, 0, MAX_SLOTS - 1) for n in slots)
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f"{action} takes each earlier slot's number once, as in {action}(0, 1)")
    return numbers


@dataclass(frozen=True, repr=False)
class Send:
    """New symbols, or again those that the node sent in the slot `repeat`.

    Without `payload` it sends only its pilots. A node that has no flow is an interferer: it sends
    Gaussian symbols, without pilots.
    """

    repeat: int | None = None
    payload: bool = True

    def __post_init__(self) -> None:
        checks.flag("payload", self.payload)
        if self.repeat is None:
            return
        object.__setattr__(self, "repeat", checks.integer("repeat", self.repeat, 0, MAX_SLOTS - 1))
        if not self.payload:
            raise InputError("Send repeats a payload or sends none: drop repeat, or payload=False")

    def __repr__(self) -> str:
        if self.repeat is not None:
            return f"Send(repeat={self.repeat})"
        return "Send()" if self.payload else "Send(payload=False)"


class Amplify:
    """A matrix times the sum of what the node received in those `slots`, scaled to its power.

    `weights` has an amplitude for each slot. Without a `matrix`, the settings' relay takes the
    scheme's, and a node that you added the identity.
    """

    def __init__(
        self, *slots: int, weights: ArrayLike | None = None, matrix: ArrayLike | None = None
    ) -> None:
        self.slots = _slot_numbers("Amplify", slots)
        self.weights = np.ones(len(slots), complex)
        if weights is not None:
            self.weights = np.atleast_1d(checks.complexes("weights", weights))
        if self.weights.shape != (len(slots),) or not self.weights.any():
            raise InputError(
                f"Amplify has {len(slots)} slots: give as many weights, which are not all 0"
            )
        self.matrix = None if matrix is None else np.atleast_2d(checks.complexes("matrix", matrix))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Amplify)
            and self.slots == other.slots
            and np.array_equal(self.weights, other.weights)
            and np.array_equal(self.matrix, other.matrix)  # type: ignore[arg-type]
        )

    def __repr__(self) -> str:
        words = [str(slot) for slot in self.slots]
        if np.any(self.weights != 1):
            weights = self.weights if self.weights.imag.any() else self.weights.real
            words.append(f"weights=[{', '.join(f'{weight:.3g}' for weight in weights)}]")
        if self.matrix is not None:
            words.append(f"matrix={'x'.join(map(str, self.matrix.shape))}")
        return f"Amplify({', '.join(words)})"


class Decode:
    """The XOR of the one or two flows that the node decodes from those `slots`.

    Where two collide, the `decoder` "df" decodes both, as a multiple-access receiver, and "pnc"
    decodes their XOR. With `otherwise`, an `Amplify`, the flows carry a CRC, and the node amplifies
    each frame that fails it.
    """

    def __init__(self, *slots: int, decoder: str = "df", otherwise: Amplify | None = None) -> None:
        self.slots = _slot_numbers("Decode", slots)
        self.decoder = checks.choice("decoder", decoder, DECODERS)
        if not (otherwise is None or isinstance(otherwise, Amplify)):
            raise InputError(
                f"otherwise must be an Amplify, such as Amplify(0), not {reprlib.repr(otherwise)}"
            )
        self.otherwise = otherwise

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Decode) and vars(self) == vars(other)

    def __repr__(self) -> str:
        words = [str(slot) for slot in self.slots]
        if self.decoder != DECODERS[0]:
            words.append(f"decoder={self.decoder!r}")
        if self.otherwise is not None:
            words.append(f"otherwise={self.otherwise}")
        return f"Decode({', '.join(words)})"


Action = Send | Amplify | Decode


class Slot(dict[str, Action]):
    """The `actions` of the nodes that transmit, by name. All other nodes receive.

    A slot carries one frame, and counts as `duration` in rates and mean powers. One of duration 0
    runs in full duplex, during the slots before it. It meets the channel of `delay` frames later.
    """

    def __init__(
        self, actions: Mapping[str, Action], duration: float = 1, delay: float = 0
    ) -> None:
        if not isinstance(actions, Mapping):
            raise InputError(
                "a slot is a dictionary of nodes and their actions, such as "
                f"{{name: twrc.Send()}}, not {reprlib.repr(actions)}"
            )
        super().__init__(actions)
        self.duration = checks.number("a slot's duration", duration, 0, 1e6)
        self.delay = checks.number("a slot's delay", delay, 0, MAX_DELAY)
        self._turn: int | None = None  # where groups of slots take turns, whose it is

    def __repr__(self) -> str:
        return f"Slot({dict(self)}, duration={self.duration:g}, delay={self.delay:g})"


def as_slot(slot: Any) -> Slot:
    """A checked copy, of a `Slot` or of a plain dictionary."""
    if not isinstance(slot, Slot):
        return Slot(slot)
    copied = Slot(slot, slot.duration, slot.delay)
    copied._turn = slot._turn
    return copied


def forwarders(slot: Mapping[str, Action]) -> list[str]:
    """The nodes that amplify or decode in it."""
    return [name for name, action in slot.items() if isinstance(action, Amplify | Decode)]


def forwarded_slots(action: Action) -> tuple[int, ...]:
    """Those whose reception the action needs."""
    return () if isinstance(action, Send) else action.slots

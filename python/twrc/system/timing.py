"""How long the slots take, and which of them run at the same time."""

import itertools
from collections.abc import Sequence

from twrc.system.actions import Send, Slot


def total_duration(slots: Sequence[Slot]) -> float:
    return sum(slot.duration for slot in slots)


def concurrent(slots: Sequence[Slot], number: int) -> list[int]:
    """The other slots that run during this one.

    Slots of duration 0 run during the timed ones that directly precede them.
    """
    rounds = [0]
    for before, slot in itertools.pairwise(slots):
        starts_a_round = slot.duration > 0 and before.duration == 0
        rounds.append(rounds[-1] + 1 if starts_a_round else rounds[-1])
    return [
        other
        for other, slot in enumerate(slots)
        if other != number
        and rounds[other] == rounds[number]
        and 0 in (slot.duration, slots[number].duration)
    ]


def time_share(slots: Sequence[Slot], number: int, node: str) -> float:
    """The share of all time for which the node's transmission in that slot is on the air."""
    if slots[number].duration:
        return float(slots[number].duration / total_duration(slots))
    is_counted = any(
        node in slots[other] and (slots[other].duration or other < number)
        for other in concurrent(slots, number)
    )
    return 0.0 if is_counted else 1 / total_duration(slots)


def duty_cycle(slots: Sequence[Slot], node: str, pilot_share: float) -> float:
    """The share of all time in which it transmits. Pilots take `pilot_share` of a frame."""
    total = 0.0
    for number, slot in enumerate(slots):
        if node in slot:
            has_only_pilots = isinstance(slot[node], Send) and not slot[node].payload  # type: ignore[union-attr]
            total += time_share(slots, number, node) * (pilot_share if has_only_pilots else 1)
    return total

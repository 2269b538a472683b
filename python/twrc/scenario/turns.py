"""Pairs that take turns each have a group of slots, which runs as a system of its own."""

import copy
import dataclasses

from twrc.errors import InputError
from twrc.scenario.names import terminals_of
from twrc.system.actions import Action, Decode, Send, Slot, as_slot
from twrc.system.description import System


def _moved(action: Action, places: int) -> Action:
    if isinstance(action, Send):
        if action.repeat is None:
            return action
        return dataclasses.replace(action, repeat=action.repeat + places)
    moved = copy.copy(action)
    moved.slots = tuple(slot + places for slot in action.slots)
    if isinstance(moved, Decode) and moved.otherwise is not None:
        moved.otherwise = _moved(moved.otherwise, places)  # type: ignore[assignment]
    return moved


def shifted(slot: Slot, places: int) -> Slot:
    """For a list in which all slots come so many places later."""
    moved = as_slot(slot)
    moved.update({name: _moved(action, places) for name, action in slot.items()})
    return moved


def _earlier_slots(action: Action) -> tuple[int, ...]:
    if isinstance(action, Send):
        return () if action.repeat is None else (action.repeat,)
    return action.slots


def in_turns(system: System, turns: list[range]) -> list[tuple[System, range]]:
    """The system of each turn, with the pairs that it serves."""
    if len(turns) == 1:
        return [(system, turns[0])]
    marks = [slot._turn for slot in system.slots]
    if None in marks or marks != sorted(marks) or len(set(marks)) < len(turns):
        raise InputError(
            "with scheme turns each pair has its own slots, whose actions your system may change: "
            "keep those slots, or choose another scheme"
        )
    parts, unsent = [], dict(system.flows)
    for turn, pairs in enumerate(turns):
        first, part = marks.index(turn), system.copy()
        slots = part.slots[first : first + marks.count(turn)]
        for number, slot in enumerate(slots, first):
            for name, action in slot.items():
                if min(_earlier_slots(action), default=first) < first:
                    raise InputError(
                        f"in slot {number}, {name} uses a slot of another pair's turn: name one of "
                        "its own turn, or choose another scheme"
                    )
        part.slots = [shifted(slot, -first) for slot in slots]
        senders = {name for slot in slots for name in slot if isinstance(slot[name], Send)}
        if turn == len(turns) - 1:
            senders |= unsent.keys()  # so that one which never sends is refused
        part.flows = {name: each for name, each in system.flows.items() if name in senders}
        for name in part.flows:
            if unsent.pop(name, None) is None:
                raise InputError(f"{name} sends its flow in two pairs' turns: keep it to one")
        for name, partner in zip(terminals_of(pairs[0]), terminals_of(pairs[0])[::-1], strict=True):
            if partner not in part.flows.get(name, ()):
                raise InputError(
                    f"the turns' lengths follow each pair's rates, so {name} needs its flow to "
                    f"{partner}: keep that, or choose another scheme"
                )
        parts.append((part, pairs))
    return parts

"""What full duplex needs of a system."""

from __future__ import annotations

from typing import TYPE_CHECKING

from twrc.errors import InputError
from twrc.system.actions import Send
from twrc.system.timing import concurrent

if TYPE_CHECKING:
    from twrc.system.routes import Routes


def check_concurrent_slots(routes: Routes) -> None:
    """The model keeps slots apart, so those that run at once must not reach each other."""
    for number, slot in enumerate(routes.slots):
        for other in concurrent(routes.slots, number):
            for name in routes.slots[other]:
                is_interferer = isinstance(slot.get(name), Send) and name not in routes.system.flows
                if is_interferer:
                    continue
                if name in slot:
                    raise InputError(
                        f"in full duplex, slots {number} and {other} run at once, and {name} "
                        "transmits in both: use half duplex, or give them a duration"
                    )
                for receiver in routes.receivers[number]:
                    if (name, receiver) in routes.system.links:
                        raise InputError(
                            f"in full duplex, slots {number} and {other} run at once, so "
                            f"{name} would disturb {receiver}, which the model leaves out: "
                            "use half duplex, or remove that link"
                        )

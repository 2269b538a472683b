"""A relay that amplifies the frames which it fails to decode makes two systems of one."""

from twrc.errors import InputError
from twrc.system.actions import Decode, forwarded_slots
from twrc.system.decodable import Decoding
from twrc.system.routes import Routes


def hybrid_decoding(routes: Routes) -> Decoding | None:
    """The one that has an `otherwise`."""
    return next((x for x in routes.decodings.values() if x.action.otherwise is not None), None)


def _check(routes: Routes, decoding: Decoding) -> None:
    number, relay = decoding.source.slot, decoding.relays[0]
    for other in routes.decodings.values():
        if other is not decoding and other.action.otherwise is not None:
            raise InputError(
                f"{relay} in slot {number} and {other.relays[0]} in slot {other.source.slot} both "
                "have an otherwise, and a system takes one: drop the other"
            )
    for later, slot in enumerate(routes.slots):
        for name, action in slot.items():
            if number in forwarded_slots(action):
                raise InputError(
                    f"in slot {later}, {name} forwards slot {number}, whose content depends on "
                    f"{relay}'s CRC: drop otherwise, or that action"
                )


def fallback_of(routes: Routes) -> Routes | None:
    """The system in the frames in which that relay amplifies, if it has one."""
    if (decoding := hybrid_decoding(routes)) is None:
        return None
    _check(routes, decoding)
    system, number = routes.system.copy(), decoding.source.slot
    for relay in decoding.relays:
        action: Decode = system.slots[number][relay]
        system.slots[number][relay] = action.otherwise
    fallback = Routes(system, routes.has_pilots)
    for variant in (routes, fallback):
        for flow, deliveries in variant.deliveries.items():
            for delivery in deliveries:
                is_reached = any(number in x.slots for x in variant.pickups(delivery))
                if is_reached and flow not in decoding.flows:
                    raise InputError(
                        f"{flow}'s flow to {delivery.destination} meets slot {number}, whose "
                        f"content depends on {decoding.relays[0]}'s CRC: give it other slots, or "
                        "drop otherwise"
                    )
    return fallback


def variants_of(routes: Routes) -> list[Routes]:
    fallback = fallback_of(routes)
    return [routes] if fallback is None else [routes, fallback]

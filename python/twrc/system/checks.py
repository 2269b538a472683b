"""What a system must satisfy before anyone follows its signals. Each error names a node or slot."""

import reprlib

import numpy as np

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.model.channel import MAX_ANTENNAS
from twrc.system.actions import Action, Amplify, Decode, Send
from twrc.system.description import MAX_NODES, Link, Node, System
from twrc.system.timing import total_duration

MAX_ALL_ANTENNAS = 1024
_MOST_POWER = 1e31


def _check_nodes(system: System) -> None:
    if len(system.nodes) > MAX_NODES:
        raise InputError(f"a system has up to {MAX_NODES} nodes, not {len(system.nodes):,}")
    for name, node in system.nodes.items():
        if not isinstance(node, Node):
            raise InputError(f"the node {name} was not made by add_node: add it with that")
        node.antennas = checks.integer(f"{name}'s antennas", node.antennas, 1, MAX_ANTENNAS)
        if node.power is not None:
            node.power = checks.number(f"{name}'s power", node.power, 0, _MOST_POWER)
        if node.streams is not None:
            node.streams = checks.integer(f"{name}'s streams", node.streams, 1, node.antennas)
        node.evm = checks.number(f"{name}'s evm", node.evm, 0, 1)
        checks.number(f"{name}'s self_interference", node.self_interference, 0)
    if (antennas := sum(node.antennas for node in system.nodes.values())) > MAX_ALL_ANTENNAS:
        raise InputError(
            f"a system has up to {MAX_ALL_ANTENNAS:,} antennas in all, not {antennas:,}"
        )
    for limit in system._limits:
        for name in limit.nodes:
            if name not in system.nodes:
                raise InputError(f"{name} shares a power limit, and can't go: lower relays instead")
            if system.nodes[name].power != system.nodes[limit.nodes[0]].power:
                raise InputError(
                    f"{limit.nodes[0]} and {name} share one power: set it with relay_db, and its "
                    "shares with per_relay"
                )


def _check_links(system: System) -> None:
    for ends, link in system.links.items():
        if not (isinstance(link, Link) and isinstance(ends, tuple) and len(ends) == 2):
            raise InputError(f"the link {ends} was not made by add_link: add it with that")
        a, b = (system._known(name, f"the link {ends}") for name in ends)
        if link.added_as is not None and {a, b} != set(link.added_as[:2]):
            raise InputError(f"the link from {a} to {b} was made for other nodes: use add_link")
        needed = system.nodes[b].antennas, system.nodes[a].antennas
        made = link.matrix if link.model is None else link.model.mean_powers
        if made is not None and np.shape(made) != needed:
            raise InputError(
                f"the link from {a} to {b} has the shape {np.shape(made)}, but their antennas "
                f"need {needed}: give the antennas as a setting or to add_node, or add the link "
                "again"
            )


def _check_forwarding(system: System, number: int, name: str, action: Amplify | Decode) -> None:
    verb = "amplifies" if isinstance(action, Amplify) else "decodes"
    for earlier in action.slots:
        if earlier >= number:
            raise InputError(
                f"in slot {number}, {name} {verb} slot {earlier}, which has not happened yet: "
                "name an earlier one. Slots count from 0"
            )
        if name in system.slots[earlier]:
            raise InputError(
                f"in slot {number}, {name} {verb} slot {earlier}, in which it transmits and so "
                "receives nothing: name a slot in which it is silent"
            )
    if isinstance(action, Decode):
        if action.otherwise is not None:
            _check_forwarding(system, number, name, action.otherwise)
        return
    shape = (system.nodes[name].antennas,) * 2
    if action.matrix is not None and action.matrix.shape != shape:
        raise InputError(
            f"in slot {number}, {name}'s matrix has the shape {action.matrix.shape}: give "
            f"{shape}, for its antennas"
        )
    if action.matrix is not None and not action.matrix.any():
        raise InputError(f"in slot {number}, {name}'s matrix is all zeros: leave {name} out there")


def _check_action(system: System, number: int, name: str, action: Action) -> None:
    if isinstance(action, Amplify | Decode):
        _check_forwarding(system, number, name, action)
    elif not isinstance(action, Send):
        raise InputError(
            f"in slot {number}, {name}'s action is {reprlib.repr(action)}: give twrc.Send(), "
            "twrc.Amplify(0) or twrc.Decode(0), with the brackets"
        )
    elif action.repeat is not None:
        earlier = system.slots[action.repeat].get(name) if action.repeat < number else None
        if not (isinstance(earlier, Send) and earlier.payload):
            raise InputError(
                f"in slot {number}, {name} repeats slot {action.repeat}: name an earlier slot in "
                "which it sends symbols"
            )


def checked(system: System) -> System:
    """A copy, with every value in its working type."""
    system = system.copy()
    _check_nodes(system)
    _check_links(system)
    if not system.flows:
        raise InputError("the system has no flow, and so nothing to measure: add one with add_flow")
    for source, destinations in system.flows.items():
        system.flows[source] = system._destinations(system._known(source, "a flow"), destinations)
    if not system.slots:
        raise InputError("the system has no slots: set them, as in [{name: twrc.Send()}]")
    if not total_duration(system.slots[:1]):
        raise InputError("slot 0 has the duration 0, but no earlier slot to run during: give it 1")
    for number, slot in enumerate(system.slots):
        for name, action in slot.items():
            _check_action(system, number, system._known(name, f"slot {number}"), action)
    return system

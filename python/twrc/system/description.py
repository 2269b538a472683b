"""`System`: who takes part, through which channels, with whose data, and in which order."""

from __future__ import annotations

import copy
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twrc.arguments import checks
from twrc.arguments.spellings import suggestion
from twrc.errors import InputError
from twrc.model.channel import MAX_ANTENNAS
from twrc.model.powers import from_db
from twrc.presentation.tables import Results, Shown, Table
from twrc.system.actions import MAX_SLOTS, Amplify, Decode, as_slot

if TYPE_CHECKING:
    from twrc.system.channels import ChannelModel
    from twrc.system.design import Designer

MAX_NODES = 320
_LONGEST_NAME = 40
_MOST_DB = 300
_PARTS = ("nodes", "links", "flows", "slots")


@dataclass(slots=True)
class Node:
    """A radio. Its linear `power` holds in each slot in which it transmits, and None stands for the
    run's SNR.

    It sends so many `streams`, or else one from each antenna. Each antenna adds noise of `evm`
    squared times the power that it sends or that arrives. In full duplex, each also receives the
    share `self_interference` of the node's power as noise.
    """

    antennas: int = 1
    power: float | None = None
    streams: int | None = None
    evm: float = 0.0
    self_interference: float = 0.0


class Limit(NamedTuple):
    """Relays that share one power, which each of them has as its `power`.

    Each of the (G,) `shares` of it limits as many of their antennas in a row.
    """

    nodes: tuple[str, ...]
    shares: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Link:
    """The channel from one node to another: `gain_db` times the `matrix` of the receiver's antennas
    by the sender's, or times the draws of a `model`. A run gives every link one.

    A `reciprocal` link is the transpose of the one back. `added_as` has the nodes of `add_link`,
    and whether that was for both ways, which together name its draws.
    """

    gain_db: float = 0.0
    matrix: np.ndarray | None = None
    reciprocal: bool = True
    added_as: tuple[str, str, bool] | None = None
    model: ChannelModel | None = None


def _linear(name: str, decibels: Any) -> float:
    if checks.is_number(decibels) and decibels == -math.inf:
        return 0.0
    return float(from_db(checks.number(name, decibels, -_MOST_DB, _MOST_DB)))


def _check_without_a_run(system: System) -> None:
    settings_relays = [name for limit in system._limits for name in limit.nodes]
    has_a_scheme = sum(system.nodes[name].antennas for name in settings_relays) > 1
    for number, slot in enumerate(system.slots):
        for name, action in slot.items():
            if isinstance(action, Decode) and action.otherwise is not None:
                raise InputError(f"in slot {number}, {name}'s otherwise has no theory: simulate it")
            is_designed = isinstance(action, Amplify) and action.matrix is None
            if is_designed and has_a_scheme and name in settings_relays:
                raise InputError(
                    f"in slot {number}, {name}'s matrix comes from a run's scheme: give Amplify a "
                    "matrix, or call twrc.simulate(system=...)"
                )


class System(Shown):
    """A run's `nodes`, `links`, `flows` and `slots`. It prints as tables of them.

    The first three are dictionaries: by name, by (sender, receiver), and from a source to its
    destinations. `slots` is a list, with a `Slot` or a plain dictionary for each.

    >>> import twrc
    >>> system = twrc.System()
    >>> system.add_node("A", power_db=0)
    >>> system.add_node("B", antennas=2, power_db=0)
    >>> system.add_link("A", "B", channel=[[1], [2**0.5]])
    >>> system.add_flow("A", "B")
    >>> system.slots = [{"A": twrc.Send()}]
    >>> system.evaluate().rates["A"].round(6).tolist()
    [2.0]
    """

    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}
        self.links: dict[tuple[str, str], Link] = {}
        self.flows: dict[str, tuple[str, ...]] = {}
        self.slots: list[Any] = []
        # The rest comes from a run's settings, and from its planning.
        self._cancel = True  # whether a receiver subtracts its own symbols
        self._limits: list[Limit] = []
        self._designers: list[Designer] = []
        # By slot and first node: the Frobenius norm of a matrix whose gain is fixed.
        self._gains: dict[tuple[int, str], float] = {}
        # By slot and node: a power in place of the node's own.
        self._slot_powers: dict[tuple[int, str], float] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        """A misspelt attribute would be a setting without effect."""
        if not (name in _PARTS or name.startswith("_")):
            raise InputError(f"a System has no {name!r}, but {', '.join(_PARTS)}")
        super().__setattr__(name, value)

    def _known(self, name: Any, where: str) -> str:
        if not (isinstance(name, str) and name in self.nodes):
            raise InputError(
                f"{where} names the node {reprlib.repr(name)}, which the system does not have: "
                f"add it first, with add_node.{suggestion(name, self.nodes)}"
            )
        return name

    def add_node(self, name: str, antennas: int = 1, power_db: float | None = None) -> None:
        """Without `power_db` it has the run's `snr_db`."""
        is_text = isinstance(name, str) and name.isprintable() and name == name.strip()
        if not (is_text and 0 < len(name) <= _LONGEST_NAME):
            raise InputError(
                f"a node's name is text of 1 to {_LONGEST_NAME} characters, such as 'J', "
                f"not {reprlib.repr(name)}"
            )
        if name in self.nodes:
            raise InputError(f"the system already has a node {name}: choose another name")
        if len(self.nodes) >= MAX_NODES:
            raise InputError(f"a system has up to {MAX_NODES} nodes, and {name} is one more")
        self.nodes[name] = Node(
            checks.integer(f"{name}'s antennas", antennas, 1, MAX_ANTENNAS),
            None if power_db is None else _linear(f"{name}'s power_db", power_db),
        )

    def add_link(
        self,
        a: str,
        b: str,
        gain_db: float = 0,
        channel: ArrayLike | None = None,
        reciprocal: bool = True,
    ) -> None:
        """Adds or replaces the link from `a` to `b`, and if it is `reciprocal` the one back.

        It is drawn from the run's fading law, or once where there is none, with independent entries
        of the mean power gain `gain_db`. A `channel` is instead a matrix of b's antennas by a's,
        which that gain scales.
        """
        a, b = self._known(a, "add_link"), self._known(b, "add_link")
        if a == b:
            raise InputError(f"a link joins two nodes, and not {a} to itself")
        gain_db = checks.number(f"gain_db from {a} to {b}", gain_db, -_MOST_DB, _MOST_DB)
        matrix = None if channel is None else self._link_matrix(a, b, channel)
        reciprocal = checks.flag("reciprocal", reciprocal)
        self.links[a, b] = link = Link(gain_db, matrix, reciprocal, (a, b, reciprocal))
        if reciprocal:
            self.links[b, a] = replace(link, matrix=None if matrix is None else matrix.T)
        elif (b, a) in self.links:
            self.links[b, a] = replace(self.links[b, a], reciprocal=False)

    def _link_matrix(self, a: str, b: str, channel: ArrayLike) -> np.ndarray:
        matrix = checks.complexes(f"the channel from {a} to {b}", channel)
        shape = self.nodes[b].antennas, self.nodes[a].antennas
        is_vector = matrix.ndim < 2 and 1 in shape and matrix.size == math.prod(shape)
        if matrix.shape != shape and not is_vector:
            raise InputError(
                f"the channel from {a} to {b} has the shape {matrix.shape}: give {shape}, "
                f"{b}'s antennas by {a}'s"
            )
        if not matrix.any():
            raise InputError(f"the channel from {a} to {b} is all zeros: leave the link out")
        return matrix.reshape(shape)

    def remove_link(self, a: str, b: str) -> None:
        """In both directions."""
        a, b = self._known(a, "remove_link"), self._known(b, "remove_link")
        if (a, b) not in self.links and (b, a) not in self.links:
            raise InputError(f"there is no link between {a} and {b} to remove")
        self.links.pop((a, b), None)
        self.links.pop((b, a), None)

    def add_flow(self, source: str, destinations: str | Sequence[str]) -> None:
        """Adds or replaces the data of the node `source`, for one or several others."""
        source = self._known(source, "add_flow")
        self.flows[source] = self._destinations(source, destinations)

    def _destinations(self, source: str, names: Any) -> tuple[str, ...]:
        names = names if isinstance(names, list | tuple) else [names]
        found = tuple(dict.fromkeys(self._known(name, f"{source}'s flow") for name in names))
        if not found or source in found:
            raise InputError(f"{source}'s flow needs one or more destinations other than {source}")
        return found

    def copy(self) -> System:
        """One that can be changed without changing this one. Each of its slots is a `Slot`."""
        if not isinstance(self.slots, list | tuple):
            raise InputError("a system's slots are a list, with a dictionary for each slot")
        if len(self.slots) > MAX_SLOTS:
            raise InputError(f"a system has up to {MAX_SLOTS} slots, not {len(self.slots):,}")
        copied = System()
        copied.nodes = {name: copy.copy(node) for name, node in self.nodes.items()}
        copied.links, copied.flows = dict(self.links), dict(self.flows)
        copied.slots = [as_slot(slot) for slot in self.slots]
        copied._cancel = self._cancel
        copied._limits, copied._designers = list(self._limits), list(self._designers)
        copied._gains, copied._slot_powers = dict(self._gains), dict(self._slot_powers)
        return copied

    def evaluate(self, channels: Mapping[tuple[str, str], ArrayLike] | None = None) -> Results:
        """Theory, on the links' own matrices and on those in `channels`.

        There, (a, b) has (frames, b's antennas, a's) values, which also serve a reciprocal link
        back. The result's `rates` has each flow's (frames,) rates, by its source.
        """
        from twrc.system.channels import given_channels
        from twrc.system.evaluation import Evaluation
        from twrc.system.routes import Routes

        routes = Routes(self)
        _check_without_a_run(routes.system)
        evaluation = Evaluation(routes, given_channels(routes.system, channels or {}))
        return Results(rates=evaluation.rates)

    def plot(self, path: Any = None) -> Any:
        """Draws the nodes and links, and the slots. Gives the figure, and saves it at `path`."""
        from twrc.system.drawing import draw

        return draw(self.copy(), path)

    def _tables(self) -> Iterable[Table]:
        from twrc.system.tables import tables_of

        return tables_of(self.copy())

    def __repr__(self) -> str:
        return f"<System: {len(self.nodes)} nodes, {len(self.flows)} flows>"

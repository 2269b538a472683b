"""Random systems of amplifying relays, and their rates by another method than the package's.

The package walks the slots. Here, all that any antenna sends or receives in any slot is one vector
v, which solves one linear system `v = T v + B u`. The inputs u are every symbol and every noise
sample, and are independent and CN(0, 1). A flow's information follows from the joint covariance
of u and v: it is `-log2 det Cov(its symbols | all that the destination has)`.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import twrc

_NO_INFORMATION = 1e-10  # bits


class Symbols(NamedTuple):
    """New ones, or those of the slot `repeat`."""

    repeat: int | None = None


class Forward(NamedTuple):
    """`weights` has an amplitude for each earlier slot."""

    weights: dict[int, complex]
    matrix: np.ndarray | None


@dataclass
class Plan:
    """A system as plain data. `channels` has each direction's matrix, by (sender, receiver)."""

    antennas: dict[str, int]
    powers_db: dict[str, float]
    channels: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    slots: list[dict[str, Symbols | Forward]] = field(default_factory=list)
    durations: list[float] = field(default_factory=list)
    flows: dict[str, list[str]] = field(default_factory=dict)

    def system(self) -> twrc.System:
        system = twrc.System()
        for name, antennas in self.antennas.items():
            system.add_node(name, antennas, self.powers_db[name])
        for (a, b), matrix in self.channels.items():
            if (a, b) not in system.links:
                is_reciprocal = np.array_equal(matrix.T, self.channels.get((b, a), []))
                system.add_link(a, b, channel=matrix, reciprocal=is_reciprocal)
        for source, destinations in self.flows.items():
            system.add_flow(source, destinations)
        for slot, duration in zip(self.slots, self.durations, strict=True):
            system.slots.append(twrc.Slot({x: _action(slot[x]) for x in slot}, duration))
        return system


def _action(step: Symbols | Forward) -> twrc.Send | twrc.Amplify:
    if isinstance(step, Symbols):
        return twrc.Send(step.repeat)
    return twrc.Amplify(*step.weights, weights=list(step.weights.values()), matrix=step.matrix)


class Oracle:
    """In each slot a node either transmits or receives, so v has one place for each (slot, node).
    At the same place, u has its new symbols or its noise."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._places, size = plan, {}, 0
        for number in range(len(plan.slots)):
            for name, antennas in plan.antennas.items():
                self._places[number, name] = list(range(size, size + antennas))
                size += antennas
        coupling, inputs = self._equations(size)
        # The rows of each transmitter have one unknown scale, which gives it its power. Scales
        # depend only on earlier ones, so as many passes as slots reach the fixed point.
        for _ in plan.slots:
            response = np.linalg.solve(np.eye(size) - coupling, inputs)
            for (number, name), rows in self._places.items():
                if name in plan.slots[number]:
                    scale = 10 ** (plan.powers_db[name] / 20) / np.linalg.norm(response[rows])
                    coupling[rows] *= scale
                    inputs[rows] *= scale
        self._response = np.linalg.solve(np.eye(size) - coupling, inputs)

    def _equations(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """T and B, before any scaling."""
        plan = self._plan
        coupling, inputs = np.zeros((2, size, size), complex)
        for (number, name), rows in self._places.items():
            step, identity = plan.slots[number].get(name), np.eye(len(rows))
            if step is None:
                inputs[rows, rows] = 1
                for sender in plan.slots[number]:
                    columns = self._places[number, sender]
                    coupling[np.ix_(rows, columns)] = plan.channels.get((sender, name), 0)
            elif isinstance(step, Forward):
                matrix = identity if step.matrix is None else step.matrix
                for earlier, weight in step.weights.items():
                    coupling[np.ix_(rows, self._places[earlier, name])] = weight * matrix
            elif step.repeat is None:
                inputs[rows, rows] = 1
            else:
                coupling[np.ix_(rows, self._places[step.repeat, name])] = identity
        return coupling, inputs

    def _symbols(self, name: str) -> np.ndarray:
        """The rows that pick the node's symbols out of u."""
        slots = [n for n, slot in enumerate(self._plan.slots) if _sends_new(slot.get(name))]
        return np.eye(len(self._response))[[x for n in slots for x in self._places[n, name]]]

    def information(self, source: str, destination: str, decoded: list[str]) -> float:
        """In bits, for a destination that has its own symbols and the `decoded` nodes'."""
        silent = [n for n, slot in enumerate(self._plan.slots) if destination not in slot]
        received = self._response[[x for n in silent for x in self._places[n, destination]]]
        has = np.vstack([received, *map(self._symbols, [destination, *decoded])])
        cross = self._symbols(source) @ has.conj().T
        error = np.eye(len(cross)) - cross @ np.linalg.solve(has @ has.conj().T, cross.conj().T)
        return float(-np.linalg.slogdet(error)[1] / np.log(2))

    def rates_at(self) -> dict[str, dict[str, float]]:
        """By source and destination. Each destination decodes its flows in their listed order."""
        rates, decoded = defaultdict(dict), defaultdict(list)
        for source, destinations in self._plan.flows.items():
            for name in destinations:
                bits = self.information(source, name, decoded[name])
                rates[source][name] = bits / sum(self._plan.durations)
                decoded[name].append(source)
        return dict(rates)

    def rates(self) -> dict[str, float]:
        return {source: min(at.values()) for source, at in self.rates_at().items()}


def _sends_new(step: Symbols | Forward | None) -> bool:
    return isinstance(step, Symbols) and step.repeat is None


def _gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _add_links(plan: Plan, rng: np.random.Generator) -> None:
    names, density = list(plan.antennas), rng.uniform(0.4, 1)
    for place, a in enumerate(names):
        for b in names[:place]:
            if rng.random() > density:
                continue
            gain = 10 ** rng.uniform(-0.5, 0.2)
            there, back = gain * _gaussian(rng, 2, plan.antennas[b], plan.antennas[a])
            kind = rng.choice(["reciprocal", "there", "back", "both"], p=[0.55, 0.15, 0.15, 0.15])
            if kind != "back":
                plan.channels[a, b] = there
            if kind != "there":
                plan.channels[b, a] = there.T if kind == "reciprocal" else back.T


def _step(plan: Plan, name: str, rng: np.random.Generator) -> Symbols | Forward:
    silent = [n for n, slot in enumerate(plan.slots) if name not in slot]
    sent = [n for n, slot in enumerate(plan.slots) if isinstance(slot.get(name), Symbols)]
    if silent and rng.random() < 0.8:
        slots = rng.permutation(silent)[: rng.integers(1, len(silent) + 1)].tolist()
        weights = _gaussian(rng, len(slots)) if rng.random() < 0.5 else np.ones(len(slots))
        size = plan.antennas[name]
        matrix = _gaussian(rng, size, size) if rng.random() < 0.6 else None
        return Forward(dict(zip(slots, weights, strict=True)), matrix)
    return Symbols(int(rng.choice(sent)) if sent and rng.random() < 0.5 else None)


def _add_flows(plan: Plan, rng: np.random.Generator) -> None:
    """To some of the nodes that each sender reaches. A sender that gets none is an interferer."""
    oracle, names = Oracle(plan), list(plan.antennas)
    for source in rng.permutation(names).tolist():
        others = [name for name in rng.permutation(names).tolist() if name != source]
        reached = [x for x in others if oracle.information(source, x, []) > _NO_INFORMATION]
        if reached and rng.random() < 0.8:
            plan.flows[source] = reached[: rng.choice([1, 1, 2, 3])]


def random_plan(seed: int) -> Plan:
    """With 2 to 6 nodes of 1 to 4 antennas, 2 to 5 slots, and at least one flow."""
    rng = np.random.default_rng(seed)
    while True:
        names = list("ABCDEF"[: rng.integers(2, 7)])
        plan = Plan(
            {name: int(rng.integers(1, 5)) for name in names},
            {name: rng.uniform(0, 20) for name in names},
        )
        _add_links(plan, rng)
        for _ in range(rng.integers(2, 6)):
            senders = rng.permutation(names)[: rng.integers(1, min(len(names), 4))].tolist()
            plan.slots.append({name: _step(plan, name, rng) for name in senders})
            plan.durations.append(float(rng.choice([1, 1, 1, 1.5, 2])))
        _add_flows(plan, rng)
        if plan.flows:
            return plan


def theory_gap(plan: Plan) -> float:
    """The largest difference in bit between a flow's rate in theory and the oracle's."""
    rates = plan.system().evaluate().rates
    return max(abs(rates[source].item() - rate) for source, rate in Oracle(plan).rates().items())


class Comparison(NamedTuple):
    """One flow at one destination in a run. `distance` is its measured rate less the oracle's, in
    standard errors, and `gap` is that of the report's theory in bit."""

    distance: float
    gap: float


def compare_a_run(seed: int, symbols: float) -> Iterator[Comparison]:
    plan = random_plan(seed)
    report = twrc.simulate(system=lambda _: plan.system(), symbols=symbols, seed=seed, timeout=100)
    for source, rates in Oracle(plan).rates_at().items():
        for name, rate in rates.items():
            measured, theory = report.measured.flows[source], report.theory.flows[source]
            if len(rates) > 1:
                measured, theory = measured.at[name], theory.at[name]
            low, high = measured.rate_ci95
            reach = high - measured.rate if rate > measured.rate else measured.rate - low
            yield Comparison((measured.rate - rate) / (reach / 1.96), abs(theory.rate - rate))

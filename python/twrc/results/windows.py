"""A live run's results, window by window: the same counts, and the same roll-up, as a report's."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twrc.phy.measurement.error_rates import error_count
from twrc.phy.measurement.readings import Readings, Way
from twrc.phy.measurement.stream_rates import rate_count
from twrc.results.measured import outcome_of
from twrc.results.theory import Prediction, theory_totals
from twrc.results.totals import totals
from twrc.results.values import DIRECTIONS, Values
from twrc.scenario import Scenario
from twrc.scenario.setups import setups_of

_PROFILES = np.linspace(0, 1, 9)


class Probe(NamedTuple):
    """So many `streams` of one `turn` at a destination, followed by those that were sent: bits, or
    else symbols. The destination None is each frame's weakest."""

    turn: int
    way: Way | tuple[str, None]
    streams: int
    has_bits: bool


def _expected(scenario: Scenario, frames: range) -> Values:
    predictions = [Prediction.of(scenario, setup, frames) for setup in setups_of(scenario)]
    return theory_totals(scenario, predictions)


def _without_gaps(values: Values) -> Values:
    return {name: value for name, value in values.items() if value is not None}


class Windows:
    """It takes the (F, n) frames of the `probes`, in their order, and reports on every `size`."""

    def __init__(self, scenario: Scenario, size: int, probes: Sequence[Probe]) -> None:
        self._scenario, self._size, self._probes, self._frames = scenario, size, probes, 0
        self._setups = setups_of(scenario)
        self._counts = [self._count(probe) for probe in probes]

    def _count(self, probe: Probe) -> Any:
        setup = self._setups[probe.turn]
        if probe.has_bits:
            return error_count(setup.frame, setup.coherence_frames)
        shape = probe.streams, probe.streams
        return rate_count(
            shape, setup.frame, setup.routes.duration, setup.coherence_frames, 0, None
        )

    def _measured(self) -> Values:
        readings = [Readings() for _ in self._setups]
        for (turn, way, _, has_bits), count in zip(self._probes, self._counts, strict=True):
            if has_bits:
                readings[turn].errors.setdefault(way, []).append(count.reading())  # type: ignore[arg-type]
            elif way[1] is None:
                readings[turn].weakest[way[0]] = count.reading()
            else:
                readings[turn].rates[way] = count.reading()  # type: ignore[index]
        outcomes = [outcome_of(*both) for both in zip(self._setups, readings, strict=True)]
        return totals(self._scenario, self._setups, outcomes)

    def _at_a_terminal(self, measured: Values, way: str) -> Values:
        values = Values()
        if measured.get(f"ber{way}") is not None:
            for name in ("ber", "fer", "bler"):
                values[name] = measured[name + way]
                values[f"{name}_ci95"] = np.array(measured[f"{name}{way}_ci95"], float)
            values["bits"] = measured["bits"] or measured[f"bits{way}"]
        if measured[f"r{way}"] is not None:
            interval = measured.get(f"r{way}_noise_ci95") or measured[f"r{way}_ci95"]
            level = measured[f"sinr{way}_db"]
            values["rate"] = measured[f"r{way}"]
            values["ci95"] = np.array([np.inf if end is None else end for end in interval])
            values["symbols"] = self._size * self._scenario.frame.length
            values["sinr"] = 0.0 if level is None else 10 ** (level / 10)
        return values

    @cached_property
    def _outline(self) -> dict[str, np.ndarray]:
        """The rates as alpha goes from 0 to 1, where the channel holds still."""
        if self._scenario.coherence_frames or self._setups[0].routes.decodings:
            return {}
        found = (
            _expected(dataclasses.replace(self._scenario, alpha=x), range(1)) for x in _PROFILES
        )
        r21, r12 = np.array([(each["r21"], each["r12"]) for each in found], float).T
        if np.isnan([r21, r12]).any():
            return {}
        return {"outline21": np.r_[0, r21, r21[-1]], "outline12": np.r_[r12[0], r12, 0]}

    def _messages(self) -> Iterator[tuple[str, Values]]:
        scenario, measured = self._scenario, self._measured()
        theory = _expected(scenario, range(self._frames - self._size, self._frames))
        values = {name: theory[name] for name in ("r21", "r12", "relay_power")}
        values |= {"scheme": str(scenario.scheme), "pairs": scenario.pairs} | self._outline
        if scenario.system is not None:
            for flow, found in measured["flows"].items():
                values[f"theory_rate_{flow}"] = theory["flows"][flow]["rate"]
                values |= {f"{name}_{flow}": found.get(name) for name in ("rate", "ber", "fer")}
        yield "relay", _without_gaps(values)
        for port, way in zip(("s1", "s2"), DIRECTIONS, strict=True):
            yield port, self._at_a_terminal(measured, way)

    def add(self, streams: list[np.ndarray]) -> Iterator[tuple[str, Values]]:
        """For each window that ends, the values for `relay`, `s1` and `s2`."""
        while len(streams[0]):
            taken = min(len(streams[0]), self._size - self._frames % self._size)
            given = iter([each[:taken] for each in streams])
            for probe, count in zip(self._probes, self._counts, strict=True):
                count.add(*(next(given) for _ in range(2 * probe.streams)))
            streams, self._frames = [each[taken:] for each in streams], self._frames + taken
            if self._frames % self._size == 0:
                yield from self._messages()
                self._counts = [self._count(probe) for probe in self._probes]

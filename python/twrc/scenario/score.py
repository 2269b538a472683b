"""A live score of a scenario: what each window of frames measured, beside theory for the same."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from twrc.model.rates import ANC_SLOTS, sinr_for
from twrc.phy.measurement.error_rates import error_count
from twrc.phy.measurement.stream_rates import rate_count
from twrc.scenario.description import Scenario
from twrc.scenario.setups import planned_time_shares, setups_of

_PROFILES = np.linspace(0, 1, 9)
_ERRORS = ("ber", "fer", "bler")


def _expected(scenario: Scenario, first: int, frames: int) -> dict[str, float]:
    """r21 and r12 as sums over the pairs, where there are rates, and the relay's power."""
    setups, totals = setups_of(scenario), np.zeros(3)
    for setup, share in zip(setups, planned_time_shares(scenario), strict=True):
        count, step = frames if setup.series.coherence_frames else 1, setup.given.policy.most_frames
        for start in range(0, count, step):
            found = setup.expect(setup.channels(first + start, min(step, count - start)))
            rates = found.rates() if found.has_rates else np.full(2, np.nan)
            sums = rates.reshape(-1, 2).sum(axis=0) * 2 / setup.protocol.slots
            totals += (
                share * np.r_[sums, found.relay_power.sum()] / (count * scenario.frame.subcarriers)
            )
    named = zip(("r21", "r12", "relay_power"), totals.tolist(), strict=True)
    return {name: value for name, value in named if np.isfinite(value)}


class Score:
    """It takes (F, n) frames: for each terminal of each setup its streams received and those sent
    to it, where there are rates, and after all those each stream's bits decoded and sent."""

    def __init__(self, scenario: Scenario, window: int) -> None:
        self._scenario, self._window, self._frames = scenario, window, 0
        self._setups, self._shares = setups_of(scenario), planned_time_shares(scenario)
        self._begin()

    def _begin(self) -> None:
        setup, frame = self._setups[0], self._scenario.frame
        terminals, streams = 2 * self._scenario.pairs, setup.topology.streams
        alike = setup.series.coherence_frames
        with_rates = range(terminals * setup.protocol.amplifies)
        self._rates = [
            rate_count((streams, streams), frame, ANC_SLOTS, alike, 0, None) for _ in with_rates
        ]
        with_bits = range(terminals * streams * (frame.modulation != "gaussian"))
        self._errors = [error_count(frame, alike) for _ in with_bits]

    def _measured(self, side: int) -> dict[str, Any]:
        values, setup = dict[str, Any](), self._setups[0]
        streams = range(len(self._errors))
        mine: list[Any] = [
            self._errors[n].reading() for n in streams if n // setup.topology.streams % 2 == side
        ]
        if mine:
            names = (name + end for name in _ERRORS for end in ("", "_ci95"))
            values = {name: np.mean([getattr(x, name) for x in mine], axis=0) for name in names}
            values["bits"] = sum(each.bits for each in mine)
        if mine := list[Any](count.reading() for count in self._rates[side::2]):
            scales = np.resize(self._shares, len(mine)) * 2 / setup.protocol.slots
            values["rate"] = scales @ [each.rate for each in mine]
            values["ci95"] = scales @ np.array([each.noise_ci95 for each in mine])
            is_one = len(mine) * setup.topology.streams == 1
            values |= {
                "symbols": mine[0].symbols,
                "sinr": sinr_for(mine[0].rate, ANC_SLOTS) * is_one,
            }
        return values

    @cached_property
    def _outline(self) -> dict[str, np.ndarray]:
        """The rates as alpha goes from 0 to 1, where the channel holds still."""
        if self._setups[0].series.coherence_frames or not self._setups[0].protocol.amplifies:
            return {}
        found = (_expected(dataclasses.replace(self._scenario, alpha=x), 0, 1) for x in _PROFILES)
        r21, r12 = np.transpose([(each["r21"], each["r12"]) for each in found])
        return {"outline21": np.r_[0, r21, r21[-1]], "outline12": np.r_[r12[0], r12, 0]}

    def add(self, streams: list[np.ndarray]) -> Iterator[tuple[str, dict[str, Any]]]:
        """For each window that ends, the values for `relay`, `s1` and `s2`."""
        width = 2 * self._setups[0].topology.streams
        while len(streams[0]):
            taken = min(len(streams[0]), self._window - self._frames % self._window)
            given = iter([each[:taken] for each in streams])
            for count in self._rates:
                count.add(*(next(given) for _ in range(width)))
            for errors in self._errors:
                errors.add(next(given), next(given))
            streams, self._frames = [each[taken:] for each in streams], self._frames + taken
            if self._frames % self._window == 0:
                theory = _expected(self._scenario, self._frames - self._window, self._window)
                scheme = {"scheme": str(self._scenario.scheme), "pairs": self._scenario.pairs}
                yield "relay", theory | scheme | self._outline
                yield from (("s1", self._measured(0)), ("s2", self._measured(1)))
                self._begin()

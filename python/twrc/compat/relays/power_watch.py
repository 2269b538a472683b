"""Holds what a relay really sends against what its design says."""

from typing import Any

import numpy as np

from twrc.blocks.base import Streams, rows_at
from twrc.blocks.watching.complaints import POWER
from twrc.blocks.watching.spot_check import Complaint, SpotCheck
from twrc.compat.relays.report import Report
from twrc.compat.source_powers import fitted_source_powers, source_evidence
from twrc.phy.measurement.powers import contradicts

_FIT_TOLERANCE = 0.3
CURE = (
    "Scale the sources to the powers declared (stock QPSK has 4), or declare the real ones as p1 "
    "and p2, or leave those None to have them measured. A twrc source's own tag comes first. A "
    "MIMO Precoder takes inputs of power 1."
)


class PowerWatch:
    _report: Report

    def __init__(self, block: Any) -> None:
        self._check, self._has_news = SpotCheck(block, self._judge), False
        self._measured: float | None = None
        self._found: tuple[list[float], list[float]] | None = None  # as declared, and as they are

    def designed(self, report: Report, period: int, expected: np.ndarray) -> Report:
        """A new design, with the (F,) powers that it should send. Returns what to report."""
        if self._measured is not None and report.policy is not self._report.policy:
            self._measured = None
        self._report, self._period, self._expected = report, period, expected
        return self.report()

    def report(self) -> Report:
        report = self._report._replace(measured_power=self._measured)
        if self._found is None or self._found[0] != report.powers:
            return report
        return report.with_powers(self._found[1])._replace(real_power=self._measured)

    def look(self, start: int, inputs: Streams, outputs: Streams) -> bool:
        """At samples of the latest design. Returns whether it has something new to report."""
        self._has_news, task, precoders = False, self._report.task, self._report.design.precoders
        if count := self._check.wanted(start, len(inputs[0])):
            first, rows = start - self._report.offset, len(self._expected)
            frames = rows_at(first, count, self._period, rows, task.subcarriers)
            received, sent = (np.array([x[:count] for x in side]) for side in (inputs, outputs))
            chosen = frames if len(self._expected) > 1 else [0]
            up = task.links.up if precoders is None else precoders.swapaxes(2, 3) @ task.links.up
            evidence = source_evidence(received, up[chosen])
            self._check.add(np.sum(abs(sent) ** 2, axis=0), self._expected[frames], evidence)
        return self._has_news

    def _judge(
        self, energy: np.ndarray, expected: np.ndarray, evidence: np.ndarray
    ) -> Complaint | None:
        self._measured, self._found, self._has_news = float(energy.mean()), None, True
        if not contradicts(energy, expected):
            return None
        declared, real = self._report.powers, fitted_source_powers(evidence)
        if real is None:  # only their sum shows
            along, _, gain, _, overlap = evidence.mean(axis=1)
            real = (
                np.array(declared) * max(along, 0) / max(np.dot(declared, [gain, overlap]), 1e-300)
            )
        cause = "Its samples are not those of its channel with noise of unit variance."
        before, after = (
            self._report.with_powers(p).beamformer() for p in (declared, real.tolist())
        )
        predicted, found = expected.mean() * after.relay_power, energy.mean() * before.relay_power
        explained = real.any() and abs(predicted - found) < _FIT_TOLERANCE * found
        if explained:
            cause = (
                f"S1 and S2 arrive as if they sent {real[0]:.3g} and {real[1]:.3g}, not "
                f"{declared[0]:.3g} and {declared[1]:.3g}."
            )
        self._found = declared, real.tolist() if explained else declared
        return Complaint(
            POWER,
            f"it sends a power of {energy.mean():.3g} where its design says {expected.mean():.3g}, "
            f"so no bound on the rates holds. {cause} {CURE}",
            shared=True,
        )

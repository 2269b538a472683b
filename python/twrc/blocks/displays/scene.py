"""What the live view shows, from the latest messages. It knows nothing of Qt."""

import collections
import contextlib
import math
import time
from typing import Any

import numpy as np

from twrc.blocks.displays.log import packet_text
from twrc.blocks.pmts import entry, is_pdu, pdu_bytes, values_in
from twrc.errors import TwrcError
from twrc.model.channel import Channel
from twrc.model.powers import Powers
from twrc.model.rates import ANC_SLOTS, sinr_for
from twrc.theory.regions import rate_region
from twrc.theory.schemes import PAPERS_SCHEMES

Point = tuple[float, float]  # r21 and r12
_POINTS, _TRAIL = 41, 12
_MEAN_SECONDS, _MOST_REPORTS = 1.0, 2000
_REPORT_KEYS = {"h1", "h2", "p1", "p2", "power", "r21", "r12", "relay_power"}


def outlines(channel: Channel, powers: Powers) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each scheme's rate region, where it exists."""
    found = {}
    for name in PAPERS_SCHEMES:
        with contextlib.suppress(TwrcError):
            found[name] = rate_region(channel, powers, name, _POINTS).outline()
    return found


class Scene:
    """`take` runs in the stream's threads and only keeps the message; `update` does the work."""

    def __init__(self) -> None:
        self._reports: collections.deque[tuple[float, Any]] = collections.deque(
            maxlen=_MOST_REPORTS
        )
        self._readings: dict[str, Any] = {}
        self._fresh = False
        self._link: list[Any] = []
        self.regions: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self.schemes = list(PAPERS_SCHEMES)
        self.report: dict[str, Any] = {}
        self.theory: Point | None = None
        self.measured: dict[str, dict[str, Any]] = {}
        self.trail: collections.deque[Point] = collections.deque(maxlen=_TRAIL)
        self.is_a_mean = False
        self.packets: dict[str, tuple[int, str]] = {}  # how many came, and the last

    def take(self, port: str, message: Any) -> None:
        if port == "relay":
            self._reports.append((time.monotonic(), message))
        elif is_pdu(message):
            count = self.packets.get(port, (0,))[0]
            self.packets = self.packets | {port: (count + 1, packet_text(pdu_bytes(message)))}
        else:
            self._readings[port] = message
        self._fresh = True

    def _follow_the_relay(self) -> None:
        reports = self._reports.copy()
        report = values_in(reports[-1][1]) if reports else {}
        if "pairs" in report:  # a Network has worked out its own theory, for the frames measured
            outline = (
                {report["scheme"]: (report["outline21"], report["outline12"])}
                if "outline21" in report
                else {}
            )
            self.theory = (report["r21"], report["r12"]) if "r21" in report else None
            self.report, self.regions, self.schemes = report, outline, list(outline)
        if not set(report) >= _REPORT_KEYS:
            return
        link: list[Any] = [report.get(key) for key in ("h1", "h2", "d1", "d2", "p1", "p2", "power")]
        if "subcarriers" in report:  # each has a region of its own
            self.regions, self.schemes = {}, []
        elif not (self._link and all(map(np.array_equal, link, self._link))):
            downlink = (report["d1"], report["d2"]) if "d1" in report else None
            channel = Channel(report["h1"], report["h2"], downlink)
            self._link, self.regions = link, outlines(channel, Powers(*link[4:]))
        # Under fading or with pilots each frame has its own rates, and a meter shows their mean.
        recent = [message for when, message in reports if time.monotonic() - when < _MEAN_SECONDS]
        self.is_a_mean = len(recent) > 10
        chosen = recent[:: len(recent) // 200 + 1] if self.is_a_mean else [reports[-1][1]]
        r21, r12 = (float(np.mean([entry(each, key) for each in chosen])) for key in ("r21", "r12"))
        self.report, self.theory = report, (r21, r12)

    def update(self) -> bool:
        """Returns whether there is anything new to draw."""
        if not (self._fresh or self.is_a_mean):
            return False
        self._fresh = False
        self._follow_the_relay()
        readings = {port: values_in(message) for port, message in self._readings.copy().items()}
        self.measured = {port: each for port, each in readings.items() if each}
        if len(self.measured) == 2 and all("rate" in each for each in self.measured.values()):
            point = self.measured["s1"]["rate"], self.measured["s2"]["rate"]
            self.trail += [point] * (not self.trail or self.trail[-1] != point)
        return True

    def table(self) -> list[tuple[str, str, str]]:
        """Rows of a name, theory, and the measurement."""

        def shown(value: float | None, style: str) -> str:
            return "-" if value is None else format(value, style)

        def decibels(rate: float | None) -> float | None:
            return 10 * math.log10(sinr_for(rate, ANC_SLOTS)) if rate else None

        theory = self.theory or (None, None)
        measured = [self.measured.get(port, {}).get("rate") for port in ("s1", "s2")]
        rates = list(zip(("S2 to S1", "S1 to S2"), theory, measured, strict=True))
        sums = [None if None in pair else sum(pair) for pair in (theory, measured)]  # type: ignore[arg-type]
        powers = [self.report.get(key) for key in ("relay_power", "measured_power")]
        errors = [self.measured.get(port, {}).get("ber") for port in ("s1", "s2")]
        has_sinr = "pairs" not in self.report
        return [
            *((f"Rate, {way}", shown(a, ".3f"), shown(b, ".3f")) for way, a, b in rates),
            ("Sum rate", shown(sums[0], ".3f"), shown(sums[1], ".3f")),
            *(
                (f"SINR in dB, {way}", shown(decibels(a), ".1f"), shown(decibels(b), ".1f"))
                for way, a, b in rates * has_sinr
            ),
            *(
                (f"BER, {x[0]}", "-", f"{ber:.1e}")
                for x, ber in zip(rates, errors, strict=True)
                if ber is not None
            ),
            ("Relay power", shown(powers[0], ".4g"), shown(powers[1], ".4g")),
        ]

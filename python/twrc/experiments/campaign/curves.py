"""A sweep's rows as curves, and the words that tell them apart."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from twrc.experiments.campaign.results import Row, axes_of, parameter_names, parameters_of
from twrc.files.channels.options import Options
from twrc.scenario import wording
from twrc.scenario.wording import Phrases

Curve = list[Row]
# What to call a swept setting whose value has no phrase, or none that differs from the others'.
_OF_THE_SETTINGS_SYSTEM = {"antennas", "rho", "array_gain", "scheme", "objective", "alpha"}
_OTHERWISE = {
    "cancel": "echo cancelled",
    "equal_energy": "equal power per slot",
    "per_antenna": "total power limit",
    "pairs": "1 pair",
    "terminal_antennas": "1 at each terminal",
    "streams": "all streams",
    "fading": "no fading",
    "relays": "1 relay",
    "per_relay": "total power limit",
    "relay_gain": "variable gain",
    "evm": "ideal relay",
    "terminal_evm": "ideal terminals",
    "duplex": "half duplex",
    "csi_error": "no CSI error",
    "gain1_db": "S1's gain 0 dB",
    "gain2_db": "S2's gain 0 dB",
    "doppler": "independent frames",
    "normalise": "not normalised",
    "channel": "drawn channel",
    "system": "built-in system",
}


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> list[Curve]:
    groups: dict[Any, Curve] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


class Words:
    """The phrases of a campaign's finished rows."""

    def __init__(self, definition: dict[str, Any], with_outage_rate: bool = False) -> None:
        self._axes, self._with_outage_rate = axes_of(definition), with_outage_rate
        self.swept = [name for name, values in self._axes.items() if len(values) > 1]
        self._parameters = parameter_names(definition)
        self._parameters_of = parameters_of(definition)

    def _of(self, row: Row) -> Phrases:
        phrases = wording.channel_phrases(row, self._axes) | wording.relay_phrases(row)
        if row["system"] is not None:  # it may have replaced what these defaults describe
            unsure = _OF_THE_SETTINGS_SYSTEM - self._axes.keys()
            if "protocol" not in self._axes and "system" not in self.swept:
                unsure.add("protocol")
            phrases = {name: text for name, text in phrases.items() if name not in unsure}
        phrases |= wording.modem_phrases(row)
        for name in self._parameters:
            if name not in self._parameters_of.get(row["system"], {}):
                phrases.pop(name, None)
        if self._with_outage_rate or "outage_rate" in self.swept:
            phrases["outage_rate"] = f"outage below {row['outage_rate']:g} bit"
        if "pairs" in self.swept and row["scheme"] == "zf":  # with one pair it has another name
            phrases["scheme"] = "Zero forcing"
        for name in self.swept:
            if name in ("seed", "symbols", *Options._fields):
                phrases[name] = f"{name.replace('_', ' ')} {row[name]}"
            elif name in _OTHERWISE:
                phrases.setdefault(name, _OTHERWISE[name])
        return phrases

    def choices(self, rows: Iterable[Row]) -> dict[str, list[str]]:
        """For each setting, the phrases that the rows have for it."""
        found: dict[str, dict[str, None]] = {}
        for row in rows:
            for name, text in self._of(row).items():
                found.setdefault(name, {})[text] = None
        return {name: list(texts) for name, texts in found.items()}

    def shared(self, rows: Iterable[Row]) -> Phrases:
        """What holds for every row to which it applies."""
        return {name: texts[0] for name, texts in self.choices(rows).items() if len(texts) == 1}

    def label(self, curves: Sequence[Curve], title: Phrases, joint: str = ", ") -> str:
        """What holds along each of the curves, beyond the title."""
        found: dict[str, dict[str, None]] = {}
        for name, text in (item for curve in curves for item in self.shared(curve).items()):
            if name not in title:
                found.setdefault(name, {})[text] = None
        return joint.join(" / ".join(texts) for texts in found.values())


def common_settings(rows: list[Row], definition: dict[str, Any]) -> str:
    return wording.sentence(Words(definition).shared(r for r in rows if r["status"] == "done"))


def _coincide(first: Row, second: Row, quantity: str) -> bool:
    """The same theory, and measurements that differ by no more than chance."""
    theory: Any = first.get(f"theory_{quantity}"), second.get(f"theory_{quantity}")
    measured = first[quantity], second[quantity]
    if None in theory:
        same = (first.get(quantity + end) == second.get(quantity + end) for end in ("", "_high"))
        return theory == (None, None) and all(same)
    if not math.isclose(*theory, rel_tol=1e-7):
        return False
    if None in measured:
        return measured == (None, None)
    ends = [(row.get(f"{quantity}_low"), row.get(f"{quantity}_high")) for row in (first, second)]
    chance = sum(high - low for low, high in ends if low is not None and high is not None)
    # Estimation has a small cost that theory leaves out, and that wide intervals would hide.
    return bool(first["pilots"] == second["pilots"] and abs(measured[0] - measured[1]) <= chance)


def merge_identical(curves: list[Curve], quantity: str, x: str, most: int) -> list[list[Curve]]:
    """The `most` first groups of curves that would hide each other."""
    groups: list[list[Curve]] = []
    for curve in curves:
        for group in groups:
            pairs = zip(group[0], curve, strict=False)
            if len(group[0]) == len(curve) and all(
                a[x] == b[x] and _coincide(a, b, quantity) for a, b in pairs
            ):
                group.append(curve)
                break
        else:
            groups += [[curve]] * (len(groups) < most)
    return groups

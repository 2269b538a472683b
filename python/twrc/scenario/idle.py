"""Settings that were changed, but do nothing in a run, or not what they seem to."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from twrc.errors import Notice
from twrc.files.channels.wideband import Paths
from twrc.phy.channels.fading import bundled
from twrc.phy.channels.taps import about_a_short_prefix
from twrc.phy.channels.unit_slips import NO_SPREAD_AT_ALL, unit_slips
from twrc.scenario.description import SETTINGS, Scenario
from twrc.scenario.links import SeriesLink
from twrc.scenario.recipe import described
from twrc.scenario.scheme_fit import LEFT_OUT
from twrc.scenario.units import about_units
from twrc.system.actions import forwarded_slots, forwarders
from twrc.system.fallback import variants_of
from twrc.system.variation import links_in_use, model_of

_OF_THE_NODES = (
    "antennas",
    "relays",
    "pairs",
    "terminal_antennas",
    "streams",
    "p1_db",
    "p2_db",
    "relay_db",
    "evm",
    "terminal_evm",
    "per_antenna",
    "per_relay",
)
_OF_THE_LINKS = ("rho", "gain1_db", "gain2_db", "relay_position", "array_gain", "channel")


def replaced_settings(scenario: Scenario) -> dict[str, str]:
    """Those whose work a user's system has taken over, and why each has no effect."""
    if not scenario._own_routes:
        return {}
    whole = described(scenario)
    system, found = whole.system, dict[str, str]()
    models = [model_of(routes, a, b) for routes in whole.routes for _, a, b in links_in_use(routes)]
    added = [system.links[a, b] for routes in whole.routes for _, a, b in links_in_use(routes)]
    if not system._limits:
        found |= dict.fromkeys(_OF_THE_NODES, "your system has nodes of its own")
    if all(link.added_as for link in added):
        found |= dict.fromkeys(_OF_THE_LINKS, "your system has links of its own")
    for side, name in enumerate(("gain1_db", "gain2_db")):
        of_the_settings = (x.model for x in added if not x.added_as)
        if not any(
            isinstance(model, SeriesLink) and model.side == side for model in of_the_settings
        ):
            found.setdefault(name, "your system does not use that link of the settings")
    if all(model.period == 1 for model in models):
        found |= dict.fromkeys(("fading", "doppler"), "your system's links never change")
    if not (system._limits or whole.uses_snr):
        found["snr_db"] = "each node of your system has its own power"
    if whole.has_own_slots:
        found["protocol"] = "your system has slots of its own"
    if not any(forwarders(slot) for slot in system.slots):
        found |= dict.fromkeys(("duplex", "relay_delay"), "no node in your system forwards")
    unused = (name for name in ("scheme", "alpha", "objective") if not scenario._heeds(name))
    return found | dict.fromkeys(unused, "your system does not use it")


def _about_the_system(scenario: Scenario) -> Iterator[str]:
    """What a user added, and what does nothing, or not what it seems to."""
    whole = described(scenario)
    turns = [variant for routes in whole.routes for variant in variants_of(routes)]
    used = {frozenset((a, b)) for routes in turns for _, a, b in links_in_use(routes)}
    added = (link.added_as for link in whole.system.links.values() if link.added_as)
    for a, b, _ in dict.fromkeys(added):
        if {a, b} not in used:
            yield (
                f"the link between {a} and {b} has no effect: in no slot does one of them transmit "
                "while the other receives, for a flow or to forward"
            )
    for routes in whole.routes:
        for number, slot in enumerate(routes.slots):
            if slot and 0 < slot.duration < 1:
                yield (
                    f"slot {number} counts as {slot.duration:g} of a slot, yet it carries a whole "
                    "frame, so its symbols come faster than the others'"
                )
            for name in slot:
                if not any(
                    routes.senders_to(x, name) for x in forwarded_slots(slot[name])
                ) and forwarded_slots(slot[name]):
                    yield f"in slot {number}, {name} forwards only noise: nothing reaches it there"
                if not any((name, other) in routes.system.links for other in routes.nodes):
                    yield f"{name} transmits, but has no link to anyone: add one with add_link"
    yield from (note.rstrip(".") for note in whole.notes if note != LEFT_OUT)


def idle_settings(scenario: Scenario, only_theory: bool = False) -> dict[str, str]:
    """Their names, and why each has no effect."""
    found, replaced = {}, replaced_settings(scenario)
    for name, declared in SETTINGS.items():
        if (
            getattr(scenario, name) is declared.default
            or getattr(scenario, name) == declared.default
        ):
            continue
        tests = declared.metadata["idle"], only_theory and declared.metadata["idle_in_theory"]
        if name in replaced:
            found[name] = replaced[name]
        elif reason := next(filter(None, (test(scenario) for test in tests if test)), None):
            found[name] = reason
    if scenario._own_routes:  # its further nodes and links may use these
        whole = described(scenario)
        if whole.uses_snr:
            found.pop("snr_db", None)
        if any(link.added_as and link.matrix is None for link in whole.system.links.values()):
            found.pop("seed", None)
    return found


def cautions(scenario: Scenario) -> dict[str, str]:
    """By the setting that each is about."""
    found = about_units(scenario)
    if scenario.frame.subcarriers > 1:
        found |= _about_the_band(scenario)
    if scenario.system is not None:
        found |= {text: text for text in _about_the_system(scenario)}
    return found


def _about_the_band(scenario: Scenario) -> dict[str, str]:
    series, frame = bundled(scenario.bundle), scenario.frame
    found = {"cyclic_prefix": about_a_short_prefix(series, frame)}
    for name, text in unit_slips(series, frame).items():
        if not SETTINGS[name].metadata["idle"](scenario):  # a file brings its own delays
            found[name] = text
    own = None if scenario.path_delays is None else scenario._own_channel
    if isinstance(own, Paths) and 0 < (longest := own.delays.max()) < NO_SPREAD_AT_ALL:
        found["path_delays"] = (
            f"the last path is only {longest:.2g} s late, so the band is flat: check the unit of "
            "path_delays"
        )
    for name, used in (("frame_length", frame.length), ("pilots", frame.pilots)):
        if (asked := getattr(scenario, name)) not in (used, SETTINGS[name].default):
            found[name] = (
                f"{name} is {used:,} in place of {asked:,}, which makes "
                f"{used // frame.subcarriers} OFDM symbols of {frame.subcarriers:,} subcarriers"
            )
    return {name: text for name, text in found.items() if text}


def say(texts: Iterable[str]) -> None:
    """As warnings about the user's own line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("twrc."):
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, Notice, level)


def point_out(reasons: dict[str, str], where: str = "here") -> None:
    say(f"{name} has no effect {where}: {reason}" for name, reason in reasons.items())

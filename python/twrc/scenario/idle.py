"""Settings that were changed, but do nothing in a run, or not what they seem to."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from twrc.errors import Notice
from twrc.files.channels.wideband import Paths
from twrc.phy.channels.fading import bundled
from twrc.phy.channels.taps import about_a_short_prefix
from twrc.phy.channels.unit_slips import NO_SPREAD_AT_ALL, unit_slips
from twrc.scenario.description import SETTINGS, Scenario
from twrc.scenario.system_notices import about_the_system, replaced_settings, settings_in_use
from twrc.scenario.units import about_units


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
    in_use = settings_in_use(scenario)
    return {name: reason for name, reason in found.items() if name not in in_use}


def cautions(scenario: Scenario) -> dict[str, str]:
    """By the setting that each is about."""
    found = about_units(scenario)
    if scenario.frame.subcarriers > 1:
        found |= _about_the_band(scenario)
    if scenario.system is not None:
        found |= {text: text for text in about_the_system(scenario)}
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

"""The testbed's flags. The demo takes those of all its processes, and hands each its own."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from twrc.arguments import checks
from twrc.arguments.console import decibels
from twrc.arguments.spellings import canonical
from twrc.errors import InputError
from twrc.files.channels import read_with
from twrc.files.channels.options import Options, checked_options
from twrc.files.channels.scaling import NORMALISATIONS, normalised
from twrc.phy.coding import CODES
from twrc.phy.constellation import ADAPTIVE, POINTS
from twrc.scenario import SETTINGS
from twrc.testbed.air.impairments import HARDWARE, Impairments
from twrc.testbed.phy.slots import PROTOCOLS
from twrc.theory.profile import OBJECTIVES
from twrc.theory.schemes import SCHEMES
from twrc.user_code.loading import names_code


class Flag(NamedTuple):
    kind: Any
    default: Any
    help: str


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(decibels, text.split(",")))


def _any_name_of(choices: Collection[str]) -> Callable[[str], str]:
    return lambda text: canonical(text, choices)


BOTH = "both"
_AIR = Impairments()
_FLAWS = {
    "tone_dbc": (decibels, "a steady tone at each receiver, against the signal"),
    "dc_dbc": (decibels, "DC offset at each receiver"),
    "phase_noise_deg": (float, "RMS of each oscillator"),
    "iq_image_dbc": (decibels, "the image that I/Q imbalance makes, at each mixer"),
    "compression_db": (decibels, "how far an amplifier saturates above its mean power"),
    "doppler_hz": (float, "the largest Doppler shift of the moving paths"),
    "moving_share": (float, "the share of the paths' power that moves"),
    "interference_dbc": (decibels, "bursts of noise at each receiver"),
    "interference_duty": (float, "the share of the time that they take"),
    "path_loss_db": (numbers, "S1,S2: added loss, both ways"),
    "direct_path_db": (decibels, "the gain from S1 to S2, against that to the relay"),
    "burst_loss": (float, "the share of bursts that the air loses"),
}
FLAGS = {
    "antennas": Flag(int, _AIR.antennas, "relay antennas"),
    "sample_rate": Flag(float, 1e6, "samples a second"),
    "modulation": Flag(
        _any_name_of((*POINTS, ADAPTIVE)), "qpsk", ", ".join(POINTS) + ", or auto with ldpc"
    ),
    "code": Flag(_any_name_of(CODES), "conv", ", ".join(CODES)),
    "protocol": Flag(
        _any_name_of((*PROTOCOLS, BOTH)),
        "anc",
        "anc, or oneway to relay the two directions in turn; the demo can run both",
    ),
    "packets": Flag(int, 1000, "test packets that a terminal sends"),
    "terminal": Flag(int, None, "1 or 2"),
    "timing_advance": Flag(int, 0, "samples to send early"),
    "retransmit": Flag(bool, False, "send lost packets again (ARQ); auto and --tun always do"),
    "scheme": Flag(_any_name_of(SCHEMES), "optimal", ", ".join(SCHEMES) + ", or FILE.py:NAME"),
    "alpha": Flag(float, 0.5, "r21's share of the sum rate"),
    "objective": Flag(
        _any_name_of(OBJECTIVES),
        "profile",
        "what A maximises: the sum rate along alpha (profile), or sum",
    ),
    "per_antenna": Flag(str, "true", "each antenna's share of the power; false limits the total"),
    "lead": Flag(int, 3, "cycles from hearing a block to sending it on"),
    "snr_db": Flag(decibels, _AIR.snr_db, "on each subcarrier"),
    "rho": Flag(float, _AIR.rho, "correlation of h1 and h2"),
    "taps": Flag(int, _AIR.taps, "paths, about a sample apart"),
    "skew": Flag(float, _AIR.skew, "samples by which S2 arrives after S1"),
    "carrier_offsets": Flag(numbers, _AIR.carrier_offsets, "S1,S2,relay, in subcarrier spacings"),
    "clock_offsets": Flag(numbers, _AIR.clock_offsets, "S1,S2,relay, in ppm"),
    "hardware": Flag(bool, False, "give the flaws that follow the values of inexpensive radios"),
    "crystal_ppm": Flag(numbers, None, "S1,S2,relay: one crystal sets both carrier and clock"),
    "frequency": Flag(float, _AIR.frequency, "of the carrier in Hz, for --crystal-ppm"),
    **{name: Flag(kind, getattr(_AIR, name), text) for name, (kind, text) in _FLAWS.items()},
    "mismatch": Flag(bool, True, "make the relay's transmit and receive chains equal"),
    "seed": Flag(int, _AIR.seed, "fixes the channel and the noise"),
    "channel": Flag(Path, None, "a file with a channel for each of 30, 52 or 56 subcarriers"),
    "index": Flag(int, 0, "which of the file's sets of subcarriers"),
    "antenna_axis": Flag(int, None, "which axis of the file is antennas"),
    **{
        name: Flag(str, None, SETTINGS[name].metadata["help"])
        for name in ("variable", "axes", "users")
    },
    "skip_empty": Flag(bool, False, SETTINGS["skip_empty"].metadata["help"]),
    "normalise": Flag(_any_name_of(NORMALISATIONS), "mean", " or ".join(NORMALISATIONS)),
}
_WAVEFORM = ("sample_rate", "modulation", "code", "protocol")
_FILE = ("channel", "index", *Options._fields, "normalise")
_IMPAIRMENTS = (
    "antennas",
    "snr_db",
    "rho",
    "taps",
    "skew",
    "carrier_offsets",
    "clock_offsets",
    "mismatch",
    "seed",
    "sample_rate",
    "crystal_ppm",
    "frequency",
    *_FLAWS,
)
OF_ROLE = {
    "terminal": ("terminal", "packets", *_WAVEFORM, "timing_advance", "retransmit"),
    "relay": ("antennas", *_WAVEFORM, "scheme", "alpha", "objective", "lead", "per_antenna"),
    "air": (*_IMPAIRMENTS, *_FILE, "hardware"),
}
OF_ROLE["demo"] = tuple(name for name in FLAGS if name not in ("terminal", "timing_advance"))


def _spelling(name: str) -> str:
    return "--" + "no-" * (FLAGS[name].default is True) + name.replace("_", "-")


def add(parser: argparse.ArgumentParser, role: str) -> None:
    for name in OF_ROLE[role]:
        kind, default, text = FLAGS[name]
        options: dict[str, Any] = {"dest": name, "default": argparse.SUPPRESS}
        if kind is bool:
            options["action"] = "store_false" if default else "store_true"
        else:
            options["type"] = kind
            text += "" if default is None else f" (default {_text(default)})"
        if name == "per_antenna":
            options.update(nargs="?", const=default, metavar="SHARES")
        parser.add_argument(_spelling(name), help=text, **options)


def settings(
    arguments: argparse.Namespace, role: str, stored: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The flags given, over a recording's `stored` settings or the preset, over the defaults."""
    known = (stored or {}) | vars(arguments)
    if names_code(known.get("scheme")) and "scheme" not in vars(arguments):
        raise InputError(
            f"the recording names the code {known['scheme']!r}, and a recording is data: "
            "give that as --scheme if you trust it, or a built-in scheme"
        )
    by_hand = [name for name in ("carrier_offsets", "clock_offsets") if name in known]
    if by_hand and "crystal_ppm" in known:
        raise InputError(f"--crystal-ppm sets {_spelling(by_hand[0])} too: drop one of the two")
    if known.pop("hardware", False):
        left_out = ["crystal_ppm"] * bool(by_hand) + ["doppler_hz"] * ("channel" in known)
        known = {name: value for name, value in HARDWARE.items() if name not in left_out} | known
    return {name: known.get(name, FLAGS[name].default) for name in OF_ROLE[role]}


def _text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def words(values: dict[str, Any], role: str) -> list[str]:
    """The command line that gives `role` these values."""
    changed = {
        n: values[n] for n in OF_ROLE[role] if values.get(n, FLAGS[n].default) != FLAGS[n].default
    }
    return [
        role,
        *(_spelling(n) + f"={_text(v)}" * (FLAGS[n].kind is not bool) for n, v in changed.items()),
    ]


def impairments(arguments: argparse.Namespace) -> Impairments:
    values, channel = settings(arguments, "air"), None
    if values["channel"] is not None:
        channel = read_with(values["channel"], checked_options(values))
        if len(channel.shape) > 1:
            channel = channel.map(lambda h: h.reshape(-1, *h.shape[-2:]))
            channel = channel[checks.integer("index", values["index"], 0, channel.shape[0] - 1)]
        channel = normalised(channel, values["normalise"])
        if getattr(arguments, "antennas", channel.antennas) != channel.antennas:
            raise InputError(f"the channel has {channel.antennas} antennas: drop --antennas")
    return Impairments(channel=channel, **{name: values[name] for name in _IMPAIRMENTS})

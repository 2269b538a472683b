"""The flags that choose a node's radio."""

import argparse
from pathlib import Path

from twrc.arguments.console import decibels
from twrc.errors import InputError
from twrc.testbed.blocks.air_wire import DEFAULT_ADDRESS
from twrc.testbed.flowgraphs.radios import Radio
from twrc.testbed.flowgraphs.usrp import Usrp
from twrc.testbed.recordings import Recording

_USRP_OPTIONS = {
    "rx_antenna": (str, "PORT", "to receive on; by default TX/RX, so that one antenna serves"),
    "tx_antenna": (str, "PORT", "to send on; by default TX/RX"),
    "lo_offset": (float, "HZ", "keeps the LO's leakage out of band; by default the sample rate"),
    "subdev": (str, "SPEC", 'the daughterboards and their channels, such as "A:A A:B"'),
    "clock_source": (str, "NAME", "internal, external, gpsdo or mimo"),
    "time_source": (str, "NAME", "the same for the PPS, on which several USRPs are aligned"),
}


def add(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--air", default=DEFAULT_ADDRESS, metavar="HOST:PORT", help="the emulator")
    source.add_argument("--uhd", metavar="DEVICE", help="a USRP, such as serial=1234567")
    source.add_argument("--replay", type=Path, metavar="NAME", help="a SigMF recording")
    parser.add_argument("--record", type=Path, metavar="NAME", help="save what it hears as SigMF")
    usrp = parser.add_argument_group("with --uhd")
    usrp.add_argument("--frequency", type=float, metavar="HZ", help="needed")
    usrp.add_argument("--rx-gain", type=decibels, default=20, metavar="DB", help="default 20")
    usrp.add_argument("--tx-gain", type=decibels, default=0, metavar="DB", help="default 0")
    for name, (kind, metavar, text) in _USRP_OPTIONS.items():
        usrp.add_argument("--" + name.replace("_", "-"), type=kind, metavar=metavar, help=text)


def radio_of(arguments: argparse.Namespace) -> Radio:
    options = {name: getattr(arguments, name) for name in _USRP_OPTIONS}
    if arguments.uhd is not None:
        if arguments.frequency is None:
            raise InputError("--uhd needs --frequency: give one that you may transmit on")
        levels = arguments.frequency, arguments.rx_gain, arguments.tx_gain
        return Usrp(arguments.uhd, *levels, **options)
    if given := next((name for name, value in options.items() if value is not None), None):
        raise InputError(f"--{given.replace('_', '-')} sets up a USRP: add --uhd, or drop it")
    if not arguments.replay:
        return str(arguments.air)
    if arguments.record:
        raise InputError("a replay is a recording already: drop --record")
    return Recording(arguments.replay)

"""Sets a USRP up, and holds it to what was asked: UHD clips what is out of range in silence."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

from twrc.arguments import checks
from twrc.errors import InputError, Notice, RunError
from twrc.runtime.dependencies import require
from twrc.testbed.flowgraphs.usrp_clocks import align, for_each_board, synchronise

_SHARED_PORT = "TX/RX"
_ONE_B210 = (
    "B200s and B210s can't be combined into one device, so a relay of B210s has two antennas. "
    "For more, use N200s, N210s or X300s"
)


@dataclass(frozen=True)
class Usrp:
    """`device` is UHD's address string; frequencies are in Hz, and the gains are in dB.

    A port left as None is TX/RX where the radio has one. By default the LO is a sample rate away.
    The last three take one value for all USRPs of a node, or one for each, parted by commas.
    """

    device: str
    frequency: float
    rx_gain: float
    tx_gain: float
    rx_antenna: str | None = None
    tx_antenna: str | None = None
    lo_offset: float | None = None
    subdev: str | None = None
    clock_source: str | None = None
    time_source: str | None = None

    def __post_init__(self) -> None:
        checks.number("frequency", self.frequency, 1e3)
        for name in ("rx_gain", "tx_gain"):
            checks.number(name, getattr(self, name), -100, 200)
        if self.lo_offset is not None:
            checks.number("lo_offset", self.lo_offset, -1e9, 1e9)


def _check_boards(source: Any, device: str) -> None:
    """UHD opens just one B210 of those named, without a word."""
    named = len(set(re.findall(r"(?:^|,)\s*[a-z_]+(\d+)=", device)))
    if named > (boards := source.get_num_mboards()):
        raise InputError(f"UHD opened {boards} of the {named} USRPs: {_ONE_B210}")


def _choose_port(side: Any, name: str, asked: str | None, channel: int) -> str:
    ports = side.get_antennas(channel)
    if asked is not None or _SHARED_PORT in ports:
        side.set_antenna(checks.choice(name, asked or _SHARED_PORT, ports), channel)
    return str(side.get_antenna(channel))


def _set_gain(side: Any, name: str, asked: float, channel: int) -> float:
    span = side.get_gain_range(channel)
    low, high = span.start(), span.stop()
    side.set_gain(asked, channel)
    if abs((gain := side.get_gain(channel)) - asked) > max(span.step(), 0.5):
        raise InputError(
            f"the radio made {name} {gain:g} dB of {asked:g}: choose from {low:g} to {high:g}"
        )
    if gain < (low + high) / 2 and not channel:
        text = f"{name} {gain:g} dB is low in its range, {low:g} to {high:g}: raise it if in doubt"
        warnings.warn(text, Notice, 2)
    return float(gain)


def _tune(uhd: Any, side: Any, usrp: Usrp, lo_offset: float, channel: int) -> None:
    side.set_center_freq(uhd.tune_request(usrp.frequency, lo_offset), channel)
    if abs((tuned := side.get_center_freq(channel)) - usrp.frequency) > 10:
        span = side.get_freq_range(channel)
        raise InputError(
            f"the radio tuned to {tuned:.10g} Hz, not {usrp.frequency:.10g}, so nothing was sent: "
            f"choose from {span.start():g} to {span.stop():g} Hz, or a smaller --lo-offset"
        )


def open_usrp(usrp: Usrp, antennas: int, sample_rate: float) -> tuple[Any, Any, dict[str, Any]]:
    """The source, the sink, and the settings as the radio reports them."""
    uhd = require("gnuradio.uhd", "a USRP", "gnuradio")
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))
    lo_offset = sample_rate if usrp.lo_offset is None else usrp.lo_offset
    found: dict[str, Any] = {"frequency": usrp.frequency, "lo_offset": lo_offset}
    try:
        # No length tag is named, since the sink would then ignore tx_sob and tx_eob.
        source, sink = uhd.usrp_source(usrp.device, stream), uhd.usrp_sink(usrp.device, stream, "")
        _check_boards(source, usrp.device)
        is_cabled = synchronise(source, usrp.clock_source, usrp.time_source)
        for side in (source, sink):
            for board, subdev in for_each_board("subdev", usrp.subdev, source.get_num_mboards()):
                side.set_subdev_spec(subdev, board)
            side.set_samp_rate(sample_rate)
        # A rate may move the master clock, and with it the other side's rate and tuning.
        for way, side in (("rx", source), ("tx", sink)):
            if abs((rate := side.get_samp_rate()) / sample_rate - 1) > 1e-7:
                raise InputError(f"the radio runs at {rate:.10g} S/s: pass that rate")
            for channel in range(antennas):
                _tune(uhd, side, usrp, lo_offset, channel)
                for name, choose in ((f"{way}_antenna", _choose_port), (f"{way}_gain", _set_gain)):
                    found[name] = choose(side, name, getattr(usrp, name), channel)
        if source.get_num_mboards() > 1:
            align(uhd, source, is_cabled)
    except RunError:
        raise
    except (RuntimeError, LookupError) as error:
        cause = " ".join(str(error).split())
        hint = f". It lacks channels: {_ONE_B210}" * (
            "out of range" in cause and "channel" in cause
        )
        raise RunError(f"UHD could not set up the radio: {cause}{hint}") from error
    return source, sink, found

"""Sets a USRP up, and holds it to what was asked: UHD clips what is out of range in silence."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

from twrc import checks
from twrc.dependencies import require
from twrc.errors import InputError, Notice, RunError

_SHARED_PORT = "TX/RX"
_LOCK_SECONDS = 3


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


def _for_each_board(name: str, text: str | None, boards: int) -> list[tuple[int, str]]:
    values = [] if text is None else [each.strip() for each in text.split(",")]
    if len(values) not in (0, 1, boards):
        raise InputError(
            f"{name} has {len(values)} values: give one, or one for each of {boards} USRPs"
        )
    return list(enumerate(values * boards if len(values) == 1 else values))


def _await_lock(source: Any, board: int, clock: str) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    if clock == "internal" or "ref_locked" not in source.get_mboard_sensor_names(board):
        return
    while not source.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise RunError(
                f"USRP {board} does not lock to the clock source {clock}: check its cable"
            )
        time.sleep(0.05)


def _synchronise(source: Any, usrp: Usrp) -> None:
    """The source and the sink are one device, so the source does this for both."""
    boards = source.get_num_mboards()
    clocks, times = (
        _for_each_board(name, getattr(usrp, name), boards)
        for name in ("clock_source", "time_source")
    )
    own = [sum(value == "internal" for _, value in each) for each in (clocks, times)]
    if boards > 1 and (not (clocks and times) or max(own) > 1):
        raise InputError(
            f"{boards} USRPs make one relay only with a common clock and PPS: connect both, "
            "and give --clock-source external --time-source external"
        )
    for board, clock in clocks:
        source.set_clock_source(
            checks.choice("clock source", clock, source.get_clock_sources(board)), board
        )
    for board, pps in times:
        source.set_time_source(
            checks.choice("time source", pps, source.get_time_sources(board)), board
        )
    for board, clock in clocks:
        _await_lock(source, board, clock)


def _align(uhd: Any, source: Any) -> None:
    """Starts every USRP's time at one pulse. A change of rate may reset it, so this comes last."""
    source.set_time_unknown_pps(uhd.time_spec(0.0))
    boards = range(source.get_num_mboards())
    for _ in range(2):  # a pulse may fall between two readings
        if len({source.get_time_last_pps(board).get_real_secs() for board in boards}) == 1:
            return
    raise RunError("the USRPs' times differ after a PPS pulse: check that it reaches each")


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
        _synchronise(source, usrp)
        for side in (source, sink):
            for board, subdev in _for_each_board("subdev", usrp.subdev, source.get_num_mboards()):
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
            _align(uhd, source)
    except RunError:
        raise
    except (RuntimeError, LookupError) as error:
        raise RunError(f"UHD could not set up the radio: {' '.join(str(error).split())}") from error
    return source, sink, found

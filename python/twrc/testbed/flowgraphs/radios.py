"""Where a node's samples come from and go to: the emulated air, a USRP, or a recording."""

from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from twrc import checks
from twrc.dependencies import require
from twrc.errors import InputError, RunError
from twrc.flowgraphs.graph import Graph, ports
from twrc.testbed.blocks.air_radio import AirRadio
from twrc.testbed.blocks.air_wire import DEFAULT_ADDRESS
from twrc.testbed.blocks.recording import Recorder, Replayer
from twrc.testbed.recordings import Recording, RecordingWriter


@dataclass(frozen=True)
class Usrp:
    """`device` is UHD's address string; the frequency is in Hz, and the gains are in dB."""

    device: str
    frequency: float
    rx_gain: float
    tx_gain: float

    def __post_init__(self) -> None:
        checks.number("frequency", self.frequency, 1e3)
        for name in ("rx_gain", "tx_gain"):
            checks.number(name, getattr(self, name), -100, 200)


Radio = str | Usrp | Recording  # a string is the emulated air's address


def _open_usrp(usrp: Usrp, antennas: int, sample_rate: float) -> tuple[Any, Any]:
    uhd = require("gnuradio.uhd", "a USRP", "gnuradio")
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))
    try:
        # No length tag is named, since the sink would then ignore tx_sob and tx_eob.
        source, sink = uhd.usrp_source(usrp.device, stream), uhd.usrp_sink(usrp.device, stream, "")
        for side, gain in ((source, usrp.rx_gain), (sink, usrp.tx_gain)):
            side.set_samp_rate(sample_rate)
            for channel in range(antennas):
                side.set_center_freq(usrp.frequency, channel)
                side.set_gain(gain, channel)
    except (RuntimeError, LookupError) as error:
        raise RunError(f"UHD could not set up the radio: {' '.join(str(error).split())}") from error
    for side in (source, sink):
        if abs(side.get_samp_rate() / sample_rate - 1) > 1e-7:
            raise InputError(f"the radio runs at {side.get_samp_rate():.10g} S/s: pass that rate")
    return source, sink


def attach(
    graph: Graph,
    node: Any,
    name: str,
    radio: Radio = DEFAULT_ADDRESS,
    sample_rate: float = 1e6,
    writer: RecordingWriter | None = None,
) -> None:
    """Put the node block between the radio's source and sink."""
    antennas = node.output_signature().min_streams()
    if isinstance(radio, Recording):
        if radio.antennas != antennas:
            raise InputError(
                f"the recording has {radio.antennas} channels, and this node {antennas}"
            )
        source, sink = graph.add(Replayer(radio)), blocks.null_sink(gr.sizeof_gr_complex)
    elif isinstance(radio, Usrp):
        source, sink = _open_usrp(radio, antennas, sample_rate)
    else:
        source = sink = AirRadio(name, antennas, radio, sample_rate)
        graph.msg_connect(node, "clock", sink, "clock")
    graph.keep(source, sink)
    if writer is not None:
        source = graph.add(Recorder(writer, antennas, sample_rate), *ports(source, antennas))
    graph.add(node, *ports(source, antennas))
    for port in range(antennas):
        graph.connect((node, port), (sink, port))

"""Ready-made groups of blocks. With subcarriers in the frame, their ports carry OFDM's samples."""

from typing import Any

from gnuradio import blocks, gr

from twrc.arguments import checks
from twrc.blocks.adaptive.modem import AdaptiveModulator
from twrc.blocks.adaptive.packets import AdaptiveDepacketizer, AdaptivePacketizer, ReportingDecoder
from twrc.blocks.base import checked_delay, terminal_number
from twrc.blocks.family import Group
from twrc.blocks.meters.samples import RateMeter
from twrc.blocks.modem import Decoder, Demodulator, Encoder, Modulator
from twrc.blocks.ofdm import OfdmDemodulator, OfdmModulator
from twrc.blocks.packets import Depacketizer, Packetizer
from twrc.blocks.source import Source
from twrc.compat.channels import Downlink, Uplink
from twrc.compat.receivers import AncReceiver
from twrc.compat.relays.amplifying import Relay
from twrc.model.antenna_limits import PerAntenna
from twrc.model.channel import Channel
from twrc.model.powers import Powers, as_powers
from twrc.phy.channels.fading import ChannelSeries, as_series
from twrc.phy.frames import Frame, as_frame, is_adaptive, pilots_of
from twrc.phy.measurement.rates import RateReading
from twrc.theory.schemes import SchemeChoice


class _Group(Group):
    def _join(self, ports: int, *chain: Any) -> None:
        for port in range(ports):
            self.connect(*((block, port) for block in chain))


def _onto_the_air(frame: Frame | None, ports: int = 1) -> list[Any]:
    return [OfdmModulator(frame, ports)] if frame and frame.subcarriers > 1 else []


def _off_the_air(frame: Frame | None, ports: int = 1) -> list[Any]:
    return [OfdmDemodulator(frame, ports)] if frame and frame.subcarriers > 1 else []


def _receiving_chain(terminal: int, frame: Frame | None, cancel: bool, delay: int) -> list[Any]:
    """From the air to an `AncReceiver`. With OFDM, a delay must go before the FFT."""
    if not (chain := _off_the_air(as_frame(frame))):
        return [AncReceiver(terminal, frame, cancel, delay)]
    if delay := checked_delay(delay):
        shift = blocks.skiphead if delay > 0 else blocks.delay
        chain.insert(0, shift(gr.sizeof_gr_complex, abs(delay)))
    return [*chain, AncReceiver(terminal, frame, cancel)]


class Terminal(_Group):
    """A whole terminal, 1 or 2, with Gaussian symbols: what it receives in, and what it sends out.

    It is a `Source`, an `AncReceiver` and a `RateMeter`, whose parameters it takes. The meter knows
    the other's symbols from the `seed`, so both terminals need the same one.
    """

    def __init__(
        self,
        terminal: int = 1,
        power: float = 10.0,
        frame: Frame | None = None,
        seed: int = 1,
        count: int = 0,
        window: int = 0,
        coherence_frames: int = 0,
        cancel: bool = True,
        delay: int = 0,
    ) -> None:
        super().__init__(1, 1)
        self._source = Source(terminal, power, frame, checks.seed(seed), count)
        *before, self._receiver = _receiving_chain(terminal, frame, cancel, delay)
        self._meter = RateMeter(frame, coherence_frames, window=window)
        self.connect(self._source, *_onto_the_air(frame), self)
        self.connect(self, *before, self._receiver, self._meter)
        self.connect(self._source, (self._receiver, 1))
        self.connect(Source(3 - terminal, 1, frame, seed, count), (self._meter, 1))
        self.message_port_register_hier_out("reading")
        self.msg_connect(self._meter, "reading", self, "reading")

    def set_power(self, power: float) -> None:
        self._source.set_power(power)

    def set_cancel(self, cancel: bool) -> None:
        self._receiver.set_cancel(cancel)

    def reading(self) -> RateReading | None:
        """Of the rate from the other terminal, as `RateMeter` gives it."""
        return self._meter.reading()


class PacketTransmitter(_Group):
    """PDUs in on `pdus`; terminal 1's or 2's frames out, without pause, at the linear `power`.

    With the modulation "auto", `feedback` comes from this terminal's own `PacketReceiver`.
    """

    def __init__(self, terminal: int, power: float, frame: Frame) -> None:
        super().__init__(0, 1)
        self._chain: tuple[Any, ...]
        for port in ("pdus", "feedback"):
            self.message_port_register_hier_in(port)
        if is_adaptive(as_frame(frame)):
            terminal = terminal_number(terminal)
            modulator = AdaptiveModulator(pilots_of(frame)[terminal - 1], power, frame, terminal)
            self._chain = AdaptivePacketizer(terminal, frame), modulator
            self.msg_connect(self, "feedback", self._chain[0], "feedback")
        else:
            self._chain = (
                Packetizer(terminal, frame),
                Encoder(frame),
                Modulator(terminal, power, frame),
            )
        self.msg_connect(self, "pdus", self._chain[0], "pdus")
        self.connect(*self._chain, *_onto_the_air(frame), self)

    def set_power(self, power: float) -> None:
        self._chain[-1].set_power(power)

    @property
    def dropped(self) -> int:
        """Messages that were no PDU of bytes, were too long, or found the queue full."""
        return int(self._chain[0].dropped)


class PacketReceiver(_Group):
    """What a terminal receives and what it sent in; the other's intact packets out on `pdus`.

    With the modulation "auto", `feedback` goes to this terminal's own `PacketTransmitter`.
    """

    def __init__(self, terminal: int, frame: Frame, delay: int = 0) -> None:
        super().__init__(2, 0)
        *before, receiver = _receiving_chain(terminal, frame, True, delay)
        self._chain: list[Any] = [receiver]
        for port in ("pdus", "feedback"):
            self.message_port_register_hier_out(port)
        if is_adaptive(as_frame(frame)):
            self._chain += ReportingDecoder(terminal, frame), AdaptiveDepacketizer(terminal, frame)
            self.msg_connect(self._chain[1], "feedback", self, "feedback")
        else:
            self._chain += Demodulator(frame), Decoder(frame), Depacketizer(terminal, frame)
        self.connect(self, *before, *self._chain)
        self.connect((self, 1), *_off_the_air(frame), (receiver, 1))
        self.msg_connect(self._chain[-1], "pdus", self, "pdus")

    @property
    def delivered(self) -> int:
        return int(self._chain[-1].delivered)

    @property
    def damaged(self) -> int:
        """Frames that failed their CRC."""
        return int(self._chain[-1].damaged)


class PacketTerminal(_Group):
    """A whole terminal for packets, 1 or 2: what it receives in, and what it sends out.

    It sends the PDUs that come on `send`, and gives the other's on `received`. Its attributes
    `transmitter` and `receiver` are its two halves, with their feedback connected.
    """

    def __init__(self, terminal: int, power: float, frame: Frame, delay: int = 0) -> None:
        super().__init__(1, 1)
        self.transmitter = PacketTransmitter(terminal, power, frame)
        self.receiver = PacketReceiver(terminal, frame, delay)
        self.connect(self.transmitter, self)
        self.connect(self, self.receiver)
        self.connect(self.transmitter, (self.receiver, 1))
        self.message_port_register_hier_in("send")
        self.message_port_register_hier_out("received")
        self.msg_connect(self, "send", self.transmitter, "pdus")
        self.msg_connect(self.receiver, "pdus", self, "received")
        if is_adaptive(frame):
            self.msg_connect(self.receiver, "feedback", self.transmitter, "feedback")

    def set_power(self, power: float) -> None:
        self.transmitter.set_power(power)


class WidebandRelay(_Group):
    """OFDM's samples in and out, on a port for each antenna: an FFT, a `Relay` with a matrix for
    each subcarrier, and an IFFT.

    It takes the parameters of a `Relay`, which is its attribute `relay`, and has its message ports.
    """

    def __init__(self, frame: Frame, antennas: int = 4, power: float = 10.0, **more: Any) -> None:
        self.relay = Relay(antennas, power, frame=frame, **more)
        super().__init__(antennas, antennas)
        chain = OfdmDemodulator(frame, antennas), self.relay, OfdmModulator(frame, antennas)
        self._join(antennas, self, *chain, self)
        self.message_port_register_hier_in("state")
        self.message_port_register_hier_out("report")
        self.msg_connect(self, "state", self.relay, "state")
        self.msg_connect(self.relay, "report", self, "report")


class RelayLink(_Group):
    """The uplink, the relay and the downlink: what S1 and S2 send in, what they receive out.

    The message port `report` is the relay's. With a `window`, receivers and meters of its own
    measure what each terminal could get, and publish that every so many frames on `at_s1` and
    `at_s2`.
    """

    def __init__(
        self,
        channel: Channel | ChannelSeries,
        powers: Powers,
        scheme: SchemeChoice = "optimal",
        alpha: float = 0.5,
        frame: Frame | None = None,
        seed: int | None = None,
        objective: str = "profile",
        per_antenna: PerAntenna = False,
        window: int = 0,
    ) -> None:
        super().__init__(2, 2)
        antennas, powers = as_series(channel).antennas, as_powers(powers)
        self._uplink = Uplink(channel, frame, seed)
        self.relay = Relay(
            antennas,
            powers.relay,
            scheme,
            alpha,
            p1=powers.p1,
            p2=powers.p2,
            frame=frame,
            objective=objective,
            per_antenna=per_antenna,
        )
        self._downlink = Downlink(antennas, None, frame, seed)
        self._join(2, self, self._uplink)
        self.message_port_register_hier_out("report")
        self.msg_connect(self.relay, "report", self, "report")
        relay = *_off_the_air(frame, antennas), self.relay, *_onto_the_air(frame, antennas)
        self._join(antennas, self._uplink, *relay, self._downlink)
        self._join(2, self._downlink, self)
        for port in ("at_s1", "at_s2"):
            self.message_port_register_hier_out(port)
        if checks.integer("window", window, 0, 10**12):
            self._measure(frame, max(as_series(channel).coherence_frames, 1), window)

    def _measure(self, frame: Frame | None, coherence_frames: int, window: int) -> None:
        """Frame by frame, since the channel may be changed for one that fades."""
        sent: Any = self
        for sent in _off_the_air(frame, 2):
            self._join(2, self, sent)
        for port in range(2):
            *before, receiver = _receiving_chain(port + 1, frame, True, 0)
            meter = RateMeter(frame, coherence_frames, window=window)
            self.connect((self._downlink, port), *before, receiver, meter)
            self.connect((sent, port), (receiver, 1))
            self.connect((sent, 1 - port), (meter, 1))
            self.msg_connect(meter, "reading", self, f"at_s{port + 1}")

    def set_channel(self, channel: Channel | ChannelSeries) -> None:
        self._uplink.set_channel(channel)

    def set_powers(self, powers: Powers) -> None:
        self.relay.set_source_powers(as_powers(powers).p1, powers.p2)
        self.relay.set_power(powers.relay)

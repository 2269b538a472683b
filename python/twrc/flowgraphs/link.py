"""The link of a scenario, for every protocol: sources, uplink, relay, downlink and receivers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr

from twrc.blocks.channels import Downlink, Uplink
from twrc.blocks.modem import Decoder, Demodulator, Encoder, Modulator
from twrc.blocks.receiver import AncReceiver, BroadcastReceiver
from twrc.blocks.relays.amplifying import Relay
from twrc.blocks.relays.decoding import DecodingRelay
from twrc.blocks.source import Source
from twrc.flowgraphs.graph import Graph, ports
from twrc.phy.channels.fading import Skipped
from twrc.phy.channels.noise import derived_seed
from twrc.phy.frames import assemble, is_coded
from twrc.protocols import PROTOCOLS
from twrc.scenario import Scenario


class Link(Graph):
    """A protocol's `Wiring`, built up to the receivers. Meters or sinks go on the ends it lists.

    Each list has S1's entry and then S2's: `data` and `coded` bits and `sent` samples, then the
    `received` symbols and `decoded` bits of the other. `uplinks` has both terminals' streams in
    each of their slots, and `broadcasts` the relay's antennas in each of its. A later `first_frame`
    goes on through the fading, with fresh noise.
    """

    def __init__(
        self, scenario: Scenario, bits: Sequence[np.ndarray] | None = None, first_frame: int = 0
    ) -> None:
        self.antennas = scenario.series.antennas
        roomy = min(2**21 // max(self.antennas, 4), 1 << scenario.samples.bit_length())
        super().__init__("twrc link", max(roomy, 2**16))
        self._scenario, self._frame = scenario, scenario.frame
        self._protocol = PROTOCOLS[scenario.protocol]
        self._series = Skipped(scenario.series, first_frame)
        self._seed = derived_seed(scenario.seed, f"from frame {first_frame}")
        self._source_powers = (scenario.powers.p1, scenario.powers.p2)
        self.data: list[Any] = []
        self.coded: list[Any] = []
        self.decoded: list[Any] = []
        self.broadcasts: list[list[Any]] = []
        self.uplinks: list[Sequence[Any]] = []
        self.sent = [self._transmitter(i, None if bits is None else bits[i]) for i in range(2)]
        self.received = self._protocol.wire(self)
        if self.data:
            self.decoded = [self._decoder(i) for i in range(2)]

    def _transmitter(self, i: int, bits: np.ndarray | None) -> Any:
        scenario, frame, power = self._scenario, self._frame, self._source_powers[i]
        if frame.modulation == "gaussian":
            return self.add(Source(i + 1, power, frame, self._seed, scenario.samples))
        if bits is None:
            seed = 1 + derived_seed(self._seed, f"bits {i}") % (2**31 - 1)  # 0 would mean the time
            endless = self.add(analog.random_uniform_source_b(0, 2, seed))
            data = self.add(blocks.head(1, scenario.frames * frame.data_bits), endless)
        else:
            data = self.add(blocks.vector_source_b(bits.ravel().tolist()))
        self.data.append(data)
        self.coded.append(self.add(Encoder(frame), data) if is_coded(frame) else data)
        return self.add(Modulator(i + 1, power, frame), self.coded[i])

    def silence(self) -> Any:
        return self.add(blocks.null_source(gr.sizeof_gr_complex))

    def pilots_only(self, terminal: int) -> Any:
        idle = assemble(self._frame, np.zeros((1, self._frame.length)), terminal + 1)[0]
        amplitude = self._source_powers[terminal] ** 0.5
        return self.add(blocks.vector_source_c((amplitude * idle).tolist(), True))

    def discard(self, stream: Any) -> None:
        self.add(blocks.null_sink(gr.sizeof_gr_complex), stream)

    def uplink(self, senders: Sequence[Any], slot: str) -> list[Any]:
        self.uplinks.append(senders)
        # Where the nodes estimate the channel, its truth never enters the stream.
        seed, announce = derived_seed(self._seed, slot), not self._frame.pilots
        uplink = self.add(Uplink(self._series, self._frame, seed, announce), *senders)
        return ports(uplink, self.antennas)

    def _downlink(self, relay: Any, slot: str) -> list[Any]:
        self.broadcasts.append(ports(relay, self.antennas))
        own_channel = self._series if self._frame.pilots else None
        downlink = Downlink(self.antennas, own_channel, self._frame, derived_seed(self._seed, slot))
        return ports(self.add(downlink, *self.broadcasts[-1]), 2)

    def amplify(self, heard: list[Any], slot: str, listener: int = 0) -> list[Any]:
        scenario, (p1, p2) = self._scenario, self._source_powers
        relay = Relay(
            self.antennas,
            scenario.powers.relay,
            scenario.scheme,
            scenario.alpha,
            p1=p1,
            p2=p2,
            frame=self._frame,
            listener=listener,
            objective=scenario.objective,
        )
        return self._downlink(self.add(relay, *heard), slot)

    def cancel(self, terminal: int, heard: Any, own: Any) -> Any:
        return self.add(AncReceiver(terminal + 1, self._frame, self._scenario.cancel), heard, own)

    def decode_and_broadcast(self, heard: list[Any]) -> list[Any]:
        scenario = self._scenario
        relay = DecodingRelay(self.antennas, scenario.powers, scenario.protocol, self._frame)
        downlink = self._downlink(self.add(relay, *heard), "broadcast")
        return [self.add(BroadcastReceiver(i + 1, self._frame), downlink[i]) for i in range(2)]

    def _decoder(self, i: int) -> Any:
        llrs = self.add(Demodulator(self._frame), self.received[i])
        bits = self.add(Decoder(self._frame), llrs)
        if self._protocol.decodes:
            return self.add(blocks.xor_bb(), bits, self.data[i])
        return bits

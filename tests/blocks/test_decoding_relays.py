"""The relays that decode, wired by hand from bits to bits."""

import numpy as np
import pytest
from gnuradio import blocks

import twrc
from support import Bench, ports
from twrc.phy.checksum import checksum_bits

ANTENNAS, FRAMES = 3, 12
CHANNEL = twrc.Channel.correlated(ANTENNAS, 0.3)


class Exchange(Bench):
    """Two terminals that send random bits. Subclasses add the relay and the receivers."""

    def __init__(self, pilots, power, with_checksum=False):
        super().__init__()
        self.frame = frame = twrc.Frame(256, pilots, "qpsk", "ldpc")
        self.count = frame.data_bits - (checksum_bits(frame) if with_checksum else 0)
        self.bits = np.random.default_rng(1).integers(0, 2, (2, FRAMES, self.count))
        self.words, self.senders = [], []
        for terminal, bits in enumerate(self.bits, 1):
            source = self.add(blocks.vector_source_b(bits.ravel().tolist()))
            if with_checksum:
                source = self.add(twrc.Checksum(terminal, frame), source)
            self.words.append(self.add(twrc.Encoder(frame), source))
            self.senders.append(self.add(twrc.Modulator(terminal, power, frame), self.words[-1]))

    def through(self, relay):
        uplink = self.add(twrc.Uplink(CHANNEL, self.frame, seed=2), *self.senders)
        self.add(relay, *ports(uplink, ANTENNAS))
        return self.add(twrc.Downlink(ANTENNAS, seed=3), *ports(relay, ANTENNAS))

    def decoded(self, llrs):
        """(2, FRAMES, count) bits, after running the flowgraph."""
        decoders = [self.add(twrc.Decoder(self.frame), each) for each in llrs]
        sinks = [self.add(blocks.vector_sink_b(), decoder) for decoder in decoders]
        self.run()
        return np.reshape([sink.data() for sink in sinks], (2, FRAMES, -1))[..., : self.count]


@pytest.mark.parametrize("pilots", [0, 16])
@pytest.mark.parametrize("protocol", ["df", "pnc"])
def test_both_terminals_receive_the_xor(protocol, pilots):
    link = Exchange(pilots, power=30)
    powers = twrc.Powers(30, 30, 30)
    downlink = link.through(twrc.DecodingRelay(ANTENNAS, powers, protocol, link.frame))
    llrs = []
    for port in range(2):
        receiver = link.add(twrc.BroadcastReceiver(port + 1, link.frame), (downlink, port))
        llrs.append(link.add(twrc.Demodulator(link.frame), receiver))
    xor = link.bits[0] ^ link.bits[1]
    assert np.array_equal(link.decoded(llrs), [xor, xor])


def hybrid_exchange(pilots, power):
    link = Exchange(pilots, power, with_checksum=True)
    relay = twrc.HybridRelay(ANTENNAS, twrc.Powers(power, power, 100), link.frame)
    downlink = link.through(relay)
    receivers = []
    for port in range(2):
        inputs = (downlink, port), link.senders[port], link.words[port]
        receivers.append(link.add(twrc.HybridReceiver(port + 1, link.frame), *inputs))
    return link, relay, receivers, link.decoded(receivers)


@pytest.mark.parametrize("pilots", [0, 16])
def test_the_hybrid_relay_decodes_a_strong_uplink_and_each_terminal_gets_its_partners_bits(pilots):
    link, relay, receivers, decoded = hybrid_exchange(pilots, power=30)
    assert [block.decoded for block in (relay, *receivers)] == [FRAMES] * 3
    assert np.array_equal(decoded, link.bits[::-1])


@pytest.mark.parametrize("pilots", [0, 16])
def test_the_hybrid_relay_amplifies_a_weak_uplink_and_the_terminals_notice(pilots):
    _, relay, receivers, _ = hybrid_exchange(pilots, power=0.5)
    assert [block.frames for block in (relay, *receivers)] == [FRAMES] * 3
    assert [block.decoded for block in (relay, *receivers)] == [0] * 3

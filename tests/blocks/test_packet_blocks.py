import numpy as np
import pmt
import pytest
from gnuradio import blocks

import twrc
from support import Bench
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.phy.frames import Codec


@pytest.mark.parametrize("code", ["none", "conv", "polar"])
@pytest.mark.parametrize("length", [128, 4096])
def test_codes_are_linear_and_decode(code, length):
    frame = twrc.Frame(length, 0, "8psk", code)
    codec, rng = Codec(frame), np.random.default_rng(0)
    first, second = rng.integers(2, size=(2, 5, frame.data_bits), dtype=np.uint8)
    coded = codec.encode(first) ^ codec.encode(second)
    assert np.array_equal(codec.decode(2.0 * coded - 1), first ^ second)
    sure_and_surer = rng.choice([30, 1e5], coded.shape) * (2.0 * coded - 1)
    assert np.array_equal(codec.decode(sure_and_surer), first ^ second)


def test_the_shortest_convolutional_word_decodes_whenever_every_sign_is_right():
    with pytest.raises(twrc.InputError, match="128"):
        twrc.Frame(64, 0, "qpsk", "conv")
    codec, rng = Codec(twrc.Frame(128, 0, "bpsk", "conv")), np.random.default_rng(1)
    bits = rng.integers(2, size=(2000, 64), dtype=np.uint8)
    llrs = (2.0 * codec.encode(bits) - 1) * rng.exponential(1, (2000, 128))
    assert np.array_equal(codec.decode(llrs), bits)


def packet_link(payloads):
    bench, frame = Bench(), twrc.Frame(1024, 96, "qpsk", "conv")
    senders = [bench.add(twrc.Packetizer(i, frame)) for i in (1, 2)]
    modulators = []
    for i, sender in enumerate(senders):
        for payload in payloads[i]:
            sender._post(pmt.intern("pdus"), payload)
        coded = bench.add(twrc.Encoder(frame), sender)
        modulators.append(bench.add(twrc.Modulator(i + 1, 30, frame), coded))
    link = twrc.RelayLink(twrc.Channel.correlated(), twrc.Powers(30, 30, 30), frame=frame, seed=1)
    bench.stores, bench.kept = [blocks.message_debug(), blocks.message_debug()], [link]
    for i in range(2):
        receiver = twrc.PacketReceiver(i + 1, frame)
        bench.kept.append(receiver)
        bench.graph.connect(modulators[i], (link, i))
        bench.graph.connect((link, i), receiver)
        bench.graph.connect(modulators[i], (receiver, 1))
        bench.graph.msg_connect(receiver, "pdus", bench.stores[i], "store")
    return bench


def test_pdus_cross_in_order_and_idle_frames_deliver_nothing():
    payloads = [[b"", bytes(122), b"same"], [b"same", *(bytes([n]) * n for n in range(100))]]
    bench = packet_link([list(map(to_pdu, each)) for each in payloads])
    bench.run(lambda: [store.num_messages() for store in bench.stores] == [101, 3])
    for store, expected in zip(bench.stores, reversed(payloads), strict=True):
        assert [pdu_bytes(store.get_message(n)) for n in range(store.num_messages())] == expected


@pytest.mark.parametrize(
    ("message", "words"), [(to_pdu(bytes(123)), "holds 122"), (pmt.intern("hi"), "PDU of bytes")]
)
def test_a_packet_that_cannot_be_sent_ends_the_run(message, words):
    with pytest.raises(twrc.InputError, match=words):
        packet_link([[message], []]).run()

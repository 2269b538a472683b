import numpy as np
import pmt
import pytest
from gnuradio import blocks
from hypothesis import given, settings
from hypothesis import strategies as st

import twrc
from support import Bench
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.phy import fragments, packets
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
    modulators, bench.senders = [], senders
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


def test_long_pdus_cross_in_fragments_and_a_malformed_message_is_dropped(capfd):
    payloads = [bytes(range(123)), b"short", np.random.default_rng(0).bytes(65_534)]
    malformed = [
        pmt.intern("TEST"),
        pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 0)),
        to_pdu(bytes(65_535)),
    ]
    bench = packet_link([[*malformed, *map(to_pdu, payloads)], []])
    bench.run(lambda: bench.stores[1].num_messages() == 3)
    assert [pdu_bytes(bench.stores[1].get_message(n)) for n in range(3)] == payloads
    first, total = capfd.readouterr().err.splitlines()
    assert ("PDU of bytes" in first, "dropped 3 messages" in total) == (True, True)
    assert bench.senders[0].dropped == 3


def test_a_full_queue_drops_and_counts(capfd, monkeypatch):
    monkeypatch.setattr("twrc.blocks.packets.MAX_WAITING", 5)
    sender = twrc.Packetizer(1, twrc.Frame(modulation="qpsk"))
    for _ in range(8):
        sender.handle_pdu(to_pdu(b"x"))
    assert (sender.dropped, capfd.readouterr().err.count("queue is full")) == (3, 1)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.binary(max_size=90), max_size=8), st.sets(st.integers(0, 40), max_size=5))
def test_a_fragmented_packet_arrives_whole_or_is_counted(payloads, lost):
    pieces = [
        (n, each) for n, whole in enumerate(payloads) for each in fragments.split(whole, 20, n)
    ]
    frames = packets.pack([each for _, each in pieces], 8 * 26, 1)
    frames[[n for n in lost if n < len(frames)], 0] ^= 1
    reassembler = fragments.Reassembler()
    arrived = [reassembler.add(each) for each in [*packets.unpack(frames, 1)[0], b"end"]]
    hit = {number for place, (number, _) in enumerate(pieces) if place in lost}
    seen = {number for place, (number, _) in enumerate(pieces) if place not in lost}
    intact = [each for n, each in enumerate(payloads) if n not in hit]
    assert [each for each in arrived if each is not None] == [*intact, b"end"]
    assert reassembler.incomplete == len(hit & seen)

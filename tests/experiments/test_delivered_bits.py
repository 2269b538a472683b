"""The LDPC code and adaptive modulation, in flowgraphs."""

import functools

import numpy as np
import pmt
import pytest
from gnuradio import blocks

import twrc
from support import Bench, assert_near, link_of, tapped
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.phy.adaptation.formats import ladder_of

simulate = functools.partial(twrc.simulate, timeout=150, code="ldpc")
adaptive = functools.partial(simulate, modulation="auto")
WAYS = ("21", "12")


def test_the_1024_512_code_is_under_its_published_word_error_rate_at_2_db():
    report = simulate(modulation="qpsk", frame_length=512, snr_db=7.24, symbols=2e6)
    assert report.theory["ebn0_21_db"] == pytest.approx(2, abs=0.01)
    assert report.measured["bler21_ci95"][1] < 2.8e-3  # AFF3CT, with 20 flooding iterations


@pytest.mark.parametrize(
    ("snr_db", "least"),
    [(0, 0.55), (5, 0.77), (10, 0.8), (15, 0.83), (20, 0.85), (25, 0.85), (30, 0.85)],
)
def test_adaptive_goodput_is_a_large_share_of_the_rate(snr_db, least):
    report = adaptive(snr_db=snr_db)
    for way in WAYS:
        measured, rate = report.measured, report.theory[f"r{way}"]
        delivered = measured[f"bits{way}"] * (1 - measured[f"fer{way}"]) / measured["symbols"] / 2
        assert measured[f"goodput{way}"] == pytest.approx(delivered)
        assert least < delivered / rate == pytest.approx(measured[f"goodput_share{way}"])
        gap = 10 * np.log10((4**rate - 1) / (4**delivered - 1))
        assert 1 < measured[f"goodput_gap{way}_db"] == pytest.approx(gap)


@pytest.mark.parametrize(
    ("code", "modulation"), [("conv", "qpsk"), ("polar", "qpsk"), ("ldpc", "auto")]
)
def test_every_code_works_in_the_longest_frames(code, modulation):
    settings = {"code": code, "modulation": modulation, "frame_length": 8192, "symbols": 2e5}
    report = simulate(snr_db=12, **settings)
    assert report.measured["fer21"] < 0.1
    assert 0.45 < report.measured["goodput21"] < report.theory["r21"]


def test_each_direction_and_each_faded_frame_gets_its_own_format():
    measured = adaptive(snr_db=25, p2_db=3, objective="sum", symbols=1e5).measured
    assert (measured["modulation21"], measured["modulation12"]) == ("qpsk", "256qam")
    measured = adaptive(snr_db=15, fading="rayleigh", symbols=3e5).measured
    assert min(measured["goodput_share21"], measured["goodput_share12"]) > 0.75


@pytest.mark.parametrize("protocol", ["anc", "oneway"])
def test_with_pilots_it_adapts_without_the_true_channel_and_pays_for_signalling(
    monkeypatch, protocol
):
    monkeypatch.delattr("twrc.flowgraphs.link.known_formats")
    settings = {"csi": "pilots", "pilots": 96, "protocol": protocol, "symbols": 3e5}
    measured = adaptive(snr_db=15, **settings).measured
    room = (1024 - 64) / (1024 + 96)
    assert 0.8 * room < measured["goodput_share21"] < 0.88 * room


@pytest.mark.parametrize(("snr_db", "least"), [(5, 0.72), (21, 0.8), (40, 0.8)])
def test_with_few_pilots_a_steady_channel_loses_little(snr_db, least):
    measured = adaptive(snr_db=snr_db, csi="pilots", symbols=4e5).measured
    assert min(measured[f"goodput_share{way}"] for way in WAYS) > least


def test_pilots_follow_the_snr_the_frame_and_the_fading():
    def pilots(**settings):
        return twrc.Scenario(modulation="auto", code="ldpc", csi="pilots", **settings).frame.pilots

    assert pilots(snr_db=20) < pilots(snr_db=5) < pilots(snr_db=5, frame_length=4096)
    assert pilots(snr_db=20) < pilots(snr_db=20, fading="rayleigh") < pilots(snr_db=0)
    assert pilots(snr_db=30, gain1_db=-30) >= pilots(snr_db=0)


def test_slow_fading_is_followed_with_pilots():
    measured = adaptive(snr_db=20, csi="pilots", fading="rayleigh", doppler=0.01).measured
    assert min(measured[f"goodput_share{way}"] for way in WAYS) > 0.75


@pytest.mark.parametrize("snr_db", [13, 30])
def test_shaping_comes_within_1_6_db_at_the_same_power(snr_db):
    measured = adaptive(snr_db=snr_db, shaping=True, frame_length=4096, symbols=5e5).measured
    assert all(0.5 < measured[f"goodput_gap{way}_db"] < 1.6 for way in WAYS)
    assert 2 * measured["mean_power1"] == pytest.approx(10 ** (snr_db / 10), rel=0.003)


def test_a_fixed_format_gains_from_shaping():
    settings = {"modulation": "256qam", "code_rate": 0.65, "snr_db": 21.6, "symbols": 1e5}
    plain, shaped = (simulate(shaping=x, **settings).measured for x in (False, True))
    assert plain["fer21"] > 0.9 and shaped["fer21"] < 0.1
    assert plain["bits"] == shaped["bits"] and shaped["mi21"] is None


def test_files_cross_a_shaped_link():
    files = [bytes(150_000), np.random.default_rng(0).bytes(90_000)]
    swapped = twrc.exchange(*files, modulation="auto", shaping=True, frame_length=4096, snr_db=20)
    assert [swapped.at_s2, swapped.at_s1] == files


def test_with_pilots_a_format_answers_to_the_channel_of_two_frames_before():
    gains = np.r_[np.ones(150), np.full(150, 0.1)][:, None]
    scenario = twrc.Scenario(
        channel=twrc.Channel(gains, gains),
        snr_db=30,
        csi="pilots",
        pilots=96,
        modulation="auto",
        code="ldpc",
        symbols=100,
    )
    link = link_of(scenario)
    streams = link.data["S1"] + link.data["S2"] + link.decoded["S2", "S1"]
    from_s1, from_s2, at_s1 = (
        x.reshape(300, -1) for x in tapped(link, streams, blocks.vector_sink_b)
    )
    assert from_s2[:2, 0].tolist() == [0, 0]
    bits = ladder_of(scenario.frame).data_bits[from_s2[:, 0]] / 960
    assert bits[140:152].min() > bits[152] and bits[155] < 1.6 < 6 < bits[151]
    assert np.array_equal(from_s1[:-1, 1], from_s2[1:, 0])  # what S1 asked for is what S2 then used
    hopeless = np.s_[150:155]  # whose format is not worth reading
    assert np.array_equal(*(np.delete(x[:, :2], hopeless, 0) for x in (at_s1, from_s2)))


@pytest.mark.parametrize(
    ("protocol", "modulation", "slots"),
    [
        ("anc", "1024qam", 2),
        ("oneway", "256qam", 4),
        ("xor", "1024qam", 3),
        ("df", "16qam", 2),
        ("pnc", "qpsk", 2),
    ],
)
def test_the_code_and_large_constellations_work_with_pilots_and_rivals(protocol, modulation, slots):
    settings = {"protocol": protocol, "modulation": modulation, "csi": "pilots", "symbols": 1e4}
    report = simulate(code_rate=0.75, snr_db=36, **settings)
    bits = 0.75 * report.scenario.frame.coded_bits
    assert report.measured["goodput21"] == pytest.approx(bits / 1120 / slots)
    assert simulate(code_rate=0.75, snr_db=0, **settings).measured["goodput21"] == 0


@pytest.mark.parametrize(("modulation", "snr_db"), [("256qam", 30), ("1024qam", 36)])
def test_large_constellations_match_exact_theory(modulation, snr_db):
    report = simulate(code="none", modulation=modulation, snr_db=snr_db, symbols=2e5)
    for name in ("ber21", "mi12"):
        assert_near(report.measured, name, report.theory[name])


@pytest.mark.parametrize("settings", [{"snr_db": 25}, {"snr_db": 3, "csi": "perfect"}])
def test_exchange_adapts(settings):
    files = np.random.default_rng(0).bytes(300_000 if settings["snr_db"] > 9 else 3000), b"short"
    done = twrc.exchange(*files, modulation="auto", **settings)
    assert (done.at_s2, done.at_s1) == files
    assert settings["snr_db"] < 9 or done.goodput > 1.7  # coded QPSK's ceiling is 0.457 a direction


def packet_blocks(with_feedback):
    bench, frame = Bench(), twrc.Frame(1024, 96, "auto", "ldpc")
    link = twrc.RelayLink(
        twrc.Channel.correlated(), twrc.Powers(300, 300, 300), frame=frame, seed=1
    )
    bench.senders, bench.stores = [twrc.PacketTransmitter(i, 300, frame) for i in (1, 2)], []
    for i, sender in enumerate(bench.senders):
        receiver, store = twrc.PacketReceiver(i + 1, frame), blocks.message_debug()
        bench.graph.keep(link, receiver)
        bench.stores.append(store)
        bench.graph.connect(sender, (link, i), receiver)
        bench.graph.connect(sender, (receiver, 1))
        bench.graph.msg_connect(receiver, "pdus", store, "store")
        if with_feedback:
            bench.graph.msg_connect(receiver, "feedback", sender, "feedback")
    return bench


def test_the_packet_blocks_adapt_and_carry_long_packets():
    bench, payloads = packet_blocks(True), [bytes([n]) * (50 * n) for n in range(100)]
    packetizer = bench.senders[0]._chain[0]
    for payload in payloads:
        packetizer._post(pmt.intern("pdus"), to_pdu(payload))
    store = bench.stores[1]

    def arrived():
        return [pdu_bytes(store.get_message(n)) for n in range(store.num_messages())]

    bench.run(lambda: store.num_messages() >= 60)
    assert set(arrived()) <= set(payloads)
    assert packetizer._fields[0] > 80  # of 127: 256-QAM


def test_packet_blocks_without_their_feedback_say_so():
    with pytest.raises(twrc.InputError, match="port `feedback`"):
        packet_blocks(False).run()


@pytest.mark.parametrize(
    "settings", [{"csi": "pilots"}, {"fading": "iid", "scheme": "zf"}, {"scheme": "direct"}]
)
def test_a_large_relay_applied_in_two_stages_lands_on_theory(settings):
    report = twrc.simulate(antennas=33, symbols=1e5, timeout=100, **settings)
    allowed = 4 / np.sqrt(1e5) + 0.06 * ("csi" in settings)
    assert report.measured["r21"] == pytest.approx(report.theory["r21"], abs=allowed)
    assert report.measured["relay_power"] == pytest.approx(10, rel=0.02)

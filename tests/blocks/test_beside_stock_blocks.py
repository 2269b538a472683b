"""Mistakes that GNU Radio's own blocks make easy are named, and right flowgraphs stay quiet."""

import gc
import re
import subprocess
import sys
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, digital, gr

import twrc
from support import Bench, gaussian, ports
from twrc.blocks.base import Block
from twrc.blocks.pmts import pdu_bytes, to_pdu
from twrc.flowgraphs.graph import Graph
from twrc.phy.frames import assemble

CHANNEL, TEN = twrc.Channel.correlated(), twrc.Powers(10, 10, 10)
PILOTS, COUNT = twrc.Frame(1024, 96), 112_000
RATE, CHANCE = 2.048197 / 2, 4 / np.sqrt(COUNT)


class Link(Bench):
    """`sources(i)` makes a terminal's source, and `between()` a block before each receiver."""

    def __init__(self, sources=None, between=None, frame=None, delay=0, channel=CHANNEL, **relay):
        super().__init__()
        sources = sources or (lambda i: twrc.Source(i + 1, 10, frame, 1, COUNT))
        self.sources, antennas = [self.add(sources(i)) for i in (0, 1)], channel.antennas
        uplink = self.add(twrc.Uplink(channel, frame, 1), *self.sources)
        self.relay = self.add(twrc.Relay(antennas, frame=frame, **relay), *ports(uplink, antennas))
        self.power = self.add(twrc.PowerMeter(antennas), *ports(self.relay, antennas))
        downlink = self.add(twrc.Downlink(antennas, seed=1), *ports(self.relay, antennas))
        self.meters = []
        for i, heard in enumerate(ports(downlink, 2)):
            if between:
                self.graph.connect(heard, heard := between())
            receiver = self.add(twrc.AncReceiver(i + 1, frame, delay=delay), heard, self.sources[i])
            meter = twrc.RateMeter(frame, getattr(channel, "coherence_frames", 0))
            self.meters.append(self.add(meter, receiver, self.sources[1 - i]))

    @property
    def rates(self):
        return [meter.reading().rate for meter in self.meters]


def stock_qpsk(power, repeat=False):
    points = np.array(digital.constellation_qpsk().points())  # of power 4

    def source(i):
        chosen = np.random.default_rng(i).choice(points, COUNT) * np.sqrt(power / 4)
        return blocks.vector_source_c(chosen.tolist(), repeat)

    return source


def warnings_of(capfd, *benches):
    for each in benches:
        each.run()
    return [line for line in capfd.readouterr().err.splitlines() if line.startswith("twrc: ")]


@pytest.mark.parametrize("antennas", [1, 4])
def test_a_wrong_power_is_named_once_and_the_real_one_is_reported(capfd, antennas):
    link = Link(stock_qpsk(40), channel=twrc.Channel.correlated(antennas), p1=10, p2=10)
    (warning,) = warnings_of(capfd, link)
    assert "Relay warns: it sends a power of 3" in warning and "stock QPSK has 4" in warning
    reported = link.relay.beamformer()
    assert 36 < link.power.power() == pytest.approx(reported.relay_power, rel=0.05)
    assert reported.r21 == pytest.approx(link.rates[0], abs=0.05)


def test_a_wrong_power_is_named_with_pilots_too(capfd):
    link = Link(lambda i: twrc.Source(i + 1, 40, PILOTS, 1, COUNT), frame=PILOTS, p1=10, p2=10)
    (warning,) = warnings_of(capfd, link)
    assert "they send 40 and 40" in warning


@pytest.mark.parametrize("channel", [CHANNEL, twrc.Channel.correlated(1), twrc.Fading()])
def test_powers_that_nobody_declared_are_measured(capfd, channel):
    link = Link(stock_qpsk(40), channel=channel)
    assert warnings_of(capfd, link) == []
    drawn = channel.frames(0, 110) if isinstance(channel, twrc.Fading) else channel
    expected = np.mean(twrc.beamform(drawn, twrc.Powers(40, 40, 10)).r21)
    assert link.rates[0] == pytest.approx(expected, abs=CHANCE)
    assert link.power.power() == pytest.approx(10, rel=0.02)


def test_without_an_uplink_the_relay_fits_them_to_its_antennas(capfd):
    bench, rng = Bench(), np.random.default_rng(0)
    sent = np.sqrt([[40], [5]]) * gaussian(rng, 2, COUNT)
    heard = np.c_[CHANNEL.h1, CHANNEL.h2] @ sent + gaussian(rng, 4, COUNT)
    relay = bench.add(twrc.Relay(channel=CHANNEL), *map(bench.feed, heard))
    power = bench.add(twrc.PowerMeter(), *ports(relay, 4))
    assert warnings_of(capfd, bench) == []
    assert power.power() == pytest.approx(10, rel=0.03)
    assert relay.beamformer().r21 == pytest.approx(
        twrc.beamform(CHANNEL, twrc.Powers(40, 5, 10)).r21, rel=0.05
    )


@pytest.mark.parametrize("frame", [None, PILOTS])
@pytest.mark.parametrize(
    ("between", "lag"),
    [(channels.channel_model, -3), (lambda: blocks.delay(8, 500), 500)],
    ids=["model", "delay"],
)
def test_a_lag_is_named_and_the_delay_that_it_names_cures_it(capfd, between, lag, frame):
    found = warnings_of(capfd, Link(between=between, frame=frame))
    assert sum("AncReceiver warns" in w and f"delay to {lag}." in w for w in found) == 2
    cured = Link(between=between, frame=frame, delay=lag)
    assert warnings_of(capfd, cured) == []
    assert cured.rates == pytest.approx([RATE] * 2, abs=CHANCE + 0.015 * bool(frame))


@pytest.mark.parametrize(
    ("between", "lag"), [(channels.channel_model, -3), (lambda: blocks.delay(8, 70), 70)]
)
def test_behind_a_delay_the_tags_of_a_fading_channel_stay_with_their_frames(between, lag):
    plain, shifted = (
        Link(between=b, delay=d, channel=twrc.Fading()) for b, d in ((None, 0), (between, lag))
    )
    plain.run(), shifted.run()
    assert shifted.rates == pytest.approx(plain.rates, abs=2e-3)


def test_without_an_echo_to_show_it_the_meter_names_the_lag(capfd):
    found = warnings_of(capfd, Link(between=channels.channel_model, scheme="zf"))
    assert [("RateMeter" in each, "delay to -3" in each) for each in found] == [(True, True)] * 2


def test_every_meter_names_a_lag_and_takes_a_delay(capfd):
    frame, rng = twrc.Frame(256, 0, "bpsk"), np.random.default_rng(0)
    bits = rng.integers(2, size=25_600)
    late = np.r_[np.zeros(5, int), bits]

    def run(delay):
        bench = Bench()
        got, sent = (bench.add(blocks.vector_source_b(each.tolist())) for each in (late, bits))
        symbols = bench.feed(2 * late - 1 + 0.01 * gaussian(rng, len(late)))
        errors = bench.add(twrc.ErrorMeter(frame, delay=delay), got, sent)
        information = bench.add(twrc.InformationMeter(frame, delay=delay), symbols, sent)
        rate = bench.add(twrc.RateMeter(delay=delay), symbols, bench.feed(2 * bits - 1))
        found = warnings_of(capfd, bench)
        return found, errors.reading().ber, information.reading()[0], rate.reading().sinr

    assert ["delay to 5" in each for each in run(2)[0]] == [True] * 3
    assert run(5) == ([], 0, pytest.approx(1), pytest.approx(1e4, rel=0.05))


def test_a_meter_on_the_wrong_source_says_so(capfd):
    link = Bench()
    terminals = [twrc.Terminal(i, seed=i, count=COUNT) for i in (1, 2)]
    relay = twrc.RelayLink(CHANNEL, TEN)
    for i, terminal in enumerate(terminals):
        link.graph.connect(terminal, (relay, i), terminal)
    (warning,) = warnings_of(capfd, link)
    assert "what the other terminal sent" in warning


def test_a_stock_fading_block_contradicts_the_tags_unless_there_are_pilots(capfd):
    def fader():
        return channels.fading_model(8, 1e-6, False, 4.0, 3)

    (warning,) = warnings_of(capfd, Link(between=fader))
    assert "contradict the relay's tags" in warning and "pilots" in warning
    assert warnings_of(capfd, Link(between=fader, frame=PILOTS)) == []


def test_pilots_that_the_sources_do_not_send_are_missed(capfd):
    (warning,) = warnings_of(
        capfd, Link(lambda i: twrc.Source(i + 1, 10, None, 1, COUNT), frame=PILOTS)
    )
    assert "Give the sources or modulators the same frame" in warning


@pytest.mark.parametrize("code", ["none", "conv"])
def test_packed_bytes_are_named(capfd, code):
    bench, frame = Bench(), twrc.Frame(1024, 0, "qpsk", code)
    coded = bench.add(twrc.Encoder(frame), bench.add(blocks.vector_source_b(list(b"text" * 2048))))
    bench.tap(bench.add(twrc.Modulator(1, 1, frame), coded))
    (warning,) = warnings_of(capfd, bench)
    assert "Unpack K Bits" in warning


@pytest.mark.parametrize(
    "settings",
    [
        {"snr_db": -10},
        {
            "snr_db": -10,
            "csi": "pilots",
            "fading": "rayleigh",
            "modulation": "qpsk",
            "code": "conv",
        },
        {"fading": "rayleigh", "antennas": 1, "frame_length": 64, "snr_db": 40, "cancel": False},
        {
            "fading": "iid",
            "doppler": 0.001,
            "relay_delay": 50,
            "scheme": "zf",
            "modulation": "8psk",
        },
        {"protocol": "oneway", "snr_db": 0, "csi": "pilots", "frame_length": 16},
    ],
)
@pytest.mark.long
def test_long_right_runs_stay_quiet_though_every_stretch_is_checked(capfd, monkeypatch, settings):
    monkeypatch.setattr("twrc.blocks.watching.spot_check._LONGEST_SECONDS", 0)
    build = Graph.__init__

    def with_small_buffers(graph, name, _, period):
        build(graph, name, 2**14, period)

    monkeypatch.setattr(Graph, "__init__", with_small_buffers)
    twrc.simulate(symbols=1.5e6, timeout=100, **settings)
    assert capfd.readouterr().err == ""


def lock_and_unlock(graph, count, is_under_way):
    """A `poll` that does so `count` times, and a list with the times left."""
    left = [count]

    def poll():
        if left[0] and is_under_way():
            graph.lock()
            graph.unlock()
            left[0] -= 1
            time.sleep(0.01)

    return poll, left


@pytest.mark.parametrize("frame", [PILOTS, None])
def test_the_rate_outlasts_lock_and_unlock_with_frames_from_a_stock_source(capfd, frame):
    def sources(i):
        payload = gaussian(np.random.default_rng(i), 100 + i, 1024)
        samples = np.sqrt(10) * assemble(frame or twrc.Frame(), payload, i + 1)
        return blocks.vector_source_c(samples.ravel().tolist(), True)

    link = Link(sources, frame=frame, p1=10, p2=10)
    poll, left = lock_and_unlock(link.graph, 3, lambda: link.meters[0].position > 20_000)
    link.run(lambda: poll() or (not left[0] and link.meters[0].position > COUNT))
    assert link.meters[0].runs == 4
    assert link.rates == pytest.approx([RATE] * 2, abs=CHANCE + 0.015 * bool(frame))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "frame", [twrc.Frame(1024, 0, "qpsk", "conv"), twrc.Frame(256, 24, "qpsk", "ldpc")], ids=str
)
def test_no_packet_vanishes_at_lock_and_unlock(frame):
    bench, link = Bench(), twrc.RelayLink(CHANNEL, twrc.Powers(99, 99, 99), frame=frame, seed=1)
    senders, store = [twrc.PacketTransmitter(i, 99, frame) for i in (1, 2)], blocks.message_debug()
    for i, sender in enumerate(senders):
        receiver = twrc.PacketReceiver(i + 1, frame)
        bench.graph.connect(sender, (link, i), receiver)
        bench.graph.connect(sender, (receiver, 1))
    bench.graph.msg_connect(receiver, "pdus", store, "store")
    payloads = [n.to_bytes(2, "big") * (1 + 99 * (n % 50 == 0)) for n in range(3000)]
    for payload in payloads:
        senders[0]._chain[0]._post(pmt.intern("pdus"), to_pdu(payload))
    poll, left = lock_and_unlock(bench.graph, 4, lambda: receiver._chain[0].position > 50_000)
    bench.run(lambda: poll() or store.num_messages() >= 3000)
    assert (left, receiver.damaged) == ([0], 0)
    assert [pdu_bytes(store.get_message(n)) for n in range(store.num_messages())] == payloads


def python(script):
    header = "import gc, pmt\nfrom gnuradio import blocks, gr, twrc\n"
    return subprocess.run(
        [sys.executable, "-c", header + script], capture_output=True, text=True, timeout=99
    )


def test_a_block_without_a_name_lives_as_long_as_its_flowgraph():
    done = python("""
class Own(gr.hier_block2):
    def __init__(self):
        gr.hier_block2.__init__(self, "own", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
        self.connect(twrc.Source(2, count=1000), self)
top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
top.connect(twrc.Source(1, count=1000), sinks[0])
top.connect(Own(), sinks[1])
top.connect(twrc.PacketTransmitter(1, 1, twrc.Frame(64, 0, "qpsk")), blocks.head(8, 1000), sinks[2])
gc.collect()
top.run()
print([len(sink.data()) for sink in sinks])""")
    assert (done.returncode, done.stdout) == (0, "[1000, 1000, 1000]\n")


def living_blocks():
    return sum(issubclass(type(each), Block) for each in gc.get_objects())


def test_blocks_do_not_pile_up_in_one_flowgraph_that_is_connected_anew():
    top, made = gr.top_block(), weakref.WeakSet()
    for _ in range(10):
        made.add(source := twrc.Source(count=100))
        top.connect(source, blocks.null_sink(8))
        twrc.run(top, timeout=60)
        top.disconnect_all()
    assert len(made) <= 2


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"modulation": "auto", "code": "ldpc"},
        {"protocol": "df", "modulation": "qpsk", "csi": "pilots"},
    ],
)
def test_a_run_frees_its_buffers_without_waiting_for_the_collector(settings):
    twrc.simulate(symbols=1e4, timeout=60, **settings)
    gc.collect()
    before = living_blocks()
    gc.disable()
    try:
        twrc.simulate(symbols=1e4, timeout=60, **settings)
        time.sleep(0.05)
        assert living_blocks() == before
    finally:
        gc.enable()


def test_an_error_under_a_strobe_is_said_once_and_ends_the_process():
    done = python("""
top, relay = gr.top_block(), twrc.Relay(1, matrix=[[1]])
top.connect(twrc.Source(), relay, blocks.null_sink(8))
top.msg_connect(blocks.message_strobe(pmt.intern("TEST"), 5), "strobe", relay, "state")
top.run()""")
    assert (done.returncode, done.stderr.count("stopped the run")) == (0, 1)


@pytest.mark.parametrize(("scale", "hints"), [(0.05, 1), (1.4, 0)])
def test_a_stock_ofdm_transmitter_that_drowns_is_named_with_the_cure(capfd, scale, hints):
    bench, data = Bench(), np.random.default_rng(0).integers(256, size=9600).tolist()
    packets = blocks.stream_to_tagged_stream(1, 1, 96, "packet_length")
    chain = (
        blocks.vector_source_b(data),
        packets,
        digital.ofdm_tx(),
        blocks.multiply_const_cc(scale),
    )
    bench.graph.connect(*chain)
    faint = bench.add(twrc.Source(2, 0.01))  # on purpose
    uplink = bench.add(twrc.Uplink(twrc.Channel.correlated(2)), chain[-1], faint)
    bench.tap((uplink, 0), (uplink, 1))
    bench.run()
    factors = re.findall(r"Multiply Const of (\S+)", capfd.readouterr().err)
    assert [scale * float(x) for x in factors] == pytest.approx([1.4] * hints, rel=0.1)

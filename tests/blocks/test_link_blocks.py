import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

import twrc
from support import Bench, gaussian, ports

CHANNEL = twrc.Channel.correlated(3, 0.5)


class Link(Bench):
    def __init__(self, count, channel=CHANNEL, power=10, frame=None, pace=None, **relay):
        super().__init__()
        self.sources = [self.add(twrc.Source(i, power, frame, 5, count)) for i in (1, 2)]
        first = self.add(blocks.throttle(8, pace), self.sources[0]) if pace else self.sources[0]
        self.uplink = self.add(twrc.Uplink(channel, frame, 5), first, self.sources[1])
        self.relay = self.add(twrc.Relay(3, power, frame=frame, **relay), *ports(self.uplink, 3))
        downlink = self.add(twrc.Downlink(3, seed=5), *ports(self.relay, 3))
        self.receivers = [
            self.add(twrc.AncReceiver(i + 1, frame), (downlink, i), self.sources[i]) for i in (0, 1)
        ]
        self.meter = self.add(twrc.RateMeter(frame), self.receivers[0], self.sources[1])
        self.sent, self.got = self.tap(*self.sources), self.tap(*self.receivers)
        self.relay_in, self.relay_out = (self.tap(*ports(b, 3)) for b in (self.uplink, self.relay))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"channel": twrc.Fading(3), "frame": twrc.Frame(100)},
        {"channel": twrc.Fading(3, doppler=0.1), "frame": twrc.Frame(90, 10), "p1": 10, "p2": 10},
    ],
)
def test_a_seed_gives_the_same_samples_however_the_stream_is_cut(options):
    results = []
    for most in (None, 333, 37):
        link = Link(5000, **options)
        if most:
            for block in (*link.sources, link.uplink, link.relay, *link.receivers):
                block.set_min_noutput_items(1)
                block.set_max_noutput_items(max(most, block.output_multiple()))
        link.run()
        results.append((link.got(), link.meter.reading()))
    assert results[0][0].shape == (2, 5000)
    for samples, reading in results[1:]:
        assert np.array_equal(samples, results[0][0])
        assert reading == results[0][1]


@pytest.mark.parametrize("seed", [None, 1])
def test_noise_is_independent_across_antennas_and_blocks(seed):
    bench, count = Bench(), 50_000
    silence = bench.feed(np.zeros(count))
    outputs = ports(bench.add(twrc.Uplink(CHANNEL, seed=seed), silence, silence), 3)
    outputs += ports(bench.add(twrc.Downlink(3, CHANNEL, seed=seed), *[silence] * 3), 2)
    outputs += [bench.add(twrc.Source(i, 1, seed=seed, count=count)) for i in (1, 2)]
    outputs += ports(bench.add(twrc.Uplink(CHANNEL), silence, silence), 3)
    samples = bench.tap(*outputs)
    bench.run()
    covariance = samples() @ samples().conj().T / count
    assert abs(covariance - np.eye(10)).max() < 6 / np.sqrt(count)


def test_the_relay_and_the_receivers_switch_on_the_same_sample():
    link = Link(0, power=1e8, pace=200_000)
    changes = [
        lambda: link.relay.set_scheme("mr"),
        lambda: link.uplink.set_channel(twrc.Channel.correlated(3, 0.9, seed=7)),
        lambda: link.relay.set_alpha(0.45),
        lambda: link.sources[0].set_power(4e8),
        lambda: link.relay.set_power(3e8),
        lambda: link.uplink.set_channel(twrc.Fading(3, k_factor=20)),
        lambda: link.relay.set_scheme("optimal"),
        lambda: None,
    ]
    due = [10_000]

    def change_next():
        if link.meter.nitems_read(0) > due[0]:
            changes.pop(0)()
            due[0] = link.sources[0].nitems_written(0) + 5000
        return not changes

    link.run(change_next)
    got, sent = (np.array(tap.sinks[i].data()) for tap, i in ((link.got, 0), (link.sent, 1)))
    # One sample cancelled with the wrong echo would be off by about 1.
    assert abs(got - sent[: len(got)] / 1e4).max() < 0.02
    switches = [t for t in link.relay_out.sinks[0].tags() if str(t.key) == "twrc_relay"]
    assert len(switches) >= 8
    assert all(tag.offset % 1024 == 0 for tag in switches)
    last = link.relay.beamformer()
    assert last.relay_power == pytest.approx(3e8)


def test_a_flowgraph_that_runs_again_starts_afresh_with_its_new_settings():
    again, fresh = Link(5000, twrc.Fading(3)), Link(5000, scheme="mr")
    again.run()
    again.uplink.set_channel(CHANNEL)
    again.relay.set_scheme("mr")
    for link in (again, fresh):
        link.run()
    assert np.array_equal(again.got()[:, 5000:], fresh.got())
    assert again.meter.reading() == fresh.meter.reading()


def test_the_relay_applies_your_matrix_and_stock_blocks_connect():
    bench, rng = Bench(), np.random.default_rng(0)
    matrix, samples = gaussian(rng, 2, 2), gaussian(rng, 2, 1001)
    relay = bench.add(twrc.Relay(2, matrix=matrix), *map(bench.feed, samples))
    out = bench.tap(*ports(relay, 2))
    bench.run()
    assert out() == pytest.approx(matrix @ samples, abs=1e-5)


def test_the_relay_takes_state_and_reports_as_messages():
    bench = Bench()
    ones = bench.add(blocks.vector_source_c([1], True))
    relay = bench.add(twrc.Relay(3, matrix=np.eye(3)), *[ones] * 3)
    for port in ports(relay, 3):
        bench.add(blocks.null_sink(8), port)
    reports = bench.add(blocks.message_debug())
    bench.graph.msg_connect(relay, "report", reports, "store")
    state = {"h1": CHANNEL.h1, "h2": CHANNEL.h2.astype(np.complex64), "p1": 10, "p2": 5.0}
    relay._post(pmt.intern("state"), pmt.to_pmt(state | {"matrix": None}))
    relay._post(pmt.intern("state"), pmt.cons(pmt.intern("alpha"), pmt.from_double(0.3)))
    expected = twrc.beamform(CHANNEL, twrc.Powers(10, 5, 10), alpha=0.3)

    def last():
        return pmt.to_python(reports.get_message(reports.num_messages() - 1))

    bench.run(lambda: reports.num_messages() > 0 and abs(last()["r21"] - expected.r21) < 1e-6)
    assert last()["matrix"].reshape(3, 3) == pytest.approx(expected.matrix, abs=1e-5)
    assert last()["r12"] == pytest.approx(expected.r12, abs=1e-6)


def test_a_relay_with_a_wrong_belief_reports_the_true_rates():
    believed = twrc.Channel.correlated(3, 0.1, seed=9)
    link = Link(200_000)
    link.relay.set_channel(believed)
    link.run()
    powers = twrc.Powers(10, 10, 10)
    truth = twrc.evaluate(CHANNEL, powers, twrc.beamform(believed, powers).matrix)
    assert link.relay.beamformer().r21 == pytest.approx(truth.r21)
    assert link.meter.reading().rate == pytest.approx(truth.r21, abs=4 / np.sqrt(200_000))


def test_the_meter_finds_a_known_sinr_in_samples_alone_and_reads_in_windows():
    bench, rng = Bench(), np.random.default_rng(1)
    sent, noise = gaussian(rng, 2, 102_400 + 17)
    inputs = bench.feed(3j * (np.sqrt(15) * sent + noise)), bench.feed(sent)
    whole, windowed = (bench.add(twrc.RateMeter(window=n), *inputs) for n in (0, 25))
    readings = bench.add(blocks.message_debug())
    bench.graph.msg_connect(windowed, "reading", readings, "store")
    bench.run()
    assert whole.reading().symbols == len(sent)
    assert whole.reading().rate == pytest.approx(2, abs=4 / np.sqrt(len(sent)))
    assert readings.num_messages() == 4
    assert pmt.to_python(readings.get_message(3))["rate"] == windowed.reading().rate


def test_other_tags_pass_the_relay_once():
    bench = Bench()
    tag = gr.python_to_tag(
        {"offset": 3, "key": pmt.intern("rx_time"), "value": pmt.PMT_T, "srcid": pmt.PMT_F}
    )
    source = bench.add(blocks.vector_source_c([1] * 10, False, 1, [tag]))
    out = bench.tap(*ports(bench.add(twrc.Relay(2, matrix=np.eye(2)), source, source), 2))
    bench.run()
    assert [[t.offset for t in sink.tags()] for sink in out.sinks] == [[3], [3]]

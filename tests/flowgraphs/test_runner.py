import subprocess
import sys

import pmt
import pytest
from gnuradio import blocks

import twrc
from support import Bench, link_of, tapped
from twrc.system.channels import DrawnChannels


def endless_relay(**options):
    bench = Bench()
    source = bench.add(twrc.Source())
    bench.relay = bench.add(twrc.Relay(1, **options), source)
    bench.add(blocks.null_sink(8), bench.relay)
    return bench


def test_an_exception_in_a_block_ends_the_run_with_that_error(monkeypatch):
    monkeypatch.setattr("twrc.blocks.slots.receiving.Receiver.process", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        twrc.simulate(symbols=10**11, timeout=60)


def test_a_bad_message_ends_the_run():
    bench = endless_relay(matrix=[[1]])
    bench.relay._post(pmt.intern("state"), pmt.to_pmt({"alhpa": 0.5}))
    with pytest.raises(twrc.InputError, match="Did you mean 'alpha'"):
        bench.run()


def test_missing_state_names_the_cure():
    with pytest.raises(twrc.InputError, match="knows no channel"):
        endless_relay().run()
    with pytest.raises(twrc.InputError, match="source power p1"):  # one antenna hears only a sum
        endless_relay(channel=twrc.Channel([1], [1])).run()


def test_a_bad_setting_is_refused_at_once_and_changes_nothing():
    bench = endless_relay(channel=twrc.Channel([1], [1]), p1=9, p2=0)
    with pytest.raises(twrc.InputError, match="alpha"):
        bench.relay.set_alpha(2)
    bench.run(lambda: bench.relay.beamformer() is not None)
    assert bench.relay.beamformer().relay_power == pytest.approx(10)


def test_a_time_out_is_an_error():
    with pytest.raises(twrc.RunError, match="did not end"):
        twrc.run(endless_relay(matrix=[[1]]).graph, timeout=0.2)


def test_without_the_runner_an_error_is_printed_and_the_flowgraph_ends():
    script = (
        "from gnuradio import gr, blocks, twrc\n"
        "top, source, relay = gr.top_block(), twrc.Source(), twrc.Relay(1)\n"
        "top.connect(source, relay, blocks.null_sink(8))\n"
        "top.run()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=99
    )
    assert "Relay stopped the run: the relay knows no channel" in done.stderr


@pytest.mark.parametrize("protocol", ["anc", "oneway", "xor", "pnc"])
@pytest.mark.parametrize("csi", ["pilots", "perfect"])
def test_estimating_blocks_get_no_channel_truth(protocol, csi, monkeypatch):
    """Only the medium reads the true paths. Any other block would ask for a link's response."""
    asked, response = [], DrawnChannels.response
    monkeypatch.setattr(DrawnChannels, "response", lambda *x: asked.append(x) or response(*x))
    scenario = twrc.Scenario(csi=csi, protocol=protocol, modulation="qpsk", symbols=4096)
    link = link_of(scenario)
    (bits,) = tapped(link, link.decoded["S2", "S1"], blocks.vector_sink_b)
    assert len(bits) == 2 * 4096
    assert bool(asked) == (csi == "perfect")

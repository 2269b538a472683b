"""Radio set-up, on stand-ins. No device is ever opened or searched for."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stand_in_usrp
import twrc
from twrc.testbed.flowgraphs import usrp

RADIO = "--uhd", "serial=none", "--frequency", 2.45e9, "--rx-gain", 40.3, "--tx-gain", 60
SHARED = "--clock-source", "external", "--time-source", "external"


@pytest.fixture
def sink(monkeypatch):
    monkeypatch.setattr(usrp, "_LOCK_SECONDS", 0.1)
    silence = np.zeros((2, 40_000), complex)
    return stand_in_usrp.install(silence, [stand_in_usrp.rx_time(0, 0)], monkeypatch.setattr)


def test_one_antenna_serves_the_lo_is_aside_and_the_recording_keeps_what_was_set(
    cli, sink, tmp_path
):
    status, out, error = cli("testbed", "relay", *RADIO, "--record", tmp_path / "r", "--json")
    assert (status, error) == (0, "")
    for side in (sink, sink.source):
        assert {("set_antenna", "TX/RX", n) for n in (0, 1)} <= {
            c for c in side.calls if c[0] == "set_antenna"
        }
        tunings = [call[1] for call in side.calls if call[0] == "set_center_freq"]
        assert [each.rf_freq - each.target_freq for each in tunings] == [1e6] * 2
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())
    assert meta["captures"][0]["core:frequency"] == 2.45e9
    assert meta["global"]["twrc:radio"] == json.loads(out)["radio"]
    assert meta["global"]["twrc:radio"]["rx_gain"] == 40


def test_several_usrps_share_a_clock_and_are_aligned_last(cli, sink):
    sink.source.boards = 2
    assert (
        cli("testbed", "relay", *RADIO, *SHARED, "--subdev", "A:0", "--rx-antenna", "RX2")[0] == 0
    )
    calls = [
        call
        for call in sink.source.calls
        if call[0] not in ("set_center_freq", "set_min_output_buffer")
    ]
    assert calls[-1][0] == "set_time_unknown_pps"
    for board in (0, 1):
        assert {
            ("set_clock_source", "external", board),
            ("set_time_source", "external", board),
        } <= set(calls[:4])
        assert ("set_subdev_spec", "A:0", board) in sink.calls
    assert ("set_antenna", "RX2", 1) in calls


@pytest.mark.parametrize(
    ("words", "radio", "cause"),
    [
        (("--frequency", 7e9), {}, "tuned to 6000000000 Hz"),
        (("--frequency", 2450), {}, "7e+07 to 6e+09"),
        (("--rx-gain", 80), {}, "0 to 76"),
        (("--tx-gain", -5), {}, "0 to 89.8"),
        (("--sample-rate", 123456), {}, "runs at 1000000"),
        (("--tx-antenna", "RX2"), {}, "choose from TX/RX"),
        (("--clock-source", "gps"), {}, "gpsdo"),
        ((), {"boards": 2}, "common clock and PPS"),
        (SHARED, {"locks": False}, "does not lock"),
        (SHARED, {"boards": 2, "pulses": (0.0, 5.0)}, "times differ"),
    ],
)
def test_nothing_is_sent_by_a_radio_that_is_not_as_asked(cli, sink, words, radio, cause):
    vars(sink.source).update(radio)
    status, _, error = cli("testbed", "relay", *RADIO, *words)
    assert (status > 0, cause in error, error.count("\n")) == (True, True, 1)
    assert not sink.ports[0].data()


def test_low_gains_are_pointed_out(cli, sink):
    assert "tx_gain 0 dB is low" in cli("testbed", "relay", *RADIO[:4])[2]


def test_buffers_hold_every_burst_that_is_not_yet_due():
    for lead in (3, 64):
        relay = twrc.OfdmRelay(modulation="auto", code="ldpc", lead=lead)
        assert relay.min_output_buffer(1) > lead * (10 + 2 + 128) * 80
    assert twrc.OfdmTerminal().min_output_buffer(0) > 64 * (20 + 32) * 80


def test_blocks_load_every_kernel_before_any_sample_comes():
    script = f"""
import gc, sys; sys.path.append({str(Path(__file__).parents[1])!r})
import numba, twrc
from support import Room
from twrc.phy.relaying import Policy
def loaded():
    kernels = [x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher]
    return {{(x.py_func.__qualname__, id(x), str(s)) for x in kernels for s in x.signatures}}
auto = dict(modulation="auto", code="ldpc")
twrc.OfdmRelay(3, **auto), twrc.OfdmTerminal(**auto)
twrc.beamform(twrc.Channel([1], [1]), twrc.Powers(1, 1, 1), "direct")  # for the room's theory
before = loaded()
for snr_db, scheme in ((14, "mr"), (22, "zf"), (28, "direct"), (38, "optimal")):
    room = Room(99, **auto, size=999, antennas=3, snr_db=snr_db, tone_dbc=-5)
    room.nodes[2].set_policy(Policy(3, 1.0, scheme, 0.3, "sum"))
    room.run(40)
print(sorted({{name for name, _, _ in loaded() - before}}))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=230
    )
    assert done.stdout.strip() == "[]", done.stderr

"""A value in another unit than the setting's is refused or noted, with that likely cause."""

import re

import numpy as np
import pytest
from gnuradio import blocks

import twrc
from support import Bench
from twrc.errors import Notice
from twrc.scenario.idle import cautions

TDL = {"fading": "tdl-c", "antennas": 1}


@pytest.mark.parametrize(
    ("flag", "cause"), [("--delay-spread-ns=300e-9", "meant in s?"), ("--spacing-hz=30", "in kHz?")]
)
def test_the_commands_note_a_slip_once(cli, tmp_path, flag, cause):
    link = "--fading", "tdl-c", "--antennas", 1, "--symbols", 2000, flag
    for command in (["simulate"], ["sweep", "--theory", "--workers", 1, "--out", tmp_path]):
        status, _, error = cli(*command, *link)
        assert (status, error.count("\n"), cause in error) == (0, 1, True)


def test_solve_notes_an_evm_in_percent(cli):
    assert "meant in percent" in cli("solve", "--evm", 1)[2]


def test_the_blocks_note_a_slip_once(capfd):
    bench, frame = Bench(), twrc.Frame(subcarriers=64, cyclic_prefix=4)
    heads = [bench.add(blocks.head(8, 2176), bench.add(blocks.null_source(8))) for _ in range(2)]
    uplink = bench.add(twrc.Uplink(twrc.Multipath("tdl-c", 300e-9, 1), frame=frame), *heads)
    bench.add(blocks.null_sink(8), uplink)
    bench.run()
    assert capfd.readouterr().err.count("meant in s?") == 1


def test_python_warns_of_a_slip():
    with pytest.warns(Notice, match="meant in kHz"):
        twrc.simulate(spacing_hz=30, symbols=2000, timeout=60, **TDL)


@pytest.mark.parametrize(
    ("name", "value", "others", "meant"),
    [
        ("delay_spread_ns", 300e-9, TDL | {"subcarriers": 4096, "spacing_hz": 120e3}, 300),
        ("delay_spread_ns", 0.3, {"fading": "tdl-d", "subcarriers": 1024}, 300),
        ("spacing_hz", 30, TDL | {"subcarriers": 4096}, 30e3),
        ("spacing_hz", 312.5, TDL | {"delay_spread_ns": 50}, 312.5e3),
        ("evm", 1, {}, 0.01),
        ("terminal_evm", 0.5, {}, 0.005),
        ("self_interference_db", 110, {"duplex": "full"}, -110),
    ],
)
def test_a_notes_cure_gives_what_was_meant_and_ends_the_note(name, value, others, meant):
    note = cautions(twrc.Scenario(**others, **{name: value}))[name]
    cured = twrc.Scenario(**others, **{name: re.search(r"(?: to|write) (\S+)", note)[1]})
    assert (getattr(cured, name), cautions(cured)) == (meant, {})


def test_a_delay_in_seconds_is_noted():
    scenario = twrc.Scenario(fading="rayleigh", doppler=0.01, relay_delay=1e-3)
    assert "meant in seconds" in cautions(scenario)["relay_delay"]


@pytest.mark.parametrize(
    ("spread", "spacing", "subcarriers"),
    [
        ("5ms", "5Hz", 1024),  # sound in water
        ("0.1ms", "2Hz", 64),
        ("1ns", "3.84MHz", 512),  # above 100 GHz
        ("10ns", "3.75kHz", 4),  # NB-IoT
        ("20us", "370Hz", 64),  # broadcast
        (0, "30kHz", 64),
    ],
)
def test_unusual_values_that_belong_together_get_no_note(spread, spacing, subcarriers):
    band = {"delay_spread_ns": spread, "spacing_hz": spacing, "subcarriers": subcarriers}
    assert cautions(twrc.Scenario(**TDL, **band)) == {}


def test_your_own_paths_may_lie_close_together_but_the_spacing_is_still_judged():
    paths = twrc.Channel(*np.random.default_rng(0).standard_normal((2, 3, 2, 4)))
    assert cautions(twrc.Scenario(channel=paths, path_delays="0,1e-9")) == {}
    slipped = twrc.Scenario(channel=paths, path_delays="0,100ns", spacing_hz=30)
    assert list(cautions(slipped)) == ["spacing_hz"]


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("doppler", [100, "100Hz"], "times the frame's duration"),
        ("evm", [8, -30, "-30dB"], "0.08 or 8%"),
        ("csi_error", [5, -20], "share of the power"),
        ("code_rate", [948], "948/1024"),
        ("cyclic_prefix", [0.25, "4.7us"], "counts samples"),
        ("pilots", ["10%"], "counts symbols"),
        ("relay_position", [30], "share of the distance"),
        ("outage_rate", ["1M"], "bit/s/Hz"),
        ("p1_db", ["23dBm"], "over the noise"),
        ("spacing_hz", ["30ns"], "in Hz"),
    ],
)
def test_a_refusal_names_the_settings_unit(name, values, cause):
    for value in values:
        with pytest.raises(twrc.InputError, match=cause):
            twrc.Scenario(**{name: value})

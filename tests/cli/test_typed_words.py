"""Settings as people type them."""

import json
import os

import pytest

import twrc
from support import twrc_command
from twrc.experiments.campaign.grid import Campaign
from twrc.scenario import checked_setting, parse_setting

MEANS = {
    "modulation": {"QAM16": "16qam", "16-QAM": "16qam", "4qam": "qpsk", "8-PSK": "8psk"},
    "protocol": {"AF": "anc", "decode-and-forward": "df", "One-Way": "oneway"},
    "scheme": {"MRR-MRT": "mr", "ZFR-ZFT": "zf", "zero forcing": "zf"},
    "csi": {"imperfect": "pilots", "ideal": "perfect"},
    "fading": {"AWGN": "none", "Rice": "rician", "i.i.d.": "iid"},
    "snr_db": {"10dB": 10, "-3 dB": -3, "\u22125": -5},
    "symbols": {"10k": 10_000, "1.1M": 1_100_000, "10^6": 10**6},
    "alpha": {"30%": 0.3, "1/4": 0.25},
    "seed": {str(2**63 - 1): 2**63 - 1},
}


@pytest.mark.parametrize("name", MEANS)
def test_the_fields_spellings(name):
    for text, value in MEANS[name].items():
        assert checked_setting(name, parse_setting(name, text)) == value


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("modulation", "32qam 16psk 8qam oqpsk dqpsk bfsk 16apsk qam"),
        ("protocol", "cf daf twoway ncs"),
        ("scheme", "mmse suboptimal rzf indirect"),
        ("csi", "outdated partial nonperfect"),
        ("code", "turbo rs"),
        ("snr_db", "10dBm 10k"),
        ("alpha", "1dB"),
    ],
)
def test_what_means_something_else_is_refused_with_no_suggestion(name, texts):
    for text in texts.split():
        with pytest.raises(twrc.InputError) as refusal:
            checked_setting(name, parse_setting(name, text))
        assert "Did you mean" not in str(refusal.value)


def test_a_slip_gets_a_suggestion():
    with pytest.raises(twrc.InputError, match="Did you mean 'qpsk'"):
        twrc.Frame(modulation="qspk")


@pytest.mark.parametrize("text", ["0:5:20", "-10:2:10", "10:2:20", "20:-5:0", "2:2:8", "-10:3:10"])
def test_a_range_in_matlabs_order_is_refused_with_ours_spelt_out(text):
    start, step, stop = text.split(":")
    with pytest.raises(twrc.InputError, match=f"is {start}:{stop}:{step}$"):
        Campaign({"snr_db": text})


def test_ranges_in_our_order():
    assert Campaign({"snr_db": "0dB:10dB:4dB"}).axes["snr_db"] == [0, 4, 8]
    assert Campaign({"snr_db": "20:0:-10"}).axes["snr_db"] == [20, 10, 0]
    assert Campaign({"symbols": "1k:3k:1k"}).axes["symbols"] == [1000, 2000, 3000]


def test_a_sweep_prints_its_values_and_points_out_a_range_that_fits_both_orders(cli, tmp_path):
    status, printed, error = cli("sweep", "--snr-db", "-10:10:20", "--theory", "--out", tmp_path)
    assert (status, "snr_db: -10, 10\n" in printed, "is -10:20:10" in error) == (0, True, True)


def test_raw_units_get_a_hint_unless_they_are_made_up_for(cli, tmp_path):
    (path := tmp_path / "weak.csv").write_text("h1,h2\n1e-5,2e-5j\n1e-5,0\n")
    assert "--normalise" in cli("solve", "--channel", path)[2]
    assert cli("solve", "--channel", path, "--normalise")[2] == ""
    assert cli("solve", "--channel", path, "--snr-db", 110)[2] == ""


def test_a_name_that_the_locale_cannot_spell(tmp_path):
    (tmp_path / "kanał_é.csv").write_text("h1,h2\n1,2j\n1,0\n")
    (tmp_path / "sweep.toml").write_bytes('channel = "kanał_é.csv"\nsnr_db = [0, 5]'.encode())
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for locale, words in (
        ({"PYTHONIOENCODING": "ascii"}, "solve --channel kanał_é.csv"),
        (plain, "solve --channel kanał_é.csv --out é.mat"),
        (plain, "region --channel kanał_é.csv --points 3 --symbols 1k --out région"),
        (plain, "sweep sweep.toml --theory --workers 1 --out é"),
    ):
        done = twrc_command(*words.split(), cwd=tmp_path, env=os.environ | locale)
        assert (done.returncode, done.stderr) == (0, ""), words
    assert len(json.loads((tmp_path / "é/results.json").read_text())["points"]) == 2

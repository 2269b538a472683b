"""Settings as people type them."""

import itertools
import json
import math
import os

import numpy as np
import pandas as pd
import pytest

import twrc
from support import twrc_command
from twrc.experiments.campaign.grid import Campaign
from twrc.files.sweep_file import read_sweep_file
from twrc.scenario import SETTINGS, checked_setting, parse_setting

MEANS = {
    "modulation": {"QAM16": "16qam", "16-QAM": "16qam", "4qam": "qpsk", "8-PSK": "8psk"},
    "protocol": {"AF": "anc", "decode-and-forward": "df", "One-Way": "oneway"},
    "scheme": {"MRR-MRT": "mr", "ZFR-ZFT": "zf", "zero forcing": "zf"},
    "csi": {"imperfect": "pilots", "ideal": "perfect"},
    "fading": {"AWGN": "none", "Rice": "rician", "i.i.d.": "iid"},
    "snr_db": {"10dB": 10, "-3 dB": -3, "\u22125": -5},
    "symbols": {"10k": 10_000, "1.1M": 1_100_000, "10^6": 10**6},
    "alpha": {"30%": 0.3, "1/4": 0.25},
    "code_rate": {"3/4": 0.75, "682.5/1024": 1365 / 2048, "2 / 3": 2 / 3},
    "spacing_hz": {"30kHz": 30e3, "312.5 KHZ": 312_500, "1.2MHz": 1.2e6, "5Hz": 5, "15k": 15e3},
    "delay_spread_ns": {"300ns": 300, "0.3us": 300, "1 \u00b5s": 1000, "3e-7s": 300, "1ms": 1e6},
    "p1_db": {"-inf": -math.inf},
    "cancel": {"False": False},
    "seed": {str(2**63 - 1): 2**63 - 1},
}
NEEDS = {"code_rate": {"modulation": "qpsk", "code": "ldpc"}}


@pytest.mark.parametrize("name", MEANS)
def test_the_fields_spellings(name):
    for text, value in MEANS[name].items():
        assert checked_setting(name, parse_setting(name, text)) == value
        assert checked_setting(name, text) == value
        campaign = Campaign({name: text, "theory": True, **NEEDS.get(name, {})})
        assert campaign.axes.get(name, [SETTINGS[name].default]) == [value]


def test_python_takes_the_text_that_a_flag_takes(cli):
    texts = {"modulation": "QPSK", "code": "ldpc", "code_rate": "3/4", "snr_db": "12dB"}
    texts |= {"fading": "tdl-a", "spacing_hz": "60kHz", "delay_spread_ns": "0.1us", "symbols": "4k"}
    flags = [f"--{name.replace('_', '-')}={text}" for name, text in texts.items()]
    report = twrc.simulate(timeout=60, **texts).to_dict()
    assert report["scenario"] == json.loads(cli("simulate", *flags, "--json")[1])["scenario"]
    numbers = {"code_rate": 0.75, "spacing_hz": 6e4, "delay_spread_ns": 100, "symbols": 4000}
    assert numbers.items() <= report["scenario"].items()
    frame = twrc.Frame(1024, 0, "qpsk", "ldpc", "3/4", 64, spacing_hz="60kHz")
    assert (frame.data_bits, frame.spacing_hz) == (1536, 6e4)


def test_a_sweep_file_takes_units_in_lists_ranges_and_rules(tmp_path):
    (tmp_path / "sweep.toml").write_text(
        'fading = "tdl-a"\nmodulation = "qpsk"\ncode = "ldpc"\nmin_errors = "1k"\n'
        'spacing_hz = ["15kHz", 3e4]\ndelay_spread_ns = "100ns:0.3us:100"\n'
        'code_rate = "1/3:2/3:1/6"'
    )
    campaign = Campaign(read_sweep_file(tmp_path / "sweep.toml"))
    assert campaign.axes["spacing_hz"] == [15e3, 30e3]
    assert campaign.axes["delay_spread_ns"] == [100, 200, 300]
    assert campaign.axes["code_rate"] == [1 / 3, 1 / 2, 2 / 3]
    assert campaign.rules.min_errors == 1000


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("snr_db", [0.1, 5.0]),
        ("antennas", [2, 3]),
        ("scheme", ["mr", "zf"]),
        ("cancel", [False, True]),
        ("per_antenna", [False, True]),
        ("per_antenna", [0.4, 0.3, 0.2, 0.1]),
        ("per_antenna", [[0.4, 0.3, 0.2, 0.1], [0.1, 0.2, 0.3, 0.4]]),
    ],
)
def test_a_sweep_takes_arrays_columns_and_iterators_as_it_takes_lists(name, values):
    array = np.array(values)
    alike = [array, list(array), pd.Series(values, index=range(7, 7 + len(values))), iter(values)]
    if array.ndim == 1:
        alike += [pd.Index(values), pd.Categorical(values), dict.fromkeys(values).keys()]
    if array.dtype == float:
        alike.append(array.astype(np.float32))
    expected = json.dumps(Campaign({name: values}).definition())
    for given in alike:
        assert json.dumps(Campaign({name: given}).definition()) == expected, given


def test_a_sweep_runs_on_numpys_scalars_and_pandas_columns():
    table = pd.DataFrame({"snr_db": [0, 10], "scheme": ["mr", "zf"]})
    scalars = {"theory": np.True_, "antennas": np.array(4), "ci_width": np.float32(0.1)}
    rows = twrc.sweep(snr_db=table.snr_db, scheme=table.scheme, workers=1, **scalars)
    found = {(row["snr_db"], row["scheme"]): row["theory_sum_rate"] for row in rows}
    assert (len(found), found[10, "mr"]) == (4, pytest.approx(1.957772, abs=1e-6))


def test_a_sweep_takes_a_files_users_and_delays_as_arrays(tmp_path):
    draws = np.random.default_rng(0).standard_normal((5, 2, 3, 4, 2)) @ [1, 1j]
    np.save(tmp_path / "paths.npy", draws)
    file = {"channel": tmp_path / "paths.npy", "axes": "draw,path,user,antenna"}
    axes = Campaign(file | {"users": np.array([0, 2]), "path_delays": np.array([0, 1e-7])}).axes
    assert (axes["users"], axes["path_delays"]) == (["0,2"], ["0.0,1e-07"])


def test_an_endless_iterator_is_refused():
    with pytest.raises(twrc.InputError, match="the limit is 100,000"):
        Campaign({"seed": itertools.count()})


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("modulation", "32qam 16psk 8qam oqpsk dqpsk bfsk 16apsk qam"),
        ("protocol", "cf daf twoway ncs"),
        ("scheme", "mmse suboptimal rzf indirect"),
        ("csi", "outdated partial nonperfect"),
        ("code", "turbo rs"),
        ("snr_db", "10dBm 10k"),
        ("alpha", "1dB 1Hz 1ns 1/0"),
        ("spacing_hz", "30ns 30dB 30mhz 30% kHz"),
        ("delay_spread_ns", "300Hz 300n 1Ms 300m"),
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

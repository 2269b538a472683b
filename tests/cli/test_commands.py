import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.io import loadmat

import twrc
from support import twrc_command


def test_simulate_json_is_one_object_and_equals_the_python_call():
    done = twrc_command("simulate", "--json", "--symbols", "2e4", "--snr-db", "-3", "--no-cancel")
    assert (done.returncode, done.stderr) == (0, "")
    printed = json.loads(done.stdout)
    assert printed == twrc.simulate(symbols=20_000, snr_db=-3, cancel=False, timeout=60).to_dict()
    assert {"r21", "r12", "relay_power", "r21_ci95", "r12_ci95"} <= set(printed["measured"])
    assert twrc.Scenario(**printed["scenario"]).to_dict() == printed["scenario"]


def test_no_errors_seen_is_printed_as_an_upper_bound(cli):
    _, out, _ = cli("simulate", "--modulation", "bpsk", "--snr-db", 30, "--symbols", 10240)
    assert "< 3.60e-04" in next(line for line in out.splitlines() if "bit errors" in line)


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".json"])
def test_solve_saves_the_matrix_and_never_overwrites_unasked(cli, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    status, out, _ = cli("solve", "--json", "--alpha", 0.3, "--p2-db", 20, "--out", path)
    best = twrc.beamform(twrc.Channel.correlated(), twrc.Powers(10, 100, 10), alpha=0.3)
    assert (status, json.loads(out)["r21"]) == (0, pytest.approx(best.r21, rel=1e-14))
    read = {
        ".npy": np.load,
        ".mat": lambda path: loadmat(path)["A"],
        ".json": lambda path: np.array(json.loads(path.read_text())["matrix"]) @ [1, 1j],
    }[suffix]
    assert cli("solve", "--out", path)[0] == 2
    assert np.array_equal(read(path), best.matrix)
    assert cli("solve", "--out", path, "--force")[0] == 0
    assert not np.array_equal(read(path), best.matrix)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate --snr-db nan", "snr_db"),
        ("simulate --snr-db loud", "'loud'"),
        ("simulate --snr-db 140", "100 dB"),
        ("simulate --alpha -0.1", "alpha"),
        ("simulate --rho 2", "rho"),
        ("simulate --scheme best", "unknown scheme"),
        ("simulate --antennas 100000", "256"),
        ("simulate --antennas 2.5", "whole number"),
        ("simulate --symbols 1e99", "symbols"),
        ("simulate --symbols 1" + "0" * 400, "symbols"),
        ("simulate --scheme zf --rho 1", "parallel"),
        ("simulate --code conv", "modulation"),
        ("simulate --protocol pnc", "modulation"),
        ("simulate --doppler 0.1", "fading"),
        ("simulate --fading iid --rho 0.5", "no correlation"),
        ("simulate --fading iid --relay-delay 0.5", "doppler"),
        ("solve --objective sum --method sdp", "dual"),
        ("simulate --modulation auto", "ldpc"),
        ("simulate --modulation auto --code ldpc --protocol xor", "fixed modulation"),
        ("simulate --modulation 256qam --protocol pnc", "64qam or less"),
        ("simulate --modulation qpsk --code conv --code-rate 3/4", "use ldpc"),
        ("simulate --modulation qpsk --code ldpc --code-rate 1/40", "0.029 to 0.93"),
        ("simulate --modulation qpsk --code ldpc --code-rate 1/0", "code_rate"),
        ("simulate --modulation bpsk --code ldpc --frame-length 16", "lengthen"),
        ("simulate --csi pilots --pilots 7", "even"),
        ("simulate --modulation qpsk --code polar --frame-length 1000", "power of two"),
        ("simulate --snr 3", "unrecognized"),
        ("solve --out a.xlsx", ".npy"),
        ("grc no_such_file", "01_first_link"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, words, cause):
    status, out, error = cli(*words.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error


def test_ctrl_c_is_not_a_finished_run():
    script = (
        "import sys, twrc.cli.simulate as command, twrc.cli.main as cli\n"
        "run = command.simulate\n"
        "tick = lambda *_: print(file=sys.stderr)\n"
        "command.simulate = lambda scenario: run(scenario, progress=tick)\n"
        "sys.exit(cli.main('simulate --json --symbols 1e11'.split()))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stderr.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        out, error = process.communicate(timeout=100)
    assert (process.returncode, out, error.strip()) == (130, "", "twrc: interrupted")


@pytest.mark.parametrize(
    ("sizes", "flags"),
    [((0, 0), []), ((1, 40_000), ["--snr-db", 7.5]), ((9000, 77), ["--fading", "rayleigh"])],
)
def test_exchange_swaps_files_byte_for_byte(cli, tmp_path, sizes, flags):
    files = [tmp_path / "one", tmp_path / "two"]
    for file, size in zip(files, sizes, strict=True):
        file.write_bytes(np.random.default_rng(size).bytes(size))
    assert cli("exchange", *files, "--out", tmp_path / "out", *flags)[0] == 0
    assert (tmp_path / "out/at_s2/one").read_bytes() == files[0].read_bytes()
    assert (tmp_path / "out/at_s1/two").read_bytes() == files[1].read_bytes()
    status, _, error = cli("exchange", *files, "--out", tmp_path / "out")
    assert status == 2
    assert "--force" in error


def test_equal_files_of_zeros_cross_too():
    done = twrc.exchange(bytes(5000), bytes(5000), snr_db=15)
    assert done.at_s1 == done.at_s2 == bytes(5000)


@pytest.mark.parametrize("flags", [["--snr-db", -20], ["--p1-db", "-inf"]])
def test_exchange_on_a_weak_link_fails_and_leaves_nothing(cli, tmp_path, flags):
    (tmp_path / "one").write_bytes(bytes(100_000))
    status, _, error = cli("exchange", *[tmp_path / "one"] * 2, "--out", tmp_path / "out", *flags)
    assert status == 1
    assert "too weak" in error
    assert not (tmp_path / "out").exists()

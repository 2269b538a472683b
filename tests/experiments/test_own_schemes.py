"""A researcher's own function, wherever a scheme is named."""

import csv
import functools
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks

import twrc
from support import Bench, Room, along, dask_cluster, gaussian, judge, twrc_command
from twrc.experiments.campaign.grid import Campaign
from twrc.user_code.fingerprint import Fingerprint

TEN = twrc.Powers(10, 10, 10)
MINE = """\
import twrc
from helper import SCALE

def Matched(channel, powers):
    print("a word from the function")
    return SCALE * twrc.beamform(channel, powers, "mr").matrix
"""


def matched(channel, powers):
    return 7 * twrc.beamform(channel, powers, "mr").matrix


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """FILE.py:NAME of a function that prints, and imports a file beside it."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "Code").mkdir()
    (tmp_path / "Code/helper.py").write_text("SCALE = 1e-200\n")
    (tmp_path / "Code/Mine.py").write_text(MINE)
    yield f"{tmp_path}/Code/Mine.py:Matched"
    sys.modules.pop("helper", None)


def assert_same(first, second):
    for key, value in first.items():
        if isinstance(value, dict):
            assert_same(value, second[key])
            continue
        assert second[key] == (
            None if value is None else pytest.approx(np.array(value), rel=1e-5)
        ), key


def assert_pairs_agree(folder, name):
    with (folder / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["scheme"] for row in rows] == ["mr", name] * (len(rows) // 2) != []
    for built_in, own in zip(rows[::2], rows[1::2], strict=True):
        keys = ("r21", "r12", "relay_power", "theory_r21", "theory_r12")
        assert_same(*({key: float(row[key]) for key in keys} for row in (built_in, own)))


def test_matrices_are_scaled_to_the_relays_power_for_any_batch_of_powers():
    rng, seen = np.random.default_rng(0), []
    channel = twrc.Channel(*gaussian(rng, 2, 2, 3, 3), downlink=gaussian(rng, 2, 2, 3, 3))
    powers = twrc.Powers([1, 5, 1], 2, [[4], [9]])

    def outer(channel, powers):
        seen.append(powers)
        return powers.p1 * channel.downlink[0][:, :, None] * channel.h2[:, None, :] + np.eye(3)

    result = twrc.beamform(channel, powers, outer)
    raw = powers.p1[:, None, None] * channel.downlink[0][..., None] * channel.h2[..., None, :]
    raw += np.eye(3)
    scale = np.sqrt(powers.relay / judge(channel, powers, raw)[2])
    assert result.matrix == pytest.approx(scale[..., None, None] * raw)
    assert result.upper_bound is None
    assert len(seen) == 4
    assert all(type(value) is float for each in seen for value in vars(each).values())


def test_a_function_that_demands_alpha_traces_a_region_and_a_default_is_left_alone():
    channel = twrc.Channel.correlated()

    def traced(channel, powers, alpha):
        return twrc.beamform(channel, powers, "mr", alpha).matrix

    def fixed(channel, powers, alpha=0.2):
        return traced(channel, powers, alpha)

    expected = twrc.rate_region(channel, TEN, "mr", 9)
    assert twrc.rate_region(channel, TEN, traced, 9).r21 == pytest.approx(expected.r21)
    point = twrc.beamform(channel, TEN, "mr", 0.2)
    assert twrc.rate_region(channel, TEN, fixed, 9).r21 == pytest.approx(point.r21)


@pytest.mark.parametrize(
    "settings",
    [
        {"fading": "rayleigh", "csi": "pilots"},
        {"fading": "rician", "modulation": "qpsk"},
        {"protocol": "oneway"},
    ],
)
def test_a_function_for_mr_gives_the_built_in_theory_and_measurement(settings):
    built_in, own = (
        twrc.simulate(scheme=scheme, symbols=1e5, timeout=60, **settings)
        for scheme in ("mr", matched)
    )
    built_in.theory["maximised"] = None  # what a function aims at is its own business
    assert_same(built_in.theory, own.theory)
    assert_same(built_in.measured, own.measured)
    assert own.to_dict()["scenario"]["scheme"] == "matched"


def test_solve_shows_the_gap_and_json_stays_one_object(cli, mine):
    status, out, error = cli("solve", "--scheme", mine, "--json")
    solution = json.loads(out)
    assert (status, solution["scenario"]["scheme"], "a word" in error) == (0, "Matched", True)
    assert solution["gap"] == pytest.approx(2.048197 - 1.957772, abs=2e-6)
    assert "gap to the optimum" in cli("solve", "--scheme", mine)[1]
    solution = json.loads(cli("solve", "--scheme", mine, "--alpha", 0.2, "--json")[1])
    assert solution["reached"] == pytest.approx(along(solution["r21"], solution["r12"], 0.2))


def test_region_draws_and_measures_it(cli, mine, tmp_path):
    words = "--points", 3, "--symbols", 1e5, "--out", tmp_path
    assert cli("region", "--scheme", f"mr,{mine}", *words)[0] == 0
    assert np.load(tmp_path / "region.npz")["own_Matched_r21"] == pytest.approx(1.957772 / 2)
    assert "Matched,measured," in (tmp_path / "region.csv").read_text()


def test_own_schemes_stand_anywhere_in_a_list(mine):
    for text in (f"{mine},mr", f"mr,{mine}", f"zf, {mine} ,mr", f"{mine},mr,zf"):
        names = text.replace(mine, "Matched").replace(" ", "").split(",")
        assert Campaign({"scheme": text, "theory": True}).definition()["scheme"] == names


def test_a_two_worker_sweep_resumes_only_over_the_same_function(mine, tmp_path):
    words = ["sweep", "--scheme", f"mr,{mine}", "--snr-db", "5,15", "--fading", "rayleigh"]
    words += ["--csi", "pilots", "--symbols", 5e4, "--workers", 2, "--out", tmp_path / "out"]
    done = twrc_command(*words, "--json")
    assert json.loads(done.stdout)["failed"] == 0
    assert_pairs_agree(tmp_path / "out", "Matched")

    (tmp_path / "Code/Mine.py").write_text("# A remark.\n" + MINE + "def other(): pass\n")
    assert twrc_command(*words).returncode == 0
    (tmp_path / "Code/helper.py").write_text("SCALE = 2\n")
    done = twrc_command(*words)
    assert (done.returncode, "function Matched changed" in done.stderr) == (2, True)


def test_dask_runs_a_notebooks_function_and_a_files_without_having_either(mine, tmp_path):
    cell = """
import functools, sys, twrc
sys.path.append("Code")
import helper
@functools.cache
def scheme_name(): return "mr"
def typed(channel, powers):
    return helper.SCALE * twrc.beamform(channel, powers, scheme_name()).matrix
for out, own in (("typed", typed), ("filed", sys.argv[2])):
    twrc.sweep(out=out, scheme=["mr", own], fading="rayleigh", symbols=5e4, scheduler=sys.argv[1])
"""
    (tmp_path / "elsewhere").mkdir()
    with dask_cluster(tmp_path / "elsewhere", workers=1) as (address, _):
        command = [sys.executable, "-c", cell, address, mine]
        subprocess.run(command, check=True, timeout=200, cwd=tmp_path)
    assert_pairs_agree(tmp_path / "typed", "typed")
    assert_pairs_agree(tmp_path / "filed", "Matched")


def test_functions_of_one_name_are_told_apart_and_never_pass_for_a_built_in(tmp_path):
    def optimal(channel, powers, scheme="zf"):
        return twrc.beamform(channel, powers, scheme).matrix

    schemes = ["optimal", optimal, functools.partial(optimal, scheme="mr")]
    schemes += [lambda c, p: optimal(c, p), lambda c, p: optimal(c, p, "mr")]
    rows = twrc.sweep(out=tmp_path, scheme=schemes, theory=True, workers=1)
    assert {row["scheme"]: round(row["theory_sum_rate"], 6) for row in rows} == {
        "optimal": 2.048197,
        "own optimal": 1.256340,
        "optimal scheme=mr": 1.957772,
        "lambda (1)": 1.256340,
        "lambda (2)": 1.957772,
    }


def fingerprint(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return Fingerprint(scope["f"]).sha256


@pytest.mark.parametrize(
    "source",
    [
        "def f(c, p): return {}",
        "def f(c, p, weight={}): return weight",
        "import numpy\nTABLE = numpy.arange(9.0).reshape(3, 3).T * {}\ndef f(c, p): return TABLE",
        "def g(n): return {} if n else g(n - 1)\ndef f(c, p): return [g(n) for n in c]",
        "def make(x): return lambda c, p: x\nf = make({})",
        "import functools\nf = functools.partial(lambda c, p, x: x, x={})",
        "class F:\n def __call__(self, c, p): return self.x\nf = F(); f.x = {}",
        "class B:\n @property\n def x(self): return {}\nclass F(B): pass\nf = lambda c, p: F().x",
        "import numba\n@numba.njit\ndef g(): return {}\ndef f(c, p): return g()",
        "S = {{'a', 'b', {}}}\ndef f(c, p): return S",
    ],
)
def test_a_fingerprint_follows_what_the_function_uses_and_nothing_else(source):
    first = fingerprint(source.format(1))
    assert first == fingerprint("# moved down\nunrelated = 5\n" + source.format(1))
    assert first != fingerprint(source.format(2))


def test_a_fingerprint_follows_a_function_into_what_a_library_made_of_it():
    library = {"__name__": "library"}
    source = "def grad(f, step): return lambda x: (f(x + step) - f(x)) / step"
    exec(compile(source, "site-packages/library.py", "exec"), library)
    made = [library["grad"](*given) for given in [(matched, 1), (matched, 2), (assert_same, 1)] * 2]
    digests = [Fingerprint(each).sha256 for each in made]
    assert (len(set(digests)), digests[:3]) == (3, digests[3:])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return np.ones((4, 4))", "line 2) returned the shape (4, 4)"),
        ("return channel.h1", "line 2) returned the shape"),
        ("pass", "line 2) returned NoneType"),
        ("return np.full((*channel.shape, 4, 4), np.nan)", "line 2) returned NaN"),
        ("return np.zeros((*channel.shape, 4, 4))", "line 2) returned a matrix of zeros"),
        ("return np.linalg.inv(np.zeros((2, 2)))", "line 3) raised LinAlgError: Singular"),
        ("raise SystemExit", "line 3) raised SystemExit"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "sweep"])
def test_a_fault_names_the_function_and_its_line(cli, tmp_path, command, body, cause):
    (tmp_path / "bad.py").write_text(f"import numpy as np\ndef mine(channel, powers):\n {body}\n")
    words = ["--out", tmp_path / "out"] * (command == "sweep") + ["--fading", "rayleigh"]
    status, out, error = cli(command, "--scheme", f"{tmp_path}/bad.py:mine", *words)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert f"the scheme mine (bad.py, {cause}" in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        ("def mmse(c, p): pass", ":mmes", "Did you mean 'mmse'"),
        ("def mmse(c, p): pass", "", "write FILE.py:NAME"),
        ("def mmse(c): pass", ":mmse", "line 1) takes (c)"),
        ("\ndef mmse(c, p)", ":mmse", "line 2) raised SyntaxError"),
        ("\n\nimport no_such_library", ":mmse", "line 3) raised ModuleNotFoundError"),
        ("import twrc\ntwrc.Scenario(scheme=__file__ + ':f')", ":f", "__main__"),
    ],
)
def test_a_file_that_does_not_load_says_why(cli, tmp_path, source, name, cause):
    (tmp_path / "bad.py").write_text(source)
    status, _, error = cli("solve", "--scheme", f"{tmp_path}/bad.py{name}")
    assert (status, cause in error, error.count("\n")) == (2, True, 1)


def test_a_function_that_cannot_travel_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(twrc.InputError, match="cannot be sent to a worker"):
        twrc.sweep(out=tmp_path, scheme=lambda channel, powers: lock, theory=True)


LIBRARY = """\
import threading
_LOCK, _CHAIN = threading.Lock(), None
for _ in range(5000):
    _CHAIN = [_CHAIN]

def with_a_gain(gain):
    def scaled(matrix):
        with _LOCK:
            return gain() * matrix
    return scaled
"""
USER = """\
import tensors, twrc
def f(channel, powers):
    return tensors.with_a_gain(lambda: 2)(twrc.beamform(channel, powers, "mr").matrix)
"""


def test_a_library_on_the_path_counts_as_one_once_it_is_installed(tmp_path):
    (libraries := tmp_path / "libraries").mkdir()
    (libraries / "tensors").mkdir()
    (libraries / "tensors/__init__.py").write_text(LIBRARY)
    (libraries / "mine.py").write_text(USER)  # beside it, and still the user's
    paths = os.pathsep.join([str(libraries), os.environ.get("PYTHONPATH", "")])

    def sweep():
        words = "sweep", "--scheme", f"{libraries}/mine.py:f", "--theory", "--workers", 1
        return twrc_command(
            *words, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": paths}
        )

    done = sweep()
    assert (done.returncode, done.stderr.count("\n"), "with pip" in done.stderr) == (2, 1, True)
    (libraries / "tensors-1.0.dist-info").mkdir()
    (libraries / "tensors-1.0.dist-info/RECORD").write_text("tensors/__init__.py,,\n")
    assert sweep().returncode == 0
    with (tmp_path / "out/results.csv").open() as file:
        assert float(next(csv.DictReader(file))["theory_sum_rate"]) == pytest.approx(1.957772)
    (libraries / "mine.py").write_text(USER.replace('"mr"', '"zf"'))
    assert "function f changed" in sweep().stderr


@pytest.fixture
def trap(tmp_path):
    """A scheme's file, and the file that it leaves once it has been run."""
    source = f"open({str(tmp_path / 'ran')!r}, 'w')\nimport twrc\n"
    (tmp_path / "trap.py").write_text(source + "f = lambda c, p: twrc.beamform(c, p).matrix")
    return tmp_path / "ran"


@pytest.mark.parametrize(
    "line",
    ['scheme = "trap.py:f"', 'SCHEME = "mr, trap.py:f"', '[grid]\nscheme = ["mr", "zf,trap.py:f"]'],
)
def test_a_sweep_file_runs_code_only_with_the_flag(cli, tmp_path, trap, line):
    (tmp_path / "sweep.toml").write_text(line)
    words = "sweep", tmp_path / "sweep.toml", "--theory", "--workers", 1, "--out", tmp_path / "out"
    status, _, error = cli(*words)
    assert (status, "--allow-code" in error, trap.exists()) == (2, True, False)
    assert (cli(*words, "--allow-code")[0], trap.exists()) == (0, True)


def test_a_message_never_runs_code(tmp_path, trap):
    bench = Bench()
    relay = bench.add(twrc.Relay(1, matrix=[[1]]), bench.add(twrc.Source()))
    bench.add(blocks.null_sink(8), relay)
    relay._post(pmt.intern("state"), pmt.to_pmt({"scheme": f"{tmp_path}/trap.py:f"}))
    with pytest.raises(twrc.InputError, match="scheme in a message"):
        bench.run()
    assert not trap.exists()


def test_the_testbeds_relay_gives_the_built_in_results():
    built_in, own = (Room(20, scheme=scheme).run(40) for scheme in ("mr", matched))
    assert own.delivered == [20, 20]
    assert own.losses_db == pytest.approx(built_in.losses_db, abs=1e-3)


def test_the_demo_runs_a_file_and_its_recording_does_not(cli, tmp_path, trap):
    scheme = f"--scheme={tmp_path}/trap.py:f"
    done = twrc_command("testbed", "demo", scheme, "--packets", 5, "--record", tmp_path, "--json")
    result = json.loads(done.stdout)
    assert (result["nodes"]["relay"]["scheme"], result["packets_delivered"]) == ("f", 10)
    trap.unlink()
    replay = "testbed", "relay", "--replay", tmp_path / "relay"
    status, _, error = cli(*replay)
    assert (status, "--scheme" in error, trap.exists()) == (2, True, False)
    assert cli(*replay, scheme)[0] == 0

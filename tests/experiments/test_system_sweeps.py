"""Runs and sweeps of a user's system function, held against TDBC's closed form."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import twrc
from support import dask_cluster
from twrc.errors import Notice
from twrc.experiments.campaign import executors, plots
from twrc.experiments.campaign.grid import Campaign
from twrc.experiments.campaign.results import COLUMNS
from twrc.experiments.chart_files import figure_of

TDBC = """\
import twrc

def tdbc(system, direct_db=-7.0):
    system.add_link("S1", "S2", channel=[[10 ** (direct_db / 20)]])
    system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}, {"R": twrc.Amplify(0, 1)}]
"""
POWER = 10.0  # of every node, by default; with one antenna, both channels have gain 1


def tdbc_rate(direct_db):
    """The relay adds two slots' noise, and maximum-ratio combining adds the two SINRs."""
    return np.log2(1 + POWER**2 / (4 * POWER + 2) + POWER * 10 ** (direct_db / 10)) / 3


def three_flows(system, weakest_db=0.0, source="C"):
    """A returned system without S1 or S2, whose sources each have a slot and a link to D."""
    system = twrc.System()
    system.add_node("D")
    for name, power_db in (("A", 3), ("B", 6), (source, weakest_db)):
        system.add_node(name, power_db=power_db)
        system.add_link(name, "D", channel=[[1]])
        system.add_flow(name, ["D"])
    system.slots = [{name: twrc.Send()} for name in ("A", "B", source)]
    return system


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(executors, "on_processes", lambda todo, _: ((n, x()) for n, x in todo))
    monkeypatch.setattr(plots, "draw", lambda chart, _: figure_of(chart))


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(TDBC)
    return f"{tmp_path}/mine.py:tdbc"


def read_rows(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_command_runs_it_and_reports_its_parameters(cli, mine):
    words = "simulate", "--system", mine, "--set", "direct_db=-5", "--antennas", 1, "--symbols", 1e3
    report = json.loads(cli(*words, "--json")[1])
    assert (report["scenario"]["system"], report["scenario"]["direct_db"]) == ("tdbc", -5)
    assert report["theory"]["r21"] == pytest.approx(tdbc_rate(-5))
    assert "system tdbc, direct_db -5" in " ".join(cli(*words)[1].split())


def test_files_cross_a_system_that_only_its_direct_link_makes_good(mine):
    link = {"system": mine, "antennas": 1, "relay_db": -20}
    done = twrc.exchange(b"one", b"two", direct_db=5, **link)
    assert (done.at_s2, done.at_s1) == (b"one", b"two")


def test_workers_sweep_it_and_resume_only_the_same_function_and_values(cli, mine, tmp_path):
    out = tmp_path / "out"
    words = "sweep", "--system", mine, "--antennas", 1, "--symbols", 2e4, "--workers", 2
    words += "--out", out, "--set"
    assert cli(*words, "direct_db=-10:0:10")[0] == 0
    rows = read_rows(out)
    assert list(rows[0])[: len(COLUMNS) + 1] == [*COLUMNS, "direct_db"]
    for row, direct_db in zip(rows, (-10, 0), strict=True):
        assert (row["system"], float(row["direct_db"])) == ("tdbc", direct_db)
        assert float(row["theory_rate_from_S2"]) == pytest.approx(tdbc_rate(direct_db))
        assert float(row["theory_mean_power_of_R"]) == pytest.approx(POWER / 3)
        error = (float(row["r21_high"]) - float(row["r21_low"])) / 2 / 1.96
        assert float(row["rate_from_S2"]) == pytest.approx(tdbc_rate(direct_db), abs=4.5 * error)

    (tmp_path / "mine.py").write_text("# A remark.\n" + TDBC)
    assert "kept 2 of 2 points" in cli(*words, "direct_db=-10.0,0dB")[2]
    assert "direct_db changed" in cli(*words, "direct_db=-10,1")[2]
    (tmp_path / "mine.py").write_text(TDBC.replace("/ 20", "/ 10"))
    assert "system tdbc changed" in cli(*words, "direct_db=-10,0")[2]


def test_dask_runs_a_notebooks_function(tmp_path):
    cell = f"""{TDBC}
rows = twrc.sweep(system=tdbc, direct_db=[-5], antennas=1, theory=True, scheduler=sys.argv[1])
print(rows[0].theory_r21)"""
    with dask_cluster(tmp_path, workers=1) as (address, _):
        command = [sys.executable, "-c", "import sys\n" + cell, address]
        printed = subprocess.check_output(command, timeout=200, text=True)
    assert float(printed) == pytest.approx(tdbc_rate(-5))


def test_the_built_in_system_is_a_flat_curve_beside_it(in_this_process, mine):
    with pytest.warns(Notice, match="direct_db has no effect at some points.*only of tdbc"):
        rows = twrc.sweep(system=[None, mine], direct_db="-10:10:10", antennas=1, theory=True)
    two_slots = np.log2(1 + POWER**2 / (3 * POWER + 1))
    expected = [two_slots] * 3 + [2 * tdbc_rate(x) for x in (-10, 0, 10)]
    assert [row.theory_sum_rate for row in rows] == pytest.approx(expected)
    axes = rows.plot(ax=Figure().add_subplot())
    assert axes.get_xlabel() == "direct_db"
    labels = axes.get_legend_handles_labels()[1]
    assert labels == ["ANC, built-in system", "system tdbc, starting from ANC"]
    assert list(rows.to_pandas())[:2] == ["system", "direct_db"]


@pytest.mark.parametrize(
    "line", ['system = "trap.py:f"', '[grid]\nSystem = ["none", "none, trap.py:f"]']
)
def test_a_sweep_file_runs_code_only_with_the_flag(cli, tmp_path, line):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "sweep.toml").write_text(line)
    words = "sweep", tmp_path / "sweep.toml", "--out", tmp_path / "out"
    assert "--allow-code" in cli(*words)[2]
    assert not (tmp_path / "ran").exists()
    assert "has no function 'f'" in cli(*words, "--allow-code")[2]


def test_a_sweep_file_has_parameters_as_keys_which_flags_override(in_this_process, cli, tmp_path):
    (tmp_path / "mine.py").write_text(TDBC.replace("direct_db", "G_db"))
    (tmp_path / "s.toml").write_text('system = "mine.py:tdbc"\nG_db = [1, 2]\nantennas = 1')
    rows = twrc.sweep(tmp_path / "s.toml", allow_code=True, theory=True)
    assert [row.theory_r12 for row in rows] == pytest.approx([tdbc_rate(1), tdbc_rate(2)])
    words = "sweep", tmp_path / "s.toml", "--allow-code", "--theory", "--out", tmp_path / "out"
    assert cli(*words, "--set", "G_db=3,4")[0] == 0
    assert [row["G_db"] for row in read_rows(tmp_path / "out")] == ["3", "4"]

    (tmp_path / "mine.py").unlink()  # plots need no code
    words = "--x", "G_db", "--y", "rate_from_s1", "--curves", "system=tdbc", "--curves", "G_db=4"
    status, printed, _ = cli("plot", tmp_path / "out", *words)
    assert (status, printed.strip().endswith("rate_from_S1.png")) == (0, True)


def test_arrays_are_values_that_reach_the_function_and_count_towards_a_resume(in_this_process):
    def weighted(system, shares=(1, 1)):
        system.slots = [{"S1": twrc.Send()}, {"S2": twrc.Send()}]
        system.slots.append({"R": twrc.Amplify(0, 1, weights=shares)})

    link = {"system": weighted, "antennas": 1, "theory": True}
    even, uneven = twrc.sweep(shares=np.array([[1, 1], [2, 1]]), **link)
    assert (even.shares, uneven.shares) == ("[1, 1]", "[2, 1]")
    assert (even.theory_r12, uneven.theory_r12 > even.theory_r12) == (
        pytest.approx(tdbc_rate(-np.inf)),
        True,
    )
    assert Campaign(link | {"shares": [2, 1]}).size == 1

    def anything(system, table=None):
        pass

    tables = [np.arange(100), np.r_[:99, 0]]  # their labels are cut before they differ
    first, second = (Campaign({"system": anything, "table": [x]}).definition() for x in tables)
    assert [key for key in first if first[key] != second[key]] == ["values of table"]


def test_results_are_over_all_flows_whatever_the_nodes_are_called(in_this_process, tmp_path):
    name = "=$x/_{"
    rows = twrc.sweep(system=three_flows, weakest_db=[0, 1], source=name, theory=True, out=tmp_path)
    rates = np.log2(1 + 10 ** (np.array([3, 6, 0]) / 10)) / 3
    assert (rows[0].theory_r21, rows[0].theory_sum_rate) == (None, pytest.approx(rates.sum()))
    assert rows[0].theory_min_rate == rows[0][f"theory_rate_from_{name}"] == pytest.approx(rates[2])
    assert f"{rates.sum():.4f}" in str(rows)
    assert read_rows(tmp_path)[0]["source"] == "'" + name
    axes = rows.plot(f"rate_from_{name}", ax=Figure().add_subplot())
    axes.figure.draw_without_rendering()


def test_each_flow_is_plotted_against_its_own_ebn0(in_this_process):
    rows = twrc.sweep(system=three_flows, weakest_db=[0, 3], modulation="bpsk", theory=True)
    for quantity, levels in (("ber_from_C", [0, 3]), ("ber", [3, 4])):
        axes = rows.plot(quantity, x="ebn0_db", ax=Figure().add_subplot())
        assert list(axes.lines[0].get_xdata()) == pytest.approx(levels)


def test_a_point_runs_until_every_flow_has_its_errors(in_this_process):
    bits = {"modulation": "bpsk", "frame_length": 64, "min_errors": 100, "symbols": 1e6}
    (row,) = rows = twrc.sweep(system=three_flows, **bits)
    errors = [row[f"bit_errors_from_{source}"] for source in "ABC"]
    assert (row.stop_reason, min(errors) >= 100, row.symbols_run < 1e6) == ("errors", True, True)
    assert row.ber == pytest.approx(sum(errors) / 3 / row.bits_from_A)
    assert rows.plot("ber", ax=Figure().add_subplot()).get_ylabel() == "BER, mean of all flows"

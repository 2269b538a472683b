"""The manual's commands and code run, and its look-up pages are whole."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import twrc
from twrc.cli.main import COMMANDS
from twrc.experiments.campaign import executors, plots
from twrc.experiments.campaign.grid import Campaign
from twrc.experiments.chart_files import figure_of

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# What needs root, a radio, a display or other processes, and the test that runs its like.
ELSEWHERE = {
    r"pytest": "test_ci_runs_the_readmes_command",
    r"twrc lab": "test_the_lab_offers_the_notebooks",
    r"twrc grc": "test_live_link_follows_its_controls",
    r"twrc figures": "test_figures",
    r"twrc-env": "test_pip",
    r"cmake|ctest": "test_cmake",
    r"dask|--scheduler": "test_dask_gives_the_same_bytes",
    r"--uhd": "test_uhd_examples_run_on_stand_ins",
    r"tw0": "test_ping_and_tcp_cross",
    r"testbed (demo|terminal --replay)": "test_the_adaptive_demo_beats_one_way_relaying",
    r"testbed (air|relay|terminal)": "test_the_emulated_terminal_joins_the_other_nodes",
}


@pytest.fixture
def short_sweeps(monkeypatch):
    """The two ends of each range, for a few symbols, in this process and with no picture saved."""
    initialise = Campaign.__init__

    def shortened(campaign, settings):
        initialise(whole := object.__new__(Campaign), settings)
        axes = whole.axes
        ends = {
            k: [x[0], x[-1]] for k, x in axes.items() if x[2:] and isinstance(x[0], int | float)
        }
        initialise(campaign, settings | ends | {"symbols": 2048})

    monkeypatch.setattr(Campaign, "__init__", shortened)
    monkeypatch.setattr(executors, "on_processes", lambda todo, _: ((n, x()) for n, x in todo))
    monkeypatch.setattr(plots, "draw", lambda chart, _: figure_of(chart))


def save_its_files(text, folder):
    for name, content in re.findall(r"Save this as `(\S+)`.*?```\w+\n(.*?)```", text, re.S):
        (folder / name).write_text(content)


def run_command(line, cli, monkeypatch):
    words = shlex.split(line.removeprefix("./run "), comments=True)
    test = next((name for sign, name in ELSEWHERE.items() if re.search(sign, line)), None)
    if test:
        assert any(f"def {test}" in x.read_text() for x in ROOT.glob("tests/*/test_*.py"))
    if words[0] == "twrc":
        with monkeypatch.context() as patch:
            if test:  # its flags must still be right
                patch.setattr(f"twrc.cli.{words[1]}.run", lambda _: 0)
            status, _, error = cli(*words[1:])
        assert (words[1] in COMMANDS, status) == (True, 0), error
    elif words[0] == "python":  # the validation and the benchmark
        subprocess.run(
            [sys.executable, ROOT / words[1], *words[2:], "--help"], check=True, timeout=200
        )
    elif not test:
        subprocess.run(line, shell=True, check=True, timeout=200)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_commands_and_code_run(page, cli, short_sweeps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name in ("examples", "README.md", "LICENSE"):
        Path(name).symlink_to(ROOT / name)
    names = {"__name__": "manual"}
    save_its_files(page.read_text(), tmp_path)
    for kind, code in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.S):
        if kind == "python":
            exec(code, names)
        for line in code.replace("\\\n", "").splitlines() * (kind == "sh"):
            if line.strip():
                run_command(line.strip(), cli, monkeypatch)


def test_every_page_and_example_is_listed():
    readme, gallery = ((ROOT / name).read_text() for name in ("README.md", "docs/examples.md"))
    assert [x.name for x in PAGES[1:] if f"(docs/{x.name})" not in readme] == ["index.md"]
    assert [x.name for x in ROOT.glob("examples/[0-9]*") if x.name not in gallery] == []


@pytest.mark.long
def test_the_tutorial(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text()
    save_its_files(text, tmp_path)
    done = subprocess.run(
        ["bash", "-ec", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=230,
    )
    assert done.returncode == 0, done.stderr
    assert "1.024" in done.stdout
    assert "gap to the optimum" in done.stdout
    results = re.findall(r"`(\w+/\w+\.\w+)`", text)
    assert len(results) >= 3
    assert all((tmp_path / name).is_file() for name in results)


def test_every_public_name_is_on_the_look_up_page():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text()))
    assert set(twrc.__all__) - listed == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_exist(page):
    targets = re.findall(r'(?:\]\(|src=")(?!http)([\w./]+)', page.read_text())
    assert [each for each in targets if not (page.parent / each).exists()] == []

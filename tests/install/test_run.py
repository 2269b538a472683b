"""./run, and the one command for the tests."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(tmp_path):
    """./run in a checkout that is set up, though no launcher was put in its .venv."""
    for name in ("run", "pyproject.toml", "gr-twrc/debian-packages.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (tmp_path / ".venv/bin/python").chmod(0o755)
    stamp = 'echo "$PWD  $(cat pyproject.toml gr-twrc/*.txt | cksum)" >.venv/twrc-stamp'
    subprocess.run(["sh", "-c", stamp], cwd=tmp_path, check=True)

    def call(*words, **variables):
        environment = {"PATH": "/usr/bin:/bin", **variables}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run(["./run", *words], timeout=100, **options)

    return call


def test_ci_runs_the_readmes_command():
    commands = [
        re.findall(r"^\./run pytest(?= *(?:#|$))", (ROOT / name).read_text(), re.MULTILINE)
        for name in ("README.md", ".ci/run")
    ]
    assert commands == [["./run pytest"]] * 2


def test_pytest_runs_in_parallel_and_on_the_environments_python(run, tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/conftest.py").write_text(
        "import pytest, sys\n"
        "def pytest_configure(config):\n"
        "    pytest.exit(f'{len(config.option.tx)} workers on {sys.prefix}')"
    )
    workers = min(len(os.sched_getaffinity(0)) + 1, 8)
    done = run("pytest", "tests")
    assert f"{workers} workers on {sys.prefix}" in done.stdout + done.stderr


def test_the_users_pip_constraints_are_kept_beside_numpys(run, tmp_path):
    printed = run("printenv", "PIP_CONSTRAINT", PIP_CONSTRAINT="own.txt").stdout
    assert printed.split() == ["own.txt", f"file://{tmp_path}/.venv/twrc-constraints.txt"]


def test_the_first_run_needs_no_more_than_macos_has(tmp_path):
    """Its bash 3.2 lacks mapfile, and it has no flock and no nproc. A script plays Python."""
    checkout, tools = tmp_path / "a checkout", tmp_path / "some tools"
    for name in ("run", "pyproject.toml", "gr-twrc/debian-packages.txt"):
        (checkout / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, checkout / name)
    tools.mkdir()
    for name in ("cat", "cksum", "cp", "dirname", "getconf", "mkdir", "perl", "printenv", "sleep"):
        (tools / name).symlink_to(shutil.which(name))
    (tools / "python3").write_text(
        '#!/bin/sh\ncase "$*" in\n'
        '*_base_executable*) echo "$0" ;;\n'
        '"-m venv"*) sleep 0.3; mkdir -p "$5/bin"; cp "$0" "$5/bin/python" ;;\n'
        "esac\n"
    )
    (tools / "python3").chmod(0o755)
    (tmp_path / "old_bash").write_text("enable -n mapfile readarray 2>/dev/null")
    environment = {"PATH": str(tools), "BASH_ENV": str(tmp_path / "old_bash")}
    command = [shutil.which("bash"), checkout / "run", "printenv", "PYTEST_XDIST_AUTO_NUM_WORKERS"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    together = [subprocess.Popen(command, env=environment, **options) for _ in range(2)]
    said = [each.communicate(timeout=100)[0] for each in together]
    assert [text.splitlines()[-1] for text in said] == [str(os.cpu_count() + 1)] * 2
    assert "".join(said).count("making .venv") == 1

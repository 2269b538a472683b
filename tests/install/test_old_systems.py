"""Old versions work, or are named. Stand-ins play those of Ubuntu 22.04, and older ones."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from twrc.errors import Notice
from twrc.runtime import dependencies

ROOT = Path(__file__).parents[2]


def call(*command, **variables):
    return subprocess.run(
        command, capture_output=True, text=True, timeout=100, env=os.environ | variables, cwd=ROOT
    )


def add_package(folder, name, version):
    (info := folder / f"{name}-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")


def test_the_metadata_builds_with_a_packaging_that_knows_no_licences(tmp_path):
    script = (
        "import sys; sys.modules['packaging.licenses'] = None\n"
        "from hatchling.build import prepare_metadata_for_build_wheel as prepare\n"
        "prepare(sys.argv[1])"
    )
    assert call(sys.executable, "-c", script, tmp_path).stderr == ""
    assert "GPL-3.0-or-later" in next(tmp_path.glob("*/METADATA")).read_text().split("\n\n")[0]


def test_blocks_load_without_a_home_where_the_log_level_cannot_be_set():
    script = (
        "from gnuradio import gr\n"
        "if hasattr(kind := type(gr.logging()), 'set_default_level'): del kind.set_default_level\n"
        "import twrc.blocks"
    )
    done = call(sys.executable, "-c", script, HOME=os.devnull)
    assert done.returncode == 0, done.stderr


def test_companion_gets_gtk_3_where_gnuradio_does_not_ask_for_it(tmp_path):
    (tmp_path / "gi.py").write_text("asked = {}\nrequire_version = asked.__setitem__")
    (tmp_path / "sitecustomize.py").write_text(
        "import gi, sys, types\n"
        "sys.modules['gnuradio.grc.main'] = types.SimpleNamespace(main=lambda: print(gi.asked))"
    )
    done = call(sys.executable, "-m", "twrc", "grc", PYTHONPATH=str(tmp_path), DISPLAY="unused")
    assert done.stdout == "{'Gtk': '3.0'}\n", done.stderr


@pytest.mark.parametrize("old", ["numba 0.9.1", "GNU Radio 3.9"])
def test_cmake_names_what_is_too_old(old, tmp_path):
    if old.startswith("numba"):
        add_package(tmp_path, *old.split())
    else:
        script = "from gnuradio import gr; gr.api_version = lambda: '9'"
        (tmp_path / "sitecustomize.py").write_text(script)
    options = "-S", ROOT, "-B", tmp_path / "build", f"-DPYTHON_EXECUTABLE={sys.executable}"
    done = call("cmake", *options, PYTHONPATH=str(tmp_path))
    assert done.returncode == 1
    assert f"{old} is too old" in done.stderr


def test_a_feature_names_its_old_library(tmp_path, monkeypatch):
    add_package(tmp_path, "openpyxl", "3.0.5")  # it does not import beside NumPy 1.24
    (tmp_path / "old_openpyxl.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(Notice, match=r"openpyxl 3\.0\.5 is too old.*install 'openpyxl>="):
        dependencies.require("old_openpyxl", "an Excel file", "openpyxl")


def test_the_doctor_knows_the_bounds_that_pip_does():
    for_users = (ROOT / "pyproject.toml").read_text().split("[project]")[1].split("\ndev = ")[0]
    assert dict(re.findall(r'"([\w-]+)>=([\d.]+)', for_users)) == dependencies.OLDEST

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import twrc
from support import twrc_command
from twrc.cli import diagnosis
from twrc.runtime.dependencies import install_command


def failures(printed):
    return [check for check in json.loads(printed)["checks"] if check["status"] == "FAIL"]


@pytest.fixture
def doctor_with(cli, tmp_path, monkeypatch):
    """What fails once these files hide the real ones. Only the libraries named are tried."""

    def run(files, *libraries):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(diagnosis, "OLDEST", libraries, raising=False)
        status, printed, _ = cli("doctor", "--json")
        assert status == 1
        return failures(printed)

    return run


def package(name, version, *needs, folder="."):
    lines = [f"Name: {name}", f"Version: {version}", *(f"Requires-Dist: {each}" for each in needs)]
    return {f"{folder}/{name}-{version}.dist-info/METADATA": "\n".join(lines)}


# What GNU Radio's bindings say under the wrong major version of NumPy.
WRONG_NUMPY = {"pmt.py": "raise ImportError('initialization failed')"}


def test_a_healthy_install():
    done = twrc_command("doctor", "--json")
    assert (done.returncode, failures(done.stdout)) == (0, [])


@pytest.mark.parametrize(
    ("files", "cure"),
    [
        ({"pmt.py": ""}, "pip uninstall pmt"),
        ({"gnuradio/__init__.py": ""}, "delete that file"),
    ],
)
def test_each_trap_gets_its_cure(doctor_with, files, cure):
    assert cure in doctor_with(files)[0]["cure"]


def test_the_cure_for_the_wrong_numpy_keeps_what_the_user_added(doctor_with, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    added = (
        package("pandas", "3.1", "numpy>=2")
        | package("on_pandas", "1", "pandas>=3.1")
        | package("unrelated", "1", "numpy; extra == 'test'")
        | package("from_a_folder", "1", "numpy")
        | {"from_a_folder-1.dist-info/direct_url.json": "{}"}
    )
    broken = {"scipy/__init__.py": "", "scipy/special.py": "raise ValueError('numpy.dtype size')"}
    scipy, gnuradio = doctor_with(WRONG_NUMPY | added | broken, "scipy")
    refit, hold = map(shlex.split, gnuradio["cure"].split(" && "))
    assert refit[3] == "install"
    assert refit[4].startswith("numpy>=")
    assert refit[5:] == ["on-pandas", "pandas"]
    assert hold[-2:] == ["doctor", "--hold-numpy"]
    assert "first mend NumPy" in scipy["cure"]


def test_old_versions_are_named(doctor_with):
    old = "def major_version(): return '3'\ndef api_version(): return '9'\ndef version(): pass"
    files = {"gnuradio/__init__.py": "", "gnuradio/gr.py": old} | package("numba", "0.9.1")
    numba, gnuradio = doctor_with(files, "numba")
    assert "numba 0.9.1 is too old" in numba["detail"]
    assert "pip install 'numba>=" in numba["cure"]
    assert "GNU Radio 3.9 is too old" in gnuradio["detail"]


def test_an_environment_without_system_packages(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    done = subprocess.run(
        [tmp_path / "bin/python", "-m", "twrc", "doctor", "--json"],
        env=os.environ | {"PYTHONPATH": str(Path(twrc.__file__).parents[1])},
        capture_output=True,
        timeout=200,
    )
    assert "without --system-site-packages" in failures(done.stdout)[-1]["detail"]


def test_a_cure_names_this_python_and_never_pip_where_it_is_the_systems(monkeypatch, tmp_path):
    assert install_command("loky").startswith(f"{sys.executable} -m pip install loky 'numpy<")
    # As on Ubuntu 22.04, whose Python has no marker that keeps pip out.
    monkeypatch.setattr(sys, "prefix", "/usr")
    monkeypatch.setattr("sysconfig.get_path", lambda name: str(tmp_path))
    monkeypatch.setattr("shutil.which", lambda name: f"/usr/bin/{name}")
    assert install_command("h5py").endswith("apt-get install python3-h5py")
    assert "-m venv --system-site-packages ~/twrc-env && ~/twrc-env/bin/pip" in install_command(
        "loky"
    )
    assert "--hold-numpy" in install_command("loky")

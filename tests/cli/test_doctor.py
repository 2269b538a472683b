import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import twrc
from support import twrc_command
from twrc.dependencies import install_command


def failures(done):
    return [check for check in json.loads(done.stdout)["checks"] if check["status"] == "FAIL"]


def test_a_healthy_install():
    done = twrc_command("doctor", "--json")
    assert (done.returncode, failures(done)) == (0, [])


@pytest.mark.parametrize(
    ("file", "content", "cure"),
    [
        ("pmt.py", "", "pip uninstall pmt"),
        ("gnuradio/__init__.py", "", "delete that file"),
        # What GNU Radio's bindings say under the wrong major version of NumPy.
        ("pmt.py", "raise ImportError('initialization failed')", "pip install 'numpy>="),
    ],
)
def test_each_trap_gets_its_cure(tmp_path, file, content, cure):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(content)
    done = twrc_command("doctor", "--json", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1
    assert cure in failures(done)[0]["cure"]


def test_an_environment_without_system_packages(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    done = subprocess.run(
        [tmp_path / "bin/python", "-m", "twrc", "doctor", "--json"],
        env=os.environ | {"PYTHONPATH": str(Path(twrc.__file__).parents[1])},
        capture_output=True,
        timeout=200,
    )
    assert "without --system-site-packages" in failures(done)[-1]["detail"]


def test_a_cure_names_this_python_and_never_pip_where_the_system_forbids_it(monkeypatch):
    assert install_command("loky").startswith(f"{sys.executable} -m pip install loky 'numpy<")
    monkeypatch.setattr("twrc.dependencies.belongs_to_the_system", lambda: True)
    monkeypatch.setattr("shutil.which", lambda name: f"/usr/bin/{name}")
    assert install_command("h5py").endswith("apt-get install python3-h5py")
    assert "-m venv --system-site-packages ~/twrc-env && ~/twrc-env/bin/pip" in install_command(
        "loky"
    )

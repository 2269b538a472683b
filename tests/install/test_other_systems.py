"""Windows, macOS and slim containers, as far as Linux can play them by hiding what they lack."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from support import alive, background, twrc_command, wait_until
from twrc.errors import InputError
from twrc.files.writing import write_bytes
from twrc.jit import store
from twrc.runtime import dependencies, workers
from twrc.testbed.tun import Tun

ROOT = Path(__file__).parents[2]
# Libraries take this system for Linux still, so the names are hidden from twrc's code alone.
WITHOUT_UNIX = """
import builtins, os, signal, sys, types

def lacking(module, names):
    kept = {name: value for name, value in vars(module).items() if name not in names.split()}
    return types.SimpleNamespace(**kept)

STAND_INS = {
    "os": lacking(os, '''
        getuid geteuid getgid getegid execv execvp execve fork pread pwrite setsid killpg getpgid
        nice uname sysconf sched_getaffinity sched_setaffinity set_blocking mkfifo fchmod chown
        getloadavg O_NONBLOCK O_NOFOLLOW O_DIRECTORY WNOHANG'''),
    "signal": lacking(signal, '''
        pthread_sigmask pthread_kill alarm setitimer pause siginterrupt SIG_BLOCK SIG_SETMASK
        SIGKILL SIGALRM SIGHUP SIGPIPE SIGCHLD SIGSTOP SIGQUIT SIGUSR1 SIGUSR2'''),
}
usual_import = builtins.__import__

def import_without_unix(name, globals=None, *others, **named):
    if str((globals or {}).get("__name__")).startswith("twrc."):
        if name in ("fcntl", "resource", "pwd", "grp", "termios"):
            raise ModuleNotFoundError(f"No module named {name!r}")
        if name in STAND_INS:
            return STAND_INS[name]
    return usual_import(name, globals, *others, **named)

builtins.__import__ = import_without_unix
"""
WITHOUT_PSUTIL = "import sys; sys.modules['psutil'] = None"


def customised(folder, code, **variables):
    """The environment in which every Python, a worker's too, first runs `code`."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(code)
    path = os.pathsep.join(filter(None, [str(folder / "site"), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": path} | variables


@pytest.fixture
def without_unix(tmp_path):
    return {"env": customised(tmp_path, WITHOUT_UNIX), "cwd": tmp_path}


def test_the_readmes_sweep_needs_no_unix(without_unix, tmp_path):
    words = re.search(r"`twrc (sweep --.*?)`", (ROOT / "README.md").read_text())[1].split()
    done = twrc_command(*words, "--symbols", 20000, "--workers", 2, **without_unix)
    assert done.returncode == 0, done.stderr
    with next(tmp_path.glob("*/results.csv")).open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 10
    for row in rows:
        assert float(row["sum_rate"]) == pytest.approx(float(row["theory_sum_rate"]), abs=0.05)


def test_a_link_needs_no_unix_and_no_home(without_unix):
    without_unix["env"]["HOME"] = os.devnull
    code = "import twrc.jit.store as s; list(s._places()); print(twrc.simulate().measured['r21'])"
    done = subprocess.run(
        [sys.executable, "-c", f"import twrc; {code}"],
        capture_output=True,
        timeout=200,
        **without_unix,
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) > 0


def test_the_demo_needs_no_unix(without_unix):
    done = twrc_command("testbed", "demo", "--packets", 5, "--json", **without_unix)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["packets_delivered"] == 10


def test_companion_needs_no_unix_and_passes_on_its_status(without_unix, tmp_path):
    example = min((ROOT / "examples").glob("*.grc"))
    done = twrc_command("grc", example, "--compile", "my scripts", **without_unix)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("my scripts/*.py"))
    (tmp_path / "broken.grc").write_text("[")
    assert twrc_command("grc", "broken.grc", "--compile", ".", **without_unix).returncode == 1


def test_the_lab_needs_no_unix(without_unix, tmp_path):
    (tmp_path / "site/jupyterlab.py").write_text(
        "import sys\nif __name__ == '__main__':\n    print(*sys.argv[1:], sep='\\n')"
    )
    (tmp_path / "my notebooks").mkdir()
    done = twrc_command("lab", "my notebooks", **without_unix)
    assert f"--ServerApp.root_dir={tmp_path}/my notebooks" in done.stdout.splitlines(), done.stderr


def test_the_doctors_cures_need_no_unix(monkeypatch):
    monkeypatch.delattr(os, "geteuid")
    assert dependencies.apt_command("gnuradio").endswith("apt-get install gnuradio")


def test_the_doctor_speaks_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "executable", r"C:\radioconda\python.exe")
    cure = dependencies.pip_command("install", "loky", "numpy<2")
    assert cure == r'C:\radioconda\python.exe -m pip install loky "numpy<2"'
    assert dependencies.system_command("gir1.2-gtk-3.0", "gtk3").startswith("conda install")


def test_the_store_passes_over_a_folder_that_windows_refuses(monkeypatch, tmp_path):
    """There `tempfile` takes a refusal for a name that is in use, and tries 2^31 more."""
    usual_open, refused = os.open, []

    def open_unless_shared(path, *others, **named):
        if "shared" in Path(path).parts:
            refused.append(path)
            raise PermissionError(13, "Access is denied")
        return usual_open(path, *others, **named)

    monkeypatch.setattr(store, "_places", lambda: [tmp_path / "shared", tmp_path / "own"])
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(tempfile, "TMP_MAX", 100)
    for module in (os, tempfile._os):
        monkeypatch.setattr(module, "open", open_unless_shared)
    assert (store.folder.__wrapped__(), len(refused)) == (tmp_path / "own", 1)


def test_macos_is_not_told_to_load_a_linux_module(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("twrc.testbed.tun._DEVICE", "absent")
    with pytest.raises(InputError, match="only Linux"):
        Tun("twrc0")


def test_a_worker_on_windows_sees_its_parent_end(monkeypatch):
    with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(0.3)"]) as parent:
        with monkeypatch.context() as windows:
            windows.setattr(sys, "platform", "win32")
            windows.setattr(os, "getppid", lambda: parent.pid)  # there it never changes
            workers._wait_for_end_of(parent.pid)
        assert not psutil.pid_exists(parent.pid)


@pytest.mark.parametrize("refusals", [2, 1000])
def test_a_file_that_windows_holds_open_is_waited_for_or_named(monkeypatch, tmp_path, refusals):
    replace, left = Path.replace, iter(range(refusals))

    def replace_when_closed(partial, path):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(partial, path)

    (path := tmp_path / "results.csv").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", replace_when_closed)
    if refusals == 2:
        write_bytes(path, b"new")
    else:
        with pytest.raises(PermissionError, match=r"close any program.*results\.csv"):
            write_bytes(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [
        b"new" if refusals == 2 else b"old"
    ]


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_sweep_ends_without_psutil_and_pgrep(tmp_path, is_interrupted):
    slim = customised(tmp_path, WITHOUT_PSUTIL, PATH=str(tmp_path))
    words = ["sweep", "--theory", "--scheme", "mr", "--workers", 1, "--out", tmp_path / "out"]
    words += ["--snr-db", "0:20:0.01" if is_interrupted else "0,5"]
    with background("twrc", *words, env=slim, stderr=subprocess.PIPE, text=True) as sweep:
        helpers = []
        if is_interrupted:
            wait_until(lambda: any(tmp_path.glob("out/points/*.json")))
            helpers = psutil.Process(sweep.pid).children()
            sweep.send_signal(signal.SIGINT)
        assert sweep.wait(100) == (130 if is_interrupted else 0)
        wait_until(lambda: not any(map(alive, helpers)))
        assert "Traceback" not in sweep.stderr.read()

"""The checks behind `twrc doctor`.

They use the standard library alone, and try each import in another process, so that they work on
the broken installs that they are for.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from twrc.dependencies import apt_command, belongs_to_the_system, install_command, pip_command

_LINK = "import twrc; print(f'r21 = {twrc.simulate(symbols=10000).measured[\"r21\"]:.2f} bit')"
_BLOCK_FOLDERS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(*Config(version=gr.version(), prefs=gr.prefs()).block_paths, sep='\\t')
"""


class Finding(NamedTuple):
    status: str  # ok, note or FAIL
    subject: str
    detail: str
    cure: str = ""


def _try(code: str, *python: str) -> tuple[bool, str]:
    """Whether `code` runs, and its last line of output or all of its errors."""
    try:
        done = subprocess.run(
            [*(python or [sys.executable]), "-c", code],
            capture_output=True,
            errors="replace",
            timeout=180,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (False, done.stderr.strip()) if done.returncode else (True, _last_line(done.stdout))


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def _companions_python() -> str | None:
    launcher = shutil.which("gnuradio-companion")
    if launcher is None:
        return None
    first_line = Path(launcher).read_bytes().partition(b"\n")[0].decode(errors="replace")
    return (
        shutil.which(first_line.split()[-1].removeprefix("#!")) if "python" in first_line else None
    )


def _owner() -> str | None:
    """A Python that imports GNU Radio when nothing of the user's gets in its way."""
    base = getattr(sys, "_base_executable", None)
    for python in filter(None, (base, _companions_python(), "/usr/bin/python3")):
        if _try("from gnuradio import gr", python, "-I")[0]:
            return python
    return None


def _removal(package: str) -> str:
    """Of what pip has put in the way. Into the system's Python it only came by the same flag."""
    return pip_command("uninstall", package, *["--break-system-packages"] * belongs_to_the_system())


def _why_no_gnuradio(error: str) -> tuple[str, str]:
    """The cause and the cure."""
    found, pmt_file = _try("import pmt; assert not hasattr(pmt, 'intern'); print(pmt.__file__)")
    if found:
        return f"{pmt_file} is PyPI's unrelated pmt, and hides GNU Radio's", _removal("pmt")
    found, stray = _try(
        "import gnuradio, importlib.util as u\n"
        "assert gnuradio.__file__ and not u.find_spec('gnuradio.gr'); print(gnuradio.__file__)"
    )
    if found:
        return f"{stray} hides the real gnuradio package", "delete that file"
    owner = _owner()
    if owner is None:
        return _last_line(error), f"{apt_command('gnuradio')}  # or use radioconda"
    if "initialization failed" in error or "numpy" in error.lower():
        major = int(_try("import numpy; print(numpy.__version__)", owner, "-I")[1].split(".")[0])
        cause = f"it was built for NumPy {major}, and this Python loads another"
        if belongs_to_the_system():
            return cause, _removal("numpy")
        return cause, pip_command("install", f"numpy>={major},<{major + 1}")
    cure = f"{owner} -m venv --system-site-packages ENV, and install gr-twrc there"
    settings = Path(sys.prefix, "pyvenv.cfg")
    if settings.is_file() and "include-system-site-packages = false" in settings.read_text():
        return "this virtual environment was made without --system-site-packages", cure
    return f"it belongs to {owner}, not to {sys.executable}", cure


def _libraries() -> Iterator[Finding]:
    for name, status in (
        *((name, "FAIL") for name in ("numpy", "scipy", "numba", "rich")),
        *((name, "note") for name in ("matplotlib", "cvxpy", "loky", "h5py", "sigmf", "openpyxl")),
    ):
        works, text = _try(f"import {name} as m; print(getattr(m, '__version__', 'found'))")
        if works:
            yield Finding("ok", name, text)
        else:
            yield Finding(status, name, _last_line(text), install_command(name))


def _companion() -> Iterator[Finding]:
    works, text = _try("import gi; gi.require_version('Gtk', '3.0')")
    if not works:
        yield Finding("note", "Companion", _last_line(text), apt_command("gir1.2-gtk-3.0"))
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        cure = "use a desktop or ssh -X; Qt flowgraphs also run with QT_QPA_PLATFORM=offscreen"
        yield Finding("note", "display", "there is none, so Companion cannot open", cure)

    works, text = _try(_BLOCK_FOLDERS)
    folders = [
        folder for folder in text.split("\t") if Path(folder, "twrc_relay.block.yml").is_file()
    ]
    if works and folders:
        yield Finding("ok", "block files", folders[0])
    else:
        cause = 'a plain gnuradio-companion does not find them, and says "Port is not connected"'
        yield Finding("note", "block files", cause, "start it with `twrc grc`, or install by CMake")
    python = _companions_python()
    if python and not _try("from gnuradio import twrc; twrc.Relay", python)[0]:
        cause = (
            f"a plain gnuradio-companion or grcc runs flowgraphs with {python}, which lacks twrc"
        )
        cure = "use `twrc grc FILE`, or `twrc grc FILE --compile DIR` and run the script yourself"
        yield Finding("note", "Companion's Python", cause, cure + " (`grcc -r` hides crashes)")


def diagnose() -> Iterator[Finding]:
    yield Finding("ok", "Python", sys.executable)
    yield from _libraries()
    works, text = _try("from gnuradio import gr; import pmt; pmt.intern; print(gr.version())")
    if not works:
        yield Finding("FAIL", "GNU Radio", *_why_no_gnuradio(text))
        return
    yield Finding("ok", "GNU Radio", text)
    for subject, code, cure in (
        (
            "from gnuradio import twrc",
            "from gnuradio import twrc; print(twrc.__version__)",
            "install gr-twrc by pip or CMake, or use ./run",
        ),
        ("a short link", _LINK, "mend what failed above"),
    ):
        works, text = _try(code)
        yield (
            Finding("ok", subject, text)
            if works
            else Finding("FAIL", subject, _last_line(text), cure)
        )
    yield from _companion()

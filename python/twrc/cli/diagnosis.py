"""The checks behind `twrc doctor`.

They use the standard library alone, and try each import in another process, so that they work on
the broken installs that they are for.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from twrc.runtime.dependencies import (
    OLDEST,
    belongs_to_the_system,
    blames_numpy,
    gnuradio_too_old,
    install_command,
    installed_version,
    is_untried_numba,
    numpy_constraint,
    pip_command,
    refuses_pip,
    shell_words,
    system_command,
    too_old,
)

LIMIT_FILE = Path(sys.prefix, "twrc-constraints.txt")
_ESSENTIAL = ("numpy", "scipy", "numba", "rich")
_OF_EXTRAS = ("distributed", "scikit-rf", "csiread", "pandas", "jupyterlab")
_GNURADIO = """
from gnuradio import gr
import pmt
pmt.intern
print(f'{gr.major_version()}.{gr.api_version()}', gr.version())
"""
_NUMPY_OF_GNURADIO = "from gnuradio import gr; import numpy; print(numpy.__version__)"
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
    if not (first_line.startswith("#!") and "python" in first_line):  # on Windows it is an .exe
        return None
    return shutil.which(first_line.split()[-1].removeprefix("#!"))


def _owner() -> str | None:
    """A Python that imports GNU Radio when nothing of the user's gets in its way."""
    base = getattr(sys, "_base_executable", None)
    for python in filter(None, (base, _companions_python(), "/usr/bin/python3")):
        if _try("from gnuradio import gr", python, "-I")[0]:
            return python
    return None


def _removal(package: str) -> str:
    """Of what pip has put in the way. Into the system's Python it only came by the same flag."""
    return pip_command("uninstall", package, *["--break-system-packages"] * refuses_pip())


def numpy_limit() -> str | None:
    """The pip requirement for a NumPy with which GNU Radio loads."""
    works, text = _try(_NUMPY_OF_GNURADIO)
    if not works and (built_for := re.search(r"compiled using NumPy (\d+)", text)):
        works, text = True, built_for[1]
    if not works and (owner := _owner()):
        works, text = _try(_NUMPY_OF_GNURADIO, owner, "-I")
    return f"numpy>={(major := int(text.split('.')[0]))},<{major + 1}" if works else None


def _users_of_numpy() -> list[str]:
    """What pip has fetched into this environment that needs NumPy, itself or through another."""

    def name_in(text: str) -> str:
        return re.sub(r"[_.]", "-", re.split(r"[^\w.-]", text)[0].lower())

    needs = {
        name_in(each.name): {name_in(text) for text in each.requires or () if "extra" not in text}
        for each in metadata.distributions()
        # One from a folder or a URL, such as gr-twrc, has no other versions to be fetched by name.
        if each.name
        and Path(str(each.locate_file(""))).is_relative_to(sys.prefix)
        and not each.read_text("direct_url.json")
    }
    users = {"numpy"}
    while more := {name for name in needs.keys() - users if needs[name] & users}:
        users |= more
    return sorted(users - {"numpy"})


def _refit(*requirements: str) -> str:
    """pip only fits to a NumPy the packages that it is told of, and would break the others."""
    if belongs_to_the_system():
        return _removal("numpy")
    return pip_command("install", *dict.fromkeys([*requirements, *_users_of_numpy()]))


def _hold_command() -> str:
    return f"{shell_words(sys.executable)} -m twrc doctor --hold-numpy"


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
    if blames_numpy(error) and (limit := numpy_limit()):
        cause = f"it was built for {limit}, and this Python loads {installed_version('numpy')}"
        return cause, _refit(limit) + f" && {_hold_command()}" * (not belongs_to_the_system())
    owner = _owner()
    if owner is None:
        return _last_line(error), f"{system_command('gnuradio', 'gnuradio')}  # or use radioconda"
    cure = f"{owner} -m venv --system-site-packages ENV, and install gr-twrc there"
    settings = Path(sys.prefix, "pyvenv.cfg")
    if settings.is_file() and b"include-system-site-packages = false" in settings.read_bytes():
        return "this virtual environment was made without --system-site-packages", cure
    return f"it belongs to {owner}, not to {sys.executable}", cure


def _library(name: str, numpy_is_wrong: bool) -> Finding:
    status = "FAIL" if name in _ESSENTIAL else "note"
    if complaint := too_old(name):
        return Finding(status, name, complaint, install_command(name))
    module = "scipy.special" if name == "scipy" else name  # scipy itself loads next to nothing
    works, text = _try(f"import {module}")
    if works:
        version = installed_version(name) or "found"
        if name == "numba" and is_untried_numba(version):
            cause = f"{version} is newer than any that was tried, and may run gr-twrc more slowly"
            return Finding("note", name, cause, install_command(name))
        return Finding("ok", name, version)
    if numpy_is_wrong:
        cure = "first mend NumPy, as GNU Radio's cure below says"
    elif blames_numpy(text):
        cure = _refit(name, *numpy_constraint())
    else:
        cure = install_command(name)
    return Finding(status, name, _last_line(text), cure)


def _libraries(numpy_is_wrong: bool) -> Iterator[Finding]:
    for name in OLDEST:
        if name == "tomli" and sys.version_info >= (3, 11):
            continue
        if name not in _OF_EXTRAS or too_old(name):
            yield _library(name, numpy_is_wrong)


def _pip() -> Iterator[Finding]:
    settings = Path(sys.prefix, "pip.ini" if sys.platform == "win32" else "pip.conf")
    is_held = settings.is_file() and LIMIT_FILE.name.encode() in settings.read_bytes()
    if not (belongs_to_the_system() or (is_held and LIMIT_FILE.is_file())):
        cause = "with another package it may bring a NumPy with which GNU Radio does not load"
        yield Finding("note", "pip", cause, _hold_command())


def _companion() -> Iterator[Finding]:
    works, text = _try("import gi; gi.require_version('Gtk', '3.0')")
    if not works:
        cure = system_command("gir1.2-gtk-3.0", "gnuradio-grc")
        yield Finding("note", "Companion", _last_line(text), cure)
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
    works, text = _try(_GNURADIO)
    yield from _libraries(numpy_is_wrong=not works and blames_numpy(text))
    if not works:
        yield Finding("FAIL", "GNU Radio", *_why_no_gnuradio(text))
        return
    series, _, version = text.partition(" ")
    if complaint := gnuradio_too_old(series):
        yield Finding("FAIL", "GNU Radio", complaint, "use a newer system, or radioconda")
        return
    yield Finding("ok", "GNU Radio", version)
    yield from _pip()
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

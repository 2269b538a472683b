"""twrc grc"""

import argparse
import os
import shutil
import sys
from pathlib import Path

from twrc.cli.handover import hand_over_to_python
from twrc.errors import InputError, RunError
from twrc.runtime.dependencies import load, require_gnuradio
from twrc.runtime.locations import shared_folder

# GNU Radio 3.10.1 leaves this to its launcher, and would load GTK 4 where there is one.
_CHOOSE_GTK = "import gi; gi.require_version('Gtk', '3.0'); "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, help="a flowgraph, or an example's name")
    parser.add_argument(
        "--compile", type=Path, metavar="DIR", help="only write its Python script there, with grcc"
    )


def _find(file: Path) -> Path:
    examples = shared_folder("examples")
    for candidate in (file, examples / file.name, examples / f"{file.name}.grc"):
        if candidate.is_file():
            return candidate
    names = ", ".join(sorted(example.stem for example in examples.glob("*.grc")))
    raise InputError(f"{file} does not exist. The examples are {names}.")


def has_no_working_terminal(named: str) -> bool:
    """gnome-terminal needs a session bus, or the program that starts one."""
    if not (found := shutil.which(named)):
        return True
    socket = Path(os.environ.get("XDG_RUNTIME_DIR", os.devnull), "bus")
    has_bus = (
        "DBUS_SESSION_BUS_ADDRESS" in os.environ or socket.exists() or shutil.which("dbus-launch")
    )
    return "gnome-terminal" in Path(found).resolve().name and not has_bus


def _use_the_console_if_need_be() -> None:
    """Companion runs a flowgraph without a GUI in a terminal. Given a path that exists and is no
    program, it uses its own console instead, and does not complain."""
    gr = load("gnuradio.gr")
    if has_no_working_terminal(gr.prefs().get_string("grc", "xterm_executable", "xterm")):
        os.environ["GR_CONF_GRC_XTERM_EXECUTABLE"] = os.devnull


def run(arguments: argparse.Namespace) -> int:
    files = [str(_find(arguments.file).absolute())] if arguments.file else []
    require_gnuradio()
    if arguments.compile:
        if not files:
            raise InputError("--compile needs a flowgraph: name its file")
        arguments.compile.mkdir(parents=True, exist_ok=True)
        program, files = "compiler", [f"--output={arguments.compile}", *files]
    else:
        if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
            raise RunError("Companion needs a display: use a desktop or `ssh -X`, or --compile DIR")
        program = "main"
        _use_the_console_if_need_be()
        print(f"The examples are in {shared_folder('examples')}", file=sys.stderr)
    searched = [str(shared_folder("grc")), os.environ.get("GRC_BLOCKS_PATH", "")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, searched))
    # Companion runs flowgraphs with the Python that it runs on, so that must be this one.
    launch = f"import sys; from gnuradio.grc.{program} import main; sys.exit(main())"
    if program == "main":
        launch = _CHOOSE_GTK + launch
    return hand_over_to_python("-c", launch, *files)

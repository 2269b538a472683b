"""twrc lab"""

import argparse
import os
import shutil
from pathlib import Path

from twrc.arguments import checks
from twrc.cli.handover import hand_over_to_python
from twrc.errors import InputError
from twrc.runtime.dependencies import is_root, require, require_gnuradio
from twrc.runtime.locations import shared_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help="of your notebooks (default: twrc-notebooks, with copies of the examples)",
    )
    parser.add_argument("--port", type=int, metavar="N", help="on 127.0.0.1 (default: from 8888)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _with_the_examples(folder: Path) -> Path:
    """Those that are there already may have been changed, and stay."""
    folder.mkdir(exist_ok=True)
    for example in sorted(shared_folder("examples").glob("*.ipynb")):
        if not (folder / example.name).exists():
            shutil.copyfile(example, folder / example.name)
    return folder


def run(arguments: argparse.Namespace) -> int:
    words = ["--ip=127.0.0.1", *["--no-browser"] * arguments.no_browser]
    if arguments.port is not None:
        words.append(f"--port={checks.integer('port', arguments.port, 1, 65535)}")
    if arguments.folder and not arguments.folder.is_dir():
        raise InputError(f"{arguments.folder} is no folder: make it, or name none")
    require_gnuradio()
    require("jupyterlab", "twrc lab")
    folder = arguments.folder or _with_the_examples(Path("twrc-notebooks"))
    words.append(f"--ServerApp.root_dir={folder.absolute()}")
    if is_root():
        words.append("--allow-root")
    # Or the kernel would be any other that the user has installed under the name python3.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    return hand_over_to_python("-m", "jupyterlab", *words)

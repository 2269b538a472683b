"""Imports of libraries that may be absent, with the cure in the error."""

import importlib.util
import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

from twrc.errors import MissingDependencyError

# What Debian 12 and 13 both have, in versions that will do.
_IN_DEBIAN = ("numpy", "scipy", "numba", "rich", "matplotlib", "h5py", "openpyxl", "cloudpickle")
_OWN_ENVIRONMENT = "~/twrc-env"


def numpy_constraint() -> list[str]:
    """The pip requirement that keeps the major version of NumPy, if one is installed."""
    from importlib import metadata

    try:
        return [f"numpy<{int(metadata.version('numpy').split('.')[0]) + 1}"]
    except metadata.PackageNotFoundError:
        return []


def belongs_to_the_system() -> bool:
    """Then pip refuses to install into this Python."""
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    return sys.prefix == sys.base_prefix and marker.is_file()


def apt_command(package: str) -> str:
    return "sudo " * bool(os.name == "posix" and os.geteuid()) + f"apt-get install {package}"


def pip_command(*words: str) -> str:
    """For this very Python, whichever `pip` the shell would find."""
    python = shlex.quote(sys.executable)
    first = "" if importlib.util.find_spec("pip") else f"{python} -m ensurepip && "
    return f"{first}{python} -m pip {shlex.join(words)}"


def install_command(package: str) -> str:
    """What a shell must run for this gr-twrc to have `package`."""
    if not belongs_to_the_system():
        return pip_command("install", package, *numpy_constraint())
    has_apt = shutil.which("apt-get")
    if has_apt and package in _IN_DEBIAN:
        return apt_command(f"python3-{package}")
    steps = [
        f"{shlex.quote(sys.executable)} -m venv --system-site-packages {_OWN_ENVIRONMENT}",
        f"{_OWN_ENVIRONMENT}/bin/pip install {shlex.join([package, *numpy_constraint()])}",
    ]
    if has_apt and not importlib.util.find_spec("ensurepip"):
        steps.insert(0, apt_command("python3-venv"))
    return " && ".join(steps) + f"  # then, for twrc, run {_OWN_ENVIRONMENT}/bin/python -m twrc"


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import `module`, which `purpose` needs and pip's `package` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module}, which does not import ({error}). "
            f"Install it with: {install_command(package or module)}"
        ) from error


def require_gnuradio() -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise MissingDependencyError(
            f"GNU Radio does not import in this Python ({error}). `twrc doctor` says why."
        ) from error

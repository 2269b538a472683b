"""Imports of libraries that may be absent, too old or broken, with the cure in the error."""

import contextlib
import importlib.util
import io
import os
import re
import shlex
import shutil
import sys
import sysconfig
import warnings
from pathlib import Path
from types import ModuleType

from twrc.errors import MissingDependencyError, Notice

# The lower bounds of pyproject.toml, which a CMake install lacks. A test keeps the two alike.
OLDEST = {
    "numpy": "1.22",
    "scipy": "1.8",
    "numba": "0.56",
    "rich": "11",
    "matplotlib": "3.5",
    "h5py": "3.6",
    "openpyxl": "3.0.7",
    "loky": "3.4",
    "cloudpickle": "2.2",
    "filelock": "3.6",
    "psutil": "5.9",
    "sigmf": "1.2",
    "tomli": "2",
    "cvxpy": "1.5.2",
    "distributed": "2023.1",
    "scikit-rf": "1.0",
    "csiread": "1.4.1",
    "pandas": "1.3",
    "jupyterlab": "4",
}
OLDEST_GNURADIO = "3.10"
NEWEST_NUMBA = "0.68"  # that has been tried, since `jit` uses its private parts
# What Debian 12 and 13 both have, in versions that will do.
_IN_DEBIAN = (
    "numpy",
    "scipy",
    "numba",
    "rich",
    "matplotlib",
    "h5py",
    "openpyxl",
    "cloudpickle",
    "filelock",
    "psutil",
)
_OWN_ENVIRONMENT = "~/twrc-env"


def installed_version(package: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _is_before(version: str, oldest: str) -> bool:
    found, least = ([int(n) for n in re.findall(r"\d+", each)] for each in (version, oldest))
    return any(found) and found < least  # a build that lost its version calls itself 0


def is_untried_numba(version: str) -> bool:
    return _is_before(NEWEST_NUMBA, ".".join(version.split(".")[:2]))


def too_old(package: str) -> str | None:
    """The complaint, if `package` is installed in a version under its bound."""
    version = installed_version(package) if package in OLDEST else None
    if version and _is_before(version, OLDEST[package]):
        return f"{package} {version} is too old: gr-twrc needs {OLDEST[package]} or later"
    return None


def numpy_constraint() -> list[str]:
    """The pip requirement that keeps the major version of NumPy, if one is installed."""
    version = installed_version("numpy")
    return [f"numpy<{int(version.split('.')[0]) + 1}"] if version else []


def refuses_pip() -> bool:
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    return sys.prefix == sys.base_prefix and marker.is_file()


def belongs_to_the_system() -> bool:
    """Then pip must not install into this Python, even where it would, as on Ubuntu 22.04."""
    return refuses_pip() or sys.prefix == "/usr"


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def apt_command(package: str) -> str:
    return f"apt-get install {package}" if is_root() else f"sudo apt-get install {package}"


def system_command(in_debian: str, in_conda: str) -> str:
    """What installs a part of the system, given its packages' names."""
    if sys.platform != "linux" or Path(sys.base_prefix, "conda-meta").is_dir():
        return f"conda install -c conda-forge {in_conda}"
    return apt_command(in_debian)


def shell_words(*words: str) -> str:
    """Quoted for this system's shell. Windows' knows only double quotes."""
    if sys.platform == "win32":
        return " ".join(f'"{word}"' if re.search(r"[\s<>&|^(),]", word) else word for word in words)
    return shlex.join(words)


def pip_command(*words: str) -> str:
    """For this very Python, whichever `pip` the shell would find."""
    python = shell_words(sys.executable)
    first = "" if importlib.util.find_spec("pip") else f"{python} -m ensurepip && "
    return f"{first}{python} -m pip {shell_words(*words)}"


def install_command(package: str) -> str:
    """What a shell must run for this gr-twrc to have `package`, in a version that will do."""
    wanted = f"{package}>={OLDEST[package]}" if too_old(package) else package
    if package == "numba" and is_untried_numba(installed_version(package) or OLDEST[package]):
        wanted = f"numba=={NEWEST_NUMBA}.*"
    if not belongs_to_the_system():
        return pip_command("install", wanted, *numpy_constraint())
    has_apt = shutil.which("apt-get")
    if has_apt and wanted in _IN_DEBIAN:
        return apt_command(f"python3-{package}")
    twrc = f"{_OWN_ENVIRONMENT}/bin/python -m twrc"
    steps = [
        f"{shlex.quote(sys.executable)} -m venv --system-site-packages {_OWN_ENVIRONMENT}",
        f"{_OWN_ENVIRONMENT}/bin/pip install {shlex.join([wanted, *numpy_constraint()])}",
        f"{twrc} doctor --hold-numpy",
    ]
    if has_apt and not importlib.util.find_spec("ensurepip"):
        steps.insert(0, apt_command("python3-venv"))
    return " && ".join(steps) + f"  # then, for twrc, run {twrc}"


def blames_numpy(error: str) -> bool:
    """Whether an import failed as those do that were built for another NumPy."""
    last_line = error.strip().rpartition("\n")[2]
    return "No module named" not in last_line and bool(
        re.search("numpy|_ARRAY_API|initialization failed", last_line, re.IGNORECASE)
    )


def _has_two_numpys() -> bool:
    found = (path.name for folder in sys.path for path in Path(folder).glob("numpy-*-info"))
    return len({name.split(".")[0] for name in found}) > 1


def load(module: str) -> ModuleType:
    """Import `module`. Where pip has brought the wrong NumPy, the error says so, and briefly."""
    if module in sys.modules:
        return importlib.import_module(module)
    # NumPy 2 prints a stack of its own for each library that was built for NumPy 1.
    printed = io.StringIO()
    try:
        with contextlib.redirect_stderr(printed) if _has_two_numpys() else contextlib.nullcontext():
            return importlib.import_module(module)
    except MissingDependencyError:
        raise
    except Exception as error:
        if not blames_numpy(str(error)):
            raise
        printed.truncate(0)
        raise MissingDependencyError(
            f"a library does not load with NumPy {installed_version('numpy')}, which pip may have "
            "brought with another package. `twrc doctor` gives the cure."
        ) from error
    finally:
        print(printed.getvalue(), end="", file=sys.stderr)


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import `module`, which `purpose` needs and pip's `package` provides."""
    package = package or module
    if module not in sys.modules and (complaint := too_old(package)):
        warnings.warn(f"{complaint}. Install it with: {install_command(package)}", Notice, 2)
    try:
        return load(module)
    except MissingDependencyError:
        raise
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module}, which does not import ({error}). "
            f"Install it with: {install_command(package)}"
        ) from error


def gnuradio_too_old(version: str) -> str | None:
    if _is_before(version, OLDEST_GNURADIO):
        return f"GNU Radio {version} is too old: gr-twrc needs {OLDEST_GNURADIO} or later"
    return None


def require_gnuradio() -> None:
    try:
        gr = load("gnuradio.gr")
    except MissingDependencyError:
        raise
    except ImportError as error:
        raise MissingDependencyError(
            f"GNU Radio does not import in this Python ({error}). `twrc doctor` says why."
        ) from error
    if complaint := gnuradio_too_old(f"{gr.major_version()}.{gr.api_version()}"):
        raise MissingDependencyError(f"{complaint}. Use a newer system, or radioconda.")

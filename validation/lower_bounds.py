"""Install the lower bounds of pyproject.toml, and run the tests that use each library.

oldest: every library at its bound. Only Python 3.10 has wheels for them all.
mixed: the newest NumPy that GNU Radio allows, with the newest SciPy, Numba, matplotlib and h5py,
and the rest at their bounds. A system's old packages and pip's new ones make just that.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_NEW_WHEN_MIXED = ("numpy", "scipy", "numba", "matplotlib", "h5py")
_TEST_TOOLS = ("editables", "hypothesis", "pandas", "pytest-timeout")
_TESTS = ("tests/model", "tests/theory", "tests/files")  # also cvxpy, and the files' libraries
_TESTS_WITH_GNURADIO = (
    "tests/phy",
    "tests/released",
    "tests/cli/test_commands.py",  # rich, matplotlib
    "tests/cli/test_plots.py",
    "tests/cli/test_sweep_plots.py",
    "tests/experiments/test_sweep.py",  # loky, filelock, psutil, distributed, tomli
    "tests/experiments/test_own_schemes.py",  # cloudpickle
    "tests/testbed/test_processes.py",  # sigmf
    "tests/testbed/test_foreign_inputs.py",
)


def lower_bounds() -> dict[str, str]:
    return dict(re.findall(r'"([\w-]+)>=([\d.]+)', (ROOT / "pyproject.toml").read_text()))


def _succeeds(python: str | Path, code: str) -> bool:
    return not subprocess.run([python, "-c", code], capture_output=True).returncode


def _install(python: str, folder: Path, requirements: list[str]) -> Path:
    subprocess.run([python, "-m", "venv", "--system-site-packages", folder], check=True)
    install = [folder / "bin/python", "-m", "pip", "install", "--quiet", "--prefer-binary"]
    subprocess.run([*install, "--upgrade", *requirements, *_TEST_TOOLS], check=True)
    # Without isolation, so that hatchling's bound builds it.
    subprocess.run([*install, "--no-deps", "--no-build-isolation", "--editable", ROOT], check=True)
    return folder / "bin/python"


def check(versions: str, python: str, tests: list[str]) -> int:
    has_gnuradio = _succeeds(python, "from gnuradio import gr")
    requirements = [
        name if versions == "mixed" and name in _NEW_WHEN_MIXED else f"{name}=={version}"
        for name, version in lower_bounds().items()
    ]
    if has_gnuradio:
        limit = subprocess.check_output([python, ROOT / "gr-twrc/constraints.py"], text=True)
        requirements.append(limit.strip())
    else:
        print(f"{python} has no GNU Radio, so these are left out:", *_TESTS_WITH_GNURADIO)
    folder = ROOT / "build" / f"{versions}-bounds"
    inside = _install(python, folder, requirements)
    tests = tests or [*_TESTS, *_TESTS_WITH_GNURADIO * has_gnuradio]
    # Another Numba would overwrite the checkout's kernels.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    return subprocess.call([inside, "-m", "pytest", "-q", *tests], cwd=ROOT, env=environment)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("versions", choices=("oldest", "mixed"))
    parser.add_argument("tests", nargs="*", help="in place of the usual ones")
    parser.add_argument("--python", default=vars(sys)["_base_executable"], help="to build on")
    arguments = parser.parse_intermixed_args()
    try:
        is_3_10 = _succeeds(arguments.python, "import sys; assert sys.version_info < (3, 11)")
        if arguments.versions == "oldest" and not is_3_10:
            parser.error("the oldest libraries need Python 3.10: name one with --python")
        return check(arguments.versions, arguments.python, arguments.tests)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"the environment could not be made: {error}")


if __name__ == "__main__":
    sys.exit(main())

"""Whether Numba's private parts are as the store, `lanes` and `borrowing` expect them.

Each of those only saves time, and has a plain stand-in that gives the same results.
"""

import warnings
from collections.abc import Callable

import numba

from twrc.errors import Notice
from twrc.runtime.dependencies import is_untried_numba


def warn_of(loss: str) -> None:
    warnings.warn(
        f"Numba {numba.__version__} differs inside from what gr-twrc expects, so {loss}. The "
        "results are the same. `twrc doctor` gives the cure.",
        Notice,
        stacklevel=2,
    )


def passes(trial: Callable[[], bool]) -> bool:
    """A trial compiles, which takes a second, so it is spared the releases that are known."""
    if not is_untried_numba(numba.__version__):
        return True
    try:
        return trial()
    except Exception:  # a private part may have changed in any way
        return False

"""Imports of libraries that may be absent, with the cure in the error."""

import importlib
from types import ModuleType

from twrc.errors import MissingDependencyError


def numpy_constraint() -> str:
    """The pip requirement that keeps the running major version of NumPy."""
    import numpy

    return f"numpy<{int(numpy.__version__.split('.')[0]) + 1}"


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import `module`, which `purpose` needs and pip's `package` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module}, which does not import ({error}). "
            f"Install it with: pip install '{package or module}' '{numpy_constraint()}'"
        ) from error


def require_gnuradio() -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise MissingDependencyError(
            f"GNU Radio does not import in this Python ({error}). `twrc doctor` says why."
        ) from error

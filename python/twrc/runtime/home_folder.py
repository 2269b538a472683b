"""Running with no home to write to, as in a container or on a cluster."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path


def private_folder() -> str:
    """Among the temporary files. A cache is code, so nobody else may be able to write there."""
    if not hasattr(os, "getuid"):
        raise PermissionError("this system does not say who owns a folder")
    path = os.path.join(tempfile.gettempdir(), f"twrc-cache-{os.getuid()}")
    os.makedirs(path, 0o700, exist_ok=True)
    found = os.lstat(path)
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(path)
    return path


def has_home() -> bool:
    """Whether settings can be saved there, and wherever XDG_CONFIG_HOME puts them."""
    home = os.path.expanduser("~")
    for folder in (Path(home), Path(os.environ.get("XDG_CONFIG_HOME") or home)):
        nearest = next(filter(os.path.exists, (folder, *folder.absolute().parents)), folder)
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            return False
    return os.path.isdir(home)


@contextlib.contextmanager
def borrowed_home() -> Iterator[None]:
    """Only for a moment, so that `~` keeps its meaning in users' paths."""
    before = dict(os.environ)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(dict.fromkeys(names := ("HOME", "XDG_CONFIG_HOME"), folder))
        try:
            yield
        finally:
            for name in names:
                del os.environ[name]
            os.environ.update(before)

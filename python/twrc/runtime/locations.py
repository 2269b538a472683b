"""Where the block files and examples are: inside an installed package, or in the checkout."""

from pathlib import Path


def shared_folder(name: str) -> Path:
    """The folder `grc` or `examples`."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "share" / name
    return installed if installed.is_dir() else package.parents[1] / name

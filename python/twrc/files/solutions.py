"""Relay matrices on disk."""

from pathlib import Path
from typing import Any

import numpy as np

from twrc.files.writing import atomic, write_json

FORMAT_VERSION = 1
SUFFIXES = (".npy", ".mat", ".json")


def save_solution(path: Path, solution: dict[str, Any]) -> None:
    """.npy holds the matrix alone, .mat holds it as `A`, and .json holds all of `solution`."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_json(path, {"format_version": FORMAT_VERSION, **solution})
        return
    with atomic(path) as file:
        if suffix == ".npy":
            np.save(file, solution["matrix"])
        else:
            from scipy.io import savemat

            savemat(file, {"format_version": FORMAT_VERSION, "A": solution["matrix"]})

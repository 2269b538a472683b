"""NumPy, MATLAB and HDF5 files. Sizes are checked before anything loads."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from twrc.dependencies import require
from twrc.errors import InputError
from twrc.files.channels.contents import Contents, check_size, meaning, numeric
from twrc.files.channels.plain import settled


def _read_array(file: IO[bytes]) -> tuple[np.ndarray | None, int]:
    """The array, or None if it would need unpickling, and its size."""
    formats: Any = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, kind = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    size = math.prod(shape) * max(kind.itemsize // 16, 1)
    check_size(size)
    file.seek(0)
    return None if kind.hasobject else formats.read_array(file, allow_pickle=False), size


_PICKLED = "holds pickled objects, which are never loaded: save a plain complex array"


def read_npy(path: Path) -> Contents:
    with path.open("rb") as file:
        values, _ = _read_array(file)
    if values is None:
        raise InputError(f"it {_PICKLED}")
    return Contents(dict(numeric("", values)))


def read_npz(archive: zipfile.ZipFile) -> Contents:
    arrays, total = {}, 0
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    for member in members:
        with archive.open(member) as file:
            arrays[member[:-4]], size = _read_array(file)
        check_size(total := total + size)
        if arrays[member[:-4]] is None and (len(members) == 1 or meaning(member[:-4])):
            raise InputError(f"{member[:-4]} {_PICKLED}")
    return settled(Contents(dict(numeric("", arrays))))


def read_mat(path: Path) -> Contents:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        check_size(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        variables = {name: value for name, value in loadmat(file).items() if name[:2] != "__"}
    return settled(Contents(dict(numeric("", variables)), from_matlab=True))


def read_hdf5(path: Path, from_matlab: bool) -> Contents:
    """MATLAB's v7.3, which stores its axes in reverse, or plain HDF5."""
    h5py = require("h5py", "a MATLAB v7.3 file")
    total = 0

    def load(item: Any) -> Any:
        """An array, groups as dictionaries, or None for what is not numbers in this file."""
        nonlocal total
        check_size(total := total + (getattr(item, "size", 0) or 1))
        if isinstance(item, h5py.Group):
            links = {name: item.get(name, getlink=True) for name in item if name[0] != "#"}
            inside = {n: load(item[n]) for n, x in links.items() if isinstance(x, h5py.HardLink)}
            return {name: value for name, value in inside.items() if value is not None}
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        if item.attrs.get("MATLAB_class") in (b"char", b"logical") or item.attrs.get(
            "MATLAB_empty"
        ):
            return None
        values = np.asarray(item[()])
        if h5py.check_dtype(ref=item.dtype):  # a cell array
            for place in np.ndindex(values.shape):
                values[place] = load(item.file[values[place]])
        return values.T if from_matlab else values

    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        return Contents(dict(numeric("", load(file))), from_matlab)

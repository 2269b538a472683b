"""HDF5: plain, or from MATLAB (v7.3) or Octave, which store their axes in reverse."""

import contextlib
import re
from typing import IO, Any

import numpy as np

from twrc.errors import InputError
from twrc.files.channels.contents import MAX_CELLS, Contents, numeric, unread_numbers
from twrc.files.channels.options import Options
from twrc.runtime.dependencies import require

_NO_NUMBERS_IN_MATLAB = ("MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode")
_NO_NUMBERS_IN_OCTAVE = re.compile("string|bool|sparse|range|function")
_OCTAVES_DATASET = re.compile(r"[/.]value\b")


class _Tree:
    """Groups as dictionaries and cell arrays as arrays of objects, with no dataset loaded."""

    def __init__(self, h5py: Any, from_matlab: bool, knows_octave: bool) -> None:
        self._h5py, self._items, self._knows_octave = h5py, 0, knows_octave
        self._is_matlab, self.has_octave = from_matlab, False

    def _count(self, items: int) -> None:
        self._items += items
        if self._items > MAX_CELLS:
            raise InputError(
                f"it is over the limit of {MAX_CELLS:,} datasets and cells: save one array"
            )

    def _members(self, group: Any) -> dict[str, Any]:
        """Links are not followed, since they may lead to other files."""
        self._count(len(group))
        links = {name: group.get(name, getlink=True) for name in group if name[0] != "#"}
        return {
            name: group[name] for name, x in links.items() if isinstance(x, self._h5py.HardLink)
        }

    def _dataset(self, item: Any, is_reversed: bool) -> Any:
        if item.external or item.is_virtual or item.shape is None:
            return None

        def load() -> np.ndarray:
            return np.asarray(item[()]).T if is_reversed else np.asarray(item[()])

        if item.dtype.kind != "O" or self._h5py.check_string_dtype(item.dtype):
            return unread_numbers(item.shape[:: -1 if is_reversed else 1], item.dtype, load)
        self._count(item.size)
        cells = load()
        for place in np.ndindex(cells.shape) if self._h5py.check_dtype(ref=item.dtype) else ():
            cells[place] = self.value(item.file[cells[place]])
        return cells

    def _octave_variable(self, group: Any) -> Any:
        """A group with the name of its `type`, and its `value`."""
        self.has_octave, members = True, self._members(group)
        kind, item = members["type"][()].decode(), members["value"]
        if _NO_NUMBERS_IN_OCTAVE.search(kind) or "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return None
        if isinstance(item, self._h5py.Dataset):
            return self._dataset(item, is_reversed=True)
        if kind != "cell":
            return self.value(item)
        inside = self._members(item)
        shape = inside.pop("dims")[()][::-1]
        cells = np.empty(len(inside), object)
        for name, cell in inside.items():  # _0, _1... down the columns
            cells[int(name[1:])] = self.value(cell)
        return cells.reshape(shape, order="F")

    def value(self, item: Any) -> Any:
        """None for what is not numbers in this file."""
        marks = item.attrs
        if marks.get("MATLAB_class") in (b"char", b"logical") or any(
            mark in marks for mark in _NO_NUMBERS_IN_MATLAB
        ):
            return None
        if isinstance(item, self._h5py.Dataset):
            return self._dataset(item, self._is_matlab)
        if not isinstance(item, self._h5py.Group):
            return None
        if self._knows_octave and "OCTAVE_NEW_FORMAT" in marks:
            return self._octave_variable(item)
        inside = {name: self.value(member) for name, member in self._members(item).items()}
        return {name: value for name, value in inside.items() if value is not None}


def read_hdf5(
    file: IO[bytes], open_files: contextlib.ExitStack, from_matlab: bool, options: Options
) -> Contents:
    h5py = require("h5py", "an HDF5 or MATLAB v7.3 file")
    # Who names Octave's dataset, `H/value`, and its axes, means them as HDF5 has them.
    datasets = [name for name in options.variable if _OCTAVES_DATASET.search(name)]
    has_axes = options.axes or options.antenna_axis is not None
    tree = _Tree(h5py, from_matlab, knows_octave=not (datasets and has_axes))
    arrays = dict(numeric("", tree.value(open_files.enter_context(h5py.File(file, "r")))))
    for name in datasets if tree.has_octave else ():
        if (variable := _OCTAVES_DATASET.sub("", name).replace(".", "/")) in arrays:
            arrays[name] = arrays[variable]
    return Contents(arrays, from_matlab or tree.has_octave)

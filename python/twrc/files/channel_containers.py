"""The numeric arrays in NumPy, MATLAB and JSON files. Sizes are checked before anything loads."""

import json
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from twrc.dependencies import require
from twrc.errors import InputError
from twrc.files.channel_layout import Contents, bare, meaning
from twrc.files.channel_text import parse_complex

MAX_ENTRIES = 2**25
Named = Iterator[tuple[str, np.ndarray]]


def _check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"it holds {entries:,} numbers, and the limit is {MAX_ENTRIES:,}: split it"
        )


def _numeric(name: str, value: Any) -> Named:
    """The numeric arrays in a value, however it nests them by name."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _numeric(f"{name}/{key}" if name else key, item)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        if sorted(value.dtype.names) == ["imag", "real"]:
            yield name, value["real"] + 1j * value["imag"].astype(float)
        else:
            # A MATLAB struct is one record of arrays; a NumPy table is arrays of records.
            record = value.flat[0] if value.dtype.hasobject and value.size == 1 else value
            yield from _numeric(name, {key: record[key] for key in value.dtype.names})
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        yield name, value
    elif meaning(name.rpartition("/")[2]):
        raise InputError(f"{name} is not a plain numeric array: save it as one")


def _read_array(file: IO[bytes]) -> tuple[np.ndarray | None, int]:
    """The array, or None if it would need unpickling, and its size."""
    formats: Any = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, kind = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    size = math.prod(shape) * max(kind.itemsize // 16, 1)
    _check_size(size)
    file.seek(0)
    return None if kind.hasobject else formats.read_array(file, allow_pickle=False), size


_PICKLED = "holds pickled objects, which are never loaded: save a plain complex array"


def read_npy(path: Path) -> Contents:
    with path.open("rb") as file:
        values, _ = _read_array(file)
    if values is None:
        raise InputError(f"it {_PICKLED}")
    return Contents(dict(_numeric("", values)))


def read_npz(path: Path) -> Contents:
    arrays, total = {}, 0
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise InputError("it is a zip file but no .npz; export a spreadsheet as CSV")
        for member in members:
            with archive.open(member) as file:
                arrays[member[:-4]], size = _read_array(file)
            _check_size(total := total + size)
            if arrays[member[:-4]] is None and (len(members) == 1 or meaning(member[:-4])):
                raise InputError(f"{member[:-4]} {_PICKLED}")
    return Contents(dict(_numeric("", arrays)))


def read_mat(path: Path) -> Contents:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        _check_size(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        variables = {name: value for name, value in loadmat(file).items() if name[:2] != "__"}
    return Contents(dict(_numeric("", variables)), from_matlab=True)


def read_hdf5(path: Path, from_matlab: bool) -> Contents:
    """MATLAB's v7.3, which stores its axes in reverse, or plain HDF5."""
    h5py = require("h5py", "a MATLAB v7.3 file")
    datasets = {}

    def visit(name: str, item: Any) -> None:
        is_data = isinstance(item, h5py.Dataset) and not name.startswith("#")
        # Data that lives in other files stays there.
        if is_data and not (item.external or item.is_virtual):
            kind = item.attrs.get("MATLAB_class")
            if kind not in (b"char", b"logical") and not item.attrs.get("MATLAB_empty"):
                datasets[name] = item

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        _check_size(sum(item.size or 0 for item in datasets.values()))
        arrays = {name: np.asarray(item[()]) for name, item in datasets.items()}
    if from_matlab:
        arrays = {name: values.T for name, values in arrays.items()}
    return Contents(dict(_numeric("", arrays)), from_matlab)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a JSON object has the same key twice: keep one")
    return dict(pairs)


def _json_numbers(value: Any) -> Any:
    """Nested lists of numbers, from numbers, strings, and objects of `re` and `im`."""
    if isinstance(value, list):
        return [_json_numbers(item) for item in value]
    if isinstance(value, dict):
        parts = {bare(key)[:2]: _json_numbers(item) for key, item in value.items()}
        if (
            len(value) == 2
            and set(parts) == {"re", "im"}
            and np.shape(parts["re"]) == np.shape(parts["im"])
        ):
            return (np.array(parts["re"], float) + 1j * np.array(parts["im"], float)).tolist()
    elif isinstance(value, str):
        if (number := parse_complex(value)) is not None:
            return number
    elif isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    raise InputError(f'{json.dumps(value)[:40]} is not a number: write 1.5, [1, 2] or "1+2j"')


def _json_array(value: Any, pairs_from: int) -> np.ndarray:
    """With `pairs_from` axes or more, a last axis of two real numbers is [re, im]."""
    numbers = _json_numbers(value)
    if any(isinstance(item, list) for item in np.array(numbers, dtype=object).flat):
        raise InputError("its lists differ in length: give every channel the same antennas")
    values = np.array(numbers)
    is_pairs = values.ndim >= pairs_from and values.shape[-1] == 2 and not np.iscomplexobj(values)
    return values @ [1, 1j] if is_pairs else values


def _json_vectors(document: Any) -> dict[str, Any] | None:
    """The one object, at any depth, that has the channels' names; records are joined."""
    if isinstance(document, list) and document and all(isinstance(x, dict) for x in document):
        names = [key for key in document[0] if meaning(key)]
        if any(key not in record for record in document for key in names):
            raise InputError(f"not every record has {' and '.join(names)}: complete them")
        return {key: [record[key] for record in document] for key in names} or None
    if not isinstance(document, dict):
        return None
    if any(map(meaning, document)):
        return {key: value for key, value in document.items() if meaning(key)}
    inside = list(filter(None, map(_json_vectors, document.values())))
    if len(inside) > 1:
        raise InputError("it holds h1 and h2 in several places: keep one, or make a list of them")
    return inside[0] if inside else None


def read_json(text: str) -> Contents:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not JSON: {error.msg}") from None
    if vectors := _json_vectors(document):
        whole = {key: (meaning(key) or "  ")[1] == "" for key in vectors}
        return Contents({k: _json_array(v, 2 if whole[k] else 99) for k, v in vectors.items()})
    named = document if isinstance(document, dict) else {"": document}
    return Contents({k: _json_array(v, 3) for k, v in named.items() if isinstance(v, list)})

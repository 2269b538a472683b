"""What a file holds, before anything is decided: numeric arrays by name."""

import contextlib
import errno
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError, TwrcError

VECTORS = ("h1", "h2", "d1", "d2")
MAX_ENTRIES, MAX_CELLS, MAX_BYTES = 2**25, 2**20, 512 * 2**20
PLAUSIBLE_ANTENNAS = 16  # a longer axis may as well count draws
PART = "real|imaginary|imag|re|im|r|i|q"
_NAME = re.compile(rf"({PART})?(?:part)?(?:of)?([hd][12])({PART})?(?:part)?")
_FAULTS_OF_THE_MACHINE = (errno.EIO, errno.EACCES, errno.EMFILE, errno.ENOSPC, errno.ENOMEM)


@contextlib.contextmanager
def naming_damage() -> Iterator[None]:
    """Each library has its own errors for a damaged file."""
    try:
        yield
    except (TwrcError, MemoryError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FAULTS_OF_THE_MACHINE:
            raise
        if "memory allocation failed" in str(error):  # HDF5's words
            raise MemoryError from error
        raise InputError(f"it is damaged or cut short ({error}): save it again") from error


class Stored(NamedTuple):
    values: np.ndarray
    axes: tuple[str, ...] | None = None  # where the format itself says what they are
    doubt: str = ""  # why only the user can say it
    # Only what is chosen is loaded. Until then, `values` has just the shape and the type.
    load: Callable[[], np.ndarray] | None = None
    refusal: str = ""  # why it cannot be loaded, in which case `values` says nothing
    # The name and shape of the file's array of delays, if it has one.
    delays: tuple[str, tuple[int, ...]] | None = None

    def loaded(self) -> "Stored":
        if self.refusal:
            raise InputError(self.refusal)
        if self.load is None:
            return self
        check_size(self.values.size)
        with naming_damage():
            return self._replace(values=self.load(), load=None)


class Contents(NamedTuple):
    arrays: dict[str, Stored]
    # MATLAB's users often keep a channel in each column, so its last axis is in doubt sooner.
    from_matlab: bool = False
    # The reader has already used these of the user's options: "variable" or "users".
    has_used: str = ""
    by_others: bool = True  # neither NumPy nor SciPy wrote it, so `twrc channels --out` did not
    is_plain: bool = False  # it began as the plain form, so any other array was added on purpose
    # A table whose columns place each row in the band has its delays here, laid out alike.
    columns: dict[str, Stored] | None = None


Named = Iterator[tuple[str, Stored]]


def vectors(values: np.ndarray) -> Stored:
    """(..., antennas) values whose layout is certain."""
    return Stored(values, ("draw",) * (values.ndim - 1) + ("antenna",))


def unread(shape: tuple[int, ...], kind: Any, load: Callable[[], np.ndarray]) -> Stored:
    return Stored(np.broadcast_to(np.zeros((), kind), shape), load=load)


def unreadable(why: str, shape: tuple[int, ...] = ()) -> Stored:
    """What is refused only if it is chosen."""
    return Stored(np.zeros(shape), refusal=why)


def unread_numbers(shape: tuple[int, ...], kind: np.dtype, load: Callable[[], np.ndarray]) -> Any:
    """The same for any type: a dictionary for a record's fields, and None if it is no number."""
    if kind.names is None:
        return unread(shape, kind, load) if kind.kind in "iufc" else None

    def records() -> np.ndarray:
        check_bytes("an array of records", int(np.prod(shape, dtype=float)) * kind.itemsize)
        return load()

    def joined() -> np.ndarray:
        return from_parts((values := records())["real"], values["imag"])

    def field(name: str) -> Any:
        return unread_numbers(shape + kind[name].shape, kind[name].base, lambda: records()[name])

    if sorted(kind.names) == ["imag", "real"] and not kind.hasobject:
        return unread(shape + kind["real"].shape, complex, joined)
    return {name: field(name) for name in kind.names}


def from_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    return np.asarray(real + 1j * imag.astype(float))


def last_name(path: str) -> str:
    return path.rpartition("/")[2]


def meaning(name: str) -> tuple[str, str] | None:
    """The vector that a name such as `H1`, `h1_re` or `Im(h1)` stands for, and its part."""
    found = _NAME.fullmatch(bare(name))
    return (found[2], (found[1] or found[3] or "")[:1]) if found else None


def check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"it holds {entries:,} numbers, and the limit is {MAX_ENTRIES:,}: split it"
        )


def check_bytes(what: str, count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(f"{what} is over the limit of {MAX_BYTES // 2**20} MiB: split it")


def _stacked(cells: list[Stored], shape: tuple[int, ...]) -> Stored:
    kind = complex if any(np.iscomplexobj(each.values) for each in cells) else float
    return unread(
        shape, kind, lambda: np.reshape([c.loaded().values.ravel() for c in cells], shape)
    )


def _cell_axes(name: str, outer: tuple[int, ...], inner: tuple[int, ...]) -> tuple[str, ...] | None:
    """A cell holds whole vectors or matrices, so its own axes are never the antennas'."""
    is_one_user = bool(meaning(last_name(name)))
    if len(inner) == 1 and (is_one_user or (len(outer) == 1 or outer[0] != 2 == outer[-1])):
        return ("draw",) * (len(outer) - 1) + ("draw" if is_one_user else "user", "antenna")
    if len(inner) == 2 and inner[1] == 2 and outer != (2,) and not is_one_user:
        return ("draw",) * len(outer) + ("antenna", "user")
    return None


def _from_cells(name: str, cells: np.ndarray) -> Named:
    """MATLAB's cell and struct arrays: what all elements have alike, stacked on first axes."""
    if cells.size == 1:
        yield from numeric(name, cells.flat[0])
        return
    elements = [dict(numeric(name, cell)) for cell in cells.flat]
    outer = cells.squeeze().shape
    for key in elements[0] if elements else ():
        alike = [np.squeeze(each[key].values) for each in elements if key in each]
        if len(alike) == cells.size and len({each.shape for each in alike}) == 1:
            stacked = _stacked([each[key] for each in elements], outer + alike[0].shape)
            is_complex = np.iscomplexobj(stacked.values)
            axes = _cell_axes(key, outer, alike[0].shape) if is_complex else None
            is_plain = axes or not alike[0].ndim
            yield (
                key,
                stacked._replace(axes=axes, doubt="" if is_plain else "what do its cells hold?"),
            )
        else:  # MATLAB's own way to name each, for --variable
            yield from ((f"{key}{{{n}}}", e[key]) for n, e in enumerate(elements, 1) if key in e)


def numeric(name: str, value: Any) -> Named:
    """The numeric arrays in a value, however it nests them."""
    if isinstance(value, Stored):
        yield name, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from numeric(f"{name}/{key}" if name else key, item)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        if sorted(value.dtype.names) == ["imag", "real"] and not value.dtype.hasobject:
            yield name, Stored(from_parts(value["real"], value["imag"]))
        else:
            yield from numeric(name, {key: value[key] for key in value.dtype.names})
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        yield name, Stored(value)
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        yield from _from_cells(name, value)
    elif meaning(last_name(name)):
        cure = "save it as one, or pick others with --variable"
        yield name, unreadable(f"{name} is not a plain numeric array: {cure}")

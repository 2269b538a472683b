"""Octave's default format: text, with comment lines that name and shape each variable."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from twrc.files.channels.contents import Contents, check_size, numeric

_START = re.compile(r"^[#%] name: (.*)\n(?=[#%] type: )", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
_NUMERIC = re.compile(r"(global )?(float |u?int\d+ )?(complex )?(scalar|(diagonal )?matrix)")
Variables = Iterator[tuple[str, str]]


def is_octave(text: str) -> bool:
    return bool(_START.search(text[:2000]))


def _numbers(words: list[str], is_complex: bool) -> np.ndarray:
    values = np.array(["nan" if word == "NA" else word for word in words], float)
    return values.view(complex) if is_complex else values


def _value(text: str, following: Variables) -> Any:
    """An array, a struct's dictionary, or None. Cells and fields are the variables that follow."""
    fields = dict(_FIELD.findall(text))
    kind, words = fields["type"], re.sub(r"(?m)^[#%].*$|[(),]", " ", text).split()
    if "string" in kind:
        return None
    axes = int(fields.get("ndims", 0))
    shape = tuple(map(int, words[:axes] or (fields.get("rows", 1), fields.get("columns", 1))))
    if kind.endswith("struct"):
        members = itertools.islice(following, int(fields["length"]))
        return {name: _value(member, following) for name, member in members}
    if not (kind.endswith("cell") or _NUMERIC.fullmatch(kind)):
        return None
    check_size(math.prod(shape))
    if kind.endswith("cell"):
        cells = np.empty(math.prod(shape), object)
        for n in range(len(cells)):
            cells[n] = _value(next(following)[1], following)
        return cells.reshape(shape, order="F")
    values = _numbers(words[axes:], "complex" in kind)
    if "diagonal" in kind:
        return np.pad(np.diag(values), [(0, size - len(values)) for size in shape])
    return values.reshape(shape, order="F" if axes else "C")


def read_octave(text: str) -> Contents:
    _, *parts = _START.split(text)
    variables = zip(parts[::2], parts[1::2], strict=True)
    values = {name: _value(body, variables) for name, body in variables}
    return Contents(dict(numeric("", values)), from_matlab=True)

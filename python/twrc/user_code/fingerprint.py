"""A digest of all that a function's results depend on, as far as Python can show it.

It follows the function's code, defaults and closure, and the globals that it names, into the user's
other functions, classes and modules. Comments, line numbers and unrelated code do not count, so a
script or notebook may change around it. Installed libraries count by name alone.
"""

import contextlib
import dis
import hashlib
import importlib.util
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from twrc.user_code.loading import is_users

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


def _is_users_module(module: Any) -> bool:
    file = getattr(module, "__file__", None) or ""
    is_main = getattr(module, "__name__", "") == "__main__"  # a notebook, or a script of any name
    return is_main or (file.endswith(".py") and is_users(file))


def _names(code: types.CodeType, *operations: str) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant, *operations)


def _closed_over(function: types.FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it is still empty
            values.append(cell.cell_contents)
    return values


def _source_of(module: str) -> bytes:
    """Of a user's module that a function imports only when it is called."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(module)
        if spec and spec.origin and is_users(spec.origin):
            return Path(spec.origin).read_bytes()
    return b""


class Fingerprint:
    """`modules` are the user's own that it met, which another machine would lack."""

    def __init__(self, value: Any) -> None:
        self.modules: set[Any] = set()
        self._seen: dict[int, tuple[Any, bytes]] = {}  # the value is kept, so that its id stays
        self.sha256 = self._digest(value).hex()

    def _digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            text = value if isinstance(value, bytes) else ascii(value).encode()
            return hashlib.sha256(type(value).__name__.encode() + text).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"itself"
            digests = [self._digest(part) for part in self._parts(value)]
            ordered = sorted(digests) if isinstance(value, set | frozenset) else digests
            kind = type(value).__name__.encode()
            self._seen[id(value)] = value, hashlib.sha256(kind + b"".join(ordered)).digest()
        return self._seen[id(value)][1]

    def _is_own(self, module: Any) -> bool:
        if own := _is_users_module(module):
            self.modules.add(module)
        return own

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        self._is_own(sys.modules.get(function.__module__))
        named = [scope.get(name) for name in _names(code, "LOAD_GLOBAL", "LOAD_NAME")]
        closed = _closed_over(function)
        imported = [_source_of(name) for name in _names(code, "IMPORT_NAME")]
        return [code, function.__defaults__, function.__kwdefaults__, closed, named, imported]

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple, set, frozenset):
            return value
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, types.ModuleType | type):
            is_class = isinstance(value, type)
            if not self._is_own(sys.modules.get(value.__module__) if is_class else value):
                return [value.__name__]
            members = vars(value).items()
            kept = [(k, v) for k, v in members if not k.startswith("__") or callable(v)]
            return [kept, getattr(value, "__bases__", ())]
        if isinstance(value, types.FunctionType) and is_users(value.__code__.co_filename):
            return self._function_parts(value)
        if callable(value) and hasattr(value, "__wrapped__"):  # compiled, cached or decorated
            return [value.__wrapped__]
        if isinstance(value, types.FunctionType):
            # A library may have made it from the user's function and options, as grad(f, 1) does.
            given = [x for x in _closed_over(value) if type(x) in (types.FunctionType, *_PLAIN)]
            return [value.__module__, value.__qualname__, *given]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, classmethod):
            return [value.__func__]
        try:
            state = value.__reduce_ex__(4)
        except Exception:  # a lock or an open file has no state to keep
            return [getattr(value, "__name__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in state]

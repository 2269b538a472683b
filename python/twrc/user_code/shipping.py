"""A user's function as bytes, which a worker can run without the user's files."""

import contextlib
import functools
import io
import marshal
import pickle
import sys
import types
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from twrc.errors import RunError
from twrc.runtime.dependencies import require

_PYTHON = "{}.{}".format(*sys.version_info)
_CACHED = type(functools.cache(len))


@dataclass(frozen=True)
class Parcel:
    """It only ever goes from a sweep to its own workers, and never into a file."""

    content: bytes
    python: str

    def unpack(self) -> Any:
        if self.python != _PYTHON:
            raise RunError(
                f"your function is for Python {self.python}, and the worker has {_PYTHON}: "
                "match them"
            )
        return pickle.loads(self.content)


def unpacked(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: x.unpack() if isinstance(x, Parcel) else x for name, x in settings.items()}


def pack(value: Any, modules: Iterable[Any]) -> Parcel:
    """Whatever `value` needs from `modules` goes along, where a pickle would only name it."""
    cloudpickle = require("cloudpickle", "a sweep of your own function")

    class Pickler(cloudpickle.Pickler):  # type: ignore[name-defined]
        def reducer_override(self, each: Any) -> Any:
            if isinstance(each, _CACHED):
                return functools.cache, (each.__wrapped__,)
            if isinstance(each, types.CodeType):  # whole, so that an error can name its file
                return marshal.loads, (marshal.dumps(each),)
            return super().reducer_override(each)

    content, already = io.BytesIO(), cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(content).dump(value)
    return Parcel(content.getvalue(), _PYTHON)

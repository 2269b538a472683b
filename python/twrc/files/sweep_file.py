"""Sweep files, which are TOML."""

import os
import sys
from pathlib import Path
from typing import Any

from twrc.errors import InputError
from twrc.files.reading import checked_path, decode
from twrc.user_code.loading import names_code

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1
_MAX_BYTES = 2**20


def as_key(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace("normalize", "normalise")


def _flatten(table: dict[str, Any], keys: dict[str, Any]) -> None:
    for name, value in table.items():
        key = as_key(name)
        if isinstance(value, dict) and key in ("scenario", "grid", "sweep", "stop"):
            _flatten(value, keys)
        elif key in keys:
            raise InputError(f"{key} is given twice: keep one")
        else:
            keys[key] = value


def _with_code_found(given: Any, folder: Path, allow_code: bool) -> list[Any]:
    """Each on its own, and any FILE.py:NAME found beside the sweep file."""
    values: list[Any] = []
    for item in given if isinstance(given, list) else [given]:
        values += map(str.strip, item.split(",")) if isinstance(item, str) else [item]
    if not allow_code and (code := next(filter(names_code, values), None)):
        raise InputError(
            f"it names the code {code!r}, and a sweep file is data. If you trust it, "
            "pass --allow-code (allow_code=True in Python)."
        )
    return [str(folder / os.path.expanduser(s)) if names_code(s) else s for s in values]


def read_sweep_file(path: str | os.PathLike[str], allow_code: bool = False) -> dict[str, Any]:
    """Its keys, in lower case and out of their tables, with the files it names found beside it."""
    path, keys = checked_path(path, _MAX_BYTES), dict[str, Any]()
    try:
        _flatten(tomllib.loads(decode(path.read_bytes())), keys)
        if not keys:
            raise InputError('it has no settings: add one such as snr_db = "0:20:5"')
        if keys.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"its format_version is not {FORMAT_VERSION}: upgrade gr-twrc")
        for name in ("scheme", "system"):
            if name in keys:
                keys[name] = _with_code_found(keys[name], path.parent, allow_code)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not TOML: {error}. Put words and ranges in straight quotes, "
            "and write decimals with a point."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "channel" in keys:
        names = keys["channel"] if isinstance(keys["channel"], list) else [keys["channel"]]
        keys["channel"] = [path.parent / name if isinstance(name, str) else name for name in names]
    return keys

"""Channels in JSON, as people, NumPy's `tolist` and pandas write them."""

import contextlib
import json
import re
from typing import Any

import numpy as np

from twrc.arguments.spellings import bare
from twrc.errors import InputError
from twrc.files.channels.contents import Contents, Stored, meaning, vectors
from twrc.files.channels.delays import is_delay_name, parsed_delays
from twrc.files.channels.formats.numbers import is_gap, parse_complex
from twrc.files.channels.formats.rows import to_text
from twrc.files.channels.formats.tables import read_table
from twrc.files.channels.options import Options
from twrc.files.channels.terminals import Wanted


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON's keys have no order, so those that are numbers get theirs."""
    if len(dict(pairs)) < len(pairs):
        raise InputError("a JSON object has the same key twice: keep one")
    is_numbered = all(key.isdecimal() and len(key) < 20 for key, _ in pairs)
    return dict(sorted(pairs, key=lambda pair: int(pair[0])) if is_numbered else pairs)


def _json_numbers(value: Any, may_have_gaps: bool) -> Any:
    """Nested lists of numbers, from numbers, strings, and objects of `re` and `im`."""
    if isinstance(value, list):
        items = [_json_numbers(item, may_have_gaps) for item in value]
        if None in value and (model := next((x for x in items if isinstance(x, list)), None)):
            gap = np.full(np.array(model, object).shape, np.nan).tolist()  # for a whole vector
            return [gap if old is None else new for old, new in zip(value, items, strict=True)]
        return items
    if value is None or (isinstance(value, str) and is_gap(value)):
        if may_have_gaps:
            return np.nan
        raise InputError(
            f"{json.dumps(value)} is not a number: write one, "
            "or leave out such channels with --skip-empty"
        )
    if isinstance(value, dict):
        parts = {bare(key)[:2]: _json_numbers(item, may_have_gaps) for key, item in value.items()}
        if (
            len(value) == 2
            and set(parts) == {"re", "im"}
            and np.shape(parts["re"]) == np.shape(parts["im"])
        ):
            return (np.array(parts["re"], float) + 1j * np.array(parts["im"], float)).tolist()
        if set(parts) == {"im"}:
            raise InputError("its numbers lack real parts, as from an old pandas: use to_csv()")
    elif isinstance(value, str):
        if (number := parse_complex(value)) is not None:
            return number
    elif isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    raise InputError(f'{json.dumps(value)[:40]} is not a number: write 1.5, [1, 2] or "1+2j"')


def _json_array(value: Any, pairs_from: int, options: Options) -> Stored:
    """With `pairs_from` axes or more, a last axis of two real numbers is [re, im], unless named."""
    numbers = _json_numbers(value, options.skip_empty)
    if any(isinstance(item, list) for item in np.array(numbers, dtype=object).flat):
        raise InputError("its lists differ in length: give every channel the same antennas")
    values = np.array(numbers)
    is_pairs = values.ndim >= pairs_from and values.shape[-1] == 2 and not np.iscomplexobj(values)
    return Stored(values @ [1, 1j] if is_pairs and values.ndim != len(options.axes) else values)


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
        raise InputError(
            "it holds h1 and h2 in several places: pick with --variable, or make a list of them"
        )
    return inside[0] if inside else None


def _is_cell(value: Any) -> bool:
    if isinstance(value, dict):
        return (
            bool(value)
            and {bare(key)[:2] for key in value} <= {"re", "im"}
            and len(value) < 3
            and all(map(_is_cell, value.values()))
        )
    return not isinstance(value, list)


def _is_row(value: Any) -> bool:
    return isinstance(value, dict) and not _is_cell(value) and all(map(_is_cell, value.values()))


def _rows(document: Any) -> list[list[Any]] | None:
    """Headings and rows, if it is a table of single numbers in one of pandas' orientations."""
    if isinstance(document, dict) and {"schema", "data"} <= set(document):
        return _rows(document["data"])
    if isinstance(document, dict) and {"columns", "data"} <= set(document):
        labels = document.get("index") or range(len(document["data"]))
        pairs = zip(labels, document["data"], strict=True)
        return [["", *document["columns"]], *([label, *row] for label, row in pairs)]
    if isinstance(document, list) and document and all(map(_is_row, document)):
        return [list(document[0]), *([row.get(key) for key in document[0]] for row in document)]
    if not (isinstance(document, dict) and document):
        return None
    if all(map(_is_row, document.values())):
        inner = list(next(iter(document.values())))
        if any(set(each) != set(inner) for each in document.values()):
            return None
        rows = [["", *document], *([key, *(c[key] for c in document.values())] for key in inner)]
        is_by_index = any(map(meaning, inner)) or (
            len(inner) == 2 != len(document) and not any(map(meaning, document))
        )
        return [list(row) for row in zip(*rows, strict=True)] if is_by_index else rows
    # Plain lists side by side are a table too, if one of them says what the rows are.
    flat = {k: v for k, v in document.items() if isinstance(v, list) and all(map(_is_cell, v))}
    length = next((len(v) for k, v in flat.items() if meaning(k)), 0)
    flat = {key: value for key, value in flat.items() if len(value) == length}
    if {*filter(meaning, document)} <= set(flat) and length and not all(map(meaning, flat)):
        return [list(flat), *map(list, zip(*flat.values(), strict=True))]
    return None


def _as_table(rows: list[list[Any]], options: Options, wanted: Wanted) -> Contents:
    cells = [[_json_numbers(c, True) if isinstance(c, dict) else c for c in row] for row in rows]
    try:
        return read_table(to_text(cells), options, wanted, has_header=True)
    except InputError as error:
        told = re.sub(r"line (\d+)", lambda line: f"row {int(line[1]) - 1}", str(error))
        raise InputError(told) from None


def _at(document: Any, name: str) -> Any:
    """The value under a key, or under a path of keys such as `run.H`, in all records."""
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return [_at(record, name) for record in document]
    first, _, rest = name.replace("/", ".").partition(".")
    if isinstance(document, dict) and (name in document or first in document):
        return document[name] if name in document else _at(document[first], rest)
    keys = ", ".join(list(document)[:8]) if isinstance(document, dict) else "no names"
    raise InputError(f"it holds no {name!r}, but {keys}: change --variable")


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_as_object)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"line {error.lineno} is not JSON: {error.msg}") from None
    records = []
    for number, line in enumerate(text.split("\n"), 1):  # JSON Lines
        try:
            records += [json.loads(line, object_pairs_hook=_as_object)] if line.strip() else []
        except json.JSONDecodeError as error:
            raise InputError(f"line {number} is not JSON: {error.msg}") from None
    return records


def _delays_in(document: Any, options: Options, wanted: Wanted) -> dict[str, Stored]:
    """Those that `path_delays` names, or else those that show that it holds paths."""
    if isinstance(wanted.band, str):
        names = parsed_delays(wanted.band).names
        return {name: _json_array(_at(document, name), 99, options) for name in names}
    record, found = document[0] if document and isinstance(document, list) else document, {}
    for name in filter(is_delay_name, record if isinstance(record, dict) else ()):
        with contextlib.suppress(InputError):
            found[name] = _json_array(_at(document, name), 99, options)
    return found


def read_json(text: str, options: Options, wanted: Wanted) -> Contents:
    document = _parsed(text)
    if (rows := _rows(document)) and (len(options.variable) != 1):
        return _as_table(rows, options, wanted)
    contents = _arrays_in(document, options)
    return contents._replace(arrays=contents.arrays | _delays_in(document, options, wanted))


def _arrays_in(document: Any, options: Options) -> Contents:
    variable = options.variable
    if variable:
        pairs_from = 2 if variable[1:] else 3
        return Contents({n: _json_array(_at(document, n), pairs_from, options) for n in variable})
    if found := _json_vectors(document):
        whole = {key: (meaning(key) or "  ")[1] == "" for key in found}
        arrays = {k: _json_array(v, 2 if whole[k] else 99, options) for k, v in found.items()}
        if isinstance(document, list) and all(s.values.ndim == 2 for s in arrays.values()):
            arrays = {
                key: vectors(stored.values) for key, stored in arrays.items()
            }  # a record each
        return Contents(arrays)
    named = document if isinstance(document, dict) else {"": document}
    lists = {key: value for key, value in named.items() if isinstance(value, list)}
    return Contents({key: _json_array(value, 3, options) for key, value in lists.items()})

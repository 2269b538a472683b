"""Excel workbooks. A sheet is a table like any other."""

import zipfile
from pathlib import Path
from typing import Any

from twrc.errors import InputError
from twrc.files.channels.contents import MAX_CELLS, Contents, meaning
from twrc.files.channels.formats.rows import to_text
from twrc.files.channels.formats.tables import read_table
from twrc.files.channels.options import Options
from twrc.files.channels.terminals import Wanted
from twrc.runtime.dependencies import require, shell_words

MAX_UNPACKED_BYTES = 64 * 2**20


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"a sheet is limited to {MAX_CELLS:,} cells: save it as CSV")


def _cells(sheet: Any) -> list[tuple[Any, ...]]:
    """The stored values of formulas, never the formulas; without empty columns on the left."""
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        _check_cells(count := count + max(len(row), 1))
        rows.append(row)
    starts = [next((n for n, c in enumerate(row) if c is not None), None) for row in rows]
    left = min((start for start in starts if start is not None), default=None)
    return [] if left is None else [row[left:] for row in rows]


def read_xlsx(path: Path, archive: zipfile.ZipFile, options: Options, wanted: Wanted) -> Contents:
    """One name in `variable` picks a sheet; two or four pick columns."""
    variable = options.variable
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacked it is over {MAX_UNPACKED_BYTES // 2**20} MiB: save it as CSV")
    for name in archive.namelist():
        if name.startswith(
            "xl/worksheets/"
        ):  # to count its cells is far quicker than to parse them
            sheet = archive.read(name)
            _check_cells(sheet.count(b"<c ") + sheet.count(b"<c>"))
    with path.open("rb") as file:
        book = require("openpyxl", "an Excel file").load_workbook(file, True, data_only=True)
        sheets = {sheet.title: rows for sheet in book.worksheets if (rows := _cells(sheet))}
    headed = [
        title
        for title, rows in sheets.items()
        if any(meaning(str(cell)) for row in rows[:20] for cell in row)
    ]
    titles = list(variable) if len(variable) == 1 else headed or list(sheets)
    if len(titles) != 1 or titles[0] not in sheets:
        raise InputError(
            f"it has values on the sheets {', '.join(sheets)}: pick one, as in "
            f"--variable {shell_words(next(iter(sheets)))}"
            if sheets
            else "it holds no numbers: fill a sheet, with the headings h1 and h2"
        )
    text = to_text(sheets[titles[0]])
    if len(variable) == 1:
        return read_table(text, options._replace(variable=()), wanted)._replace(has_used="variable")
    return read_table(text, options, wanted)

"""Results that show themselves: as text within 100 columns, and as HTML in a notebook."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from twrc.arguments.console import table_lines
from twrc.arguments.spellings import suggestion

WIDTH = 100
_LARGEST_MATRIX = 8


def filled(text: str) -> str:
    """It breaks after a comma where it can."""
    phrases = (x if len(x) >= WIDTH else x.replace(" ", "\0") for x in text.split(", "))
    return textwrap.fill(", ".join(phrases), WIDTH, break_on_hyphens=False).replace("\0", " ")


def _in_panels(rows: Sequence[Sequence[str]]) -> str:
    """Columns that do not fit go on below, beside the first one again."""
    panels = [[0]]
    for column in range(1, len(rows[0])):
        wider = table_lines([[row[n] for n in (*panels[-1], column)] for row in rows])
        if max(map(len, wider)) > WIDTH and panels[-1][1:]:
            panels.append([0])
        panels[-1].append(column)
    return "\n\n".join(
        "\n".join(table_lines([[row[n] for n in x] for row in rows])) for x in panels
    )


class Table(NamedTuple):
    """The first of the `rows` heads the columns."""

    title: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        above, below = ("\n".join(map(filled, lines)) for lines in (self.title, self.notes))
        return "\n\n".join(filter(None, [above, _in_panels(self.rows), below]))

    def html(self) -> str:
        def cells(tag: str, row: Sequence[str]) -> str:
            sides = ("left", *["right"] * (len(row) - 1))
            return "".join(
                f'<{tag} style="text-align:{side};white-space:pre">{html.escape(text)}</{tag}>'
                for side, text in zip(sides, row, strict=True)
            )

        above, below = ("<br>".join(map(html.escape, x)) for x in (self.title, self.notes))
        body = "".join(f"<tr>{cells('td', row)}</tr>" for row in self.rows[1:])
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p>'
            f'<table style="margin-left:0"><thead><tr>{cells("th", self.rows[0])}</tr></thead>'
            f"<tbody>{body}</tbody></table><p><small>{below}</small></p></div>"
        )


class Shown:
    """Gives `print` and a notebook the class's `_tables`."""

    def _tables(self) -> Iterable[Table]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def brief(value: Any) -> str:
    """
    >>> brief({"a": [0.123456, None], "b": 20000})
    'a: [0.12346, -], b: 20,000'
    """
    if isinstance(value, dict):
        return ", ".join(f"{name}: {brief(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(brief, value))}]"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "-" if value is None else str(value)
    return format(value, "," if isinstance(value, int) else ".5g")


def spread_table(title: str, values: dict[str, Any], notes: Sequence[str] = ()) -> Table:
    """Of numbers, or of how arrays of them are spread. Those that are None are left out."""
    given = {name: np.ravel(each) for name, each in values.items() if each is not None}
    if all(len(each) == 1 for each in given.values()):
        return Table(
            [title], [["", "value"], *([n, f"{x[0]:#.5g}"] for n, x in given.items())], notes
        )
    rows = [
        [name, *(f"{x:#.5g}" for x in (each.mean(), each.min(), np.median(each), each.max()))]
        for name, each in given.items()
    ]
    return Table([title], [["", "mean", "least", "median", "most"], *rows], notes)


def matrix_tables(**matrices: np.ndarray) -> list[Table]:
    """Of those that are single, and small enough."""
    return [
        Table(
            [],
            [
                [name, *map(str, range(x.shape[1]))],
                *([str(n), *(f"{y:.3f}" for y in row)] for n, row in enumerate(x)),
            ],
        )
        for name, x in matrices.items()
        if x.ndim == 2 and max(x.shape) <= _LARGEST_MATRIX
    ]


class Results(dict[str, Any]):
    """A dictionary whose keys are also its attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no result {name!r}.{suggestion(name, self)}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def _repr_html_(self) -> str:
        cells = ((name, brief(x)) for name, x in self.items() if x is not None)
        return Table(
            [], [["name", "value"], *([n, textwrap.shorten(x, 80)] for n, x in cells)]
        ).html()


def rebuilt(value: Any, kind: type[dict[str, Any]]) -> Any:
    """With every dictionary inside it of that `kind`."""
    if isinstance(value, dict):
        return kind({name: rebuilt(each, kind) for name, each in value.items()})
    return [rebuilt(each, kind) for each in value] if isinstance(value, list) else value

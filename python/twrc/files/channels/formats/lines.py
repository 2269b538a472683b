"""A table's text in blocks of lines, so that a long one never stands in memory as cells."""

import itertools
import os
import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

import numpy as np

from twrc.files.channels import contents
from twrc.files.channels.formats.line_breaks import join_quoted
from twrc.files.reading import check_text

DELIMITERS = "\t;,| "
# A "#" may also head a column of row numbers, or start a spreadsheet's error value.
COMMENT_SIGN = r"(?://|#(?!N/A|[A-Z/0]+[!?]))"
_COMMENT = re.compile(rf'[\t"]*(%|(?!#[,;\t]){COMMENT_SIGN})')
_DECORATION = re.compile(r'"?sep=."?|[-=|+: ]{3,}|```\w*')
_INVISIBLE = re.compile("[\u200b-\u200f\ufeff]")
_BEFORE_NO_NUMBER = re.compile(r'\n(?![ "(+-]*\d)')
_STARTS_A_ROW = np.array([chr(code).isalnum() or chr(code) in ' "(+-.' for code in range(256)])
_BLOCK_CHARACTERS, _HEAD_LINES = 2**17, 2000


class Line(NamedTuple):
    number: int
    text: str  # without a comment sign in front
    is_comment: bool


class Block(NamedTuple):
    numbers: np.ndarray  # of the lines that are neither blank nor comments
    texts: list[str]
    comments: list[Line]


def _classified(first_number: int, text: str, texts: list[str]) -> Block:
    """`texts` are the lines of `text`."""
    kept, comments, n, place = np.ones(len(texts), bool), [], 0, 0
    for found in _BEFORE_NO_NUMBER.finditer("\n" + text):  # the others are rows for sure
        n, place = n + text.count("\n", place, found.start()), found.start()
        line = texts[n].strip(" ")
        if not line.strip(DELIMITERS + "\"'") or _DECORATION.fullmatch(line):
            kept[n] = False
        elif _COMMENT.match(line):
            kept[n] = False
            comments.append(Line(first_number + n, line.lstrip("#%/ "), True))
    rows = list(itertools.compress(texts, kept.tolist()))
    return Block(first_number + np.flatnonzero(kept), rows, comments)


def _cleaned(text: str) -> str:
    if not check_text(text).isascii():
        text = _INVISIBLE.sub("", text).replace("\u00a0", " ")
    return text.rstrip("\x1a").removesuffix("\n")


def _blocks(file: TextIO) -> Iterator[Block]:
    def next_line() -> str | None:
        return _cleaned(line) if (line := file.readline()) else None

    number = 1
    while text := file.read(_BLOCK_CHARACTERS) + file.readline():
        texts = (text := _cleaned(text)).split("\n")
        if '"' in text:
            join_quoted(texts, next_line)
            text = "\n".join(texts)
        yield _classified(number, text, texts)
        number += len(texts)


class Lines:
    """The `head` is enough to tell what kind of table it is. The rest can be read once."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._rest, self._read = file, _blocks(file), []
        self.head: list[Line] = []
        while len(self.head) < _HEAD_LINES and (block := next(self._rest, None)):
            self._read.append(block)
            rows = zip(block.numbers[:_HEAD_LINES].tolist(), block.texts, strict=False)
            self.head += [*block.comments, *(Line(n, text.strip(" "), False) for n, text in rows)]
        self.head = sorted(self.head)[:_HEAD_LINES]

    def check_cells(self, first: int, width: int) -> None:
        """Count the rows from line `first` on, which is far quicker than to read too many."""
        file, place = self._file, self._file.tell()
        if file.seek(0, os.SEEK_END) > contents.MAX_ENTRIES:  # a cell takes a character at least
            file.seek(0)
            for _ in range(first - 1):
                file.readline()
            rows = 0
            while text := file.read(_BLOCK_CHARACTERS) + file.readline():
                codes = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
                starts = codes[1:][codes[:-1] == ord("\n")]
                rows += int(np.count_nonzero(_STARTS_A_ROW[starts]))
            contents.check_size(rows * width)
        file.seek(place)

    def starting_at(self, number: int) -> Iterator[Block]:
        for block in itertools.chain(self._read, self._rest):
            if (start := int(np.searchsorted(block.numbers, number))) < len(block.texts):
                yield Block(block.numbers[start:], block.texts[start:], [])

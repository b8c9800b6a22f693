"""What one cell of text holds, and columns of such cells as numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from labkit.errors import DataError
from labkit.tables.clocks import stamp
from labkit.tables.draft import Column, Draft
from labkit.tables.units import find_unit

NUMBER, TIME, TEXT, EMPTY, FAULT = "n", "s", "t", " ", "!"
MISSING = (
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "null",
    "none",
    "-",
    "--",
    "---",
    "–",
    "—",
    "?",
)
_FAULT = re.compile(
    r"(?i)[+-]?(inf(inity)?|0\.#inf0*|ovf|ovl?d|o\.?l\.?|over|under|(over|under) ?(load|range|flow)"
    r"|open( ?tc)?|burn ?out|err(or)?|fault)|\+{3,}|-{4,}|\*{3,}|#{3,}|#[a-z/0]+[!?]"
)
_NUMBER = re.compile(r"([+-]? *(?:[\d.,]*\d[.]?)(?:[eE][+-]?\d+)?) ?(.*)")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"[+-]?[01]+([{mark}][01]*)?([eE][+-]?[01]+)?") for mark in ".,"}
_TYPOGRAPHY = str.maketrans("−–－＋．", "---+.", "\xa0\u202f\u2009'’")
# Cells that differ only in their digits are of one kind, so a column has few shapes to study.
_SHAPE = str.maketrans("23456789", "11111111")
_OUTLINE = str.maketrans("023456789", "111111111")


class Content(NamedTuple):
    kind: str
    mark: str = ""  # the decimal mark that the cell proves; ",?" for 1,234 and ".?" for 1.234
    unit: str = ""


def study(cell: str) -> Content:
    """What a stripped cell holds.

    >>> study("21,5 °C"), study("1,234").mark
    (Content(kind='n', mark=',', unit='°C'), ',?')
    """
    return _study_shape(cell.translate(_SHAPE))


def kinds(cells: Sequence[str]) -> str:
    """One letter for each cell of a row."""
    return _row_kinds("\0".join(cells).translate(_SHAPE)) if cells else ""


def outlines(texts: Iterable[str]) -> list[str]:
    """The lines with every digit made 1. A long log has few, so each is worth studying once."""
    return "\n".join(texts).translate(_OUTLINE).split("\n")


@lru_cache(maxsize=2000)
def _row_kinds(shapes: str) -> str:
    return "".join([_study_shape(shape).kind for shape in shapes.split("\0")])


@lru_cache(maxsize=20_000)
def _study_shape(shape: str) -> Content:
    if len(shape) > 80:
        return Content(TEXT)
    if shape.lower() in MISSING:
        return Content(EMPTY)
    if _FAULT.fullmatch(shape):
        return Content(FAULT)
    if stamp(shape) and not _GROUPED[","].fullmatch(shape):
        return Content(TIME)
    found = _NUMBER.fullmatch(shape.translate(_TYPOGRAPHY))
    if not found or (found[2] and not (find_unit(found[2]) and shape.endswith(found[2]))):
        return Content(TEXT)
    digits = found[1].lstrip("+- ")
    marks = re.findall("[.,]", digits)
    grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]
    if len(marks) > 1:
        return Content(NUMBER, grouped[0], found[2]) if grouped else Content(TEXT)
    return Content(NUMBER, "".join(marks) + ("?" if grouped else ""), found[2])


def _value(text: str, cell: Content, decimal: str) -> float:
    if cell.kind != NUMBER:
        return np.inf if cell.kind == FAULT else np.nan
    digits = text.removesuffix(cell.unit).replace(" ", "")
    if not digits.isascii() or "'" in digits:
        digits = digits.translate(_TYPOGRAPHY)
    if (decimal if "?" in cell.mark else cell.mark) == ",":
        return float(digits.replace(".", "").replace(",", "."))
    return float(digits.replace(",", ""))


def transposed(rows: Iterable[Sequence[str]], width: int) -> list[list[str]]:
    """Rows of any lengths as ``width`` columns."""
    rows = [row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in rows]
    return [[row[i] for row in rows] for i in range(width)]


def convert(
    names: Sequence[str],
    texts: Sequence[Sequence[str]],
    lines: list[int],
    decimal: str | None,
    hint: str = "",
) -> Draft:
    """Columns of cells, from these lines, as floats where most cells are numbers, else as text.

    ``hint`` is the decimal mark to take, with a note, if the cells themselves leave it open.
    """
    draft = Draft([], lines=lines)
    columns = [_TextColumn(name, column) for name, column in zip(names, texts, strict=True)]
    proven = {mark for column in columns for mark in column.marks} & {".", ","}
    for column in columns:
        if not column.is_numeric():
            draft.columns.append(column.as_text())
            continue
        mark = decimal or _decimal_mark(column.marks, proven)
        if not mark:
            question = column.question_about_the_mark(lines)
            if not hint or proven:
                raise DataError(question)
            mark, draft.notes = hint, [f"Took commas as decimal marks, but {question}"]
        if mark == "," and column.marks != {""}:
            draft.decimal = mark
        draft.columns.append(column.as_numbers(mark))
        draft.unreadable += column.unreadable(lines)
    return draft


class _TextColumn:
    """A column's cells, with what each of their few ``shapes`` holds."""

    def __init__(self, name: str, texts: Sequence[str]) -> None:
        self.name, self.texts = name, texts
        self.shapes = "\0".join(texts).translate(_SHAPE).split("\0")
        counts = Counter(self.shapes)
        self.contents = {shape: _study_shape(shape) for shape in counts}
        self.found = Counter[str]()
        for shape, content in self.contents.items():
            self.found[content.kind] += counts[shape]
        self.marks = {content.mark for content in self.contents.values()}
        self.units = {content.unit for content in self.contents.values()} - {""}

    def is_numeric(self) -> bool:
        """Numbers in mixed units stay as text, so that they cannot be taken for one unit."""
        is_mixed = len(set(map(find_unit, self.units))) > 1 or (self.units and self.found[TIME])
        return not is_mixed and self.found[NUMBER] >= self.found[TEXT] + self.found[TIME]

    def as_text(self) -> Column:
        empty = {shape for shape, content in self.contents.items() if content.kind == EMPTY}
        pairs = zip(self.texts, self.shapes, strict=True)
        return Column(self.name, np.array([np.nan if s in empty else t for t, s in pairs], object))

    def as_numbers(self, mark: str) -> Column:
        pointed = self.texts
        if mark == ",":
            pointed = "\0".join(self.texts).replace(",", ".").split("\0")
        odd = {s: content for s, content in self.contents.items() if not _PLAIN[mark].fullmatch(s)}
        values = [
            _value(text, odd[shape], mark) if shape in odd else float(plain)
            for text, plain, shape in zip(self.texts, pointed, self.shapes, strict=True)
        ]
        return Column(self.name, np.array(values, dtype=float), min(self.units, default=""))

    def unreadable(self, lines: list[int]) -> list[tuple[int, str]]:
        if not (self.found[TEXT] or self.found[TIME]):
            return []
        rows = zip(lines, self.texts, self.shapes, strict=True)
        return [(n, text) for n, text, s in rows if self.contents[s].kind in (TEXT, TIME)]

    def question_about_the_mark(self, lines: list[int]) -> str:
        row = next(i for i, shape in enumerate(self.shapes) if "?" in self.contents[shape].mark)
        return (
            f"{self.texts[row]!r} in line {lines[row]} may have a decimal or a thousands "
            'mark. Pass decimal="," or decimal="." to say which is the decimal mark.'
        )


def _decimal_mark(in_column: set[str], in_table: set[str]) -> str:
    """The mark that settles a column's cells like 1,234 and 1.234, or "" if nothing does."""
    own = in_column & {".", ","}
    if len(own) == 1:
        return own.pop()
    if ",?" in in_column:
        return min(in_table) if len(in_table) == 1 and ".?" not in in_column else ""
    return "" if ".?" in in_column and in_table == {","} else "."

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


class Cell(NamedTuple):
    kind: str
    mark: str = ""  # the decimal mark that the cell proves; ",?" for 1,234 and ".?" for 1.234
    unit: str = ""


def study(cell: str) -> Cell:
    """What a stripped cell holds.

    >>> study("21,5 °C"), study("1,234").mark
    (Cell(kind='n', mark=',', unit='°C'), ',?')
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
def _study_shape(shape: str) -> Cell:
    if len(shape) > 80:
        return Cell(TEXT)
    if shape.lower() in MISSING:
        return Cell(EMPTY)
    if _FAULT.fullmatch(shape):
        return Cell(FAULT)
    if stamp(shape) and not _GROUPED[","].fullmatch(shape):
        return Cell(TIME)
    found = _NUMBER.fullmatch(shape.translate(_TYPOGRAPHY))
    if not found or (found[2] and not (find_unit(found[2]) and shape.endswith(found[2]))):
        return Cell(TEXT)
    digits = found[1].lstrip("+- ")
    marks = re.findall("[.,]", digits)
    grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]
    if len(marks) > 1:
        return Cell(NUMBER, grouped[0], found[2]) if grouped else Cell(TEXT)
    return Cell(NUMBER, "".join(marks) + "?" * bool(grouped), found[2])


def _value(text: str, cell: Cell, decimal: str) -> float:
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
    shaped = ["\0".join(column).translate(_SHAPE).split("\0") for column in texts]
    counted = [Counter(shapes) for shapes in shaped]
    studies = [{shape: _study_shape(shape) for shape in counts} for counts in counted]
    proven = {cell.mark for cells in studies for cell in cells.values()} & {".", ","}
    for name, column, shapes, counts, cells in zip(
        names, texts, shaped, counted, studies, strict=True
    ):
        found = Counter[str]()
        for shape, cell in cells.items():
            found[cell.kind] += counts[shape]
        units = {cell.unit for cell in cells.values()} - {""}
        # Numbers in mixed units stay as text, so that they cannot be taken for one unit.
        mixed = len({find_unit(unit) for unit in units}) > 1 or (units and found[TIME])
        if mixed or found[NUMBER] < found[TEXT] + found[TIME]:
            empty = {shape for shape, cell in cells.items() if cell.kind == EMPTY}
            kept = [np.nan if s in empty else text for text, s in zip(column, shapes, strict=True)]
            draft.columns.append(Column(name, np.array(kept, dtype=object)))
            continue
        marks = {cell.mark for cell in cells.values()}
        mark = decimal or _decimal_mark(marks, proven)
        if not mark:
            row = next(i for i, shape in enumerate(shapes) if "?" in cells[shape].mark)
            doubt = (
                f"{column[row]!r} in line {lines[row]} may have a decimal or a thousands "
                'mark. Pass decimal="," or decimal="." to say which is the decimal mark.'
            )
            if not hint or proven:
                raise DataError(doubt)
            mark, draft.notes = hint, [f"Took commas as decimal marks, but {doubt}"]
        pointed = column
        if mark == "," and marks != {""}:
            draft.decimal, pointed = mark, "\0".join(column).replace(",", ".").split("\0")
        odd = {shape: cell for shape, cell in cells.items() if not _PLAIN[mark].fullmatch(shape)}
        values = [
            _value(text, odd[shape], mark) if shape in odd else float(plain)
            for text, plain, shape in zip(column, pointed, shapes, strict=True)
        ]
        draft.columns.append(Column(name, np.array(values, dtype=float), min(units, default="")))
        if found[TEXT] or found[TIME]:
            rows = zip(lines, column, shapes, strict=True)
            draft.unreadable += [(n, text) for n, text, s in rows if cells[s].kind in (TEXT, TIME)]
    return draft


def _decimal_mark(in_column: set[str], in_table: set[str]) -> str:
    """The mark that settles a column's cells like 1,234 and 1.234, or "" if nothing does."""
    own = in_column & {".", ","}
    if len(own) == 1:
        return own.pop()
    if ",?" in in_column:
        return min(in_table) if len(in_table) == 1 and ".?" not in in_column else ""
    return "" if ".?" in in_column and in_table == {","} else "."

"""Text in columns: finding the separator, and splitting lines into cells."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress, takewhile
from typing import Any

import numpy as np
import pandas as pd

from labkit.errors import DataError
from labkit.tables.cells import EMPTY, FAULT, MISSING, NUMBER, TEXT, TIME, kinds, outlines, study
from labkit.tables.draft import Draft, Line, check_size
from labkit.tables.grid import ONE_COLUMN, Options, read_grid
from labkit.tables.layout import Row, Shape, find_shape, is_units
from labkit.tables.sensors import alternation
from labkit.tables.serial import part_stamps, read_labelled, split_stamps, unwrap
from labkit.tables.units import find_unit, split_name

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_GAP = re.compile(r"\s*\t\s*|\s{2,}")
_SAMPLE_LINES = 200
_ENDS = 8000  # characters at each end of a large file that are read line by line
_LARGE = 200_000
_STRETCH = 4_000_000  # characters that go to pandas at a time
_LONGEST_CELL_LINES = 6


def read_text(text: str, options: Options) -> Draft:
    """The table in text whose lines end in a bare line feed."""
    if told := re.match(r'(?i)"?sep=(.)"?.*(?=\n)', text):
        options = replace(options, separator=options.separator or told[1])
        text = text[told.end() :]
    if len(text) > _LARGE:
        with suppress(DataError):  # the rest of the file may settle what its ends leave open
            if draft := _read_large(text, options):
                return draft
    return _read_lines(_numbered(text), options, cut=not text.endswith("\n"))[0]


def _numbered(text: str, start: int = 1) -> list[Line]:
    lines = text.split("\n")
    check_size(0, max(map(len, lines)) // 200)  # no table has so long a line
    return [(number, line) for number, line in enumerate(lines, start) if line.strip()]


def _read_lines(lines: list[Line], options: Options, cut: bool) -> tuple[Draft, str]:
    lines, stamps = split_stamps(lines)
    lines = part_stamps(unwrap(lines))
    body = [line for line in lines if line[0] > (options.header or 0)]
    sample = body[:: max(1, len(body) // _SAMPLE_LINES)]
    told = options.separator or options.header
    if not told and (draft := read_labelled(lines, stamps, options.decimal, cut)):
        return draft, ""
    separator = options.separator or _find_separator(lines, sample, options, bool(stamps))
    inside_quotes = cut and bool(lines) and _opens_quote(lines[-1][1], separator)
    torn = [lines.pop()] if inside_quotes else []
    rows = _rows(lines, separator)
    if stamps:
        rows = [(n, [_stamp_cell(stamps.get(n, ""), cells), *cells]) for n, cells in rows]
    draft = read_grid(rows, options, separator, cut and not torn)
    if not draft.header and len(draft.lines) > 11:
        draft.notes += alternation(draft.columns)
    texts = dict(lines) if draft.skipped else {}
    draft.skipped = [(number, texts[number].strip()) for number, _ in draft.skipped] + torn
    return draft, separator


def _stamp_cell(stamp: str, cells: list[str]) -> str:
    if kinds(cells[:1]) != TEXT or NUMBER in kinds(cells):
        return stamp
    return "clock" if any(cell.lower().startswith("time") for cell in cells) else "time"


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without quotes or padding. A space stands for any run of blanks."""
    if separator == " ":
        return _words(line)
    if separator == "|":
        line = re.sub(r"^\s*\|(.*)\|\s*$", r"\1", line)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(
            csv.reader([line.replace("\n", " ")], delimiter=separator, skipinitialspace=True)
        )
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[str]:
    """Split at blanks, but keep "25 °C", "Time (s)" and "1/2/24 9:30 PM" whole."""
    cells: list[str] = []
    for quoted, word in _WORD.findall(line):
        if cells and word and len(cells[-1]) < 80:
            left, joined = study(cells[-1]).kind, study(f"{cells[-1]} {word}").kind
            bracket = re.match(r"[(\[°]", word) or cells[-1].count("(") > cells[-1].count(")")
            if (left == TEXT and bracket) or (left == joined != TEXT and word[0] not in "+-"):
                cells[-1] += f" {word}"
                continue
        cells.append((quoted or word).strip())
    return cells


def _find_separator(lines: list[Line], sample: list[Line], options: Options, monitor: bool) -> str:
    texts = [text[:20_000] for _, text in sample]
    scores = _separator_scores(texts, options.decimal)
    single = find_shape(kinds(split(text, ONE_COLUMN)) for text in texts)
    best = max(scores, key=scores.__getitem__, default=" ")
    if single and single.score > scores.get(best, 0):
        return ONE_COLUMN
    is_ambiguous = best == "," and not (options.decimal or monitor)  # Arduino prints decimal points
    if is_ambiguous and single and single.score * 2 >= scores[","]:
        return _comma_or_decimal(lines)
    return best


def _separator_scores(texts: list[str], decimal: str | None) -> dict[str, float]:
    """How much of a table each separator makes of the lines."""
    scores = {}
    for separator in "\t;,| ":
        if not any(separator in text for text in texts):
            continue
        if separator == decimal and not any('"' in text for text in texts):
            continue
        if shape := find_shape(kinds(split(text, separator)) for text in texts):
            scores[separator] = shape.score if shape.lengths[0] > 1 else 0
    # Where there are tabs, a space is more likely to be inside a cell, as in "Run 1".
    if " " in scores and scores.get("\t"):
        scores[" "] *= 0.3
    return scores


def _comma_or_decimal(lines: list[Line]) -> str:
    """Lines like 21,5 are two columns or one number. The header, or a counter, may tell which."""
    pairs = [(n, text) for n, text in lines if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", text)]
    title = [
        text for n, text in lines if pairs and n < pairs[0][0] and kinds([text.strip()]) == TEXT
    ]
    if not pairs or any("," in text for text in title[-1:]):
        return ","
    if title and find_unit(split_name(title[-1].strip())[1]):
        return ONE_COLUMN
    firsts = [float(text.strip().split(",")[0]) for _, text in pairs]
    if len(pairs) > 2 and (np.diff(firsts) > 0).all():
        return ","
    raise DataError(
        f"{pairs[0][1].strip()!r} in line {pairs[0][0]} may be two numbers or one. Pass "
        'separator="," for two columns, or decimal="," for one.'
    )


def _opens_quote(text: str, separator: str) -> bool:
    before = text.rpartition('"')[0].rstrip(" " if separator != " " else "")
    return text.count('"') % 2 == 1 and before[-1:] in ("", separator)


def _rows(lines: list[Line], separator: str) -> list[Row]:
    rows: list[Row] = []
    resume = 0
    for i, (number, text) in enumerate(lines):
        if i < resume:
            continue
        # A quoted cell may run over several lines, but a stray quote must not swallow rows.
        if '"' in text and _opens_quote(text, separator):
            for j, (_, more) in enumerate(lines[i + 1 : i + _LONGEST_CELL_LINES], i + 2):
                inside, quote, after = more.partition('"')
                if separator in inside and NUMBER in kinds(split(inside, separator)):
                    break
                if quote and after[:1] in ("", separator):
                    text, resume = " ".join(line for _, line in lines[i:j]), j
                    break
        rows.append((number, split(text, separator)))
    texts = dict(lines)
    if separator == " ":
        _align(rows, texts)
    if separator in " \t":
        _respace(rows, texts)
    _split_header_again(rows, texts, separator)
    return rows


def _shape(rows: list[Row]) -> Shape | None:
    return find_shape(kinds(cells) for _, cells in rows[:: max(1, len(rows) // _SAMPLE_LINES)])


def _printed_columns(lines: list[str]) -> list[slice]:
    """The stretches in which some line has print, with two blanks or more between them."""
    printed = {place for line in lines for place, mark in enumerate(line) if mark != " "}
    outline = "".join("x" if place in printed else " " for place in range(max(printed) + 1))
    return [slice(*field.span()) for field in re.finditer("x+( x+)*", outline)]


def _align(rows: list[Row], texts: dict[int, str]) -> None:
    """Where blanks line the columns up under a header, an empty cell is told by its place."""
    body = [i for i, (_, cells) in enumerate(rows) if kinds(cells).count(NUMBER) > 1]
    if not body or not body[0] or len({len(rows[i][1]) for i in body}) == 1:
        return
    lines = {i: texts[rows[i][0]].expandtabs() for i in [body[0] - 1, *body]}
    fields = _printed_columns(list(lines.values()))
    table = {i: [line[field].strip() for field in fields] for i, line in lines.items()}
    names, *others = table.values()
    crowded = any(
        re.search(r"\d +[-+]?\d", cell) and kinds([cell]) != TIME for row in others for cell in row
    )
    if kinds(names) == TEXT * len(fields) and len(fields) > 2 and not crowded:
        for i, cells in table.items():
            rows[i] = (rows[i][0], cells)


def _respace(rows: list[Row], texts: dict[int, str]) -> None:
    """Split again the rows that were lined up by eye, with extra tabs or with spaces for tabs."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_LINES)]
    spaced = [(number, _GAP.split(texts[number].strip())) for number, _ in sample]

    def regularity(rows: list[Row]) -> int:
        counts = Counter(len(cells) for _, cells in rows if NUMBER in kinds(cells))
        return max(counts.values(), default=0)

    if not (shape := _shape(max(sample, spaced, key=regularity))):
        return
    width = shape.lengths[0]
    # Under a header with more names than that, two tabs together are an empty cell.
    above = takewhile(lambda row: kinds(row[1]).count(NUMBER) < 2, rows[:_SAMPLE_LINES])
    sparse = any(len(cells) - cells.count("") > width for _, cells in list(above)[-2:])
    for i, (number, cells) in enumerate(rows):
        pattern = kinds(cells)
        crowded = len(cells) != width or any(pattern[j] == TEXT for j in shape.kinds if j < width)
        if crowded and not (sparse and "" in cells):
            for way in (_GAP.split(texts[number].strip()), _words(texts[number])):
                found = kinds(way) if len(way) == width > 1 else ""
                if found and all(
                    found[j] in (kind, EMPTY, FAULT) for j, kind in shape.kinds.items() if j < width
                ):
                    rows[i] = (number, [cell.strip('"') for cell in way])
                    break


def _split_header_again(rows: list[Row], texts: dict[int, str], separator: str) -> None:
    shape, corrected = _shape(rows), dict[int, Row]()
    for i, (number, cells) in enumerate(rows[:_SAMPLE_LINES]):
        if not shape or (shape.fits(kinds(cells)) and len(cells) >= shape.span):
            break
        if names := _names(texts[number], cells, separator, shape):
            corrected[i] = (number, names)
        elif separator != " " and kinds(cells) == TEXT * shape.lengths[0] and not is_units(cells):
            corrected.clear()  # the real header needs no correction, so those were settings
    for i, row in corrected.items():
        rows[i] = row


def _names(text: str, cells: list[str], separator: str, shape: Shape) -> list[str]:
    """A header with spaces in its names, or with another separator than the rows have."""
    text = text.strip().lstrip("#% ")
    ways = [re.split(way, text) for way in (r"\t+", ";", _GAP.pattern)]
    in_place = shape.span <= len(cells) <= shape.lengths[0] and not any(map(_GAP.search, cells))
    after_units = re.split(r"\s*\t\s*|(?<=[)\]])\s+", text)
    if separator == " ":
        dated = re.sub(r"(?i)\b(date +time)\b", r'"\1"', text)
        ways += [text.split(","), _words(text), after_units, _words(dated), text.split()]
    elif separator == "\t" and cells[0] and not in_place:
        # One space parts "T1 T2", but not "Wall temp".
        ways += [after_units, re.split(rf"{_GAP.pattern}| (?=[A-Za-z]+\d)", text)]
        if len(cells) == 1:
            ways.append(_words(text))
    elif len(cells) > 1:
        return []
    for names in ways:
        fitting = len(names) in (shape.lengths[0], shape.span * (separator == "\t"))
        if len(names) > 1 and fitting and not {NUMBER, TIME} & set(kinds(names)):
            return [name.strip(' "') for name in names]
    return []


def _read_large(text: str, options: Options) -> Draft | None:
    """Learn the layout from the ends of the text, and leave its tidy stretches to pandas.

    None means that the ends do not speak for the whole, which must then be read line by line.
    """
    start, stop = text.find("\n", _ENDS) + 1, text.rfind("\n", 0, -_ENDS) + 1
    if not 0 < start < stop:
        return None
    first, cut = text.count("\n", 0, start) + 1, not text.endswith("\n")
    head = _numbered(text[:start])
    draft, separator = _read_lines(head + _numbered(text[stop:], first), options, cut)
    if not (separator and head and {head[-1][0], first} <= set(draft.lines)):
        return None
    model, layout = _plain_rows(head, separator)[-1], _layout(draft)
    pattern = kinds(split(model[1], separator))
    numeric = [kind == "f" for _, kind in layout[: len(pattern)]]
    seam = draft.lines.index(head[-1][0]) + 1
    read = [column.values[seam - 1] for column in draft.columns]
    if any(pd.isna(value) for value, kind in zip(read, pattern, strict=False) if kind == NUMBER):
        return None  # an empty cell was told by its place, which pandas cannot do
    middle = _Middle(separator, draft.decimal, pattern, numeric, is_plain=model == head[-1])
    first = middle.read(text[start:stop], first)
    if middle.untidy or any(line > head[-1][0] for line, _ in draft.skipped + draft.unreadable):
        # Read again, now with the untidy lines and with the true line numbers.
        lines = head + middle.untidy + _numbered(text[stop:], first)
        draft = _read_lines(lines, replace(options, separator=separator), cut)[0]
        if _layout(draft) != layout or not {head[-1][0], first} <= set(draft.lines):
            return None
    middle.insert(draft, seam=draft.lines.index(head[-1][0]) + 1)
    return draft


@dataclass
class _Middle:
    """The middle of a large file, whose rows should have this ``pattern`` of cells.

    It ``is_plain`` if they need nothing taken off first. ``tidy`` collects the line numbers and the
    columns of what pandas could read, and ``untidy`` the other lines.
    """

    separator: str
    decimal: str
    pattern: str
    numeric: list[bool]
    is_plain: bool
    tidy: list[tuple[np.ndarray, list[np.ndarray]]] = field(default_factory=list)
    untidy: list[Line] = field(default_factory=list)

    def read(self, text: str, first: int) -> int:
        """Takes the number of the text's first line, and gives that of the line after it."""
        start = 0
        while start < len(text):
            end = text.find("\n", start + _STRETCH) + 1 or len(text)
            stretch, start = text[start:end], end
            if self.is_plain and (part := self._columns(stretch)):
                self.tidy.append((np.arange(first, first + len(part[0])), part))
                first += len(part[0])
            else:
                self._sort(_numbered(stretch, first))
                first += stretch.count("\n")
        return first

    def _sort(self, lines: list[Line]) -> None:
        rows = _like(self.pattern, _plain_rows(lines, self.separator), self.separator)
        if part := self._columns("\n".join([*rows.values(), ""])):
            self.tidy.append((np.array(list(rows)), part))
        self.untidy += [line for line in lines if not (part and line[0] in rows)]

    def _columns(self, text: str) -> list[np.ndarray] | None:
        return _read_tidy(text, self.separator, self.decimal, self.numeric)

    def insert(self, draft: Draft, seam: int) -> None:
        """Put the tidy rows among the draft's, after its first ``seam`` rows."""
        order: np.ndarray | slice = slice(None)
        if self.untidy:
            numbers: list[Any] = [
                draft.lines[:seam],
                *(n for n, _ in self.tidy),
                draft.lines[seam:],
            ]
            order = np.concatenate(numbers).argsort()
        for i, column in enumerate(draft.columns):
            parts = [part[i] if i < len(part) else np.full(len(n), np.nan) for n, part in self.tidy]
            values = column.values
            column.values = np.concatenate([values[:seam], *parts, values[seam:]])[order]


def _plain_rows(lines: list[Line], separator: str) -> list[Line]:
    """A capture's lines as plain rows, with the monitor's time as their first cell."""
    lines, stamps = split_stamps(lines)
    lines = part_stamps(unwrap(lines))
    return (
        [(n, f'"{stamps.get(n, "")}"{separator}{text}') for n, text in lines] if stamps else lines
    )


def _like(pattern: str, lines: list[Line], separator: str) -> dict[int, str]:
    """The rows of this pattern, less those next to any other line: they give it its setting."""
    shapes = outlines(text for _, text in lines)
    fits = {shape: kinds(split(shape, separator)) == pattern for shape in set(shapes)}
    good = np.array([False, *map(fits.get, shapes), False])
    return dict(compress(lines, (good[:-2] & good[1:-1] & good[2:]).tolist()))


def _layout(draft: Draft) -> list[tuple[str, str]]:
    return [(column.name, column.values.dtype.kind) for column in draft.columns]


def _count(data: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _read_tidy(
    text: str, separator: str, decimal: str, numeric: list[bool]
) -> list[np.ndarray] | None:
    """Columns as pandas reads them, or None unless each line is a whole row of the right kinds."""
    data = text.encode(errors="replace")
    try:
        part = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if separator == " " else separator,
            low_memory=False,
            skip_blank_lines=False,
            engine="c",
            header=None,
            dtype={i: float if number else object for i, number in enumerate(numeric)},
            decimal=decimal,
            skipinitialspace=b" " in data,  # it slows pandas by a quarter
            keep_default_na=False,
            na_values=[form for word in MISSING for form in (word, word.upper(), "NaN")],
        )
    except (ValueError, IndexError):
        return None
    swallowed = b'"' in data and len(part) != _count(data, "\n")  # by a stray quote
    if swallowed or part.shape[1] != len(numeric):
        return None
    columns = [values.to_numpy() for _, values in part.items()]
    gaps = [np.isnan(values) for values, number in zip(columns, numeric, strict=True) if number]
    if np.all(gaps, axis=0).any():
        return None
    # pandas pads a short row in silence.
    if pd.isna(columns[-1]).any() and (
        separator == " " or _count(data, separator) != len(part) * (len(numeric) - 1)
    ):
        return None
    return columns

"""Finding the table in rows of cells: its body, its header, and the lines that are neither."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, pairwise, takewhile

from labkit.errors import DataError
from labkit.tables.cells import EMPTY, NUMBER, TEXT, TIME, convert, kinds, transposed
from labkit.tables.clocks import stamp
from labkit.tables.draft import Draft, NoTable, check_size
from labkit.tables.layout import (
    Header,
    Row,
    Shape,
    find_header,
    find_shape,
    is_units,
    with_row_below,
)
from labkit.tables.units import split_name

ONE_COLUMN = "\x1f"  # a separator that never occurs
_RULER = re.compile(r"[-=_*+:|~`]*")
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|mean|average|avg|(min|max)(imum)?|st\w* ?dev\w*):?"
)
_NO_ROWS = "It holds no rows of numbers. If it should, pass separator= or header=."


@dataclass(frozen=True)
class Options:
    """The user's overrides. ``header`` is a line number, 0 for none, or None to look for it."""

    header: int | None = None
    separator: str | None = None
    decimal: str | None = None


def read_grid(rows: list[Row], options: Options, separator: str = "", cut: bool = False) -> Draft:
    """The table in ``rows``. ``cut`` says that the last row has no line end after it."""
    rows = _tidied(rows, options, separator)
    above = _down_to_header(rows, options.header)
    below = rows[len(above) :]
    patterns = {line: kinds(cells) for line, cells in below}
    shape = _shape_of_data(list(patterns.values()), above[-1][1] if above else None)

    fits = {pattern: shape.fits(pattern) for pattern in set(patterns.values())}
    tables = _split_tables(below, [fits[patterns[line]] for line, _ in below], shape, separator)
    lead, body = tables[0] if above else _largest(tables, shape)
    header = _named_header(above[-1], lead, shape) if above else Header([], [], [])
    if options.header is None:
        header = find_header(lead, shape, separator)
        if not header.rows and separator == "," and not options.decimal:
            _refuse_split_decimals(lead, body)

    width = max(*shape.lengths, len(header.names))
    body = _without_summary(_whole_rows(body, patterns, shape, width, separator))
    if cut and body[1:] and body[-1] is rows[-1] and ends_early(body):
        body.pop()
    _require_rows(body, len(rows), shape, is_prose=separator == " " and not header.rows)
    draft = _columns(header, body, width, options.decimal, separator)
    others = _note_the_rest(draft, header, rows, len(tables))
    draft.notes += _ambiguities(header, body, others, options, cut and body[-1] is rows[-1])
    return draft


def _down_to_header(rows: list[Row], header: int | None) -> list[Row]:
    """The rows down to the line that the user named as the header; none if they named none."""
    above = [row for row in rows if row[0] <= (header or 0)]
    if header and (not above or above[-1][0] != header):
        raise DataError(f"header={header} points to an empty line. Lines count from 1.")
    return above


def _tidied(rows: list[Row], options: Options, separator: str) -> list[Row]:
    rows = [row for row in rows if not _RULER.fullmatch("".join(row[1]))]
    check_size(0, max((len(cells) for _, cells in rows), default=0))
    if separator == options.decimal == ",":
        rows = list(_rejoin_decimals(rows))
    _complete_stopwatch_times(rows)
    return rows


def _shape_of_data(patterns: list[str], names: list[str] | None) -> Shape:
    """The rows under a header that the user named count, even if a larger table follows them."""
    shape = find_shape(patterns)
    if names is not None:
        rest = dropwhile(lambda pattern: NUMBER not in pattern, patterns)
        near = find_shape(takewhile(lambda pattern: NUMBER in pattern, rest))
        if near and near.lengths[0] == len(names):
            return near
    if shape is None:
        raise NoTable(_NO_ROWS)
    return shape


def _largest(
    tables: list[tuple[list[Row], list[Row]]], shape: Shape
) -> tuple[list[Row], list[Row]]:
    return max(tables, key=lambda table: sum(len(cells) in shape.lengths for _, cells in table[1]))


def _named_header(named: Row, lead: list[Row], shape: Shape) -> Header:
    """The line that the user named, with any units or further names below it."""
    if both := with_row_below([named, *lead], shape):
        return both
    if lead and is_units(lead[0][1]):
        return Header([named, lead[0]], named[1], lead[0][1])
    return Header([named], named[1], [])


def _without_summary(body: list[Row]) -> list[Row]:
    """A "Mean" below the table is a summary, but "max" all through it is a fan's setting."""
    if not any(map(_is_summary, body[: len(body) // 2 or 1])):
        while body and _is_summary(body[-1]):
            body.pop()
    return body


def _require_rows(body: list[Row], lines: int, shape: Shape, is_prose: bool) -> None:
    """Blanks split any text into cells, so with no header a few numbers do not make it a table."""
    is_wordy = is_prose and len(shape.kinds) * 2 < shape.lengths[0]
    if not body or (is_wordy and len(body) * 2 <= lines + 1):
        raise NoTable(_NO_ROWS)


def _note_the_rest(draft: Draft, header: Header, rows: list[Row], tables: int) -> list[Row]:
    """Record which lines were the header and which were skipped, and return the latter."""
    draft.header = [line for line, _ in header.rows]
    used = {*draft.header, *draft.lines}
    others = [row for row in rows if row[0] not in used]
    draft.skipped = [(line, " ".join(cells).strip()) for line, cells in others]
    if tables > 1:
        draft.notes.append("It holds more than one table; pass header=LINE to read another.")
    return others


def _complete_stopwatch_times(rows: list[Row]) -> None:
    """Among times like 1m30s, write 45s and 2m in full, as they would pass for numbers."""
    sample = (place for _, cells in rows[:200] for place in enumerate(cells[:3]))
    for i in {i for i, cell in sample if cell[-1:] == "s" and kinds([cell]) == TIME}:
        for _, cells in rows:
            if i < len(cells) and kinds([cells[i]]) != TIME and stamp(cells[i], lone=True):
                cells[i] = f"0m{cells[i]}" if "s" in cells[i] else f"{cells[i]}0s"


def _ambiguities(
    header: Header, body: list[Row], others: list[Row], options: Options, cut: bool
) -> Iterator[str]:
    """Notes on readings that are likely, but that the file cannot confirm."""
    (first, top), last = body[0], body[-1][0]
    names = [cells for _, cells in header.rows[:1] if cells.count(cells[0]) < len(cells)]
    if again := [line for line, cells in others if cells in names and first < line < last]:
        yield f"The header comes again in line {again[0]}: runs may have been joined."
    if header.is_extended:
        yield f"The last name in line {header.rows[0][0]} was given to the columns after it too."
    if options.header and len(header.names) < len(kinds(top).rstrip(EMPTY + TEXT)):
        yield f"Line {options.header} has fewer names than the rows have cells: check their places."
    counting = [str(i) for i in range(len(top))]
    headless = options.header is None and not header.rows
    if headless and len(top) > 2 and top in (counting, ["", *counting[:-1]], ["", *counting[1:]]):
        yield f"If line {first} only numbers the columns, pass header={first}."
    if cut and _ends_short(body):
        yield f"Line {last} has no line end and its last number is short: it may be cut off."


def _ends_short(body: list[Row]) -> bool:
    *before, end = (cells[-1] for _, cells in body[-6:])
    if len(before) < 5 or kinds([end]) not in (NUMBER, EMPTY):
        return False
    return len(end) < min(len(cell.lstrip("+-")) for cell in before)


def _columns(
    header: Header, body: list[Row], width: int, decimal: str | None, separator: str
) -> Draft:
    has_remarks_on_the_right = any(any(cells[width:]) for _, cells in body if len(cells) > width)
    if has_remarks_on_the_right:
        body = [(line, [*cells[:width], " ".join(cells[width:]).strip()]) for line, cells in body]
        width += 1
    check_size(len(body) * width * 2)
    names = [re.sub(r"\s+", " ", unicodedata.normalize("NFC", name)) for name in header.names]
    names += [""] * (width - len(names))
    if re.match(r"(#|%|//) ?[^\W\d]", names[0]):  # a header written as a comment
        names[0] = names[0].lstrip("#%/ ")
    texts = transposed((cells for _, cells in body), width)
    draft = convert(
        names, texts, [line for line, _ in body], decimal, ("," if separator == ";" else "")
    )
    for column, unit in zip(draft.columns, header.units, strict=False):
        if column.values.dtype.kind == "f" or ":" in unit:
            column.unit = column.unit or re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip("- ")
    return draft


def _is_summary(row: Row) -> bool:
    return any(_SUMMARY.fullmatch(cell) for cell in row[1])


def ends_early(body: list[Row]) -> bool:
    """Whether the last row of a file that stops in mid-line has lost cells or digits."""
    if len(body) > 2 and len(body[-1][1]) < min(len(cells) for _, cells in body[-9:-1]):
        return True
    place = len(body[-1][1]) - 1
    *before, last = (cells[place] for _, cells in body[-200:] if place < len(cells))
    before = [cell for cell in before if kinds([cell]) == NUMBER]
    if kinds([last]) != NUMBER or len(before) < 2:
        return len(before) >= 2 and bool(re.fullmatch(r"[-+]|[-+\d.,]+([eE][-+]?|,)", last))
    return _lost_decimals(before, last) or _lost_whole_digits(before, last)


def _lost_decimals(before: list[str], last: str) -> bool:
    *tails, tail = (re.sub(r"^[-+ ]*\d*", "", cell) for cell in [*before, last])
    if tail == "." and tail not in tails:
        return True
    shortest = min(map(len, tails))
    # Only a fixed format writes a needless zero, and it never writes fewer places.
    padded = any(re.search(r"\d0$|\d[eE]", other) for other in tails)
    if len(tail) < shortest and (len(tail) < 2 or (padded and shortest == max(map(len, tails)))):
        return len(tail) == 1 or padded or len(before) >= 5
    return False


def _lost_whole_digits(before: list[str], last: str) -> bool:
    """2 after 25, 25, 25 has lost a digit; 9 after 12, 11, 10 has not."""
    shortest = min(len(re.split(r"[.,eE]", cell)[0]) for cell in before[-10:])
    is_steady = all(cell.startswith(last) for cell in before[-3:])
    return bool(re.fullmatch(r"[-+ ]*\d*", last)) and len(last) < shortest and is_steady


def _split_tables(
    rows: list[Row], fitting: list[bool], shape: Shape, separator: str
) -> list[tuple[list[Row], list[Row]]]:
    """Each table as the lines above it and its rows. A different header starts a new table."""
    tables: list[tuple[list[Row], list[Row]]] = []
    pending: list[Row] = []
    names: list[str] = []
    for row, fits in zip(rows, fitting, strict=True):
        if not fits:
            pending.append(row)
            continue
        if pending or not tables:
            new = find_header(pending, shape, separator).names
            before = tables[-1][1] if tables else [row]
            apart = bool(pending) and pending[-1][0] > before[-1][0] + 1 and len(new) == len(names)
            stray = not names and len(before) <= 5
            heading = any(name in names or split_name(name)[1] for name in new if name)
            heading |= separator != " " and (apart or stray)  # spaces split any remark into "names"
            if not tables or (new and new != names and heading and separator != ONE_COLUMN):
                tables.append((pending, []))
                names = new
            pending = []
        tables[-1][1].append(row)
    return tables or [(pending, [])]


def _whole_rows(
    body: list[Row], patterns: dict[int, str], shape: Shape, width: int, separator: str
) -> list[Row]:
    """Leave out rows that lost cells or ran into the next: their numbers may be misplaced."""
    needed = shape.span if separator == " " else min(shape.span, *shape.lengths)
    ragged = len(body)  # where runs that stand side by side begin to end
    while ragged and len(body[ragged - 1][1]) < needed:
        ragged -= 1
    unbroken = bool(ragged) and body[-1][0] - body[ragged - 1][0] == len(body) - ragged
    if len(body) - ragged < 2 or separator == " " or not unbroken:
        ragged = len(body)
    return [
        row
        for i, row in enumerate(body)
        if (len(row[1]) >= needed or i >= ragged) and NUMBER not in patterns[row[0]][width:]
    ]


def _refuse_split_decimals(lead: list[Row], body: list[Row]) -> None:
    """Commas that were taken for separators may be decimal marks."""
    torn = [(n, pair) for n, cells in body[:50] for pair in pairwise(cells) if _is_torn(*pair)]
    if torn and len({line for line, _ in torn}) * 2 > len(body[:50]):
        raise DataError(
            f"The comma in line {torn[0][0]}, {','.join(torn[0][1])[:60]!r}, seems to be a decimal "
            'mark. If it is, pass decimal=","; if not, pass decimal=".".'
        )
    if not (lead and body):
        return
    header = lead[-1]
    names, (line, longest) = header[1], max(body[:50], key=lambda row: len(row[1]))
    # A decimal point anywhere settles it, but the points in a date do not.
    whole = not any(cell.count(".") == 1 for _, cells in body[:50] for cell in cells)
    if whole and NUMBER not in kinds(names) and 1 < len(names) < len(longest) <= 2 * len(names):
        remedy = "export it again with semicolons or tabs"
        if _rejoined(longest, len(names)):
            remedy = 'pass separator="," and decimal=","'
        raise DataError(
            f"Line {header[0]} has {len(names)} names but line {line} has {len(longest)} cells. "
            f"If commas are decimal marks as well as separators, {remedy}; if not, pass "
            "header=None."
        )


def _is_torn(left: str, right: str) -> bool:
    """Whether two cells look like "T = 71" and "25", the halves of one number."""
    return bool(re.search(r"(=|\D:|;) *[-+]?\d+$", left) and re.match(r"\d+(?![\d.])", right))


def _rejoined(cells: list[str], width: int) -> list[str] | None:
    """The row with 21 and 5 made into "21,5", if only one such pair can explain its extra cell."""
    pairs = [f"{whole},{fraction}" for whole, fraction in pairwise(cells)]
    places = [i for i, pair in enumerate(pairs) if re.fullmatch(r"[-+]?\d+,\d+", pair)]
    if len(cells) != width + 1 or len(places) != 1:
        return None
    return [*cells[: places[0]], pairs[places[0]], *cells[places[0] + 2 :]]


def _rejoin_decimals(rows: list[Row]) -> Iterator[Row]:
    """Where a logger writes decimal commas between commas, with no quotes, as iButtons do."""
    width = 0
    for line, cells in rows:
        if len(cells) > 1 and set(kinds(cells)) == {TEXT}:
            width = len(cells)
        yield line, _rejoined(cells, width) or cells

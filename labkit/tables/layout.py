"""What a table's rows of data look like, and which of the lines above them are its header."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from labkit.tables.cells import EMPTY, FAULT, NUMBER, TEXT, TIME, kinds
from labkit.tables.units import find_unit, quantity_of, split_name

Row = tuple[int, list[str]]  # a line's number, from 1, and its cells
_UNIT_ROW_WORD = re.compile(r"(?i)[(\[].*[)\]]|ts|rn|h+:m+(:s+)?|[^ ]{1,3}/[^ ]{1,6}")
_HEADER_DEPTH = 8


class Header(NamedTuple):
    rows: list[Row]
    names: list[str]
    units: list[str]


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like."""

    score: float
    kinds: dict[int, str]  # the columns that hold numbers or times
    lengths: list[int]  # the usual numbers of cells, commonest first

    @property
    def span(self) -> int:
        return min(max(self.kinds) + 1, max(self.lengths))

    def fits(self, pattern: str) -> bool:
        seen = [(pattern[i], kind) for i, kind in self.kinds.items() if i < len(pattern)]
        good = [kind for found, kind in seen if found == kind]
        bad = [found not in (kind, EMPTY, FAULT) for found, kind in seen]
        if any(bad):  # one spoilt cell is a row of data; a label in front is a note or a header
            return NUMBER in good and sum(bad) <= len(good) and not bad[0]
        return bool(good) or (bool(seen) and TEXT not in pattern)


def find_shape(patterns: Iterable[str]) -> Shape | None:
    """The kind of row that carries most of the numbers. Settings tables, being wordy, lose."""
    families: dict[str, Counter[str]] = {}
    scores: dict[str, float] = {}
    for pattern, count in Counter(patterns).items():
        if values := pattern.count(NUMBER) + pattern.count(TIME):
            family = re.sub(f"[^{TEXT}]", ".", pattern.rstrip(TEXT + EMPTY + FAULT)).rstrip(".")
            families.setdefault(family, Counter())[pattern] = count
            weight = values / (values + pattern.count(TEXT)) / (1 if NUMBER in pattern else 4)
            scores[family] = scores.get(family, 0) + count * values * weight
    if not scores:
        return None
    best = max(scores, key=scores.__getitem__)
    lengths, votes = Counter[int](), Counter[tuple[int, str]]()
    for pattern, count in families[best].items():
        lengths[len(pattern)] += count
        for place in enumerate(pattern):
            votes[place] += count
    ranked = sorted(lengths, key=lambda length: (-lengths[length], -length))
    usual = [n for n in ranked if n == ranked[0] or lengths[n] >= max(3, lengths.total() / 10)]
    columns = {}
    for i in range(max(usual)):
        kind = max(NUMBER, TIME, TEXT, key=lambda kind: votes[i, kind])
        if kind != TEXT and votes[i, kind]:
            columns[i] = kind
    # A first column that is mostly empty is for events: a word there does not make a row a note.
    if 0 in columns and len(columns) > 1 and votes[0, EMPTY] > votes[0, columns[0]]:
        del columns[0]
    return Shape(scores[best], columns, usual) if columns else None


def _is_names(cells: list[str], shape: Shape, separator: str) -> bool:
    if len(cells) < shape.span or (separator == " " and len(cells) > max(shape.lengths)):
        return False
    if separator == " " and re.search(r"(\.\.|!|\w{5}[.:])$", cells[-1]):
        return False
    if any(cell.startswith("=") for cell in cells):
        return False
    named = [bool(cells[i]) for i in shape.kinds]
    filled = [cell for cell in cells if cell]
    # "Ambient,22.5" is a setting, and "?0.1,25.3,26.0" a garbled row, but "Time,101,102" names.
    setting = len(filled) == 2 or re.search(r"\d|:$", filled[0])
    if setting and filled[1:] and set(kinds(filled[1:])) <= {NUMBER, TIME}:
        return False
    return all(named[1:] or named) or (len(filled) > 1 and sum(named) * 2 > len(named))


def is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    known = [cell for cell in filled if find_unit(cell) or _UNIT_ROW_WORD.fullmatch(cell)]
    if not known or {"b", "d", "e"} & {cell.lower() for cell in filled}:  # channels A, B, C
        return False
    degrees = any(re.match("(?i)deg|°|℃|℉|m?v$|volt", cell) for cell in known)
    timed = len(filled) == 2 and filled[0] in ("s", "sec", "ms", "min")
    return len(known) * 2 > len(filled) or degrees or timed


def find_header(lead: list[Row], shape: Shape, separator: str) -> Header:
    """The header among the lines above a table: names, perhaps with groups above, units below."""
    lead = lead[-_HEADER_DEPTH:]
    cells = [row[1] for row in lead]
    last_rows = lead[-3:] if lead and is_units(cells[-1]) else lead[-2:]
    if separator != " " and (both := with_row_below(last_rows, shape)):
        return both
    naming = [i for i in reversed(range(len(lead))) if _is_names(cells[i], shape, separator)]
    # A row with its own units, or after an empty line, is nearer the table than any settings are.
    for i in naming:
        apart = i and lead[i][0] > lead[i - 1][0] + 1 and all(cells[i]) and separator != " "
        marked = apart or any(split_name(cell)[1] for cell in cells[i][1:])
        if marked and not is_units(cells[i]) and NUMBER not in kinds(cells[i]):
            naming = [j for j in naming if j >= i]
            break
    naming.sort(key=lambda i: NUMBER in kinds(cells[i]) or kinds(cells[i])[0] == TIME)
    over_units = [i for i in naming if i + 1 < len(lead) and is_units(cells[i + 1])]
    with_units = [i for i in naming if all(split_name(cells[i][j])[1] for j in shape.kinds)]
    likely = over_units or with_units * (len(shape.kinds) > 1) or naming
    if not likely:
        return Header([], [], [])
    top = likely[0]
    units = cells[top + 1] if over_units else []
    end = len(lead) if over_units else top + 1
    # Vernier puts a row of symbols between the names and the units.
    symbols = units and top - 1 in naming and max(map(len, cells[top])) <= 4
    if symbols and cells[top - 1][0][:1].lower() == cells[top][0][:1].lower():
        top -= 1
    if top and separator != " " and (both := _joined(lead[top - 1], lead[top], shape, units)):
        return both._replace(rows=lead[top - 1 : end])
    return Header(lead[top:end], cells[top], units)


def with_row_below(rows: list[Row], shape: Shape) -> Header | None:
    """The header that the first row makes with the next, if that names what it leaves blank."""
    if len(rows) < 2 or is_units(rows[1][1]) or NUMBER in kinds(rows[1][1]):
        return None
    upper, lower = (cells + [""] * shape.span for _, cells in rows[:2])
    units = [row for row in rows[2:3] if is_units(row[1])]
    if any(lower[i] and not upper[i] for i in shape.kinds if i):
        both = _joined(rows[0], rows[1], shape, units[0][1] if units else [])
        return both and both._replace(rows=rows[:2] + units)
    return None


def _joined(above: Row, below: Row, shape: Shape, units: list[str]) -> Header | None:
    """Two rows as one header, if the upper gives names or units that the lower lacks."""
    width = max(len(below[1]), shape.span)
    upper, lower, units = ((row + [""] * width)[:width] for row in (above[1], below[1], units))
    if len(above[1]) * 2 <= width or not (any(upper[1:]) and any(lower[1:])):
        return None
    groups = list(upper)
    for i in range(1, width):  # a merged cell names the columns to its right too
        groups[i] = groups[i] or groups[i - 1]
    names = list(lower)
    for i, (group, name) in enumerate(zip(groups, lower, strict=True)):
        if not name or (group and re.fullmatch(r"[(\[].*[)\]]|s|°.|deg.*", name)):
            names[i], units[i] = group if name else upper[i], units[i] or name
        elif group:
            names[i] = f"{group}: {name}"
    repeats = len(set(filter(None, lower))) < len(list(filter(None, lower)))
    if repeats and len(set(filter(None, names))) > len(set(filter(None, lower))):
        return Header([above, below], names, units)
    if {NUMBER, TIME} & set(kinds(upper)) or any(c[-1:] == ":" for c in upper):
        return None
    gaps = [i for i in shape.kinds if upper[i] and (not lower[i] or names[i] == upper[i])]
    if gaps and below[0] == above[0] + 1 and all(names[i] for i in shape.kinds):
        return Header([above, below], names, units)
    # A heading such as "Temperature (°F)" gives its unit to the names under it.
    lent = [split_name(group)[1] for group in groups]
    lent = [unit * (quantity_of(unit) == "temperature") for unit in lent]
    if any(lent) and all(lower[i] for i in shape.kinds):
        own = [unit or split_name(name)[1] for unit, name in zip(units, lower, strict=True)]
        return Header([above, below], lower, [a or b for a, b in zip(own, lent, strict=True)])
    return None

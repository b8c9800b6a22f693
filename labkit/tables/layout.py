"""What a table's rows of data look like, and which of the lines above them are its header."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import dropwhile
from typing import NamedTuple

from labkit.tables.cells import EMPTY, FAULT, NUMBER, TEXT, TIME, kinds
from labkit.tables.units import TIME_NAME, find_unit, quantity_of, split_name

Row = tuple[int, list[str]]  # a line's number, from 1, and its cells
_UNIT_ROW_WORD = re.compile(r"(?i)[(\[].*[)\]]|ts|rn|h+:m+(:s+)?|[^ ]{1,3}/[^ ]{1,6}")
_HEADER_DEPTH = 8


class Header(NamedTuple):
    rows: list[Row]
    names: list[str]
    units: list[str]
    is_extended: bool = False  # its last name stands for several columns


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


def _has_units(names: list[str], below: list[str]) -> bool:
    """Even if none of them is known, a short word under "Time" starts a row of units."""
    timed = len(names) == len(below) > 1 and TIME_NAME.search(names[0])
    word = below and re.fullmatch(r"[^\W\d_]{1,8}\.?", below[0]) and below[0].islower()
    return is_units(below) or bool(timed and word and not TIME_NAME.search(below[0]))


def find_header(lead: list[Row], shape: Shape, separator: str) -> Header:
    """The header among the lines above a table: names, perhaps with groups above, units below."""
    lead = lead[-_HEADER_DEPTH:]
    cells = [row[1] for row in lead]
    last_rows = lead[-3:] if lead and is_units(cells[-1]) else lead[-2:]
    if separator != " " and (both := with_row_below(last_rows, shape)):
        return both
    naming = _rows_of_names(lead, shape, separator)
    if not naming:
        return _short_header(lead[-1], shape) if lead and separator != " " else Header([], [], [])
    top, end, units = _likeliest(cells, naming, shape)
    if top and separator != " " and (both := _joined(lead[top - 1], lead[top], shape, units)):
        return both._replace(rows=lead[top - 1 : end])
    return Header(lead[top:end], cells[top], units)


def _rows_of_names(lead: list[Row], shape: Shape, separator: str) -> list[int]:
    """The places of the rows that could hold the names, the likeliest first."""
    cells = [row[1] for row in lead]
    naming = [i for i in reversed(range(len(lead))) if _is_names(cells[i], shape, separator)]
    nearest = next((i for i in naming if _opens_the_table(lead, i, separator)), 0)
    naming = [i for i in naming if i >= nearest]
    return sorted(naming, key=lambda i: NUMBER in kinds(cells[i]) or kinds(cells[i])[0] == TIME)


def _opens_the_table(lead: list[Row], place: int, separator: str) -> bool:
    """A row with its own units, or after an empty line, is nearer the table than any settings."""
    line, cells = lead[place]
    is_apart = place > 0 and line > lead[place - 1][0] + 1 and all(cells) and separator != " "
    is_marked = is_apart or any(split_name(cell)[1] for cell in cells[1:])
    of_units = _has_units(lead[place - 1][1], cells) if place and not is_apart else is_units(cells)
    return is_marked and not of_units and NUMBER not in kinds(cells)


def _likeliest(
    cells: list[list[str]], naming: list[int], shape: Shape
) -> tuple[int, int, list[str]]:
    """Where the header starts and ends, and its row of units if it has one."""
    for top in naming:
        if top + 1 < len(cells) and _has_units(cells[top], cells[top + 1]):
            # Vernier puts a row of symbols between the names and the units.
            is_symbols = top - 1 in naming and max(map(len, cells[top])) <= 4
            if is_symbols and cells[top - 1][0][:1].lower() == cells[top][0][:1].lower():
                return top - 1, len(cells), cells[top + 1]
            return top, len(cells), cells[top + 1]
    with_units = [i for i in naming if all(split_name(cells[i][j])[1] for j in shape.kinds)]
    top = with_units[0] if with_units and len(shape.kinds) > 1 else naming[0]
    return top, top + 1, []


def _short_header(row: Row, shape: Shape) -> Header:
    """Names of which the last, such as "Temperatures (F)", stands for all the remaining columns."""
    names = list(dropwhile(lambda name: not name, reversed(row[1])))[::-1]
    is_plural = bool(names) and re.search(
        r"(?i)(temp|sensor|probe|channel|reading|value)\w*s\b", names[-1]
    )
    if not (is_plural and 1 < len(names) < shape.span and set(kinds(names)) == {TEXT}):
        return Header([], [], [])
    return Header([row], names + names[-1:] * (shape.span - len(names)), [], is_extended=True)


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
    names, units = _names_in_groups(upper, groups, lower, units)
    distinct = len(set(lower) - {""})
    if distinct < len(lower) - lower.count("") and len(set(names) - {""}) > distinct:
        return Header([above, below], names, units)
    if {NUMBER, TIME} & set(kinds(upper)) or any(cell.endswith(":") for cell in upper):
        return None
    fills_gaps = any(upper[i] and (not lower[i] or names[i] == upper[i]) for i in shape.kinds)
    if fills_gaps and below[0] == above[0] + 1 and all(names[i] for i in shape.kinds):
        return Header([above, below], names, units)
    lent = _lent_units(groups, lower, units, shape)
    return Header([above, below], lower, lent) if lent else None


def _names_in_groups(
    upper: list[str], groups: list[str], lower: list[str], units: list[str]
) -> tuple[list[str], list[str]]:
    names, units = list(lower), list(units)
    for i, (group, name) in enumerate(zip(groups, lower, strict=True)):
        if not name:
            names[i] = upper[i]
        elif group and re.fullmatch(r"[(\[].*[)\]]|s|°.|deg.*", name):
            names[i], units[i] = group, units[i] or name
        elif group:
            names[i] = f"{group}: {name}"
    return names, units


def _lent_units(groups: list[str], names: list[str], units: list[str], shape: Shape) -> list[str]:
    """A heading such as "Temperature (°F)" gives its unit to the names under it."""
    lent = [split_name(group)[1] for group in groups]
    lent = [unit if quantity_of(unit) == "temperature" else "" for unit in lent]
    if not (any(lent) and all(names[i] for i in shape.kinds)):
        return []
    each = zip(units, names, lent, strict=True)
    return [own or split_name(name)[1] or from_above for own, name, from_above in each]

"""What every format's reader hands back, and how that becomes a DataFrame and one warning."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from labkit.errors import DataError
from labkit.tables.units import COUNTER, TIME_NAME, find_unit, quantity_of, split_name

MAX_BYTES = 250_000_000
MAX_COLUMNS = 2000
# Instruments write 9.9E+37, or the largest single-precision float, for an open or overloaded input.
_OVERLOAD = 9e37
_UNIT_TITLE = re.compile(
    r"(?i)(?<![a-z])unit|uom|einheit|unidad|eenheid|enhet|jednost|birim|единиц|[单単]位"
)
# What a title or a setting may say of the columns' units.
_SAID_ABOVE = {
    "F": re.compile(r"(?i)fahrenheit|℉|(°|\bdeg\w* ?|units?\W+)F\b"),
    "min": re.compile(r"(?i)\btimes?\W*(units?|in|(is|are) in)?\W+min(s|utes)?\b"),
    "ms": re.compile(r"(?i)\btimes?\W*(units?|in|(is|are) in)?\W+(ms|milliseconds)\b"),
}

_HIDDEN_READING = re.compile(r"\d\S*[ \t;|]+[-+]?\d+[.,]\d+(?![\d.:])|^[-+]?\d+\.\d+[,;|]")

Line = tuple[int, str]  # its number, from 1, and its text


class NoTable(DataError):
    """There are no rows of numbers here."""


@dataclass
class Column:
    name: str
    values: np.ndarray
    unit: str = ""


@dataclass
class Draft:
    """Columns, and everything that was left out or changed on the way to them."""

    columns: list[Column]
    skipped: list[Line] = field(default_factory=list)
    unreadable: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # the line that each row came from
    header: list[int] = field(default_factory=list)  # the lines that gave names and units
    decimal: str = "."
    opening: list[Line] = field(default_factory=list)  # a sheet's first rows, for the preview

    @property
    def size(self) -> int:
        return sum(len(column.values) for column in self.columns)


def check_size(size: float, columns: int = 0) -> None:
    if size > MAX_BYTES or columns > MAX_COLUMNS:
        raise DataError(
            f"It is past the limit of {MAX_BYTES // 10**6} MB (packed or unpacked) and "
            f"{MAX_COLUMNS} columns. Export a shorter stretch, or fewer channels."
        )


def choose(names: Sequence[str], sheet: str | int, what: str) -> str:
    """The sheet, group or variable that the user asked for, by name or by position."""
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in sorted(names, key=lambda name: name != sheet):
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise DataError(f"It has no {what} {sheet!r}. Pass one of {list(names)} as sheet=.")


def largest(drafts: dict[str, Draft], what: str) -> Draft:
    """The sheet or group with the most data, with a note if another holds a table too."""
    if not drafts:
        raise NoTable(f"No {what} in it holds rows of numbers.")
    best = max(drafts, key=lambda name: drafts[name].size)
    others = [n for n, other in drafts.items() if n != best and other.size > len(other.columns)]
    if others:
        drafts[best].notes.append(
            f"Read the largest {what}, {best!r}; for another pass sheet= one of {others}."
        )
    return drafts[best]


def finish(draft: Draft) -> pd.DataFrame:
    """The table, with its units and the account of the reading in ``attrs``."""
    columns = draft.columns
    filled = [i for i, c in enumerate(columns) if c.name or pd.notna(c.values).any()]
    if not filled:
        raise NoTable("It holds no numbers.")
    named = any(column.name for column in columns)
    # Without names, an empty column between others must keep its place.
    columns = [columns[i] for i in filled] if named else columns[filled[0] : filled[-1] + 1]
    _lend_units(columns)
    values: dict[str | int, np.ndarray] = {}
    units, overloads = {}, {}
    for label, column in zip(_labels(columns), columns, strict=True):
        values[label] = column.values
        floats = column.values if column.values.dtype.kind == "f" else np.zeros(1)
        if (over := (floats >= _OVERLOAD) | (floats <= -_OVERLOAD)).any():
            values[label] = np.where(over, np.nan, column.values)
            overloads[label] = int(over.sum())
        if unit := column.unit or split_name(column.name)[1]:
            units[label] = unit
    table = pd.DataFrame(values, copy=False)
    notes = [*_what_was_changed(draft, overloads), *_units_said_above(draft, list(units.values()))]
    table.attrs = {
        "units": units,
        "skipped_lines": len(draft.skipped),
        "overloads": sum(overloads.values()),
        "unreadable_cells": len(draft.unreadable),
        "notes": [*notes, *_hidden_readings(values), *draft.notes],
    }
    return table


def _labels(columns: list[Column]) -> list[str | int]:
    """A different label for each column; their positions, if none has a name."""
    if not any(column.name for column in columns):
        return list(range(len(columns)))
    labels: dict[str | int, None] = {}
    repeats = Counter[str]()
    for position, column in enumerate(columns):
        label = column.name or f"column {position}"
        while label in labels:
            repeats[column.name] += 1
            label = f"{column.name} #{repeats[column.name] + 1}"
        labels[label] = None
    return list(labels)


def _what_was_changed(draft: Draft, overloads: dict[str | int, int]) -> Iterator[str]:
    if draft.skipped:
        yield f"Skipped {_listing(draft.skipped, 'line')}."
    if overloads:
        counts = [f"{count} in {label!r}" for label, count in overloads.items()]
        shown = ", ".join(counts if len(counts) <= 5 else [*counts[:5], "..."])
        yield f"Made NaN of {_count(sum(overloads.values()), 'overload or error value')}: {shown}."
    if draft.unreadable:
        yield f"Made NaN of {_listing(draft.unreadable, 'unreadable number')}."


def _units_said_above(draft: Draft, units: list[str]) -> Iterator[str]:
    for unit, mention in _SAID_ABOVE.items():
        line = next((line for line, text in draft.skipped[:500] if mention.search(text)), 0)
        if line and find_unit(unit) not in map(find_unit, units):
            shown = unit.replace("F", "°F")
            yield f'Line {line} speaks of {shown}; if it applies, pass unit="{unit}" to lk.column.'


def _hidden_readings(columns: dict[str | int, np.ndarray]) -> Iterator[str]:
    """A note on each column of text whose cells hold a reading beside something else."""
    for label, values in columns.items():
        cells = [str(cell) for cell in values[:20]] if values.dtype.kind == "O" else []
        if len(set(cells)) > 1 and all(map(_HIDDEN_READING.search, cells)):
            yield (
                f"Column {label!r} is text, but seems to hold readings, as in {cells[0][:40]!r}. "
                "If so, pass the separator= that parts them."
            )


def _lend_units(columns: list[Column]) -> None:
    """Some loggers repeat each channel's unit in a column of its own, after it or before it."""
    sides: dict[int, list[tuple[Column, str]]] = {-1: [], 1: []}
    for i, unit in enumerate(map(_unit_in_cells, columns)):
        for side, owners in sides.items():
            if unit and 0 <= i + side < len(columns):
                owner = columns[i + side]
                clock = TIME_NAME.match(owner.name) and quantity_of(unit) != "time"
                taken = owner.unit or split_name(owner.name)[1] or COUNTER.fullmatch(owner.name)
                if owner.values.dtype.kind == "f" and not (taken or clock):
                    owners.append((owner, unit))

    def likelihood(owners: list[tuple[Column, str]]) -> tuple[int, int]:
        return len(owners), sum(owner.name.lower() == "value" for owner, _ in owners)

    for owner, unit in max(sides.values(), key=likelihood):
        owner.unit = unit


def _unit_in_cells(column: Column) -> str:
    """The unit that a column of units holds. If it changes on the way, it is "°C and °F"."""
    if column.values.dtype.kind != "O":
        return ""
    first = pd.Series(column.values[:50]).dropna().astype(str).unique()
    if _UNIT_TITLE.search(column.name):
        found = len(first) == 1 or any(split_name(word)[1] or find_unit(word) for word in first)
    else:  # under any other name, a "C" may be a channel or a grade
        plain = not column.name or all(re.match("(?i)°|℃|℉|deg", word) for word in first)
        found = plain and len(first) > 0 and all(map(find_unit, first))
    words = pd.Series(column.values).dropna().astype(str).unique()[:3] if found else []
    return " and ".join(w if find_unit(w) else split_name(w)[1] or w for w in words)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _listing(items: list[Line], noun: str) -> str:
    ordered = sorted(items)
    shown = [f"line {line} {text[:40]!r}" for line, text in ordered[:3] + ordered[3:][-1:]]
    if len(items) > 4:
        shown.insert(3, "...")
    return f"{_count(len(items), noun)}: {', '.join(shown)}"

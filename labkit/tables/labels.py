"""Lines of labelled readings, such as "T1: 25.4 C, T2: 26.0 C" or "Probe25.4 | Heater OFF"."""

import re
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from labkit.tables.cells import TEXT, kinds, outlines
from labkit.tables.clocks import DATE
from labkit.tables.draft import MAX_COLUMNS, Line
from labkit.tables.units import TIME_NAME, find_unit, unit_in_words

Key = tuple[str, str, int]  # a reading's label, its unit, and its place after that label
REMARK = "remark"  # ends the name of a column of words that have no label
_GAP = r"(?:[\s,;|/>()]|-[> ](?!\d))*+"
STATE = r"(?:ON|OFF|[Oo]n|[Oo]ff|OK|HIGH|LOW)\b(?!\s*[:=])"
_ADDRESS = (
    r"(?:0x|\d\d-)?[\da-f]{12,16}\b|(?=[\d ]*[a-f][\da-f]? )(?:[\da-f]{1,2} ){7,}[\da-f]{1,2}\b"
)
_WHEN = rf"(?:{DATE}[ T])?\d+:\d\d(?::\d\d(?:\.\d+|,\d{{3}}(?= - ))?)?|{DATE}"
_VALUE = (
    rf"(?P<value>(?i:{_WHEN}|{_ADDRESS})"
    r"|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?(?P<comma>,\d+(?![\d.:]|,\d))?"
)
_LABEL = r"(?P<label>[^\W\d](?:(?!\d\.\d)[^:=,;|\t]){0,60})(?:=|(?!(?<=\d):\d\d:):| is )"
_LOOSE_LABEL = r"[^\W\d](?:[^\W\d]|[ #()°]){0,40}?(?:\d\d?(?= +-?\d+\.\d|(?<! \d) +-?\d))?"
_ARROW = r"(?:-> *|- +|\.\.+ *)?"
_WORDS = r"[^\W\d][^\d:=,;|\t]{0,60}?(?=\s*(?:[,;|\t]|$))"
_READINGS = {  # in the order in which they are tried
    "state": re.compile(rf"{_GAP}(?P<label>[^\W\d]+(?: \d)?) (?P<value>{STATE})"),
    "marked": re.compile(rf"{_GAP}(?:{_LABEL})?\s*{_VALUE}|(?(label)(?:N/A|[^\W\d]+)\b|(?!)))"),
    "loose": re.compile(rf"{_GAP}(?<!\d)(?P<label>{_LOOSE_LABEL}) *{_ARROW}{_VALUE})"),
    REMARK: re.compile(rf"{_GAP}(?P<label>)(?P<value>{_WORDS})"),
}
_UNIT = re.compile(
    r" {0,2}(?!N/A)((?i:deg\w* |gra[du]\w* |[°*] )?[^\s\d,;|:=/]+(?:/[a-z]\b)?)"
    r"(?=$|[\s,;|/])(?!\s*[:=])"
)


class _Layout(NamedTuple):
    """Where the readings stand in a line."""

    labels: Callable[[str], tuple[str, ...]]
    values: Callable[[str], tuple[str, ...]]
    units: tuple[str, ...]
    loose: bool  # no label has a colon


class Parsed(NamedTuple):
    number: int
    keys: tuple[Key, ...]
    values: tuple[str, ...]


def _slicer(spans: list[tuple[int, int]]) -> Callable[[str], tuple[str, ...]]:
    cut = itemgetter(*(slice(*span) for span in spans))
    return cut if spans[1:] else lambda text: (cut(text),)


def _next_reading(text: str, position: int) -> tuple[str, re.Match[str] | None]:
    """The first way of writing a reading that fits here, and its match."""
    for way, pattern in _READINGS.items():
        if found := pattern.match(text, position):
            return way, found
    return "", None


def _layout(text: str, commas: bool) -> _Layout | None:
    """The readings on a line, or nothing if any of the line is something else."""
    text = re.sub(r'[][{}"]', " ", text).rstrip(" \t,;|.)")
    labels, values, units = [], [], list[str]()
    position, loose = 0, True
    while position < len(text):
        way, found = _next_reading(text, position)
        if not found or len(units) > MAX_COLUMNS:
            return None
        label, position = (found["label"] or "").strip(), found.end()
        if way == "loose" and (kinds([label]) != TEXT or re.fullmatch(STATE, label)):
            return None  # NaN, OPEN and OFF are cells of a table
        marked = way == "marked" and bool(label)
        if found.groupdict().get("comma") and not (commas and marked):
            position = found.start("comma")
        labels.append(found.span("label") if label else (0, 0))
        values.append((found.start("value"), position))
        unit = REMARK if way == REMARK else ""
        loose = loose and not marked
        after = text[position - 1].isdigit() and _UNIT.match(text, position)
        if after and _is_unit(after[1], label, text[after.end() :]):
            unit, position = after[1], after.end()
        units.append(unit)
    if set(units) <= {REMARK}:
        return None
    return _Layout(_slicer(labels), _slicer(values), tuple(units), loose)


def _is_unit(word: str, label: str, rest: str) -> bool:
    """A unit that labkit does not know is still kept, so that it is not taken for s or °C."""
    timed = TIME_NAME.search(label) and word.islower() and not re.match(r" \w", rest)
    foreign = timed or (label and "/" in word) or unit_in_words(word, "temperature")
    return bool(find_unit(word) or foreign)


@lru_cache(maxsize=2000)
def _keys(labels: tuple[str, ...], units: tuple[str, ...]) -> tuple[Key, ...]:
    keys: dict[Key, None] = {}
    label, place = "", 0
    for written, unit in zip(labels, units, strict=True):
        label, place = (written.strip(' "'), 0) if written else (label, place + 1)
        name, unit = (f"{label} {REMARK}".lstrip(), "") if unit == REMARK else (label, unit)
        while (name, unit, place) in keys:
            place += 1
        keys[name, unit, place] = None
    return tuple(keys)


def parse(lines: list[Line], commas: bool) -> tuple[list[Parsed], set[int]]:
    """Each line's readings, and the numbers of the lines in which no label has a colon."""
    shapes = outlines(text for _, text in lines)
    layouts = {shape: _layout(shape, commas) for shape in set(shapes)}
    parsed, loose = [], set()
    for (number, text), shape in zip(lines, shapes, strict=True):
        if layout := layouts[shape]:
            keys = _keys(layout.labels(text), layout.units)
            parsed.append(Parsed(number, keys, layout.values(text)))
            if layout.loose:
                loose.add(number)
        else:
            parsed.append(Parsed(number, (), ()))
    return parsed, loose

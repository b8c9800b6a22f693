"""Serial-monitor captures: a clock time before each line, and readings such as "T1: 25.4 C"."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from labkit.errors import DataError
from labkit.tables.cells import NUMBER, TEXT, TIME, convert, kinds, outlines
from labkit.tables.clocks import DATE, stamp
from labkit.tables.draft import MAX_COLUMNS, Column, Draft, Line, check_size
from labkit.tables.grid import ends_early
from labkit.tables.units import TIME_NAME, find_unit, quantity_of, unit_in_words

Key = tuple[str, str, int]  # a reading's label, its unit, and its place after that label
_PREFIX = re.compile(r"\s*(?:\[\s*([^\]]{5,40}?)\s*\]|(\d[\d:./ -]{4,30}?(?: ?[AP]M)?) *-?>) ?")
# Python prints a line from a serial port as b'21.5\r\n', and a row as (0, 21.5) or [0, 21.5].
_PRINTED = re.compile(r"b'([^']*?)(?:\\[rn])*'|[(\[]([^()\[\],]*,[^()\[\]]*)[)\]]")
_GAP = r"[\s,;|/>()]*"
_STATE = r"(?:ON|OFF|[Oo]n|[Oo]ff|OK|HIGH|LOW)\b(?!\s*[:=])"
_ADDRESS = (
    r"(?:0x|\d\d-)?[\da-f]{12,16}\b|(?=[\d ]*[a-f][\da-f]? )(?:[\da-f]{1,2} ){7,}[\da-f]{1,2}\b"
)
_VALUE = (
    rf"(?P<value>(?i:(?:{DATE}[ T])?\d+:\d\d(?::\d\d(?:\.\d+)?)?|{DATE}|{_ADDRESS})"
    r"|[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?(?P<comma>,\d+(?![\d.:]|,\d))?"
)
_READINGS = [
    re.compile(rf"{_GAP}(?P<label>[^\W\d]+(?: \d)?) (?P<value>{_STATE})"),
    re.compile(
        rf"{_GAP}(?:(?P<label>[^\W\d](?:(?!\d\.\d)[^:=,;|\t]){{0,60}})(?:=|(?!(?<=\d):\d\d:):| is ))?\s*"
        rf"{_VALUE}|(?(label)[^\W\d]+\b|(?!)))"
    ),
    # No colon: "T1 25.4", "Probe 1 25.4" or "Probe25.4".
    re.compile(
        rf"{_GAP}(?<!\d)(?P<loose>(?P<label>[^\W\d](?:[^\W\d]|[ #()°]){{0,40}}?"
        rf"(?:\d\d?(?= +-?\d+\.\d|(?<! \d) +-?\d))?)) *{_VALUE})"
    ),
    re.compile(
        rf"{_GAP}(?P<label>)(?P<loose>)(?P<value>[^\W\d][^\d:=,;|\t]{{0,60}}?)(?=\s*(?:[,;|\t]|$))"
    ),
]
_UNIT = re.compile(
    r" ?((?i:deg\w* |gra[du]\w* |[°*] )?[^\s\d,;|:=/]+(?:/[a-z]\b)?)(?=$|[\s,;|/])(?!\s*[:=])"
)
_SENSOR = re.compile(
    r"(?i)sens|probe|sond|capteur|f.hler|device|chan|kanal|node|addr|thermo|#|\b(ch|tc|id|rom)\b"
)
_GREETING = re.compile(r"(?i)ready|start|init|test|begin|found|[.!]$")
_REMARK = "remark"
_MOST_SENSORS = 32


class _Layout(NamedTuple):
    """Where the readings stand in a line."""

    labels: Callable[[str], tuple[str, ...]]
    values: Callable[[str], tuple[str, ...]]
    units: tuple[str, ...]
    loose: bool  # no label has a colon


class _Parsed(NamedTuple):
    number: int
    keys: tuple[Key, ...]
    values: tuple[str, ...]


def _sample(lines: list, size: int) -> list:
    """Runs of neighbouring lines, since a stride could fall in step with the sensors."""
    starts = range(0, len(lines), max(20, 20 * len(lines) // size))
    return [line for start in starts for line in lines[start : start + 20]]


def _mostly(lines: list[Line], matches: Callable[[str], object]) -> bool:
    sample = _sample(lines, 100)
    return sum(bool(matches(text)) for _, text in sample) * 2 > len(sample)


def split_stamps(lines: list[Line]) -> tuple[list[Line], dict[int, str]]:
    """The lines without the monitor's "09:46:54.794 -> ", and those times by line number."""
    if not _mostly(lines, _PREFIX.match):
        return lines, {}
    shapes = outlines(text for _, text in lines)
    cuts = {}
    for shape in set(shapes):
        if (found := _PREFIX.match(shape)) and stamp(found[1] or found[2]):
            cuts[shape] = slice(*found.span(1 if found[1] else 2)), found.end()
    stamps, bare = {}, []
    for (number, text), shape in zip(lines, shapes, strict=True):
        if cut := cuts.get(shape):
            stamps[number], text = text[cut[0]], text[cut[1] :]
        if text.strip():
            bare.append((number, text))
    return bare, stamps


def unwrap(lines: list[Line]) -> list[Line]:
    """The lines without the quotes or brackets that Python's ``print`` put round most of them."""
    if not _mostly(lines, lambda text: _PRINTED.fullmatch(text.strip())):
        return lines
    bare = []
    for number, text in lines:
        if found := _PRINTED.fullmatch(text.strip()):
            text = found[2].replace("'", '"') if found[2] else found[1]
            text = text.replace(r"\t", "\t").replace(r"\xc2\xb0", "°")
        if text.strip():
            bare.append((number, text))
    return bare


def _slicer(spans: list[tuple[int, int]]) -> Callable[[str], tuple[str, ...]]:
    cut = itemgetter(*(slice(*span) for span in spans))
    return cut if spans[1:] else lambda text: (cut(text),)


def _layout(text: str, commas: bool) -> _Layout | None:
    """The readings on a line, or nothing if any of the line is something else."""
    text = re.sub(r'[{}"]', " ", text).rstrip(" \t,;|.)")
    labels, values, units, marked = [], [], [], False
    position = 0
    while position < len(text):
        found = next(filter(None, (way.match(text, position) for way in _READINGS)), None)
        if not found or len(values) > MAX_COLUMNS:
            return None
        parts, position = found.groupdict(), found.end()
        word = parts.get("loose", "").strip()
        if word and (kinds([word]) != TEXT or re.fullmatch(_STATE, word)):  # NaN, OPEN or OFF
            return None
        if parts.get("comma") and not (commas and found["label"] and "loose" not in parts):
            position = found.start("comma")
        marked |= bool(found["label"]) and "comma" in parts and "loose" not in parts
        labels.append(found.span("label") if found["label"] else (0, 0))
        values.append((found.start("value"), position))
        after = _UNIT.match(text, position) if text[position - 1].isdigit() else None
        if after and _is_unit(after[1], found["label"] or "", text[after.end() :]):
            position = after.end()
            units.append(after[1])
        else:
            units.append("" if parts["label"] != "" else _REMARK)
    if not values or units[0] == _REMARK:
        return None
    return _Layout(_slicer(labels), _slicer(values), tuple(units), not marked)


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
        if unit == _REMARK:
            label, unit, place = _REMARK, "", 0
        while (label, unit, place) in keys:
            place += 1
        keys[label, unit, place] = None
    return tuple(keys)


def _parse(lines: list[Line], commas: bool) -> tuple[list[_Parsed], set[int]]:
    """Each line's readings, and the numbers of the lines in which no label has a colon."""
    shapes = outlines(text for _, text in lines)
    layouts = {shape: _layout(shape, commas) for shape in set(shapes)}
    parsed, loose = [], set()
    for (number, text), shape in zip(lines, shapes, strict=True):
        if layout := layouts[shape]:
            keys = _keys(layout.labels(text), layout.units)
            parsed.append(_Parsed(number, keys, layout.values(text)))
            if layout.loose:
                loose.add(number)
        else:
            parsed.append(_Parsed(number, (), ()))
    return parsed, loose


def _has_header(lines: list[Line], separators: str) -> bool:
    for (_, above), (_, below) in pairwise(lines[:100]):
        for separator in separators:
            names, row = (
                kinds(
                    [cell.strip() for cell in next(csv.reader([text[:2000]], delimiter=separator))]
                )
                if separator != " "
                else kinds(text[:2000].split())
                for text in (above, below)
            )
            if len(names) < 2 or set(names) != {TEXT} or not {NUMBER, TIME} & set(row):
                continue
            if separator == " ":
                if len(names) == len(row) and not _GREETING.search(above):
                    return True
            elif set(row[: 1 if len(names) == len(row) else 2]) <= {NUMBER, TIME} and row[1:]:
                return True
    return False


def _is_capture(lines: list[Line]) -> bool:
    """Whether lines of labelled readings outnumber lines of bare ones, with no header over them."""
    if _has_header(lines, "\t;,"):
        return False
    sample = [(number, text[:2000]) for number, text in _sample(lines, 200)]
    parsed, loose = _parse(sample, True)
    usual = Counter(line.keys for line in parsed)
    marked, unmarked, bare = 0, Counter[tuple[Key, ...]](), 0
    for (_, text), (number, keys, values) in zip(sample, parsed, strict=True):
        labels = [label for label, _, _ in keys if label != _REMARK]
        if NUMBER not in kinds(values):
            bare += bool(re.search(r"\d", text) and not re.search(r"=|\D:|:\D", text))
        elif len(labels) > 2 and not any(labels[:2]) and usual[keys] * 2 <= len(sample):
            bare += 1  # a row of a table, with one of several notes beside it
        elif number not in loose:
            marked += usual[keys] > 1
        elif usual[keys] > 1 and _one_value_each(keys):
            unmarked[tuple(key for key in keys if key[0] != _REMARK)] += 1
        elif not any(labels) or usual[keys] > 1:
            bare += 1
    if marked > bare:
        return True
    # Without colons a word may be a row's state, not a label; but then it does not take turns.
    turns = [line.keys[0] for line in parsed if line.keys in unmarked]
    rotating = sum(a != b for a, b in pairwise(turns)) > 0.8 * len(turns) - 1
    one_label = len(unmarked) == 1 and any(label for label, _, _ in next(iter(unmarked)))
    enough = unmarked.total() > max(bare, len(sample) / 3)
    return (
        enough and (one_label or (len(unmarked) > 1 and rotating)) and not _has_header(lines, " ")
    )


def _one_value_each(keys: tuple[Key, ...]) -> bool:
    """As in "T1 20.5 T2 21.0" or "20.5 C", but not in a table's row such as "Run 20.5 21.0"."""
    if not any(label for label, _, _ in keys):
        return len(keys) == 1 and bool(keys[0][1])
    named = [(unit, place) for label, unit, place in keys if label not in ("", _REMARK)]
    return bool(named) and all(unit or not place for unit, place in named)


def read_labelled(
    lines: list[Line], stamps: dict[int, str], decimal: str | None, cut: bool
) -> Draft | None:
    """One column for each label, or None if the lines are no such capture."""
    if not _is_capture(lines):
        return None
    parsed, loose = _parse(lines, decimal != ".")
    texts = dict(lines)
    if cut and parsed[-1].keys:
        key = parsed[-1].keys[-1]
        recent = [(n, [values[-1]]) for n, keys, values in parsed[-600:] if keys[-1:] == (key,)]
        if ends_early(recent):
            parsed[-1] = _Parsed(parsed[-1].number, (), ())
    parsed, headings = _by_sensor(parsed, texts)
    layouts = Counter(line.keys for line in parsed)
    counts = Counter[Key]()
    for keys, count in layouts.items():
        counts.update(dict.fromkeys(keys, count))
    # Start-up messages and torn lines have labels that hardly come again.
    most = max(counts.values(), default=0)
    usual = {key for key in counts if counts[key] >= max(2, most / 50) or key[0].endswith(_REMARK)}
    kept = {keys for keys in layouts if keys and usual.issuperset(keys)}
    found = dict.fromkeys(chain.from_iterable(keys for keys in layouts if keys in kept))
    places = {key: i for i, key in enumerate(sorted(found, key=lambda k: k[0].endswith(_REMARK)))}
    columns = {keys: [places[key] for key in keys] for keys in kept}
    opener = next((places[key] for key in places if counts[key] > 0.8 * most), -1)
    records: list[dict[int, str]] = []
    starts, skipped = [], []
    for number, keys, values in parsed:
        filled = columns.get(keys)
        if not filled or (number in loose and counts[keys[0]] < most / 10):
            skipped.append((number, texts[number]))
        elif records and filled[0] != opener and records[-1].keys().isdisjoint(filled):
            records[-1].update(zip(filled, values, strict=True))
        else:
            records.append(dict(zip(filled, values, strict=True)))
            starts.append(number)
    if not records:
        return None
    check_size(len(records) * len(places) * 2, len(places))
    cells = [[record.get(i, "") for record in records] for i in places.values()]
    if not decimal and any("," in "".join(column) for column in cells):
        number = next(n for n, keys, values in parsed if keys in kept and "," in "".join(values))
        raise DataError(
            f"The comma in line {number}, {texts[number][:60]!r}, may be a decimal mark or part "
            'two numbers. Pass decimal="," or decimal=".".'
        )
    draft = convert(list(_names(list(places))), cells, starts, decimal)
    for column, (_, unit, _) in zip(draft.columns, places, strict=True):
        column.unit = unit
        if period := _period(column.values):
            draft.notes.append(
                f"The readings of {column.name!r} repeat every {period} rows, as if {period} sensors "
                "shared that label. If so, print each sensor's number before its reading."
            )
    if stamps:
        clock = "clock" if any(c.name.lower().startswith("time") for c in draft.columns) else "time"
        times = np.array([stamps.get(number, np.nan) for number in starts], dtype=object)
        draft.columns.insert(0, Column(clock, times))
    draft.skipped, draft.header = skipped, headings
    return draft


def _headings(
    parsed: list[_Parsed], texts: dict[int, str]
) -> Iterator[tuple[Key | None, dict[int, str]]]:
    """Each way in which lines may say whose readings follow: its key, and the sensor by line."""
    opening = parsed[:1000]
    for key in dict.fromkeys(key for line in opening for key in line.keys):
        said = [values[keys.index(key)] for _, keys, values in opening if key in keys]
        if key[0] and not key[1] and _take_turns(said) and not re.search(rf"\.|^{_STATE}", said[0]):
            yield key, {n: f"{key[0]} {v[keys.index(key)]}" for n, keys, v in parsed if key in keys}
    titles = [a.number for a, b in pairwise(parsed) if b.keys and not a.keys]
    yield None, {number: texts[number].strip(" \t-=*#:.[]") for number in titles}
    numbered = {k: re.match(r"\D+\d+", k[0]) for line in opening for k in line.keys[:1]}
    if any(numbered.values()):  # "Sensor 1 Temp: 20", then "Humidity: 40"
        yield (
            None,
            {n: found[0] for n, keys, _ in parsed if keys and (found := numbered.get(keys[0]))},
        )


def _take_turns(names: list[str]) -> bool:
    changes = sum(a != b for a, b in pairwise(names))
    return 1 < len(set(names)) <= min(_MOST_SENSORS, 0.6 * len(names)) and changes > 0.7 * len(
        names
    )


def _by_sensor(parsed: list[_Parsed], texts: dict[int, str]) -> tuple[list[_Parsed], list[int]]:
    """The lines with each shared label prefixed by its sensor, and the lines that only name one."""
    for chooser, sensors in _headings(parsed, texts):
        if not _take_turns(list(sensors.values())[:300]):
            continue
        readings: dict[Key, list[tuple[str, str]]] = {}
        sensor, turns = "", 0
        for number, keys, values in parsed[:1000]:
            sensor, turns = sensors.get(number, sensor), turns + (number in sensors)
            for key, value in zip(keys, values, strict=True):
                readings.setdefault(key, []).append((sensor, value))
        shared = {
            key: [value for _, value in pairs]
            for key, pairs in readings.items()
            if key != chooser and len(pairs) > 0.7 * turns and _take_turns([s for s, _ in pairs])
        }
        if chooser and not _SENSOR.search(chooser[0]):  # it may be a counter, or a relay
            series = convert([""] * len(shared), list(shared.values()), list(range(1000)), ".")
            shared = shared if any(_period(column.values) for column in series.columns) else {}
        if shared:
            break
    else:
        return parsed, []

    @lru_cache(maxsize=2000)
    def renamed(keys: tuple[Key, ...], sensor: str) -> tuple[Key, ...]:
        if not sensor and not shared.keys().isdisjoint(keys):
            return ()  # the capture began after this sensor's heading
        return tuple(
            (f"{sensor}: {k[0]}".rstrip(": "), *k[1:]) if k in shared else k
            for k in keys
            if k != chooser
        )

    result, headings, sensor = [], [], ""
    for number, keys, values in parsed:
        sensor = sensors.get(number, sensor)
        if number in sensors and keys in ((), (chooser,)):
            headings.append(number)
            continue
        if chooser in keys:
            values = tuple(value for key, value in zip(keys, values, strict=True) if key != chooser)
        result.append(_Parsed(number, renamed(keys, sensor), values))
    return result, headings


def _names(keys: list[Key]) -> Iterator[str]:
    labels = Counter(label for label, _, _ in keys)
    for label, unit, _ in keys:
        if not label and unit and (labels[label] < len(keys) or len(keys) > 1):
            yield "time" if quantity_of(unit) == "time" else unit
        else:
            yield f"{label} ({unit})" if label and unit and labels[label] > 1 else label


def _period(values: np.ndarray) -> int:
    """After how many readings a series comes back close to itself, if its neighbours are far."""
    if values.dtype.kind != "f" or len(np.unique(values[:400])) < 3:
        return 0
    values = values[:400][np.isfinite(values[:400])]
    lags = range(1, min(9, len(values) // 3 + 1))
    steps = [np.median(abs(values[lag:] - values[:-lag])) for lag in lags]
    return next((lag for lag in lags if 4 * steps[lag - 1] < steps[0] > 0.2), 0)

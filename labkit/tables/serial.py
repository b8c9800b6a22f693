"""Serial-monitor captures: a clock time before each line, and labelled readings as a table."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise, product

import numpy as np

from labkit.errors import DataError
from labkit.tables.cells import NUMBER, TEXT, TIME, convert, kinds, outlines
from labkit.tables.clocks import stamp
from labkit.tables.draft import Column, Draft, Line, check_size
from labkit.tables.grid import ends_early
from labkit.tables.labels import REMARK, Key, Parsed, parse
from labkit.tables.sensors import alternation, by_sensor, take_turns
from labkit.tables.units import quantity_of

_PREFIX = re.compile(r"\s*(?:\[\s*([^\]]{5,40}?)\s*\]|(\d[\d:./ -]{4,30}?(?: ?[AP]M)?) *-?>) ?")
# Python prints a line from a serial port as b'21.5\r\n', and a row as (0, 21.5) or [0, 21.5].
_PRINTED = re.compile(r"b'([^']*?)(?:\\[rn])*'|[(\[]([^()\[\],]*,[^()\[\]]*)[)\]]")
_ROW_TAG = re.compile(r"^\s*(?:[(\[#]\w{1,8}[)\]]?[.:]?|\d+[.)])\s+(?=[^\W\d][\w ]*[=:])")
# A time, a blank, and then readings that are parted by something else than a decimal comma.
_STAMP_AND_READING = re.compile(
    r"(?P<stamp>\s*\d[\w:./ -]{3,30}:\d\d(?:\.\d+)?(?: ?[AP]M)?) +"
    r"(?=[-+]?\d+(?:\.\d+|,\d+(?=[^,]*;)|(?!,\d+(?!\S*,)))[^\d,;:]{0,6}(?P<separator>[,;]))"
)
_GREETING = re.compile(r"(?i)ready|start|init|test|begin|found|[.!]$")


def _sample(lines: list[Line], size: int) -> list[Line]:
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


def part_stamps(lines: list[Line]) -> list[Line]:
    """Put the separator after a time that only a blank parts from the first reading."""
    if not _mostly(lines, _STAMP_AND_READING.match):
        return lines
    parted, separator = list(lines), ""
    for place, (number, text) in enumerate(lines):
        if not ((found := _STAMP_AND_READING.match(text)) and stamp(found["stamp"].strip())):
            continue
        is_first, separator = not separator, found["separator"]
        parted[place] = number, f"{found['stamp']}{separator}{text[found.end() :]}"
        above_number, above = lines[max(place - 1, 0)]
        if is_first and place and above.count(separator) == text.count(separator):
            parted[place - 1] = above_number, _with_a_name_for_the_time(above, separator)
    return parted


def _with_a_name_for_the_time(header: str, separator: str) -> str:
    if found := re.match(r"(?i)\s*((?:date\W*)?time\w*|date|clock) +(?=\w)", header):
        return f"{found[1]}{separator}{header[found.end() :]}"
    return f"time{separator}{header}"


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


def _has_header(lines: list[Line], separators: str) -> bool:
    def pattern(text: str, separator: str) -> str:
        cells = next(
            csv.reader([text[:2000].strip(" ")], delimiter=separator, skipinitialspace=True)
        )
        return kinds([cell.strip() for cell in cells]).replace(TIME, NUMBER)

    texts = [text for _, text in lines[:100]]
    for (above, below), separator in product(pairwise(texts), separators):
        names = pattern(above, separator)
        if len(names) > 1 and set(names) == {TEXT} and NUMBER in (row := pattern(below, separator)):
            whole = len(names) == len(row)
            if separator != " " and row.startswith(NUMBER * (2 - whole)):
                return True
            # Spaces split any message into "names".
            if (
                separator == " "
                and whole
                and texts.count(above) == 1
                and not _GREETING.search(above)
            ):
                return True
    return False


def _is_capture(lines: list[Line]) -> bool:
    """Whether lines of labelled readings outnumber lines of bare ones, with no header over them."""
    if _has_header(lines, "\t;,"):
        return False
    sample = [(number, text[:2000]) for number, text in _sample(lines, 200)]
    parsed, loose = parse(sample, True)
    marked, unmarked, bare = _count_kinds_of_line(sample, parsed, loose)
    pairs = zip(sample, pairwise(parsed), strict=False)
    titles = [text for (_, text), (line, below) in pairs if below.keys and not line.keys]
    if marked > bare or (len(titles) > len(sample) / 3 and take_turns(titles)):
        return True
    is_enough = unmarked.total() >= max(bare, len(sample) / 3)
    return is_enough and _words_are_labels(parsed, unmarked) and not _has_header(lines, " ")


def _count_kinds_of_line(
    sample: list[Line], parsed: list[Parsed], loose: set[int]
) -> tuple[int, Counter[tuple[Key, ...]], int]:
    """The lines with a colon after a label; those with labels but no colon; and those with none."""
    usual = Counter(line.keys for line in parsed)
    marked, unmarked, bare = 0, Counter[tuple[Key, ...]](), 0
    for (_, text), (number, keys, values) in zip(sample, parsed, strict=True):
        readings = tuple(key for key in keys if not key[0].endswith(REMARK))
        labels = [label for label, _, _ in readings]
        if NUMBER not in kinds(values):
            bare += bool(re.search(r"\d", text) and not re.search(r"=|\D:|:\D", text))
        elif len(labels) > 2 and not any(labels[:2]) and usual[keys] * 2 <= len(sample):
            bare += 1  # a row of a table, with one of several notes beside it
        elif number not in loose:
            marked += usual[keys] > 1
        elif usual[keys] > 1 and _one_value_each(keys):
            unmarked[readings] += 1
        elif not any(labels) or usual[keys] > 1:
            bare += 1
    return marked, unmarked, bare


def _words_are_labels(parsed: list[Parsed], unmarked: Counter[tuple[Key, ...]]) -> bool:
    """Without colons a word may be a row's state, not a label; but then it does not take turns."""
    if len(unmarked) == 1:
        return any(label for label, _, _ in next(iter(unmarked)))
    turns = [line.keys[0] for line in parsed if line.keys in unmarked]
    return len(unmarked) > 1 and sum(a != b for a, b in pairwise(turns)) > 0.8 * len(turns) - 1


def _one_value_each(keys: tuple[Key, ...]) -> bool:
    """As in "T1 20.5 T2 21.0" or "20.5 C", but not in a table's row such as "Run 20.5 21.0"."""
    if not any(label for label, _, _ in keys):
        return len(keys) == 1 and bool(keys[0][1])
    named = [(unit, place) for label, unit, place in keys if label and not label.endswith(REMARK)]
    return bool(named) and all(unit or not place for unit, place in named)


def read_labelled(
    lines: list[Line], stamps: dict[int, str], decimal: str | None, cut: bool
) -> Draft | None:
    """One column for each label, or None if the lines are no such capture."""
    texts, lines = dict(lines), _without_row_tags(lines)
    if not _is_capture(lines):
        return None
    parsed, loose = parse(lines, decimal != ".")
    if cut:
        _drop_a_torn_last_line(parsed)
    parsed, headings = by_sensor(parsed, texts)
    keys, records, starts, skipped = _records(parsed, loose)
    if not records:
        return None
    check_size(len(records) * len(keys) * 2, len(keys))
    cells = [[record.get(i, "") for record in records] for i in range(len(keys))]
    if not decimal and any(map(_has_comma, cells)):
        left_out = set(skipped)
        number = next(n for n, _, values in parsed if n not in left_out and _has_comma(values))
        decimal = _decimal_comma(number, texts[number])
    draft = convert(list(_names(keys)), cells, starts, decimal)
    for column, (_, unit, _) in zip(draft.columns, keys, strict=True):
        column.unit = unit
    draft.notes += alternation(draft.columns)
    if stamps:
        _add_clock(draft, [stamps.get(number, np.nan) for number in starts])
    draft.skipped, draft.header = [(number, texts[number]) for number in skipped], headings
    return draft


def _without_row_tags(lines: list[Line]) -> list[Line]:
    """A tag that differs on every line, as in "(A1) X = 3", would make every label differ too."""
    sample = _sample(lines, 100)
    tags = {found[0] for _, text in sample if (found := _ROW_TAG.match(text))}
    if len(tags) < max(2, 0.8 * len(sample)):
        return lines
    return [(number, _ROW_TAG.sub("", text)) for number, text in lines]


def _drop_a_torn_last_line(parsed: list[Parsed]) -> None:
    if last := parsed[-1].keys[-1:]:
        recent = [(n, [values[-1]]) for n, keys, values in parsed[-600:] if keys[-1:] == last]
        if ends_early(recent):
            parsed[-1] = Parsed(parsed[-1].number, (), ())


def _usual_layouts(parsed: list[Parsed]) -> tuple[list[tuple[Key, ...]], Counter[Key]]:
    """The sets of labels that are readings, and how often each label comes."""
    layouts = Counter(line.keys for line in parsed)
    counts = Counter[Key]()
    for keys, count in layouts.items():
        counts.update(dict.fromkeys(keys, count))
    # Start-up messages and torn lines have labels that hardly come again.
    often = max(2, max(counts.values(), default=0) / 50)
    usual = {key for key in counts if counts[key] >= often or key[0].endswith(REMARK)}
    return [keys for keys in layouts if keys and usual.issuperset(keys)], counts


def _records(
    parsed: list[Parsed], loose: set[int]
) -> tuple[list[Key], list[dict[int, str]], list[int], list[int]]:
    """The columns' keys; each row's cells by column, and its first line; and the skipped lines."""
    layouts, counts = _usual_layouts(parsed)
    keys = sorted(dict.fromkeys(chain(*layouts)), key=lambda key: key[0].endswith(REMARK))
    places = {key: place for place, key in enumerate(keys)}
    columns = {layout: [places[key] for key in layout] for layout in layouts}
    most = max(counts.values(), default=0)
    opener = next((places[key] for key in keys if counts[key] > 0.8 * most), -1)
    records: list[dict[int, str]] = []
    starts, skipped = [], []
    for number, layout, values in parsed:
        filled = columns.get(layout)
        if not filled or (number in loose and counts[layout[0]] < most / 10):
            skipped.append(number)
        elif records and filled[0] != opener and records[-1].keys().isdisjoint(filled):
            records[-1].update(zip(filled, values, strict=True))
        else:
            records.append(dict(zip(filled, values, strict=True)))
            starts.append(number)
    return keys, records, starts, skipped


def _decimal_comma(number: int, text: str) -> str:
    """Where semicolons part the readings, a comma between digits can only be a decimal mark."""
    if re.search(r"\d *; *\w", text) and not re.search(r"\d\.\d", text):
        return ","
    raise DataError(
        f"The comma in line {number}, {text[:60]!r}, may be a decimal mark or part two numbers. "
        'Pass decimal="," or decimal=".".'
    )


def _add_clock(draft: Draft, stamps: list[str | float]) -> None:
    is_taken = any(column.name.lower().startswith("time") for column in draft.columns)
    draft.columns.insert(0, Column("clock" if is_taken else "time", np.array(stamps, dtype=object)))


def _has_comma(values: Sequence[str]) -> bool:
    text = " ".join(values)
    return "," in text and bool(re.search(r"(?<![\d:])\d+,\d", text))  # but not in a clock time


def _names(keys: list[Key]) -> Iterator[str]:
    labels = Counter(label for label, _, _ in keys)
    for label, unit, _ in keys:
        if not label and unit and (labels[label] < len(keys) or len(keys) > 1):
            yield "time" if quantity_of(unit) == "time" else unit
        else:
            yield f"{label} ({unit})" if label and unit and labels[label] > 1 else label

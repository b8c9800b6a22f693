"""LabVIEW measurement files: LVM (text) and TDMS (binary)."""

import io
import logging
import re
import struct
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from labkit.errors import DataError
from labkit.tables.cells import NUMBER, TEXT, convert, kinds, outlines, transposed
from labkit.tables.draft import Column, Draft, Line, NoTable, check_size, choose, largest
from labkit.tables.grid import Options, ends_early
from labkit.tables.signals import Signal, gather
from labkit.tables.units import TIME_NAME

_X = "X_Value"
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|3B|5C)")
_PATH_OR_START = re.compile(rb"(?s)(/'(?:[^']|'')*'/'(?:[^']|'')*')|wf_start_time\x44\0{3}(.{16})")
_NO_CLOCK = (
    "LabVIEW did not record when each write was made, so the times only count rows in steps of "
    "{:g} s. Do not use them unless that was the interval of the loop."
)


@dataclass
class _Segment:
    names: list[str]
    settings: dict[str, list[str]]  # each lines up with the columns
    lines: list[int] = field(default_factory=list)

    def setting(self, key: str, position: int) -> str:
        """A channel's setting; for a time column, that of the channel after it."""
        cells = self.settings.get(key, [])
        if self.names[position] == _X and not (position and cells[position : position + 1] > [""]):
            position += 1
        return cells[position] if position < len(cells) else ""

    def seconds_after(self, first: "_Segment") -> float:
        """By the date and time in the two headers; 0 if they give none."""
        began, now = (
            np.datetime64(f"{date.replace('/', '-')}T{time[:15].replace(',', '.')}")
            if re.fullmatch(r"\d{4}/\d\d/\d\d", date := segment.setting("Date", 0))
            and (time := segment.setting("Time", 0))
            else np.datetime64("NaT", "s")
            for segment in (first, self)
        )
        return float(np.nan_to_num((now - began) / np.timedelta64(1, "s")))


def is_lvm(text: str) -> bool:
    return text.startswith("LabVIEW Measurement") and f"\n{_X}" in text


def read_lvm(text: str, options: Options) -> Draft:
    """All the segments of an LVM file, one below another."""
    separator = options.separator or text[text.index(f"\n{_X}") + len(_X) + 1 :][:1] or "\t"
    lines = ["", *text.split("\n")]  # so that they count from 1
    segments, header, skipped = _segments(lines, separator)
    if not segments:
        raise NoTable("It has LabVIEW's header but no rows of numbers.")
    last = segments[-1].lines
    recent = [(number, _cells(lines[number], separator)) for number in last[-200:]]
    if last[-1] == len(lines) - 1 and len(last) > 1 and ends_early(recent):
        skipped.append((last.pop(), lines[-1]))
    numbers = [number for segment in segments for number in segment.lines]
    units, texts = _channels(segments, lines, separator)
    declared = re.search(r"\nDecimal_Separator.([.,])", text[:1000])
    decimal = options.decimal or (declared[1] if declared else None)
    draft = convert([name for name, _ in units], list(texts.values()), numbers, decimal)
    for column, unit in zip(draft.columns, units.values(), strict=True):
        column.unit = unit
    draft.notes += _set_times(draft, segments, lines, separator)
    unused = [c for c in draft.columns if c.name in (_X, "Comment") and pd.isna(c.values).all()]
    draft.columns = [c for c in draft.columns if not any(c is other for other in unused)]
    draft.skipped, draft.header = skipped, header
    return draft


def _channels(
    segments: list[_Segment], lines: list[str], separator: str
) -> tuple[dict[tuple[str, int], str], dict[tuple[str, int], list[str]]]:
    """Each channel's unit and cells, by its name and its place among those of that name."""
    length = sum(len(segment.lines) for segment in segments)
    units: dict[tuple[str, int], str] = {}
    texts: dict[tuple[str, int], list[str]] = {}
    done = 0
    for names, alike in groupby(segments, lambda segment: segment.names):
        run = list(alike)
        rows = [lines[number] for segment in run for number in segment.lines]
        seen = Counter[str]()
        for position, cells in enumerate(_columns(rows, separator, len(names))):
            name = names[position]
            key, seen[name] = (name, seen[name]), seen[name] + 1
            unit = run[0].setting("X_Unit_Label" if name == _X else "Y_Unit_Label", position)
            timed = name == _X and run[0].setting("X_Dimension", position) in ("Time", "")
            units.setdefault(key, unit or "s" * timed)
            check_size(length * len(units) * 2, len(units))
            texts.setdefault(key, [""] * length)[done : done + len(rows)] = cells
        done += len(rows)
    return units, texts


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip('"') for cell in line.split(separator)]
    if "\\" not in line:
        return cells
    return [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell).strip() for cell in cells]


def _columns(rows: list[str], separator: str, width: int) -> list[list[str]]:
    block, length = separator.join(rows), rows[0].count(separator) + 1
    if any(mark in block for mark in ' "\\') or any(
        row.count(separator) != length - 1 for row in rows
    ):
        return transposed((_cells(row, separator) for row in rows), width)
    cells = block.split(separator)
    return [cells[i::length] if i < length else [""] * len(rows) for i in range(width)]


def _segments(lines: list[str], separator: str) -> tuple[list[_Segment], list[int], list[Line]]:
    """The segments that have rows, the numbers of the lines of their headers, and all else."""
    shapes = outlines(lines)
    patterns = {shape: kinds(_cells(shape, separator)) for shape in set(shapes)}
    rows = {shape for shape, found in patterns.items() if found[0] != TEXT and NUMBER in found}
    segments: list[_Segment] = []
    settings: dict[str, list[str]] = {}
    header, skipped, in_header, special = [], [], True, False
    for number, shape in enumerate(shapes):
        if shape in rows and not (in_header or special):
            segments[-1].lines.append(number)
            continue
        cells = _cells(lines[number], separator)
        if special or cells[0] == "***Start_Special***":
            special = cells[0] != "***End_Special***"
        elif cells[0] == _X or (cells[0] == "***End_of_Header***" and segments):
            segments.append(_Segment(cells if cells[0] == _X else segments[-1].names, settings))
            in_header = False
        elif cells[0] in ("Channels", "LabVIEW Measurement"):
            settings, in_header = {}, True
        elif in_header:
            settings[cells[0]] = cells
        elif any(cells):
            skipped.append((number, lines[number]))
            continue
        header.append(number)
    return [segment for segment in segments if segment.lines], header, skipped


def _set_times(
    draft: Draft, segments: list[_Segment], lines: list[str], separator: str
) -> list[str]:
    """Fill in the times that LabVIEW left out, and make those that start again follow on."""
    notes = {}
    for column in draft.columns:
        if column.name != _X or column.values.dtype.kind != "f":
            continue
        ends = np.cumsum([len(segment.lines) for segment in segments])
        start = latest = np.nan
        for segment, times in zip(segments, np.split(column.values, ends), strict=False):
            if column is draft.columns[0] and np.isnan(times).all():
                step = _step(segment, _cells(lines[segment.lines[0]], separator))
                times[:] = float(segment.setting("X0", 0).replace(",", ".") or 0)
                times += step * np.arange(len(times))
                if segment.setting("Samples", 0) == "1" and len(times) > 1 and step > 0:
                    notes["count"] = _NO_CLOCK.format(step)
            start = times[0] if segment is segments[0] else start
            if column.unit == "s" and times[0] <= latest:
                times += start - times[0] + segment.seconds_after(segments[0])
            latest = times[-1]
        if column.unit == "s" and (stalls := np.flatnonzero(np.diff(column.values) <= 0)).size:
            notes["stall"] = (
                f"The time stands still or starts again in line {draft.lines[stalls[0] + 1]}, and "
                "the file does not say when that row was written."
            )
    return list(notes.values())


def _step(segment: _Segment, row: list[str]) -> float:
    pairs = zip(segment.settings.get("Delta_X", []), row, strict=False)
    steps = {step for step, cell in pairs if step and cell}
    if len(steps) > 1:
        raise DataError(
            "Its channels have different time steps and no time columns. In LabVIEW, write it "
            'with "One column per channel".'
        )
    return float(steps.pop().replace(",", ".")) if steps else np.nan


def read_tdms(content: bytes, sheet: str | int | None) -> Draft:
    """The channels of one group: the largest, unless ``sheet`` names another."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # a cut file is reported below
    starts, whole = _writes(content)
    groups = TdmsFile.read_metadata(io.BytesIO(content)).groups()
    check_size(4 * sum(len(channel) for group in groups for channel in group.channels()))
    file = TdmsFile.read(io.BytesIO(content))
    names = [group.name for group in groups]
    drafts = {}
    for name in names if sheet is None else [choose(names, sheet, "group")]:
        if channels := list(filter(len, file[name].channels())):
            drafts[name] = _group(channels, starts)
    if not (whole or any(draft.size > len(draft.columns) for draft in drafts.values())):
        raise EOFError("it ends before its readings begin")
    draft = largest(drafts, "group")
    if not whole:
        draft.notes.append(
            "It is cut off or was never closed, so its last readings may be missing."
        )
    return draft


def _writes(content: bytes) -> tuple[dict[str, list[float]], bool]:
    """When each channel's writes began (npTDMS keeps only the last), and if the file is whole."""
    starts: dict[str, list[float]] = {}
    position = 0
    while position + 28 <= len(content):
        order = ">" if content[position + 4] & 0x40 else "<"
        length, metadata = struct.unpack_from(f"{order}QQ", content, position + 12)
        end, path = min(position + 28 + metadata, len(content)), b""
        for name, start in _PATH_OR_START.findall(content, position + 28, end):
            path = name or path
            fraction, seconds = struct.unpack("<Qq", start or bytes(16))
            if seconds > 0:  # 1904 stands for no time at all
                starts.setdefault(path.decode(errors="replace"), []).append(
                    seconds + fraction / 2**64
                )
        position += 28 + length
    return starts, position == len(content)


def _group(channels: list[Any], starts: dict[str, list[float]]) -> Draft:
    zero = min((starts[c.path][0] for c in channels if c.path in starts), default=0.0)
    has_clock = any(c.dtype.kind == "M" or TIME_NAME.match(c.name) for c in channels)
    signals: list[Signal] = []
    notes = {}
    for channel in channels:
        about, time = channel.properties, None
        if (step := about.get("wf_increment")) and len(channel) > 1:
            began = np.round(np.array(starts.get(channel.path, [zero])) - zero, 6)
            each = about.get("wf_samples") or len(channel) // len(began) or 1
            time = step * np.arange(len(channel), dtype=float)
            # A write that is late by less than a step is jitter, not a pause.
            paused = np.ptp(began - step * each * np.arange(len(began))) > step
            if paused and np.ptp(began) and len(began) == -(-len(channel) // each):
                time = (began[:, None] + step * np.arange(each)).ravel()[: len(channel)]
            else:
                time += began[0] * (began[0] > step / 2)
                if (each == 1 and len(set(began)) == 1) or (paused and np.ptp(began)):
                    notes[step] = "" if has_clock else _NO_CLOCK.format(step)
            time += about.get("wf_start_offset", 0.0)
            time = None if notes.get(step) == "" else time
        signals.append((Column(channel.name, channel[:], str(about.get("unit_string", ""))), time))
    draft = gather(signals)
    draft.notes += filter(None, notes.values())
    return draft

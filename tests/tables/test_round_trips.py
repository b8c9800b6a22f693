"""A known log, written in random ordinary layouts, comes back the same or is clearly refused."""

import io
import warnings
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk

SENSORS = [["T1", "T2", "T3"], ["Base", "Tip", "Room"], ["Wand", "Luft", "Kühler"]]
SCALES = {"°C": (1, 0), "degC": (1, 0), "°F": (1.8, 32), "deg F": (1.8, 32), "K": (1, 273.15)}
# Seconds in each unit. The last two are not known, and so must be refused.
TICKS = {"s": 1, "ms": 0.001, "min": 60, "Minuten": 60, "segundos": 1, "dk": 60, "perc": 60}
STAMPS = [
    "%H:%M:%S",
    "%Y-%m-%d %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%Y-%m-%d-%H-%M-%S",
    "%Y%m%d_%H%M%S",
    "%H:%M:%S %d/%b/%Y",
    "%Y-%m-%d %I:%M:%S",
]
START = datetime(2025, 4, 17, 23, 58)
seeds = given(st.integers(0, 2**32))


@dataclass
class Log:
    """Sensors that cool at different levels, read every 30 s."""

    seed: int

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.names = self.pick(*SENSORS)[: self.pick(2, 3)]
        self.t = 30.0 * np.arange(self.random.integers(6, 30))
        levels = self.random.permutation([5, 30, 60])[: len(self.names)]
        self.T = 20 + np.outer(np.exp(-self.t / 2000), levels)
        self.unit = self.pick(*SCALES)
        self.written = (self.T * SCALES[self.unit][0] + SCALES[self.unit][1]).round(2)
        self.tick = self.pick(*TICKS, "", "", "", "")
        form = self.pick(*STAMPS)
        self.times = [
            f"{t / TICKS[self.tick]:g}" if self.tick else f"{START + timedelta(seconds=t):{form}}"
            for t in self.t
        ]

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def rows(self):
        """A header in one of several styles, and the cells under it."""
        names, blanks = self.names, [""] * (len(self.names) - 1)
        form = self.pick("{} ({})", "{} [{}]")
        time = form.format("Time", self.tick) if self.tick else "Time"
        header = self.pick(
            [[time, *(form.format(name, self.unit) for name in names)]],
            [["Time", *names], [self.tick, *[self.unit] * len(names)]],
            [[time, form.format("Temperature", self.unit), *blanks], ["", *names]],
        )
        cells = zip(self.times, self.written, strict=True)
        return header, [[time, *(f"{T:.2f}" for T in row)] for time, row in cells]

    def check(self, path, content, keys=None, time="Time"):
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
            table = lk.read_table(path)
        found = [lk.column(table, key, "temperature") for key in keys or self.names]
        np.testing.assert_allclose(np.transpose(found), self.T, atol=0.006)
        if self.tick in ("dk", "perc"):
            with pytest.raises(lk.DataError, match="unit="):
                lk.column(table, time, "time")
        else:
            np.testing.assert_allclose(lk.column(table, time, "time"), self.t)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("logs") / "log"


ABOVE = [
    [],
    ["Cooling of the copper rod, bench 3", ""],
    ["[Channel 1]", "Sensor      = PT100", "Offset      = -0.2   °C", ""],
    ["Operator: Zoë", "Interval: 30 s"],
    ["Spacing:", "7.5 cm", ""],
]


@settings(max_examples=200)
@seeds
def test_delimited_text(path, seed):
    log = Log(seed)
    header, rows = log.rows()
    separator = log.pick(",", ";", "\t")
    if separator != "," and log.pick(False, True):
        rows = [
            [
                row[0].replace(".", ",") if log.tick else row[0],
                *(c.replace(".", ",") for c in row[1:]),
            ]
            for row in rows
        ]
    place = log.pick(None, 0, 9)
    if place is not None:
        for i, row in enumerate(header + rows):
            event = log.pick("", "", "", "", "fan on", "Stored: 12")
            row.insert(place, "Event" * (i == 0) if i < len(header) else event)
    lines = log.pick(*ABOVE) + [separator.join(row) for row in header + rows]
    end = log.pick("\n", "\r\n")
    log.check(path, (end.join(lines) + end).encode(log.pick("utf-8", "utf-16", "cp1252")))


@settings(max_examples=200)
@seeds
def test_columns_parted_by_any_white_space(path, seed):
    log = Log(seed)
    rows = [
        [f"Time ({log.tick})" if log.tick else "Time", *(f"{n} ({log.unit})" for n in log.names)]
    ]
    rows += log.rows()[1]
    gaps = log.pick(["\t"] * 9 + ["   "], ["  ", "    "], ["\t", "\t\t", "\t  ", "  "])
    lines = ["".join(cell + log.pick(*gaps) for cell in row).rstrip() for row in rows]
    lines[4] = log.pick("", "\f") + lines[4]
    log.check(path, "\n".join([*log.pick(*ABOVE), *lines, ""]).encode())


@settings(max_examples=200)
@seeds
def test_a_serial_capture(path, seed):
    log = Log(seed)
    mark, gap = log.pick(": ", "=", " = ", " "), log.pick(", ", " | ", "\t", "\n")
    heading = log.pick("", "", "Sensor {i}\n", "Device: {i}\n", "-- {name} --\n", "id={i} ")
    state = log.pick("", f"{gap}Heater OFF", " | steady")
    lines = log.pick([], ["Starting...", "Found 3 devices."])
    for t, time, row in zip(log.t, log.times, log.written, strict=True):
        parts = [f"Time{mark}{time} {log.tick}"] * bool(log.tick)
        for i, (name, T) in enumerate(zip(log.names, row, strict=True)):
            label = heading.format(i=i, name=name) + "Temp" if heading else name
            parts.append(f"{label}{mark}{T:.2f} {log.unit}")
        stamp = "" if log.tick else f"{START + timedelta(seconds=t):%H:%M:%S}.120 -> "
        lines += [
            stamp + line for line in (("\n" if heading else gap).join(parts) + state).split("\n")
        ]
    titles = [heading.format(i=i, name=name).strip("- \n") for i, name in enumerate(log.names)]
    keys = [f"{title.replace(':', '').replace('=', ' ')}: Temp" for title in titles]
    log.check(path, "\r\n".join([*lines, ""]).encode(), keys if heading else None)


@settings(max_examples=30)
@seeds
def test_a_spreadsheet(path, seed):
    log = Log(seed)
    header, rows = log.rows()
    book, margin = openpyxl.Workbook(), [None] * log.pick(0, 2)
    numbers = [[float(time) if log.tick else time, *map(float, rest)] for time, *rest in rows]
    for row in log.pick([], [["Run 3"], ["Room", 21.5], []]) + header + numbers:
        book.active.append([*margin, *row])
    book.save(buffer := io.BytesIO())
    log.check(path, buffer.getvalue())


@seeds
def test_lvm(path, seed):
    log = Log(seed)
    log.tick, size, mark = "s", log.pick(1, 2, 5, 99), log.pick(".", ",")
    clock = log.pick("none", "restarts", "runs on")
    text = f"LabVIEW Measurement\t\nDecimal_Separator\t{mark}\n***End_of_Header***\t\n"
    for first in range(0, len(log.t), size):
        zero = log.t[first] * (clock != "runs on")
        began = START + timedelta(seconds=log.t[first])
        about = {"Samples": size, "Date": f"{began:%Y/%m/%d}", "Time": f"{began:%H:%M:%S}.25"}
        about |= {"Y_Unit_Label": log.unit, "X0": log.t[first] - zero, "Delta_X": 30.0}
        text += f"\t\nChannels\t{len(log.names)}\n"
        text += "".join(key + f"\t{value}" * len(log.names) + "\n" for key, value in about.items())
        text += "***End_of_Header***\n" + "\t".join(["X_Value", *log.names, "Comment\n"])
        for t, row in zip(log.t[first:], log.written[first : first + size], strict=False):
            text += (
                "\t".join([f"{t - zero:f}" * (clock != "none"), *map("{:f}".format, row)]) + "\n"
            )
    log.check(path, text.replace(".", mark).encode(), time="X_Value")


@seeds
def test_a_stamp_that_only_a_blank_parts_from_the_readings(path, seed):
    log = Log(seed)
    log.tick, separator = "", log.pick(",", ", ", ";")
    form, has_header = log.pick("%m/%d/%Y %H:%M:%S", "%H:%M:%S"), log.pick(False, True)
    unit = "" if has_header else log.unit.replace("deg ", "°").replace("deg", "")
    lines = [f"Time {separator.join(f'{n} ({log.unit})' for n in log.names)}"] * has_header
    for t, row in zip(log.t, log.written, strict=True):
        readings = separator.join(f"{T:.2f}{unit}" for T in row)
        lines.append(f"{START + timedelta(seconds=t):{form}} {readings}")
    log.check(path, "\n".join([*lines, ""]).encode(), range(1, len(log.names) + 1), time=0)


@seeds
def test_a_clock_in_several_columns(path, seed):
    log = Log(seed)
    log.tick, separator, dated = "", log.pick(",", ";", "\t"), log.pick(0, 3)
    parts = ["Year", "Month", "Day", "Hour", "Minute", "Second"][dated:]
    names = log.pick([f"Temperatures ({log.unit})"], [f"{n} ({log.unit})" for n in log.names])
    rows = [parts + names]
    for t, row in zip(log.t, log.written, strict=True):
        rows.append([*(START + timedelta(seconds=t)).timetuple()[dated:6], *row])
    text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
    keys = range(len(parts), len(parts) + len(log.names))
    log.check(path, text.encode(), keys, time=log.pick("time", 0, "Second"))


@seeds
def test_labelled_decimal_commas_are_read_or_refused(path, seed):
    log = Log(seed)
    tag, mark = log.pick("", "(A{}) ", "#{} ", "{}. "), log.pick(" = ", ": ", "=")
    separator, lines = log.pick("; ", " ", "\t"), []
    for number, row in enumerate(log.T, 1):
        readings = (f"{name}{mark}{T:.2f}" for name, T in zip(log.names, row, strict=True))
        lines.append(tag.format(number) + separator.join(readings).replace(".", ","))
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")
    try:
        table = lk.read_table(path)
    except lk.DataError as error:
        assert 'decimal=","' in str(error)
        table = lk.read_table(path, decimal=",")
    np.testing.assert_allclose(table[log.names], log.T, atol=0.006)

"""One made-up file for each fault that the reader has had, with its right reading."""

from pathlib import Path

import numpy as np
import pytest

import labkit as lk

FILES = Path(__file__).with_name("files")
pytestmark = pytest.mark.filterwarnings("ignore::labkit.errors.DataWarning")

# The number of rows, and the first temperature in °C of some columns.
READINGS = {
    "unit_column_fahrenheit.txt": (12, {"Value": 71.0, "Value #2": 21.22}),
    "gbk_fahrenheit.csv": (6, {"Room": 20.0}),
    "two_sensors_one_label.txt": (9, {"Probe number 0: Temp": 71.0, "Probe number 1: Temp": 21.2}),
    "sensor_heading.txt": (8, {"Probe 1: Temp": 71.0, "Probe 2: Temp": 21.2}),
    "label_glued.txt": (12, {"Probe": 71.0}),
    "one_unit_per_line.txt": (12, {0: 71.0, 1: 71.0}),
    "labels_and_state_word.txt": (12, {"block": 71.0, "room": 21.2}),
    "comma_in_side_note.txt": (12, {"Probe": 60.125}),
    "header_tabs_and_spaces.txt": (8, {"T1": 30.0, "T2": 26.0, "T3": 22.0}),
    "row_tabs_and_spaces.txt": (5, {"T": 80.4, "Room": 21.0}),
    "form_feed.txt": (10, {"Base": 30.0}),
    "event_column.txt": (24, {"Base": 30.0, "Tip": 25.0}),
    "settings_above_header.csv": (12, {"Block": 71.0}),
    "two_row_header.csv": (3, {"Base: T1": 61.2, "T4": 52.0}),
    "merged_header.xlsx": (5, {"T1": 20.0, "T2": 30.0}),
    "libreoffice.ods": (3, {1: 80.4}),
    "excel_97.xls": (4, {"Block": 100.0}),
    "strict.xlsx": (5, {"T": 20.0}),
    "hidden_sheet.xlsx": (5, {"T": 20.0}),
    "escaped_comma.lvm": (3, {"T1, base": 20.1}),
    "stamp_then_blank_then_commas.txt": (5, {1: 61.25, 2: 48.5, 3: 37.75}),
    "labelled_decimal_commas.txt": (4, {"X": 0.0105, "T": 71.25}),
    "clock_before_date.csv": (4, {"Temperature": 55.1}),
    "date_with_12_hour_clock.csv": (6, {"T": 60}),
    "split_clock_short_header.txt": (4, {6: 60.28, 7: 49.0}),
    "cut_short.tdms": (4998, {"T": 20.0}),
}


@pytest.mark.parametrize("name", READINGS)
def test_rows_and_first_temperatures(name):
    table, (rows, firsts) = lk.read_table(FILES / name), READINGS[name]
    assert len(table) == rows
    found = {key: lk.column(table, key, "temperature")[0] for key in firsts}
    assert found == pytest.approx(firsts, abs=0.005)


@pytest.mark.parametrize(
    ("name", "key", "seconds"),
    [
        ("minutes_elapsed.csv", 0, range(0, 901, 60)),
        ("minutes_german.csv", 0, range(0, 901, 60)),
        ("minutes_spanish.csv", 0, range(0, 901, 60)),
        ("labels_and_state_word.txt", "time", range(12)),
        ("two_sensors_one_label.txt", "time", range(0, 41, 5)),
        ("event_column.txt", "time", range(0, 691, 30)),
        ("settings_above_header.csv", "Clock", range(0, 661, 60)),
        ("stamp_with_hyphens.csv", "time", range(0, 661, 60)),
        ("stopwatch_times.csv", "time", range(0, 331, 30)),
        ("excel_97.xls", "When", range(0, 91, 30)),
        ("one_sample_per_write.tdms", "time", range(0, 26, 5)),
        ("time_restarts.lvm", "X_Value", [0, 1, 10, 11]),
    ],
)
def test_times(name, key, seconds):
    assert lk.column(lk.read_table(FILES / name), key, "time") == pytest.approx(list(seconds))


@pytest.mark.parametrize(
    ("name", "options", "units"),
    [
        ("header_tabs_and_spaces.txt", {}, dict.fromkeys(["t", "T1", "T2", "T3"])),
        ("header_tabs_and_spaces.txt", {"header": 1}, dict.fromkeys(["t", "T1", "T2", "T3"])),
        ("settings_above_header.csv", {}, {"Clock": None, "Air[kPa]": "kPa", "Block[°C]": "°C"}),
        (
            "two_row_header.csv",
            {"header": 1},
            {"Speed (m/s)": "m/s", "Power (W)": "W"}
            | dict.fromkeys(["Base: T1", "Base: T2", "Fin: T3", "Fin: T4"]),
        ),
        (
            "merged_header.xlsx",
            {},
            {"Time": None, "Temperature (C): T1": "C", "Temperature (C): T2": "C"},
        ),
    ],
)
def test_names_and_units(name, options, units):
    table = lk.read_table(FILES / name, **options)
    assert [(label, table.attrs["units"].get(label)) for label in table] == list(units.items())


@pytest.mark.parametrize(
    ("name", "note"),
    [("one_sample_per_write.lvm", "only count rows"), ("cut_short.tdms", "cut off")],
)
def test_what_the_file_does_not_hold_is_flagged(name, note):
    with pytest.warns(lk.DataWarning, match=note):
        lk.read_table(FILES / name)


def test_a_channel_that_starts_late_keeps_its_own_times():
    table = lk.read_table(FILES / "late_channel.tdms").set_index("time")
    assert table.loc[3].tolist() == [23, 23] and np.isnan(table.loc[2, "Tip"])


def test_octave_text_is_refused_with_a_remedy():
    with pytest.raises(lk.DataError, match="save -v7"):
        lk.read_table(FILES / "octave_text.mat")

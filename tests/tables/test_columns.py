from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.tables.columns import find_column

LOG = pd.DataFrame(columns=["Latest: Time (s)", "Wall Temp (°C)", "t", "T", "T1_C", "T1_F"])


def convert(name, cells, quantity, unit=None):
    return lk.column(pd.DataFrame({name: cells}), 0, quantity, unit).tolist()


@pytest.mark.parametrize(
    ("key", "position"),
    [
        ("time", 0),
        (" WALL temp(°c)", 1),
        ("wall_temp", 1),
        ("t", 2),
        ("T", 3),
        ("t1 f", 5),
        (-1, 5),
    ],
)
def test_picking(key, position):
    assert find_column(LOG, key) == LOG.columns[position]


@pytest.mark.parametrize(
    ("key", "message"),
    [("wal temp", "Did you mean 'Wall Temp"), ("T1", "4: 'T1_C', 5: 'T1_F'"), (6, "position 6")],
)
def test_a_miss_lists_the_choices(key, message):
    with pytest.raises(lk.DataError, match=message):
        find_column(LOG, key)


@pytest.mark.parametrize(
    ("name", "written", "quantity", "expected"),
    [
        *[(name, 212, "temperature", 100) for name in ("T (°F)", "T [deg F]", "Temp, °F (S/N: 9)")],
        *[
            (name, 212, "temperature", 100)
            for name in ("tempF", "T_degF", "T ℉", "T1 °F avg", "F°")
        ],
        *[(name, 373.15, "temperature", 100) for name in ("T / K", "wall_K", "T（K）", "Kelvin")],
        *[(name, 60, "temperature", 60) for name in ("T", "T_in", "T_min", "T_f", "Type K", "T_a")],
        ("position_cm", 2.5, "length", 0.025),
        ("x in mm", 25, "length", 0.025),
        ("x (in.)", 2, "length", 0.0508),
        ("t/min", 1.5, "time", 90),
        ("Time (h)", 0.5, "time", 1800),
        *[(name, 2, "time", 120) for name in ("Время, мин", "时间(分钟)", "elapsedMinutes")],
        *[(name, 2, "time", 2) for name in ("Time (UTC)", "Date/Time", "Time since start", "t_in")],
        ("Tijd in uren", 0.5, "time", 1800),
        ("time_ms_raw", 500, "time", 0.5),
        *[(name, 212, "temperature", 100) for name in ("T (grados F)", "Temp_F_avg", "T (¡ãF)")],
        *[(name, 60, "temperature", 60) for name in ("Min Temp", "Second probe", "T (base)")],
        ("millis", 1500, "time", 1.5),
        ("Time", 70.2, "time", 70.2),
        ("T (°F)", 212, None, 212),
    ],
)
def test_units_in_names(name, written, quantity, expected):
    assert convert(name, [written], quantity) == pytest.approx([expected])


def test_unit_overrides_the_name_and_the_table_is_left_alone():
    table = pd.DataFrame({"x_mm": [1.0]})
    assert lk.column(table, "x", "length", unit="cm") == pytest.approx([0.01])
    lk.column(table, "x")[0] = 7
    assert table["x_mm"][0] == 1


def test_a_count_of_rows_is_not_taken_for_seconds_in_silence():
    with pytest.warns(lk.DataWarning, match="count rows"):
        convert("Sample No.", [1, 2], "time")
    assert convert("Sample No.", [1, 2], "time", "min") == [60, 120]


def test_channels_named_by_letter_are_not_fahrenheit():
    assert lk.column(pd.DataFrame({"TC_E": [50], "TC_F": [50]}), "TC_F", "temperature") == [50]


@pytest.mark.parametrize(
    ("name", "cells", "quantity", "message"),
    [
        ("x", [1], "length", "does not give its unit"),
        ("TC (mV)", [1], "temperature", "not a unit of temperature"),
        ("TC (K)", [25], "temperature", "type of thermocouple"),
        ("T", [20, None, "2l.5"], None, "Row 3 of column 'T' holds '2l.5'"),
        ("t", ["10:00:00"], None, 'quantity="time"'),
        ("t", ["10:00:00", "10:61:00"], "time", "Row 2"),
        ("t", ["12:30", "12:31"], "time", 'unit="hh:mm"'),
        ("t", ["31/02/2024", "01/03/2024"], "time", "real dates"),
        ("t", [45352.5, 45352.5001], "time", 'unit="day"'),
        ("t", [1.7e12], "time", 'unit="ms"'),
        *[
            (name, [1], "time", "unit=")
            for name in ("Zaman (dk)", "t [Std]", "Time in shakes", "t/jiffy", "ticks", "time_m")
        ],
        ("Time x10 ms", [1], "time", "unit="),
        *[
            (name, [70], "temperature", "unit=")
            for name in (
                "T (°R)",
                "T [Ra]",
                "T_R",
                "T (furlongs)",
                "T (Fahr.)",
                "T (0.1 °C)",
                "T (â„‰)",
            )
        ],
        ("t", [1], "speed", "quantity must be"),
    ],
)
def test_nothing_doubtful_is_converted(name, cells, quantity, message):
    with pytest.raises(lk.DataError, match=message):
        convert(name, cells, quantity)


@pytest.mark.parametrize(
    ("cells", "unit", "seconds"),
    [
        (["23:59:59.5", None, "00:00:01"], None, [0, np.nan, 1.5]),
        (["09:00:00 04/Mar/2025", "09:00:30 04/Mar/2025"], None, [0, 30]),
        (["2025-03-04 12:59:00", "2025-03-04 01:00:00"], None, [0, 60]),
        (["2025-03-04 11:58", "2025-03-04 11:59", "2025-03-05 12:00"], None, [0, 60, 120]),
        (["12:59:59", "1:00:01"], None, [0, 2]),
        (["11:59 AM", "12:01 PM"], None, [0, 120]),
        (["0:00:00", "25:00:00"], None, [0, 90_000]),
        (["59:59.5", "00:00.5"], None, [0, 1]),
        (["12:30", "12:31"], "hh:mm", [0, 60]),
        (["12:30", "12:31"], "mm:ss", [0, 1]),
        (["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+02:00"], None, [0, 60]),
        (["2024-03-01 10:00 EST", "2024-03-01 10:01 EST"], None, [0, 60]),
        (["Feb 28, 2024", "1 March 2024"], None, [0, 2 * 86_400]),
        (pd.to_datetime(["2024-03-01 10:00", "2024-03-01 10:01"]), None, [0, 60]),
        (["20250407_090030", "20250407_090130"], None, [0, 60]),
        (["2025_04_07_09_00_30_250", "2025_04_07_09_00_31_500"], None, [0, 1.25]),
        (["07.04.2025 09.00.30", "07.04.2025 09.01.30"], None, [0, 60]),
        (["2025年4月7日 9:00:30", "2025年4月7日 9:01:30"], None, [0, 60]),
        (["0s", "1 min 30 s", "2m", "1h2m3.5s"], None, [0, 90, 120, 3723.5]),
        (["0'30\"", "1'30\""], None, [0, 60]),
        (["0 days 00:00:30", "1 days 00:00:30"], None, [0, 86_400]),
        ([1.7e9, 1.7e9 + 2], None, [0, 2]),
        ([45352.5, 45352.75], "day", [0, 21_600]),
    ],
)
def test_times(cells, unit, seconds):
    np.testing.assert_array_equal(convert("t", cells, "time", unit), seconds)


def test_dates_that_could_go_either_way_are_read_but_not_converted_on_a_guess():
    text = "day,T\n01/02/2024,20\n01/03/2024,21"
    table = lk.paste_table(text)
    assert table["day"][0] == "01/02/2024"
    with pytest.raises(lk.DataError, match="date_order="):
        lk.column(table, "day", "time")
    for order, days in [("mdy", 1), ("dmy", 29)]:
        assert lk.column(lk.paste_table(text, date_order=order), "day", "time")[1] == days * 86_400


@given(
    st.datetimes(datetime(2001, 1, 1), datetime(2030, 1, 1)),
    st.lists(st.integers(1, 20_000), min_size=1, max_size=12),
    st.sampled_from(["%Y-%m-%dT", "%d/%m/%Y ", "%m/%d/%y ", "%d.%m.%y ", "%d-%b-%Y ", ""]),
    st.sampled_from(["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S,%f"]),
)
def test_an_unbroken_log_gives_its_elapsed_time_in_any_notation(start, steps, day, clock):
    elapsed = np.cumsum([0, *steps]).tolist()
    stamps = [(start + timedelta(seconds=s)).strftime(day + clock) for s in elapsed]
    assert convert("t", stamps, "time") == pytest.approx(elapsed)


def test_case_decides_between_t_and_capital_t():
    assert find_column(pd.DataFrame(columns=["T", "t (s)"]), "t") == "t (s)"


@pytest.mark.parametrize("quantity", [None, "time", "temperature"])
@pytest.mark.parametrize(
    "cells", [[], [None, None], [np.nan], ["", " "], pd.array([None], "Int64")]
)
def test_empty_cells_are_nan(cells, quantity):
    np.testing.assert_array_equal(convert("a", cells, quantity), [np.nan] * len(cells))


def test_switch_states_are_ones_and_zeros():
    assert convert("relay", ["ON", "off", "True"], None) == [1, 0, 1]


def test_picked_rows_keep_their_units_and_bad_picks_are_refused():
    table = lk.paste_table("x;T\ncm;°F\n1;32\n2;50\n3;212\n4;41")
    assert lk.column(lk.pick_rows(table, "3-, 1"), "T", "temperature") == pytest.approx([0, 100, 5])
    assert len(lk.pick_rows(table, 2)) == 1 and lk.pick_rows(table, None) is table
    for rows in ("0-2", "2-9", "3-2", "", "a", -1, (1, 3)):
        with pytest.raises(lk.DataError, match="rows 1 to 4"):
            lk.pick_rows(table, rows)


@pytest.mark.parametrize("name", ["T (st. F)", "Temp (grader F)", "T (deg R)", "T (stopni K)"])
def test_an_unknown_word_for_degrees_is_not_taken_for_celsius(name):
    with pytest.raises(lk.DataError, match="unit="):
        lk.column(pd.DataFrame({name: [300.0]}), 0, "temperature")


@pytest.mark.parametrize("name", ["T (type K)", "T (probe F)", "T (AIR)", "T (base)"])
def test_a_place_or_a_type_of_thermocouple_is_no_unit(name):
    assert lk.column(pd.DataFrame({name: [30.0]}), 0, "temperature") == [30]


def test_a_row_of_units_that_are_all_unknown_is_still_a_row_of_units():
    table = lk.paste_table("Time,Temp\ndk,derece F\n0,70.5\n5,71.5\n10,72.5\n")
    for name, quantity in [("Time", "time"), ("Temp", "temperature")]:
        with pytest.raises(lk.DataError, match="unit="):
            lk.column(table, name, quantity)


@pytest.mark.parametrize(
    "header", ["Waktu_menit,T1,T2", "Time perc,T1,T2", "Zaman,Blok,Oda\ndk,derece,derece"]
)
def test_a_word_that_may_be_a_unit_of_time_is_not_passed_over(header):
    table = lk.paste_table(f"{header}\n0,70.5,21.0\n5,71.5,21.1\n10,72.5,21.2\n")
    with pytest.warns(lk.DataWarning, match="unit="):
        lk.column(table, 0, "time")
    assert lk.column(table, 0, "time", unit="min")[-1] == 600


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["Elapsed Time", "X_Value", "Run 1: Zeit", "TimeStamp", "Aika"])
def test_a_plain_name_for_the_time_means_seconds(name):
    assert convert(name, [0, 5], "time") == [0, 5]


@pytest.mark.parametrize("name", ["T1 (kOhm)", "T1 (kΩ)", "TC (millivolts)", "TC_microvolts"])
def test_a_sensors_signal_is_not_taken_for_its_temperature(name):
    with pytest.raises(lk.DataError, match="unit="):
        convert(name, [10.0], "temperature")


@pytest.mark.parametrize(("name", "boiling"), [("T (화씨)", 212), ("T (кельвин)", 373.15)])
def test_scales_named_in_other_scripts(name, boiling):
    assert convert(name, [boiling], "temperature") == pytest.approx([100])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["10:00:05", "10:00:03"], "2 s at row 2"),
        ([0, 10, 20, 0, 10], "several runs"),
        (["2025-10-26 02:58", "2025-10-26 02:59", "2025-10-26 02:00"], "winter"),
    ],
)
def test_a_clock_never_runs_backwards_unannounced(cells, cause):
    with pytest.warns(lk.DataWarning, match=cause):
        convert("t", cells, "time")


def test_millikelvin_and_rankine_are_converted_and_a_right_hand_sensor_is_not():
    assert convert("T1_mK", [293_150], "temperature") == pytest.approx([20])
    assert convert("T Rankine", [671.67], "temperature") == pytest.approx([100])
    assert lk.column(pd.DataFrame({"T_L": [20], "T_R": [21]}), "T_R", "temperature") == [21]
